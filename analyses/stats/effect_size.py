"""Intervals and corrections for standardised mean differences."""

import math

import numpy as np
from scipy import optimize, special

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.cells import CONFIDENCE

#: Beyond this t, the series for the noncentral t distribution grows slow and then fails.
_LARGE_T = 200.0
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(48)


def count_sample(n1: float, n2: float | None = None) -> tuple[float, float]:
    """The degrees of freedom of a t test, and the size for which t = d·√size.

    An ``n2`` of None or NaN means one sample, or ``n1`` pairs.
    """
    sizes = [n1] if n2 is None or math.isnan(n2) else [n1, n2]
    for n in sizes:
        if not 2 <= n < math.inf:
            raise InputError(f"A sample needs at least two participants, not {n:g}.")
    return float(sum(sizes) - len(sizes)), 1 / sum(1 / n for n in sizes)


def d_from_t(t: float, n1: float, n2: float | None = None) -> float:
    """Cohen's d from Student's t; without ``n2``, the d_z of a one-sample or paired t."""
    return t / math.sqrt(count_sample(n1, n2)[1])


def bound_noncentrality(t: float, df: float) -> tuple[float, float]:
    """The 95% interval of the noncentrality parameter, given an observed ``t``."""
    if t < 0:
        low, high = bound_noncentrality(-t, df)
        return -high, -low
    tail = (1 - CONFIDENCE) / 2
    return _solve_noncentrality(t, df, 1 - tail), _solve_noncentrality(t, df, tail)


def correct_bias(d: float, df: float) -> float:
    """Hedges' g, with the exact correction. It does not exist at one degree of freedom."""
    if df <= 1:
        return math.nan
    return d * math.exp(math.lgamma(df / 2) - math.lgamma((df - 1) / 2)) / math.sqrt(df / 2)


def _solve_noncentrality(t: float, df: float, probability: float) -> float:
    # The root is a quantile of t·S + Z, with S² = χ²/df and Z normal. A bracket made from the quantiles of
    # the two terms holds it, and keeps the search out of the far tails, where the series gives NaN.
    rest = min(probability, 1 - probability) / 4
    lower, upper = (t * math.sqrt(special.chdtri(df, p) / df) for p in (1 - rest, rest))
    margin = -special.ndtri(rest)
    return optimize.brentq(
        lambda ncp: noncentral_cdf(t, df, ncp) - probability, lower - margin, upper + margin, xtol=1e-12
    )


def noncentral_cdf(t: float, df: float, ncp: float) -> float:
    """The noncentral t distribution function, which stays sound in the far tails and at large positive t."""
    if t > _LARGE_T:
        # P(S ≥ (Z + ncp) / t), averaged over Z, in which it is smooth when t is large.
        beyond = special.chdtrc(df, df * (np.maximum(_NODES + ncp, 0) / t) ** 2)
        return float(_WEIGHTS @ beyond / _WEIGHTS.sum())
    probability = float(special.nctdtr(df, ncp, t))
    return float(ncp < t) if math.isnan(probability) else probability
