"""The regions, conditions and analyses of a first study file, as TOML with comments."""

import re
import textwrap
import tomllib
from collections import Counter
from importlib.resources import files
from pathlib import Path

import numpy as np
import tomlkit

from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.pipelines.starter_survey import Survey, split_sides
from entrainlab.analyses.signals.channels import UNITS, select_channels
from entrainlab.analyses.study.companions import natural_key
from entrainlab.analyses.study.events import describe_events, match_events
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.recording import Event, Events

_MOST_EVENTS = 24
_OWN_KEYS = ("name", "simulated", "recordings", "participants")
_PREPROCESSING = """\
[preprocessing]
# Nothing is filtered or rejected unless it is asked for here. For example:
# highpass = 1.0
# reference = "average"
"""
_ANALYSES = """\
# Steady-state responses. With no keys, the analysis uses its defaults.
# For speech or other sounds without a rate, give each condition its `stimulus` instead, and replace
# assr by tracking or trf. isc needs neither a rate nor a sound.
[analyses.assr]
"""


def write_comment(text: str) -> str:
    """``text``, whatever it holds, as lines of comment."""
    printable = "".join(each if each.isprintable() else " " for each in text)
    return textwrap.fill(printable, 108, initial_indent="# ", subsequent_indent="# ") + "\n"


def write_keys(**values: object) -> str:
    """One line for each value that is not None."""
    return tomlkit.dumps({key: value for key, value in values.items() if value is not None})


def write_design(survey: Survey, notes: list[str]) -> str:
    """A design made from what the recordings hold. Adds to ``notes`` what the user must do."""
    conditions = _write_conditions(survey, notes)
    notes.append("Fill in the rate and the duration of each condition, and delete the conditions you do not need.")
    return "\n".join([_PREPROCESSING, *_write_regions(survey, notes), *conditions, _ANALYSES])


def _write_regions(survey: Survey, notes: list[str]) -> list[str]:
    channels = survey.channels
    sides = split_sides(channels)
    kinds = [kind for kind in UNITS if kind in channels.values() and not (sides and kind == "eeg")]
    blocks = [f"[regions.{side}]\n" + write_keys(channels=names, hemisphere=side) for side, names in sides.items()]
    blocks += [f"[regions.{kind}]\n" + write_keys(channels=kind) for kind in kinds]
    if not blocks:
        notes.append("No EEG or MEG channels were found. Fill in the channels of a region.")
        return ['# [regions.NAME]\n# channels =    # FILL IN: a list of names, such as ["Cz", "Fz"]\n']
    notes.append(f"The regions ({listed([*sides, *kinds])}) are broad: narrow them to the channels you need.")
    return [write_comment(f"The channels are {listed(channels, most=70)}.") + blocks[0], *blocks[1:]]


def _group_events(events: list[Event]) -> dict[int | str, list[Event]]:
    """Events under their labels, or under their codes where the label says no more."""
    groups: dict[int | str, list[Event]] = {}
    for event in events:
        worded = event.label and not re.fullmatch(r"(?i)(\w+/)?s?\s*[\d.]+", event.label)
        groups.setdefault(event.label if worded or event.code is None else event.code, []).append(event)
    groups.pop("", None)
    return groups


def _write_conditions(survey: Survey, notes: list[str]) -> list[str]:
    blocks = []
    taken: set[str] = set()
    for file, events in survey.events.items():
        groups = _group_events(events)
        kept = [key for key, _ in Counter({key: len(each) for key, each in groups.items()}).most_common(_MOST_EVENTS)]
        if len(kept) < len(groups):
            notes.append(f"Of {len(groups)} kinds of event, only the {len(kept)} commonest became conditions.")
        only = file if len(survey.events) > 1 else None
        for key in sorted(kept, key=lambda each: natural_key(str(each))):
            label = key if isinstance(key, str) else f"event{key}"
            name = label if only is None else file if len(kept) == 1 else f"{file}_{label}"
            found = f"Found {len(groups[key])} times in the {len(survey.headers)} recordings that were opened"
            lengths = [each.duration for each in groups[key] if each.duration > 0]
            found += f", typically lasting {np.median(lengths):g} s." if lengths else "."
            blocks.append(_write_condition(name, taken, found, write_keys(event=key, file=only)))
        if not groups:
            found = "No events were found, so this is the whole recording."
            blocks.append(_write_condition(file or "recording", taken, found, write_keys(file=only)))
    return blocks


def _write_condition(label: str, taken: set[str], found: str, keys: str) -> str:
    name = stem = re.sub(r"\W+", "_", label).strip("_") or "event"
    number = 1
    while name.casefold() in taken:
        number += 1
        name = f"{stem}_{number}"
    taken.add(name.casefold())
    return (
        f"[conditions.{tomlkit.key(name).as_string()}]\n{write_comment(found)}{keys}"
        "# rate =        # FILL IN: the modulation or repetition rate of the sound, in Hz\n"
        "# start = 0.0   # the seconds from the event to the analysed part\n"
        "# duration =    # FILL IN: the seconds to analyse in each trial\n"
    )


def read_template(paper: str) -> str:
    """The study file of a paper, without the parts that describe one lab's data."""
    folder = files("entrainlab.templates") / "studies"
    papers = {each.name.removesuffix(".toml"): each for each in folder.iterdir() if each.name.endswith(".toml")}
    name = re.sub(r"[\s_]+", "-", paper.strip().lower())
    if name not in papers:
        raise InputError(f'There is no study file like "{paper}". {suggestion(name, sorted(papers))}')
    document = tomlkit.parse(papers[name].read_text(encoding="utf-8"))
    for key in _OWN_KEYS:
        # A table holds the comments that follow it; those after its last empty line introduce the next.
        body = document[key].as_string() if isinstance(document.get(key), dict) else ""
        document.pop(key, None)
        lead = body.rpartition("\n\n")[2]
        if "\n\n" in body and re.fullmatch(r"(#.*\n)+", lead):
            text = tomlkit.dumps(document)
            following = papers[name].read_text(encoding="utf-8").partition(body)[2].partition("\n")[0]
            document = tomlkit.parse(text.replace(f"\n{following}\n", f"\n{lead}{following}\n", 1))
    return tomlkit.dumps(document)


def compare_design(text: str, survey: Survey, home: Path) -> list[str]:
    """Sentences on what the study file ``text`` expects but the recordings, or its folder ``home``, lack."""
    data = tomllib.loads(text)
    study = Study.model_validate(data)
    notes = []
    for name, region in study.regions.items() if survey.headers else ():
        if absent := select_channels(survey.headers[0], region.channels or ())[1]:
            notes.append(f"Change regions.{name}.channels: the recordings lack {listed(absent)}.")
    events = Events(tuple(event for each in survey.events.values() for event in each), "")
    conditions = study.conditions.items()
    if unseen := [name for name, each in conditions if each.event and not match_events(events, each.event)]:
        notes.append(f"Change the event of {listed(unseen)}: the recordings have {describe_events(events)}.")
    tasks = {name.casefold() for name in survey.events}
    if not any(name.casefold() in tasks for key, each in conditions for name in each.file or [key]):
        notes.append("No file is named after a condition: check that each has its own event, or set its file.")
    if lacking := [name for name, each in conditions if each.stimulus and not (home / each.stimulus).exists()]:
        notes.append(f"Change the stimulus of {listed(lacking)} to your own sound files.")
    return [
        *notes,
        "Check every rate, duration and event against your own experiment: they are the paper's.",
        "So are any cleaning steps, scores and planned tests. Change or delete those that your study lacks.",
    ]
