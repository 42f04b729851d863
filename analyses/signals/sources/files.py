"""The files of a recording's source model. Each function raises an `InputError` that names the setting to change."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.study.companions import find_companions, list_folder
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.patterns import fill_pattern, list_fields, match_pattern
from entrainlab.analyses.study.recording import Header, Recording

HEMISPHERES = ("lh", "rh")
_NOUNS = {
    "covariance": "noise covariance",
    "empty_room": "empty-room recording",
    "trans": "coregistration",
    "bem": "boundary-element model",
    "forward": "forward solution",
    "inverse": "inverse operator",
    "montage": "montage of MNE's, or file of electrode positions, called",
}


@contextmanager
def reading(path: Path, setting: str) -> Iterator[None]:
    """Turn whatever a damaged file, or one of the wrong kind, makes a library raise into an `InputError`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        raise InputError(f"{path} cannot be used ({cause}). Check the file and {setting}") from error


def find_one(folder: Path, pattern: str, recording: Recording, setting: str, noun: str) -> Path:
    """The one path that a pattern gives for a recording."""
    list_fields(pattern, setting)
    fields = dict(zip(("participant", "session", "run", "condition"), recording.key, strict=True))
    paths = [each.path for each in match_pattern(folder, pattern, fields)]
    later_parts = {part for path in paths if path.suffix == ".fif" for part in find_companions(path)}
    paths = [path for path in paths if path not in later_parts]
    if not paths:
        raise InputError(f"there is no {noun} {folder / fill_pattern(pattern, fields)}. Correct {setting}")
    if len(paths) > 1:
        raise InputError(f"{setting} fits {listed((each.name for each in paths), most=3)}. Make it fit one")
    return paths[0]


def find_file(study: Study, recording: Recording, key: str) -> Path | None:
    """The file of ``sources.KEY``, or None where that is not set."""
    pattern = getattr(study.sources, key)
    return find_one(study.file.parent, pattern, recording, f"sources.{key}", _NOUNS[key]) if pattern else None


def find_subject(study: Study, recording: Recording) -> Path | None:
    """The participant's FreeSurfer folder, or None for the template."""
    settings = study.sources
    if not settings.subjects_dir:
        return None
    folder = find_one(study.file.parent, settings.subjects_dir, recording, "sources.subjects_dir", "folder")
    if not settings.subject and (folder / f"sub-{recording.participant}").is_dir():
        return folder / f"sub-{recording.participant}"
    return find_one(folder, settings.subject or "{participant}", recording, "sources.subject", "anatomy")


def has_surfaces(subject: Path) -> bool:
    return any((subject / "surf" / f"{side}.white").exists() for side in HEMISPHERES)


def find_bem(study: Study, recording: Recording) -> Path | None:
    """The boundary-element solution, or None where a sphere or the template's inner skull serves."""
    subject = find_subject(study, recording)
    if study.sources.bem or subject is None or (study.sources.head_model == "sphere" and has_surfaces(subject)):
        return find_file(study, recording, "bem")
    return find_one(subject, "bem/*bem-sol.fif", recording, "sources.bem", _NOUNS["bem"])


def find_trans(study: Study, recording: Recording) -> Path | None:
    """The coregistration, which only the template can do without."""
    if study.sources.subjects_dir and not study.sources.trans:
        raise InputError("its anatomy has no coregistration. Set sources.trans to the pattern of the -trans.fif files")
    return find_file(study, recording, "trans")


def find_label(study: Study, recording: Recording, name: str, setting: str) -> Path:
    """A .label file among the anatomy's labels, or by its path from the study file."""
    subject = find_subject(study, recording)
    if subject and (subject / "label" / name).is_file():
        return subject / "label" / name
    return find_one(study.file.parent, name, recording, setting, "label")


def find_electrodes(study: Study, recording: Recording) -> list[Path]:
    """BIDS' electrodes.tsv and its coordsystem.json, where the recording has both."""
    own = set(recording.path.name.split("_"))
    for table in list_folder(recording.path.parent) if study.recordings.bids else ():
        *entities, ending = table.name.split("_")
        system = table.with_name("_".join([*entities, "coordsystem.json"]))
        applies = all(each in own or each.startswith("space-") for each in entities)
        if ending == "electrodes.tsv" and applies and system.exists():
            return [table, system]
    return []


def list_anatomy_files(study: Study, recording: Recording) -> list[Path]:
    """The files that determine the sources and the conductor."""
    subject = find_subject(study, recording)
    names = [f"surf/{side}.{name}" for side in HEMISPHERES for name in ("white", "sphere.reg")]
    names += ["mri/transforms/talairach.xfm", "mri/orig.mgz", "mri/T1.mgz"]
    paths = [subject / name for name in names if (subject / name).exists()] if subject else []
    if study.sources.forward or study.sources.inverse:
        return [*paths, *filter(None, (find_file(study, recording, key) for key in ("forward", "inverse")))]
    return [*paths, *filter(None, (find_trans(study, recording), find_bem(study, recording)))]


def list_source_files(study: Study, recording: Recording, header: Header) -> Iterator[Path]:
    """All files that a recording's source regions may read. Those that are missing are passed over."""
    from entrainlab.analyses.signals.sources.empty_room import list_empty_room_files

    def annotations() -> list[Path]:
        subject = find_subject(study, recording)
        return [subject / "label" / f"{side}.{study.sources.atlas}.annot" for side in HEMISPHERES] if subject else []

    labels = [name for region in study.regions.values() for name in region.label]
    finders: list[Callable[[], list[Path] | Path | None]] = [
        partial(list_anatomy_files, study, recording),
        partial(find_electrodes, study, recording),
        *(partial(find_file, study, recording, key) for key in ("covariance", "montage")),
        *(partial(find_label, study, recording, name, "") for name in labels if name.lower().endswith(".label")),
        *([annotations] if labels else []),
    ]
    if {"mag", "grad"} & set(header.types) and study.sources.noise_kind == "empty_room":
        finders.append(partial(list_empty_room_files, study, recording))
    for finder in finders:
        with suppress(InputError):
            found = finder() or []
            yield from [found] if isinstance(found, Path) else found
