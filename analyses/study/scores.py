"""Joining the columns of several tables that have one row per participant."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.study.cells import fold, is_missing, is_number
from entrainlab.analyses.study.tables import find_decimal_marks, is_numeric, to_numbers, to_text


@dataclass(frozen=True, eq=False)
class Source:
    """A table's ``cells`` by row number, and the id of each row in ``people``."""

    path: Path
    people: pd.Series
    cells: pd.DataFrame


def join_scores(
    sources: Sequence[Source], ids: Sequence[str], taken: Collection[str], notes: list[str]
) -> pd.DataFrame:
    """The sources' columns as floats or text, indexed by id. No column gets one of the names in ``taken``."""
    columns: dict[str, pd.Series] = {}
    for source in sources:
        marks = find_decimal_marks(source.cells)
        earlier = {fold(name): name for name in columns}
        for name in source.cells.columns:
            values = _convert(source.cells[name], source.path, marks, notes).set_axis(list(source.people)).reindex(ids)
            twin = earlier.get(fold(name))
            if twin is not None and _agree(columns[twin], values):
                if (columns[twin].isna() & values.notna()).any():
                    notes.append(f'{source.path.name}: "{name}" fills gaps in an earlier table\'s column of that name.')
                    columns[twin] = columns[twin].fillna(values)
                continue
            free = name
            if twin is not None or name in taken:
                free = f"{name} ({source.path.stem})"
                while free in columns or free in source.cells:
                    free += "+"
                why = "an earlier table has other values under" if twin else "the result tables use"
                notes.append(f'{source.path.name}: column "{name}" is called "{free}", since {why} that name.')
            columns[free] = values
    return pd.DataFrame(columns, index=list(ids))


def _agree(first: pd.Series, second: pd.Series) -> bool:
    both = first.notna() & second.notna()
    return first.dtype == second.dtype and bool((first[both] == second[both]).all())


def _convert(cells: pd.Series, path: Path, marks: Collection[str], notes: list[str]) -> pd.Series:
    """A slip in a column that no analysis may need is reported, and does not stop the study."""
    if not is_numeric(cells):
        return to_text(cells)
    words = cells[[not (is_missing(cell) or is_number(cell)) for cell in cells]]
    try:
        numbers = to_numbers(cells.drop(words.index), path.name, marks).reindex(cells.index)
    except InputError as error:
        notes.append(f"{error} Until then the column is kept as text, and is in no correlation.")
        return to_text(cells)
    if len(words):
        places = listed(f'{cells.index.name} {line}: "{word}"' for line, word in words.items())
        notes.append(f'{path.name}: column "{cells.name}" holds numbers, so these count as missing: {places}.')
    return numbers
