"""Find a study's recordings, and the files that go with each, without opening them."""

import os
import re
from collections import Counter
from dataclasses import replace
from itertools import islice
from pathlib import Path

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.study.bids import find_bids_recordings
from entrainlab.analyses.study.companions import find_companions, natural_key
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.patterns import FIELDS, Match, fill_pattern, list_fields, match_pattern
from entrainlab.analyses.study.recording import Recording

_FOLDER_FORMATS = (".ds", ".mff", ".mefd")


def find_recordings(study: Study) -> list[Recording]:
    """All recordings, in natural order of participant, session, run and condition, which identify each."""
    settings = study.recordings
    if settings.bids is None:
        recordings = _find_by_pattern(study, settings.pattern or "")
    else:
        recordings = _find_in_bids(study, study.path(settings.bids))
    _refuse_twins(recordings)
    return sorted(recordings, key=lambda each: [natural_key(part) for part in each.key])


def _find_in_bids(study: Study, root: Path) -> list[Recording]:
    recordings = find_bids_recordings(root, study.recordings.task)
    if not recordings:
        raise InputError(
            f"{root} holds no BIDS recording (such as sub-01/eeg/sub-01_task-tones_eeg.vhdr). "
            f"{_show_files(root)} Set recordings.bids to the folder above sub-…, or use recordings.pattern."
        )
    if study.recordings.events is None:
        return recordings
    matches = [Match(each.path, dict(zip(FIELDS, each.key, strict=True))) for each in recordings]
    return [
        replace(each, events_path=_find_events(study, match)) for each, match in zip(recordings, matches, strict=True)
    ]


def _find_by_pattern(study: Study, pattern: str) -> list[Recording]:
    if "participant" not in list_fields(pattern, "recordings.pattern"):
        raise InputError(f'recordings.pattern "{pattern}" needs {{participant}} where the id stands in the path.')
    conditions = [name for key, each in study.conditions.items() for name in each.file or [key]]
    found = match_pattern(study.file.parent, pattern, conditions=conditions)
    pairs = [
        (_describe(study, match), match)
        for match in found
        if not match.path.is_dir() or match.path.suffix.lower() in _FOLDER_FORMATS
    ]
    tables = [study.path(name) for name in (study.participants.table, *study.participants.behaviour) if name]
    others = {study.file, *tables, *(path for each, _ in pairs for path in each.files[1:])}
    pairs = [(each, match) for each, match in pairs if each.path not in others]
    if not pairs:
        fixed = study.path(re.split(r"[{*]", pattern)[0] + "_").parent
        folder = next(each for each in (fixed, *fixed.parents) if each.is_dir())
        raise InputError(
            f'No recording fits recordings.pattern "{pattern}", '
            f"which starts from {study.file.parent.absolute()}. "
            f"{_show_files(folder)} Correct the pattern in {study.file.name}."
        )
    counts = Counter(each.key for each, _ in pairs)
    return [_name_run(each, match) if counts[each.key] > 1 else each for each, match in pairs]


def _describe(study: Study, match: Match) -> Recording:
    return Recording(
        participant=re.sub(r"(?i)^sub-(?=.)", "", match.fields["participant"]),
        path=match.path,
        session=re.sub(r"(?i)^ses-(?=.)", "", match.fields.get("session", "")),
        run=match.fields.get("run", ""),
        condition=match.fields.get("condition", ""),
        events_path=_find_events(study, match),
        companions=find_companions(match.path),
    )


def _name_run(recording: Recording, match: Match) -> Recording:
    """Tell files apart by what ``*`` stands for. One recording in two formats stays a twin."""
    ending = recording.path.suffix
    stars = [star.removesuffix(ending).strip("_-. ") for star in match.stars if star != ending[1:]]
    return replace(recording, run="-".join(part for part in (recording.run, *stars) if part))


def _find_events(study: Study, recording: Match) -> Path | None:
    """The event file of a recording, or the path where it should have been."""
    pattern = study.recordings.events
    if pattern is None or pattern.lower() in ("annotations", "trigger"):
        return None
    if unknown := list_fields(pattern, "recordings.events") - set(recording.fields):
        fields = listed(f"{{{name}}}" for name in sorted(unknown))
        raise InputError(f"recordings.events uses {fields}, which recordings.pattern lacks. Use it in both.")
    expected = study.path(fill_pattern(pattern, recording.fields))
    if expected.is_file():
        return expected
    found = match_pattern(study.file.parent, pattern, recording.fields)
    found = [each for each in found if each.path != recording.path]
    found = [each for each in found if each.stars == recording.stars] or found
    if len(found) > 1:
        raise InputError(
            f"{listed(each.path.name for each in found)} all fit recordings.events for "
            f"{recording.path.name}. Use {{run}} in place of * in both patterns."
        )
    # Where both patterns have *, another run's event file fits as well as the missing one would have.
    if found and found[0].stars and recording.stars and found[0].stars != recording.stars:
        runs = match_pattern(study.file.parent, study.recordings.pattern or "", recording.fields)
        if len(runs) > 1:
            return expected
    return found[0].path if found else expected


def _refuse_twins(recordings: list[Recording]) -> None:
    seen: dict[tuple[str, ...], Path] = {}
    for each in recordings:
        if seen.setdefault(each.key, each.path) != each.path:
            raise InputError(
                f"{seen[each.key]} and {each.path} are both {each.label}. Remove one, or write a "
                "recordings.pattern that fits only one "
                "or tells them apart with {session}, {run} or {condition}."
            )


def _show_files(folder: Path) -> str:
    """A sentence that names a few of the files under ``folder``."""
    names: list[str] = []
    for parent, folders, files in islice(os.walk(folder), 200):
        folders[:] = sorted((name for name in folders if name[0] != "."), key=natural_key)
        shown = sorted((name for name in files if name[0] != "." and not name.endswith(".toml")), key=natural_key)
        names += [Path(parent, name).relative_to(folder).as_posix() for name in shown[:3]]
    return f"Files in {folder} include {listed(names[:6])}." if names else f"{folder} holds no files."
