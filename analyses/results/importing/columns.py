"""Deciding what each column of a lab's table is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.study.cells import as_text, fold, is_missing
from entrainlab.analyses.study.ids import ID_COLUMNS, unify_ids
from entrainlab.analyses.study.tables import (
    find_column,
    is_numeric,
    match_column,
    read_cells,
    refuse_summary_row,
    to_text,
)

_KEY_NAMES = {
    "measure": ("measure", "metric", "variable", "type"),
    "region": ("region", "roi", "channel", "electrode", "sensor", "parcel"),
    "hemisphere": ("hemisphere", "hemi", "side"),
    "session": ("session", "ses", "visit", "timepoint", "wave"),
    "condition": ("condition", "cond"),
    "band": ("band", "frequency band", "freq band"),
    "unit": ("unit", "units"),
}
_REPEATS = {"trial", "trialno", "trialnumber", "trialindex", "epoch", "rep", "repeat", "repetition", "run"}
_STATISTICS = {"n", "p", "chance", "sd", "se", "sem"}
#: A column of numbers is a factor if participants have at least this share of its levels.
_SHARED = 0.6


@dataclass(frozen=True, eq=False)
class Layout:
    """A table's cells and their meaning."""

    path: Path
    cells: pd.DataFrame
    #: The id of each row.
    people: pd.Series
    #: The column of ids, and those of any of measure, region, hemisphere, session, condition, band and unit.
    keys: dict[str, str]
    values: list[str]
    factors: list[str]
    #: Columns with one value per participant, that of the groups included.
    details: list[str]
    #: The reason for each column that is not used.
    ignored: dict[str, str]


def read_layout(
    path: Path, named: Mapping[str, str | None], values: Sequence[str], scores: Sequence[str], notes: list[str]
) -> Layout:
    """``named`` holds the columns that the user gave for ``participant``, ``group`` and the other keys."""
    cells, people, id_column = _read_people(path, named.get("participant"), notes)
    values, scores = _find_columns(cells, values, path), _find_columns(cells, scores, path)
    group = match_column(cells, named.get("group") or "group", path)
    details = [*([group] if group else []), *(each for each in scores if each != group)]
    varies = {name: _count_levels(cells[name], people) > 1 for name in cells.columns}
    for name in details:
        if varies[name].any():
            raise InputError(
                f'{path}: "{name}" must have one value per participant, but has several for '
                f"{listed(varies[name].index[varies[name]])}. Correct it, or rename people who share an id."
            )
    within = [name for name in cells.columns if varies[name].any()]
    keys = {"participant": id_column} | {
        key: find_column(cells, given, path) for key in _KEY_NAMES if (given := named.get(key))
    }
    used = [*keys.values(), *values, *([group] if group else [])]
    if twice := [name for name in used if used.count(name) > 1]:
        raise InputError(f'{path}: column "{twice[0]}" is given two roles. Choose one.')
    free = [name for name in cells.columns if name not in (*used, *details)]
    ignored = _find_unused(cells[free])
    free = [name for name in free if name not in ignored]
    # A "type" or "side" that differs only between participants describes them. Units and measures are never pooled.
    between = [name for name in free if name not in within and len(set(cells[name]) - {""}) > 1]
    between = [name for name in between if fold(name) not in ("measure", *_KEY_NAMES["unit"])]
    for key, names in _KEY_NAMES.items():
        candidates = cells[[name for name in free if name not in between]]
        if key not in keys and (column := match_column(candidates, names, path)):
            keys[key] = column
            free.remove(column)
    guessed = not values
    values = values or _guess_values(cells[free], people, within, path)
    if guessed and not within and not scores and [fold(each) for each in values] != ["value"]:
        details += values
    rest = [name for name in free if name not in values]
    ignored |= {name: why for name in rest if name in within and (why := _explain_no_factor(cells[name], people))}
    if unused := [name for name in rest if name in ignored and fold(name) not in _REPEATS | _STATISTICS]:
        notes.append(f"{path.name}: not used, as neither a factor nor one value per participant: {listed(unused)}.")
    if within:
        ignored |= {name: "it is the same in every row" for name in rest if cells[name].nunique() == 1}
    factors = [name for name in rest if name in within and name not in ignored]
    details += [name for name in rest if name not in within and name not in ignored]
    return Layout(path, cells, people, keys, values, factors, [each for each in cells if each in details], ignored)


