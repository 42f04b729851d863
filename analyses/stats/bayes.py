"""The default Bayes factor of a t test (Rouder et al. 2009, Psychon Bull Rev 16:225)."""

import math

import numpy as np
from scipy import special

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.cells import require_choice, require_finite
from entrainlab.analyses.stats.effect_size import count_sample
from entrainlab.analyses.stats.significance import ALTERNATIVES

MEDIUM_SCALE = math.sqrt(2) / 2
_STEP = 0.2
_UNDERFLOW = 1e-290


def bayes_factor(
    t: float, n1: float, n2: float | None = None, alternative: str = "two-sided", r: float = MEDIUM_SCALE
) -> float:
    """BF10: how much likelier Student's ``t`` is under a Cauchy prior of scale ``r`` on d than under d = 0.

    Without ``n2``, t is from one sample or ``n1`` pairs. ``greater`` and ``less`` keep one half of the prior.
    A factor above 1e308 is returned as infinity.
    """
    require_choice("alternative", alternative, ALTERNATIVES)
    require_finite("t", t)
    if not 0 < r < math.inf:
        raise InputError(f"The prior's scale r must be above zero, not {r:g}.")
    df, size = count_sample(n1, n2)
    # The Cauchy prior is a normal one of variance g·r², with 1/g ~ χ²(1). Given g, t is a scaled central t and
    # the sign of d has a closed form, which leaves one smooth integral over log g.
    log_g = np.arange(-7, 30 + 2 * math.log1p(max(abs(t), 1) / (r * math.sqrt(size))), _STEP)
    gain = size * r**2 * np.exp(log_g)
    shrunk = t**2 / (1 + gain)
    logs = (df + 1) / 2 * (math.log1p(t**2 / df) - np.log1p(shrunk / df)) - np.log1p(gain) / 2
    logs -= (log_g + np.exp(-log_g) + math.log(2 * math.pi)) / 2
    if alternative != "two-sided":
        predicted = t if alternative == "greater" else -t
        logs += math.log(2) + _log_t_cdf(predicted * np.sqrt(gain / (1 + gain) * (df + 1) / (df + shrunk)), df + 1)
    with np.errstate(over="ignore"):
        return float(np.exp(np.logaddexp.reduce(logs) + math.log(_STEP)))


def _log_t_cdf(x: FloatArray, df: float) -> FloatArray:
    """The log of the t distribution function, by its asymptotic series where the function itself underflows."""
    cdf = special.stdtr(df, x)
    logs, far = np.log(np.maximum(cdf, _UNDERFLOW)), cdf < _UNDERFLOW
    ratio, half = df / x[far] ** 2, df / 2
    series = 1 + np.cumprod([-ratio * (k + 0.5) / (half + 1 + k) for k in range(5)], axis=0).sum(axis=0)
    logs[far] = np.log(series / df) - half * np.log1p(1 / ratio) + np.log1p(ratio) / 2 - special.betaln(half, 0.5)
    return logs
