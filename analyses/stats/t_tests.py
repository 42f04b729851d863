"""Two-group, paired and one-sample t tests, with effect sizes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.cells import CONFIDENCE, ROUNDING, require_choice, require_finite
from entrainlab.analyses.stats.effect_size import bound_noncentrality, correct_bias, count_sample
from entrainlab.analyses.stats.samples import split_samples
from entrainlab.analyses.stats.significance import ALTERNATIVES, p_from_t


@dataclass(frozen=True)
class Estimate:
    """A difference and its error. ``sd`` standardises it, and ``size`` is the n behind that ratio."""

    test: str
    n1: int
    n2: float
    difference: float
    se: float
    df: float
    sd: float
    sd_df: float
    size: float


def t_test(
    data: pd.DataFrame,
    value: str = "value",
    *,
    between: str | None = None,
    within: str | None = None,
    levels: Sequence[Any] | None = None,
    against: float = 0.0,
    equal_variance: bool = True,
    alternative: str = "two-sided",
) -> pd.DataFrame:
    """Compare two groups (``between``), two conditions (``within``), or one mean with ``against``.

    The difference is the first of ``levels`` minus the second, and ``greater`` predicts that it exceeds
    ``against``. By default the levels are sorted. A paired test uses the participants who have both levels.

    The one row has: test (student, welch, paired or one-sample), alternative, n1, n2 (NaN for one sample),
    difference, se, t, df, p, ci_low, ci_high, d, d_ci_low, d_ci_high and hedges_g. ``against`` is subtracted
    from the difference and its interval. d is in pooled SDs for two groups, also with Welch's test, and in
    SDs of the differences (d_z) for pairs. Its 95% interval is from the noncentral t, and always two-sided.
    """
    require_choice("alternative", alternative, ALTERNATIVES)
    require_finite("against", against)
    samples = split_samples(data, value, between, within, levels)
    estimate = estimate_difference(samples, within is not None, equal_variance)
    return pd.DataFrame([judge_estimate(estimate, against, alternative)])


def t_from_summary(mean1: float, sd1: float, n1: int, mean2: float, sd2: float, n2: int) -> pd.DataFrame:
    """Student's two-sided test from the means, SDs and sizes that a paper prints, as one row like `t_test`'s."""
    df, size = count_sample(n1, n2)
    if not np.isfinite([mean1, sd1, mean2, sd2]).all() or min(sd1, sd2) < 0 or max(sd1, sd2) == 0:
        raise InputError("A t test needs two finite means and two SDs that are not negative and not both zero.")
    sd = math.sqrt(((n1 - 1) * sd1**2 + (n2 - 1) * sd2**2) / df)
    estimate = Estimate("student", n1, n2, mean1 - mean2, sd / math.sqrt(size), df, sd, df, size)
    return pd.DataFrame([judge_estimate(estimate, 0.0, "two-sided")])


def estimate_difference(samples: Sequence[pd.Series], paired: bool, equal_variance: bool) -> Estimate:
    """The difference between two of `split_samples`' samples, or the mean of one."""
    if len(samples) == 1:
        return _estimate_mean(samples[0].to_numpy(), samples[0].to_numpy(), "one-sample")
    first, second = samples
    return _compare_pairs(first, second) if paired else _compare_groups(first, second, equal_variance)


def _compare_groups(first: pd.Series, second: pd.Series, equal_variance: bool) -> Estimate:
    for group in (first, second):
        if len(group) < 2:
            raise InputError(f'A t test needs at least two participants a group, but "{group.name}" has one.')
    x, y = first.to_numpy(), second.to_numpy()
    n, variances = np.array([len(x), len(y)]), np.array([x.var(ddof=1), y.var(ddof=1)])
    sd_df, size = int(n.sum()) - 2, float(n.prod() / n.sum())
    sd = math.sqrt((n - 1) @ variances / sd_df)
    _require_spread(sd, np.concatenate([x, y]), "The values do not vary within the groups")
    if equal_variance:
        test, se, df = "student", sd / math.sqrt(size), float(sd_df)
    else:
        errors = variances / n
        test, se, df = "welch", math.sqrt(errors.sum()), 1 / ((errors / errors.sum()) ** 2 / (n - 1)).sum()
    return Estimate(test, len(x), len(y), x.mean() - y.mean(), se, df, sd, sd_df, size)


def _compare_pairs(first: pd.Series, second: pd.Series) -> Estimate:
    x, y = (each.to_numpy() for each in first.align(second, join="inner"))
    if len(x) < 2:
        raise InputError(
            f'A paired t test needs at least two participants with both "{first.name}" and "{second.name}", '
            f"but there {'is one' if len(x) else 'are none'}."
        )
    return _estimate_mean(x - y, np.concatenate([x, y]), "paired")


def _estimate_mean(values: FloatArray, originals: FloatArray, test: str) -> Estimate:
    n, paired = len(values), test == "paired"
    if n < 2:
        raise InputError(f"A t test needs at least two participants, but there {'is one' if n else 'are none'}.")
    sd = float(values.std(ddof=1))
    _require_spread(sd, originals, f"Every participant has the same {'difference' if paired else 'value'}")
    return Estimate(test, n, n if paired else math.nan, float(values.mean()), sd / math.sqrt(n), n - 1.0, sd, n - 1, n)


def _require_spread(sd: float, values: FloatArray, reason: str) -> None:
    if sd <= ROUNDING * np.abs(values).max():
        raise InputError(f"{reason}, so there is no t test.")


def judge_estimate(estimate: Estimate, against: float, alternative: str) -> dict[str, Any]:
    """The columns of `t_test`."""
    difference, df = estimate.difference - against, estimate.df
    t, d, root_n = difference / estimate.se, difference / estimate.sd, math.sqrt(estimate.size)
    sides = 2 if alternative == "two-sided" else 1
    margin = special.stdtrit(df, 1 - (1 - CONFIDENCE) / sides) * estimate.se
    low, high = bound_noncentrality(d * root_n, estimate.sd_df)
    return {
        "test": estimate.test,
        "alternative": alternative,
        "n1": estimate.n1,
        "n2": estimate.n2,
        "difference": difference,
        "se": estimate.se,
        "t": t,
        "df": df,
        "p": float(p_from_t(t, df, alternative)),
        "ci_low": -math.inf if alternative == "less" else difference - margin,
        "ci_high": math.inf if alternative == "greater" else difference + margin,
        "d": d,
        "d_ci_low": low / root_n,
        "d_ci_high": high / root_n,
        "hedges_g": correct_bias(d, estimate.sd_df),
    }
