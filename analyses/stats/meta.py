"""Random-effects meta-analysis of standardised mean differences (Viechtbauer 2005, J Educ Behav Stat 30:261)."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.cells import CONFIDENCE, ROUNDING, require_choice
from entrainlab.analyses.stats.effect_size import correct_bias, count_sample
from entrainlab.analyses.stats.significance import p_from_t

Sizes = ArrayLike | Sequence[float | None] | None
_UPPER = (1 + CONFIDENCE) / 2


def meta_analysis(d: ArrayLike, n1: ArrayLike, n2: Sizes, *, test: str = "z", hedges: bool = False) -> pd.DataFrame:
    """Pool the ``d`` of independent studies, with the variance between them (tau2) estimated by REML.

    A study whose ``n2`` is None or NaN has a within-participant d_z. ``test`` is ``z``, or ``knha`` for the
    Knapp-Hartung t, which is safer with few studies. ``hedges`` first corrects each d for its bias.

    The one row has: measure, test, k, estimate, se, statistic, p, ci_low, ci_high, tau2, tau2_se, i2_percent, h2,
    q, q_df, q_p, and the prediction interval pi_low, pi_high. One study is returned as it is, with a z test, a
    tau2 of zero and no measure of heterogeneity.
    """
    require_choice("test", test, ("z", "knha"))
    effects, variances = _read_studies(d, n1, n2, hedges)
    k, tau2 = len(effects), _estimate_tau2(effects, variances)
    weights = 1 / (variances + tau2)
    estimate, scatter = _pool(effects, weights)
    se, knha = 1 / math.sqrt(weights.sum()), test == "knha" and k > 1
    if knha:
        if np.ptp(effects) <= ROUNDING * np.abs(effects).max():
            raise InputError("Every study has the same d, so there is no Knapp-Hartung test. Use the z test.")
        se *= math.sqrt(scatter / (k - 1))
    critical = special.stdtrit(k - 1, _UPPER) if knha else special.ndtri(_UPPER)
    reach = critical * math.sqrt(se**2 + tau2) if k > 1 else math.nan
    row = {
        "measure": "hedges_g" if hedges else "cohens_d",
        "test": "knha" if knha else "z",
        "k": k,
        "estimate": estimate,
        "se": se,
        "statistic": estimate / se,
        "p": float(p_from_t(estimate / se, k - 1)) if knha else 2 * special.ndtr(-abs(estimate / se)),
        "ci_low": estimate - critical * se,
        "ci_high": estimate + critical * se,
        "tau2": tau2,
        **_describe_heterogeneity(effects, variances, tau2),
        "pi_low": estimate - reach,
        "pi_high": estimate + reach,
    }
    return pd.DataFrame([row])


def study_weights(d: ArrayLike, n1: ArrayLike, n2: Sizes, *, hedges: bool = False) -> pd.DataFrame:
    """The rows of a forest plot, in the order given: d, variance, ci_low, ci_high (95%, normal) and weight_percent."""
    effects, variances = _read_studies(d, n1, n2, hedges)
    weights = 1 / (variances + _estimate_tau2(effects, variances))
    margin = special.ndtri(_UPPER) * np.sqrt(variances)
    limits = {"ci_low": effects - margin, "ci_high": effects + margin}
    return pd.DataFrame(
        {"d": effects, "variance": variances, **limits, "weight_percent": 100 * weights / weights.sum()}
    )


def _read_studies(d: ArrayLike, n1: ArrayLike, n2: Sizes, hedges: bool) -> tuple[FloatArray, FloatArray]:
    """Each study's effect and its sampling variance, (studies,)."""
    effects, first = _read_list(d, "d"), _read_list(n1, "n1")
    second = np.full(len(first), np.nan) if n2 is None else _read_list(n2, "n2")
    if not len(effects) == len(first) == len(second):
        raise InputError(f"Give one d, n1 and n2 for each study, not {len(effects)}, {len(first)} and {len(second)}.")
    if not len(effects):
        raise InputError("A meta-analysis needs at least one study.")
    df, size = np.array([count_sample(*sizes) for sizes in zip(first, second, strict=True)]).T
    if hedges:
        effects = np.array([correct_bias(*study) for study in zip(effects, df, strict=True)])
    if (unknown := np.flatnonzero(~np.isfinite(effects))).size:
        raise InputError(f"Study {unknown[0] + 1} has no effect size. Leave it out of the meta-analysis.")
    return effects, 1 / size + effects**2 / (2 * (first + np.nan_to_num(second)))


def _read_list(numbers: Sizes, name: str) -> FloatArray:
    items = np.asarray(numbers, dtype=object).ravel()
    try:
        return np.where(pd.isna(items), np.nan, items).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers ({error}).") from error


def _pool(effects: FloatArray, weights: FloatArray) -> tuple[float, float]:
    """The weighted mean, and the weighted sum of squares around it."""
    mean = float(weights @ effects / weights.sum())
    return mean, float(weights @ (effects - mean) ** 2)


def _estimate_tau2(effects: FloatArray, variances: FloatArray) -> float:
    def slope(tau2: float) -> float:
        w = 1 / (variances + tau2)
        return float(w**2 @ (effects - _pool(effects, w)[0]) ** 2 - w.sum() + w @ w / w.sum())

    def deviance(tau2: float) -> float:
        w = 1 / (variances + tau2)
        return _pool(effects, w)[1] - float(np.log(w).sum()) + math.log(w.sum())

    if len(effects) == 1:
        return 0.0
    # The likelihood can have several peaks, so find each and keep the highest.
    grid = np.append(0, np.geomspace(variances.min() / 100, 4 * (np.ptp(effects) ** 2 + variances.max()), 60))
    rising = np.array([slope(tau2) > 0 for tau2 in grid])
    peaks = [optimize.brentq(slope, *grid[i : i + 2], xtol=1e-15) for i in np.flatnonzero(rising[:-1] & ~rising[1:])]
    return min([0.0, *peaks], key=deviance)


def _describe_heterogeneity(effects: FloatArray, variances: FloatArray, tau2: float) -> dict[str, float]:
    df = len(effects) - 1
    if df == 0:
        return {"tau2_se": math.nan, "i2_percent": math.nan, "h2": math.nan, "q": 0.0, "q_df": 0, "q_p": math.nan}
    fixed, weights = 1 / variances, 1 / (variances + tau2)
    typical = df / float(fixed.sum() - fixed @ fixed / fixed.sum())
    projection = np.diag(weights) - np.outer(weights, weights) / weights.sum()
    q = _pool(effects, fixed)[1]
    return {
        "tau2_se": math.sqrt(2 / (projection**2).sum()),
        "i2_percent": 100 * tau2 / (tau2 + typical),
        "h2": 1 + tau2 / typical,
        "q": q,
        "q_df": df,
        "q_p": special.chdtrc(df, q),
    }
