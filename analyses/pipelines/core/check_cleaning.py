"""Problems of ``[cleaning]`` that show before any sample is read."""

from collections.abc import Iterator

from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.pipelines.core.inventory import Entry
from entrainlab.analyses.pipelines.core.pipeline import Problem
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.signals.channels import find_channel
from entrainlab.analyses.signals.cleaning.files import find_positions, is_empty_room
from entrainlab.analyses.signals.readers import open_reader
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.patterns import list_fields

#: The share of the new sampling rate up to which resampling leaves amplitudes as they are.
_FLAT_BAND = 0.4


def check_cleaning(plan: Plan) -> Iterator[Problem]:
    """Errors and warnings of the cleaning settings, given the study's recordings."""
    from entrainlab.analyses.pipelines.core.check import caught, check_each

    study, settings = plan.study, plan.study.cleaning
    entries = [each for each in plan.entries if not is_empty_room(each.recording)]
    if not settings.asked or not entries:
        return
    for key, name in (("calibration", settings.calibration), ("cross_talk", settings.cross_talk)):
        if name and not study.path(name).is_file():
            yield Problem(f"cleaning.{key}: there is no file {study.path(name)}. Correct the path.")
    if isinstance(pattern := settings.movement, str) and (
        fault := caught(lambda: list_fields(pattern, "cleaning.movement"))
    ):
        yield Problem(fault)
    elif settings.maxwell and not any(map(_has_meg, entries)):
        yield Problem("cleaning.maxwell is for MEG, but no recording has MEG channels. Remove it.")
    elif settings.maxwell or settings.interpolate:
        yield from check_each(entries, lambda each: caught(lambda: _require_geometry(study, each)))
        yield from _shared_positions(study, entries)
    if settings.artefacts:
        yield from _artefact_problems(study, entries)
    if settings.resample:
        yield from _rate_problems(study, settings.resample)


def _has_meg(entry: Entry) -> bool:
    return bool({"mag", "grad"} & set(entry.header.types))


def _require_geometry(study: Study, entry: Entry) -> None:
    from entrainlab.analyses.signals.cleaning import maxwell, runs

    settings = study.cleaning
    with runs.quietly():
        raw = open_reader(entry.recording, study.recordings).raw()
        if settings.interpolate:
            runs.require_places(raw.info)
        if not runs.uses_maxwell(study, raw.info):
            return
        maxwell.require_unfiltered(raw.info)
        maxwell.require_head(raw.info)
        if settings.maxwell == "tsss":
            maxwell.choose_window(raw, settings.st_duration)
        if path := find_positions(study, entry.recording):
            if not path.is_file():
                raise InputError(f"there is no single head-position file {path}. Correct cleaning.movement")
            maxwell.read_positions(path, raw)
        elif settings.movement and not maxwell.has_coils(raw.info):
            raise InputError("its head position was not recorded continuously. Name .pos files in cleaning.movement")


def _shared_positions(study: Study, entries: list[Entry]) -> Iterator[Problem]:
    paths = [path for each in entries if (path := find_positions(study, each.recording)) and path.is_file()]
    if shared := next((path for path in paths if paths.count(path) > 1), None):
        yield Problem(f"cleaning.movement gives {shared} to several recordings. Add the fields that tell them apart.")


def _artefact_problems(study: Study, entries: list[Entry]) -> Iterator[Problem]:
    from entrainlab.analyses.pipelines.core.check import where
    from entrainlab.analyses.signals.cleaning.sampling import find_witnesses

    settings = study.cleaning
    for artefact, kind, named in (("eye", "eog", settings.eog), ("heart", "ecg", [settings.ecg or ""])):
        if artefact not in settings.remove:
            continue
        unknown = [name for name in named if name and not any(find_channel(each.header, name) for each in entries)]
        for name in unknown:
            hint = suggestion(name, entries[0].header.channels)
            yield Problem(f'cleaning.{kind}: no recording has a channel "{name}". {hint}')
        without = [
            each
            for each in entries
            if not find_witnesses(each.header, settings, kind) and not (artefact == "heart" and _has_meg(each))
        ]
        if without and not unknown:
            yield Problem(
                f"cleaning.remove: there is no {kind.upper()} channel in {where(without)}, so {artefact} artefacts "
                f'cannot be found. Name a channel in cleaning.{kind}, or take "{artefact}" out of cleaning.remove.',
                "error" if len(without) == len(entries) else "warning",
            )


def _rate_problems(study: Study, rate: float) -> Iterator[Problem]:
    filters = study.preprocessing
    needed = {f"conditions.{name}.rate": each.rate for name, each in study.conditions.items()}
    needed |= {"preprocessing.lowpass": filters.lowpass, "preprocessing.notch": max(filters.notch, default=None)}
    if beyond := [f"{key} ({value:g} Hz)" for key, value in needed.items() if value and value > _FLAT_BAND * rate]:
        yield Problem(
            f"cleaning.resample ({rate:g} Hz) keeps frequencies up to {_FLAT_BAND * rate:g} Hz, which is below "
            f"{listed(beyond)}. Raise it."
        )
