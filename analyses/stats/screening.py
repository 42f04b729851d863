"""One-sample t tests of many cells at once."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from entrainlab.analyses.stats.descriptives import describe
from entrainlab.analyses.stats.significance import adjust_p

#: A spread below this share of the mean is rounding error.
_ROUNDING = 1e-13


def screen_cells(data: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """`describe` with each cell's two-sided test against zero: t, df, p, and p_fdr over all the cells.

    A cell with one participant or no spread has no test, and does not count in the correction.
    """
    table = describe(data, by=by)
    t = table["mean"] / table["se"].where(table["sd"] > _ROUNDING * table["mean"].abs())
    df = table["n"] - 1
    p = 2 * special.stdtr(df, -np.abs(t))
    return table.assign(t=t, df=df, p=p, p_fdr=adjust_p(p, "fdr"))