def _read_people(path: Path, name: str | None, notes: list[str]) -> tuple[pd.DataFrame, pd.Series, str]:
    cells = read_cells(path, notes)
    refuse_summary_row(cells, path)
    column = find_column(cells, name, path) if name else match_column(cells, ID_COLUMNS, path)
    if column is None:
        raise InputError(f"{path} has no evident column of ids among {listed(cells.columns)}. Give --participant.")
    written = to_text(cells[column])
    if written.isna().all():
        raise InputError(f'{path} has no row with an id in column "{column}".')
    if written.isna().any():
        lines = listed(written.index[written.isna()])
        notes.append(f"{path.name}: ignored for lack of an id: {cells.index.name} {lines}.")
    return cells[written.notna()], unify_ids(written.dropna(), path.name, notes), column


def _find_columns(cells: pd.DataFrame, names: Sequence[str], path: Path) -> list[str]:
    """Each name is a column, several with commas between them, or a pattern with ``*``."""
    found = []
    for name in names:
        for part in [name] if match_column(cells, name, path) else name.split(","):
            fitting = [each for each in cells.columns if "*" in part and fnmatchcase(fold(each), fold(part))]
            found += fitting or [find_column(cells, part.strip(), path)]
    return list(dict.fromkeys(found))


def _count_levels(cells: pd.Series, people: pd.Series) -> pd.Series:
    """By participant. Among words, ``-`` and ``NA`` may be levels; an empty cell never is."""
    numeric = is_numeric(cells.unique())
    levels = {
        cell: None if cell == "" or cell != cell or (numeric and is_missing(cell)) else as_text(cell).casefold()
        for cell in cells.unique()
    }
    return cells.map(levels).groupby(people).nunique()


def _find_unused(cells: pd.DataFrame) -> dict[str, str]:
    unused = {name: "it is empty" for name in cells.columns if all(map(is_missing, cells[name].unique()))}
    if "column 1" in cells and cells["column 1"].is_unique:
        unused["column 1"] = "it numbers the rows"
    return unused


def _is_shared(cells: pd.Series, people: pd.Series) -> bool:
    """Whether the participants have much the same levels, as they do of a factor and not of a measure."""
    levels = cells[~cells.map(is_missing).astype(bool)].groupby(people).nunique()
    count = sum(not is_missing(cell) for cell in cells.unique())
    return 2 * count <= len(cells) and bool(levels.mean() >= _SHARED * count)


def _guess_values(cells: pd.DataFrame, people: pd.Series, within: list[str], path: Path) -> list[str]:
    if column := match_column(cells, ("value", "values"), path):
        return [column]
    numeric = [name for name in cells.columns if is_numeric(cells[name])]
    if within:
        numeric = [name for name in numeric if name in within and fold(name) not in _REPEATS | _STATISTICS]
        numeric = [name for name in numeric if not _is_shared(cells[name], people)]
    if not numeric:
        raise InputError(f"{path} has no evident column of measured numbers. Name it with --value.")
    return numeric


def _explain_no_factor(cells: pd.Series, people: pd.Series) -> str:
    name = fold(str(cells.name))
    if name in _REPEATS:
        return "it counts repeats, which are averaged"
    if is_numeric(cells):
        if name in _STATISTICS or not _is_shared(cells, people):
            return "its numbers are not levels that participants share; add it to --value if it is a measure"
    elif people.nunique() > 1 and people.groupby(cells).nunique().max() == 1:
        return "no two participants share any of its entries"
    return ""
