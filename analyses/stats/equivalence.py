"""Two one-sided tests (TOST) of whether a difference is too small to matter."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd
from scipy import special

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.cells import CONFIDENCE, require_finite
from entrainlab.analyses.stats.samples import split_samples
from entrainlab.analyses.stats.significance import p_from_t
from entrainlab.analyses.stats.t_tests import estimate_difference


def tost(
    data: pd.DataFrame,
    value: str = "value",
    *,
    between: str | None = None,
    within: str | None = None,
    levels: Sequence[Any] | None = None,
    against: float = 0.0,
    bound: float = 0.5,
    equal_variance: bool = True,
) -> pd.DataFrame:
    """Test that a difference lies within ±``bound`` SDs of ``against``. A small p supports equivalence.

    The other arguments are those of `t_test`. The SD is the pooled one for Student's test, the root of the mean
    variance for Welch's, and that of the differences for pairs. The one row has: test, n1, n2, difference,
    bound_d, bound_raw, df, t_lower, p_lower, t_upper, p_upper, p (the larger), ci90_low and ci90_high.
    ``against`` is subtracted from the difference and its interval.
    """
    require_finite("against", against)
    if not 0 < bound < math.inf:
        raise InputError(f"The equivalence bound must be a d above zero, not {bound:g}.")
    samples = split_samples(data, value, between, within, levels)
    estimate = estimate_difference(samples, within is not None, equal_variance)
    sd = math.sqrt(sum(s.to_numpy().var(ddof=1) for s in samples) / 2) if estimate.test == "welch" else estimate.sd
    difference, se, df = estimate.difference - against, estimate.se, estimate.df
    t_lower, t_upper = (difference + bound * sd) / se, (difference - bound * sd) / se
    p_lower, p_upper = float(p_from_t(t_lower, df, "greater")), float(p_from_t(t_upper, df, "less"))
    margin = special.stdtrit(df, CONFIDENCE) * se
    row = {
        "test": estimate.test,
        "n1": estimate.n1,
        "n2": estimate.n2,
        "difference": difference,
        "bound_d": bound,
        "bound_raw": bound * sd,
        "df": df,
        "t_lower": t_lower,
        "p_lower": p_lower,
        "t_upper": t_upper,
        "p_upper": p_upper,
        "p": max(p_lower, p_upper),
        "ci90_low": difference - margin,
        "ci90_high": difference + margin,
    }
    return pd.DataFrame([row])
