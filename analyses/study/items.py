"""Items: the sounds that are told apart, their semantic vectors, and the events at which each was played."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.study.cells import clean, is_number
from entrainlab.analyses.study.events import match_events
from entrainlab.analyses.study.model import Condition
from entrainlab.analyses.study.recording import Event, Events
from entrainlab.analyses.study.settings import Settings
from entrainlab.analyses.study.tables import (
    find_column,
    find_decimal_marks,
    match_column,
    read_cells,
    read_table,
    refuse_summary_row,
    spelling_key,
    to_numbers,
    to_text,
)

_OPTIONAL = {
    "category": ("category", "condition"),
    "event": ("event", "code", "trigger"),
    "sound": ("sound", "audio", "stim_file"),
    "textgrid": ("textgrid",),
}
#: A correlation across a vector needs this many numbers.
_FEWEST_DIMENSIONS = 3


class Item(Settings):
    """One sound. What is not known is empty, and paths are relative to the study file."""

    name: str
    category: str = ""
    #: Its code or label. Without one, it is known by `stim_files` or else by its name.
    event: str = ""
    sound: str = ""
    textgrid: str = ""
    #: The ways in which events spell its ``stim_file``.
    stim_files: tuple[str, ...] = ()


def read_items(path: Path, notes: list[str] | None = None) -> list[Item]:
    """The rows of an item table, with paths as they are written. A name may recur only in another category."""
    table = read_table(path, all_text=True, notes=notes)
    columns = {"name": find_column(table, "item", path)}
    columns |= {key: found for key, names in _OPTIONAL.items() if (found := match_column(table, names, path))}
    for key in _OPTIONAL.keys() - columns.keys():
        hint = suggestion(key, [name for name in table.columns if name not in columns.values()])
        if hint.startswith("Did") and _is_misspelt(key, hint.split('"')[1]):
            raise InputError(f'{path} has no column "{key}". {hint} Rename that column.')
    rows = pd.DataFrame({key: table[column] for key, column in columns.items()}).dropna(how="all")
    for key in {"name", "category"} & columns.keys():
        _refuse_blanks(rows[key], columns[key], path)
    rows = rows.fillna("")
    _refuse_repeats(rows[[key for key in ("name", "category") if key in columns]], path)
    if rows.empty:
        raise InputError(f"{path} lists no items. Add a row for each.")
    return [Item.model_validate(row) for row in rows.to_dict("records")]


def _is_misspelt(key: str, column: str) -> bool:
    """``events`` or ``catgory``, but not ``event_count``."""
    return abs(len(key) - len(column)) <= 2 and key[0] == column[0].casefold()


def read_semantics(path: Path, notes: list[str] | None = None) -> dict[str, FloatArray]:
    """Each item's vector, under the `spelling_key` of its name. A row or column with no number is left out."""
    cells = read_cells(path, notes)
    refuse_summary_row(cells, path)
    column = match_column(cells, "item", path) or cells.columns[0]
    values = cells[[name for name in cells if name != column and any(map(is_number, cells[name]))]]
    if values.shape[1] < _FEWEST_DIMENSIONS:
        raise InputError(f"{path} needs a column of items and at least {_FEWEST_DIMENSIONS} columns of numbers.")
    marks = find_decimal_marks(values)
    numbers = pd.DataFrame({name: to_numbers(values[name], path, marks) for name in values}).dropna(how="all")
    names = to_text(cells[column]).loc[numbers.index]
    _refuse_blanks(names, column, path)
    _refuse_repeats(names.to_frame(), path)
    vectors = numbers.to_numpy(dtype=float)
    if len(gaps := np.argwhere(~np.isfinite(vectors))):
        row, at = gaps[0]
        raise InputError(
            f'{path}, {cells.index.name} {names.index[row]}: "{names.iloc[row]}" has no number in column '
            f'"{numbers.columns[at]}". Fill it in, or delete the row.'
        )
    return dict(zip(map(spelling_key, names), vectors, strict=True))


def _refuse_blanks(cells: pd.Series, column: str, path: Path) -> None:
    if cells.isna().any():
        raise InputError(
            f'{path}, {cells.index.name} {cells.index[cells.isna()][0]}: "{column}" is empty, or a mark for a '
            "missing value such as NA. Give it a name."
        )


def _refuse_repeats(keys: pd.DataFrame, path: Path) -> None:
    folded = keys.map(spelling_key)
    if (again := folded.duplicated()).any():
        same = (folded == folded[again].iloc[0]).all(axis=1)
        raise InputError(
            f'{path} has "{keys[same].iloc[0, 0]}" in {keys.index.name}s {listed(keys.index[same])}. Keep one.'
        )


def name_stimulus(stim_file: str) -> str:
    """A sound file's name without its folders and suffix."""
    return Path(str(clean(stim_file)).replace("\\", "/")).stem


def select_events(events: Events, condition: Condition) -> list[Event]:
    """The events at the times of a condition's own, or all if it names none."""
    if condition.event is None:
        return list(events.items)
    onsets = {event.onset for event in match_events(events, condition.event)}
    return [event for event in events.items if event.onset in onsets]


def find_item_events(events: Events, condition: Condition, items: Sequence[Item]) -> list[tuple[Event, int]]:
    """Each of a condition's events that plays one of ``items``, with that item's index, in time order."""
    own = select_events(events, condition)
    kinds = {_kind(event): event for event in own}
    distinct = replace(events, items=tuple(kinds.values()))
    sure: dict[tuple[object, ...], list[int]] = {}
    named: dict[tuple[object, ...], list[int]] = {}
    for index, item in enumerate(items):
        for event in match_events(distinct, [item.event or item.name]):
            (sure if item.event else named).setdefault(_kind(event), []).append(index)
        for kind, event in kinds.items():
            if not item.event and event.stimulus in item.stim_files:
                sure.setdefault(kind, []).append(index)
    matches, played = named | sure, dict[float, tuple[Event, int]]()
    for event in own:
        for index in matches.get(_kind(event), ()):
            if (other := played.setdefault(event.onset, (event, index))[1]) != index:
                raise InputError(
                    f'{events.source}: the event at {event.onset:g} s fits both "{items[other].name}" and '
                    f'"{items[index].name}". Give each item an event of its own in the item table.'
                )
    return list(played.values())


def _kind(event: Event) -> tuple[object, ...]:
    return event.code, event.label, event.stimulus
