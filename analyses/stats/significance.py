"""Families of p values: correcting them, and counting the significant ones."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.stats.cells import (
    PARTICIPANT,
    keep_measured,
    label_cells,
    list_columns,
    number_cells,
)

METHODS = ("holm", "bonferroni", "fdr", "none")
ALTERNATIVES = ("two-sided", "greater", "less")


def p_from_t(t: float | FloatArray, df: float | FloatArray, alternative: str = "two-sided") -> FloatArray:
    """The p value of each ``t``."""
    if alternative == "two-sided":
        return 2 * special.stdtr(df, -np.abs(t))
    return special.stdtr(df, -t if alternative == "greater" else t)


def adjust_p(p: ArrayLike, method: str = "holm") -> FloatArray:
    """Correct one family of p values: ``holm``, ``bonferroni``, ``fdr`` (Benjamini-Hochberg) or ``none``.

    The result has the shape of ``p``. A NaN stays NaN, and does not count as a test.
    """
    chosen = method.strip().lower()
    if chosen not in METHODS:
        raise InputError(f'There is no correction "{method}". {suggestion(method, METHODS)}')
    adjusted = np.array(p, dtype=float, order="C")
    _require_probabilities(adjusted)
    flat = adjusted.reshape(-1)
    count = int((~np.isnan(flat)).sum())
    order = np.argsort(flat)[:count]
    rising, rank = flat[order], np.arange(1, count + 1)
    if chosen == "holm":
        rising = np.maximum.accumulate(rising * rank[::-1])
    elif chosen == "bonferroni":
        rising = rising * count
    elif chosen == "fdr":
        rising = np.minimum.accumulate((rising * count / rank)[::-1])[::-1]
    flat[order] = np.minimum(rising, 1)
    return adjusted


def significant_share(data: pd.DataFrame, by: str | Sequence[str], alpha: float = 0.05) -> pd.DataFrame:
    """The percentage of responses whose ``p`` is below ``alpha``, in each cell of ``by``.

    This counts rows, since each is one test; rows without a p are left out. The columns are ``by``, then
    n (rows), n_participants, n_significant and percent.
    """
    if not 0 < alpha < 1:
        raise InputError(f"alpha must lie between 0 and 1, not {alpha:g}.")
    by = list_columns(by)
    rows, p = keep_measured(data, "p", by)
    _require_probabilities(p)
    cells, first_rows = number_cells(rows, by)
    n, significant = np.bincount(cells), np.bincount(cells, p < alpha).astype(int)
    counts = {
        "n": n,
        "n_participants": np.bincount(cells[number_cells(rows, [*by, PARTICIPANT])[1]]),
        "n_significant": significant,
        "percent": 100 * significant / n,
    }
    return label_cells(rows.iloc[first_rows][by], counts)


def _require_probabilities(p: FloatArray) -> None:
    wrong = p[(p < 0) | (p > 1)]
    if wrong.size:
        raise InputError(f"p values lie between 0 and 1, but one is {wrong[0]:g}.")
