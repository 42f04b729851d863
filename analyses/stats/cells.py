"""Checks on a long table, and its division into cells."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.errors import InputError, suggestion

PARTICIPANT = "participant"
CONFIDENCE = 0.95
#: A spread below this share of the values' size is rounding error.
ROUNDING = 1e-13


def list_columns(names: str | Sequence[str]) -> list[str]:
    """One column name or several, as a list without repeats."""
    return [names] if isinstance(names, str) else list(dict.fromkeys(names))


def require_columns(data: pd.DataFrame, names: Iterable[str]) -> None:
    """Refuse a table that lacks one of ``names``."""
    for name in names:
        if name not in data.columns:
            raise InputError(f'The table has no column "{name}". {suggestion(name, map(str, data.columns))}')


def require_choice(kind: str, word: str, choices: Sequence[str]) -> None:
    """Refuse a ``word`` that is not one of the ``choices`` of its ``kind``."""
    if word not in choices:
        raise InputError(f'There is no {kind} "{word}". {suggestion(str(word), choices)}')


def require_finite(name: str, number: float) -> None:
    """Refuse an argument that is NaN or infinite."""
    if not np.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {number}.")


def read_numbers(data: pd.DataFrame, column: str) -> FloatArray:
    """A column as floats, (rows,), with NaN for what is missing or infinite."""
    try:
        values = data[column].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f'The column "{column}" must hold numbers ({error}).') from error
    return np.where(np.isfinite(values), values, np.nan)


def keep_measured(data: pd.DataFrame, value: str, keys: Sequence[str]) -> tuple[pd.DataFrame, FloatArray]:
    """The participant and ``keys`` of the rows that have a value, and those values, (rows,)."""
    columns = list_columns([PARTICIPANT, *keys])
    require_columns(data, [*columns, value])
    values = read_numbers(data, value)
    measured = ~np.isnan(values)
    rows = data[columns] if measured.all() else data.loc[measured, columns]
    if rows[PARTICIPANT].isna().any():
        raise InputError("Some rows have a value but no participant. Fill in the participant column.")
    return rows, values[measured]


def number_cells(data: pd.DataFrame, by: Sequence[str]) -> tuple[IntArray, IntArray]:
    """Each row's cell, (rows,), and each cell's first row, (cells,), in order of first appearance."""
    cells = np.zeros(len(data), dtype=np.int64)
    for name in by:
        codes, levels = pd.factorize(data[name], use_na_sentinel=False)
        cells = pd.factorize(cells * len(levels) + codes)[0]
    return cells, np.unique(cells, return_index=True)[1]


def average_cells(values: FloatArray, cells: IntArray) -> FloatArray:
    """The mean of ``values``, (rows,), in each of the cells from `number_cells`: (cells,)."""
    return np.bincount(cells, values) / np.bincount(cells)


def label_cells(keys: pd.DataFrame, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """A result table: the cells' ``keys``, then ``columns``."""
    for name in keys.columns:
        if name in columns:
            raise InputError(f'"{name}" is a column of the result, so rename it before grouping by it.')
    return pd.concat([keys.reset_index(drop=True), pd.DataFrame(columns)], axis=1)
