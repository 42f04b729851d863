"""The pair matrices behind a dependent measure, from the table ``pairs``."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.cells import PARTICIPANT

#: The columns that a row of ``measures`` shares with its rows of ``pairs``.
PAIR_CELL = ["session", "condition", "region", "band"]
_LARGEST_R = 1 - 1e-7
MEMBERS = ["participant_a", "participant_b"]
#: Pages give this name to an empty level beside other levels.
NO_LEVEL = "(none)"
NOT_INDEPENDENT = "Values come from pairs of participants, so they are not independent"


def require_pairs(pairs: pd.DataFrame | None) -> pd.DataFrame:
    if pairs is None or pairs.empty:
        raise InputError(f"{NOT_INDEPENDENT}. A valid test needs the table `pairs`, which these results lack.")
    return pairs


def as_matrix(pairs: pd.DataFrame, people: list[str]) -> pd.DataFrame:
    """Rows of one cell as a symmetric (people, people) matrix, with NaN on the diagonal and for absent pairs."""
    first, second = (pd.Index(people).get_indexer(pairs[each]) for each in MEMBERS)
    known, values = (first >= 0) & (second >= 0), np.full((len(people), len(people)), np.nan)
    values[first[known], second[known]] = values[second[known], first[known]] = pairs["value"].to_numpy()[known]
    return pd.DataFrame(values, index=people, columns=people)


def pair_matrix(rows: pd.DataFrame, pairs: pd.DataFrame | None, sides: bool = False) -> pd.DataFrame:
    """Each pair's mean over the cells of ``rows``, for its participants; with ``sides``, right minus left.

    ``rows`` and ``pairs`` are of one measure. A participant who lacks a cell is left out, since a mean over fewer
    could differ for that reason alone.
    """
    people, pairs = sorted(rows[PARTICIPANT].unique()), require_pairs(pairs)
    cells = _weigh_sides(rows) if sides else rows[PAIR_CELL].drop_duplicates()
    places = pairs.groupby(PAIR_CELL, sort=False).indices
    total = np.zeros((len(people), len(people)))
    for cell in cells.to_dict("records"):
        own = pairs.iloc[_find_cell(places, [cell[each] for each in PAIR_CELL])]
        total += cell.get("weight", 1 / len(cells)) * as_matrix(own, people).to_numpy()
    return _keep_complete(pd.DataFrame(total, index=people, columns=people))


def _find_cell(places: Mapping[Any, Any], cell: Sequence[Any]) -> np.ndarray:
    return np.asarray(places.get(tuple("" if each == NO_LEVEL else each for each in cell), ()), dtype=int)


def _weigh_sides(rows: pd.DataFrame) -> pd.DataFrame:
    cells = rows[rows["hemisphere"].isin(["left", "right"])].drop_duplicates(PAIR_CELL)
    both = ["session", "condition", "band", *(["pair"] if "pair" in cells else [])]
    cells = cells[cells.groupby(both)["hemisphere"].transform("nunique") == 2]
    share = 1 / cells.groupby([*both, "hemisphere"])["region"].transform("size") / cells.groupby(both).ngroups
    return cells[PAIR_CELL].assign(weight=share.where(cells["hemisphere"] == "right", -share))


def _keep_complete(matrix: pd.DataFrame) -> pd.DataFrame:
    """Drop whoever lacks the most pairs, until none is lacking."""
    while len(matrix) > 1 and (gaps := matrix.isna().sum()).max() > 1:
        matrix = matrix.drop(index=gaps.idxmax(), columns=gaps.idxmax())
    return matrix


def average_with_peers(rows: pd.DataFrame, pairs: pd.DataFrame | None) -> pd.Series:
    """For each of one measure's ``rows``, the mean with the others of that group in ``rows``; NaN with none.

    Pairs hold correlations, which are averaged as Fisher's z.
    """
    pairs, means = require_pairs(pairs), pd.Series(np.nan, index=rows.index)
    places = pairs.groupby(PAIR_CELL, sort=False).indices
    for (*cell, _), own in rows.groupby([*PAIR_CELL, "group"], sort=False):
        matrix = as_matrix(pairs.iloc[_find_cell(places, cell)], list(own[PARTICIPANT]))
        means.loc[own.index] = np.tanh(matrix.clip(-_LARGEST_R, _LARGEST_R).apply(np.arctanh).mean().to_numpy())
    return means
