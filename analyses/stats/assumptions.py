"""Checks of a model's residuals: normality, and equal spread across cells."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.cells import ROUNDING

#: The Shapiro-Wilk p is not reliable for more values than this.
_MOST_FOR_SHAPIRO = 5000


def check_assumptions(residuals: ArrayLike, cells: ArrayLike) -> pd.DataFrame:
    """Shapiro-Wilk's W for ``residuals``, (rows,), and Levene's median-centred F across ``cells``, their labels.

    The two rows have: check, statistic, p, n and note. A small p speaks against the assumption. A check that
    does not apply, such as Levene's with one cell, has NaN and the reason as its note.
    """
    values, labels = np.asarray(residuals, dtype=float), pd.Series(cells).to_numpy()
    if values.shape != labels.shape:
        raise InputError(f"Give one cell for each residual, not {labels.size} for {values.size}.")
    known = np.isfinite(values)
    values, codes = values[known], pd.factorize(labels[known], use_na_sentinel=False)[0]
    if len(values) < 3:
        raise InputError(f"The checks need at least 3 residuals, not {len(values)}.")
    if np.ptp(values) <= ROUNDING * np.abs(values).max():
        raise InputError("The residuals do not vary, so there is nothing to check.")
    rows = []
    for check, run in [
        ("Shapiro-Wilk", lambda: check_normality(values)),
        ("Levene", lambda: _compare_spreads([values[codes == cell] for cell in range(codes.max() + 1)])),
    ]:
        try:
            rows.append((check, *run(), len(values), ""))
        except InputError as error:
            rows.append((check, math.nan, math.nan, len(values), str(error)))
    return pd.DataFrame(rows, columns=["check", "statistic", "p", "n", "note"])


def check_normality(values: FloatArray) -> tuple[float, float]:
    """Shapiro-Wilk's W and p, in any unit."""
    from scipy.stats import shapiro

    if not 3 <= len(values) <= _MOST_FOR_SHAPIRO or np.ptp(values) == 0:
        raise InputError(f"The Shapiro-Wilk test needs 3 to {_MOST_FOR_SHAPIRO:,} values that vary.")
    w, p = shapiro((values - values.mean()) / np.ptp(values))
    return float(w), float(p)


def compare_means(groups: Sequence[FloatArray]) -> tuple[float, float]:
    """F and p of a one-way ANOVA of independent ``groups``."""
    values = np.concatenate(groups)
    fitted = np.concatenate([np.full(len(group), group.mean()) for group in groups])
    if np.abs(values - fitted).max() <= ROUNDING * np.abs(values).max():
        raise InputError("The values do not vary within the groups.")
    df_num, df_den = len(groups) - 1, len(values) - len(groups)
    f = ((fitted - values.mean()) ** 2).sum() / df_num / (((values - fitted) ** 2).sum() / df_den)
    return float(f), float(special.fdtrc(df_num, df_den, f))


def _compare_spreads(cells: Sequence[FloatArray]) -> tuple[float, float]:
    if len(cells) < 2 or max(map(len, cells)) < 3:
        raise InputError("Levene's test needs at least two cells, and more than two values in a cell.")
    return compare_means([np.abs(cell - np.median(cell)) for cell in cells])
