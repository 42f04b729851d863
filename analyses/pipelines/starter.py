"""Write a first study file from what a folder of recordings holds."""

import os
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.pipelines.starter_design import (
    compare_design,
    read_template,
    write_comment,
    write_design,
    write_keys,
)
from entrainlab.analyses.pipelines.starter_survey import Survey, inspect_text, survey_recordings
from entrainlab.analyses.study.discovery import find_recordings
from entrainlab.analyses.study.events import describe_events
from entrainlab.analyses.study.layout import TEXT_SUFFIXES, find_bids_root, infer_layout
from entrainlab.analyses.study.model import Participants, Study
from entrainlab.analyses.study.participants import ONE_GROUP, find_participant_table, read_participants
from entrainlab.analyses.study.recording import Events, Recording

_HEADING = """\
# Paths are relative to this file. Times are in seconds, frequencies in Hz.
"""
_TABLE_NAME = re.compile(r"[^~.]*(participants?|subjects|demographics?|groups).*\.(tsv|csv|xlsx|sav|txt)", re.I)


def write_starter(data_dir: Path, output: Path, like: str | None = None, pattern: str | None = None) -> list[str]:
    """Write the study file ``output``, and return sentences on what was found and what is left to do.

    ``like`` names the paper whose design to take. ``pattern``, relative to ``data_dir``, replaces the
    search for recordings.
    """
    data_dir, output = data_dir.expanduser().resolve(), output.expanduser().absolute()
    if not data_dir.is_dir():
        raise InputError(f"{data_dir} is not a folder. Name the folder that holds the recordings.")
    if output.exists():
        raise InputError(f"{output} exists already, and is left as it is. Move it, or name another file with --output.")
    template = read_template(like) if like else None
    notes: list[str] = []
    # Until it is written, the study lies with the data, since the output's folder need not exist yet.
    file = data_dir / "study.toml"
    source = _find_source(data_dir, pattern, notes)
    recordings = find_recordings(Study.model_validate({"recordings": source, "file": file}))
    extra = _write_text_settings(recordings[0].path, notes)
    study = Study.model_validate({"recordings": source | tomllib.loads(extra), "file": file})
    survey = survey_recordings(recordings, study.recordings)
    notes[:0] = _describe(recordings, survey)
    paths = {key: _relocate(value, data_dir, output) for key, value in source.items()}
    name = write_keys(name=data_dir.name or "Untitled study")
    own = f"[recordings]\n{write_keys(**paths)}{extra}\n{_write_participants(study, recordings, output, notes)}"
    if template is None:
        heading = f"{_HEADING}# Complete the lines marked FILL IN, and remove the # before them.\n"
        text = f"{heading}{name}\n{own}\n{write_design(survey, notes)}"
    else:
        top, *rest = re.split(r"(?m)^(?=(?:#.*\n)*\[)", template, maxsplit=1)
        found = write_comment(" ".join(_describe(recordings, survey)[:3]))
        text = f"{top.strip()}\n{name}\n{found}{own}\n{''.join(rest)}"
        notes += compare_design(text, survey, output.parent)
    _save(text, output)
    return notes


def _save(text: str, output: Path) -> None:
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        with output.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(
            f"{output} cannot be written ({error.strerror}). Name a place where you may write, as in --output "
            "my-analysis/study.toml. Results go beside the study file, so the recordings' folder can be read-only."
        ) from None


def _relocate(path: str, data_dir: Path, output: Path) -> str:
    """A path from the data folder as one from the study file; absolute if the two lie far apart."""
    home = output.parent.resolve()
    near = data_dir.is_relative_to(home.parent) or home.is_relative_to(data_dir)
    return (Path(os.path.relpath(data_dir, home) if near else data_dir) / path).as_posix()


def _find_source(data_dir: Path, pattern: str | None, notes: list[str]) -> dict[str, str]:
    if pattern:
        return {"pattern": pattern.replace("\\", "/")}
    if root := find_bids_root(data_dir):
        return {"bids": root.relative_to(data_dir).as_posix()}
    layout = infer_layout(data_dir)
    notes += [
        f'Check the pattern, which was worked out from the file names: "{layout.pattern}".',
        *layout.notes,
    ]
    return {"pattern": layout.pattern} | ({"events": layout.events} if layout.events else {})


def _write_text_settings(path: Path, notes: list[str]) -> str:
    """The keys that say what a text recording, unlike a device's file, does not."""
    if path.suffix.lower() not in TEXT_SUFFIXES:
        return ""
    found = inspect_text(path)
    text = ""
    for key, value, origin, meaning in (
        ("sfreq", found.sfreq, "the time stamps", "the sampling rate, in Hz"),
        ("unit", found.unit, "the size of the signals", '"V", "mV", "uV" or "nV"'),
    ):
        if value is None:
            text += f"# {key} =    # FILL IN: {meaning}\n"
            notes.append(f"Fill in recordings.{key}: {meaning}.")
        else:
            text += f"{write_keys(**{key: value}).strip()}    # CHECK: judged by {origin}\n"
            notes.append(f"Check recordings.{key}: {value} was judged by {origin}.")
    return text + write_keys(marker=found.marker)


def _describe(recordings: Sequence[Recording], survey: Survey) -> list[str]:
    people = list(dict.fromkeys(each.participant for each in recordings))
    files = f"{len(recordings)} recording{'s' * (len(recordings) > 1)}"
    notes = [f"Found {files} of {len(people)} participant{'s' * (len(people) > 1)} ({listed(people)})."]
    if survey.headers:
        rates = listed(f"{rate:g}" for rate in sorted({each.sfreq for each in survey.headers}))
        sampled = f" at {rates} Hz" if survey.knows_rate else ""
        events = Events(tuple(event for each in survey.events.values() for event in each), "")
        notes.append(f"Opened {len(survey.headers)}: {len(survey.channels)} EEG or MEG channels{sampled}.")
        notes.append(f"Their events: {describe_events(events)}." if events.items else "They have no events.")
    return notes + list(dict.fromkeys(survey.problems))[:3]


def _write_participants(study: Study, recordings: Sequence[Recording], output: Path, notes: list[str]) -> str:
    data_dir = study.file.parent
    tables = (each for each in sorted(data_dir.iterdir()) if _TABLE_NAME.fullmatch(each.name) and each.is_file())
    used = {path for each in recordings for path in each.files}
    path = find_participant_table(study) or next((each for each in tables if each not in used), None)
    hints = '# group = "group"        # the column of groups\n# control = "control"    # the group listed first\n'
    if path is None:
        notes.append("No table of participants was found, so all form one group.")
        return f'[participants]\n# table = "participants.csv"\n{hints}'
    table = path.relative_to(data_dir).as_posix()
    text = "[participants]\n" + write_keys(table=_relocate(table, data_dir, output))
    study = study.model_copy(update={"participants": Participants.model_validate({"table": table})})
    try:
        cohort = read_participants(study, [each.participant for each in recordings])
    except InputError as error:
        notes.append(str(error))
        return text + hints
    notes += cohort.notes
    if cohort.groups == [ONE_GROUP]:
        notes.append(f"{path.name} gives no groups. If a column holds them, name it in participants.group.")
        return text + write_comment(f"Other columns: {listed(cohort.table.columns[2:], most=30)}.") + hints
    sizes = listed(f"{group} ({(cohort.table['group'] == group).sum()})" for group in cohort.groups)
    notes.append(f'The groups are {sizes}. Check that "{cohort.groups[0]}" should come first in differences.')
    return text + write_comment(f"The groups are {sizes}.") + write_keys(control=cohort.groups[0])
