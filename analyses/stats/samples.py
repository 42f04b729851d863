"""From a long table to one value for each participant."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.stats.cells import PARTICIPANT, average_cells, keep_measured, read_numbers, require_columns


def number_levels(column: pd.Series) -> tuple[IntArray, list[Any]]:
    """Each row's level, (rows,), and the sorted levels. Missing values and empty text have the number −1."""
    codes, found = pd.factorize(column, sort=True)
    levels = list(found)
    # Empty text is how the result tables say that a key is not known.
    if "" in levels:
        blank = levels.index("")
        codes = np.where(codes == blank, -1, codes - (codes > blank))
        del levels[blank]
    return codes, levels


def split_samples(
    data: pd.DataFrame,
    value: str,
    between: str | None,
    within: str | None,
    levels: Sequence[Any] | None,
    several: bool = False,
) -> list[pd.Series]:
    """The participants' means at each level, indexed by id and named after the level; one sample with no factor.

    There have to be two levels or, with ``several``, two or more.
    """
    if between is not None and within is not None:
        raise InputError("This test compares one factor: give between or within, not both.")
    factor = within if between is None else between
    rows, values = keep_measured(data, value, [] if factor is None else [factor])
    ids = rows[PARTICIPANT].to_numpy()
    if factor is None:
        return [_average_participants(ids, values)]
    samples, labels = [], rows[factor].to_numpy(dtype=object, na_value=None)
    for level in _choose_levels(data[factor], levels, several):
        chosen = labels == level
        if not chosen.any():
            found = listed(rows[factor].dropna().unique())
            raise InputError(f'No participant has a value for {factor} "{level}". There are values for {found}.')
        samples.append(_average_participants(ids[chosen], values[chosen], level))
    if between is not None:
        _require_independent(samples, between)
    return samples


def holds_numbers(column: pd.Series) -> bool:
    """Whether a column is a score, as opposed to text, categories or yes and no."""
    return column.infer_objects().dtype.kind in "iuf"


def number_participants(data: pd.DataFrame) -> tuple[IntArray, pd.Index]:
    """Each row's participant, (rows,), and their ids, from the column or the index called participant."""
    indexed = PARTICIPANT not in data.columns and PARTICIPANT in data.index.names
    if not indexed:
        require_columns(data, [PARTICIPANT])
    people, ids = pd.factorize(data.index.get_level_values(PARTICIPANT) if indexed else data[PARTICIPANT])
    if (people < 0).any():
        raise InputError("Some rows have no participant. Fill in the participant column.")
    return people, pd.Index(ids)


def average_scores(data: pd.DataFrame, column: str, people: IntArray) -> FloatArray:
    """Each participant's mean of a column, (participants,), with NaN for those who have no value."""
    values = read_numbers(data, column)
    measured = ~np.isnan(values)
    counts = np.bincount(people, measured)
    return np.bincount(people, np.where(measured, values, 0)) / np.where(counts > 0, counts, np.nan)


def assign_levels(column: pd.Series, people: IntArray, ids: pd.Index) -> tuple[IntArray, list[Any]]:
    """Each participant's one level, (participants,), or −1 for none, and the sorted levels."""
    codes, levels = number_levels(column)
    known = codes >= 0
    assigned = np.full(len(ids), -1)
    assigned[people[known]] = codes[known]
    if (torn := np.unique(people[known & (assigned[people] != codes)])).size:
        raise InputError(
            f'"{column.name}" has to be the same in all the rows of a participant, but it varies for '
            f"{listed(ids[torn], most=4)}. Treat it as a factor within participants, or correct the ids."
        )
    return assigned, levels


def _average_participants(ids: np.ndarray, values: FloatArray, name: Any = None) -> pd.Series:
    people, names = pd.factorize(ids)
    return pd.Series(average_cells(values, people), index=names, name=name)


def _choose_levels(column: pd.Series, levels: Sequence[Any] | None, several: bool) -> list[Any]:
    chosen = number_levels(column)[1] if levels is None else list(levels)
    enough = len(chosen) == 2 or (several and len(chosen) > 2)
    if levels is None and not enough:
        count = "two or more" if several else "two"
        raise InputError(f'This test compares {count} levels of "{column.name}", but it has {listed(chosen)}.')
    if isinstance(levels, str) or not enough or len(set(chosen)) < len(chosen):
        raise InputError(f'Choose two different levels of "{column.name}", not {levels!r}.')
    return chosen


def _require_independent(samples: Sequence[pd.Series], factor: str) -> None:
    for place, first in enumerate(samples):
        for second in samples[place + 1 :]:
            if shared := sorted(set(first.index) & set(second.index), key=str):
                raise InputError(
                    f'"{first.name}" and "{second.name}" share participants ({listed(shared, most=4)}), so they are '
                    f'not independent groups. Compare "{factor}" within participants, or correct the ids.'
                )
