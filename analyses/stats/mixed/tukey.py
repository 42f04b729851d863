"""The studentised range for whole tables at once, where SciPy integrates afresh for each value."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from entrainlab.analyses.arrays import FloatArray

_WIDEST = 50.0


def tukey_p(t: FloatArray, means: int, df: FloatArray) -> FloatArray:
    """The chance that the largest pairwise |t| among ``means`` means exceeds ``|t|``. Arrays are (contrasts,)."""
    from scipy.special import gammaln

    q, df = np.sqrt(2) * np.abs(t)[:, None], df[:, None]
    # Integrate over the log of the estimated SD, around where the integrand peaks.
    reach = 8 / np.sqrt(2 * df)
    low, high = -reach - 25 / df, np.minimum(reach, 3.5)
    log_sd = low + (high - low) * np.linspace(0, 1, 400) - np.log1p(q**2 / (2 * df)) / 2
    log_density = np.log(2) + df / 2 * np.log(df / 2) - gammaln(df / 2) + df * (log_sd - np.exp(2 * log_sd) / 2)
    log_tail = _tabulate_range(means)(np.minimum(q * np.exp(log_sd), _WIDEST))
    return np.minimum(np.exp(log_density + log_tail).sum(axis=1) * (high - low)[:, 0] / 399, 1)


def tukey_limit(alpha: float, means: int, df: FloatArray) -> FloatArray:
    """The |t| at which `tukey_p` is ``alpha``, by Newton's method from Bonferroni's limit."""
    from scipy.special import stdtrit

    df, positions = np.unique(df.round(8), return_inverse=True)
    limit = -stdtrit(df, alpha / (means * (means - 1)))
    for _ in range(30):
        here, beside = (np.log(tukey_p(limit * np.exp(step), means, df) / alpha) for step in (0, 1e-5))
        limit *= np.exp(np.clip(1e-5 * here / (here - beside), -1, 1))
        if np.abs(here).max() < 1e-6:
            break
    return limit[positions]


@lru_cache(maxsize=64)
def _tabulate_range(means: int) -> Callable[[FloatArray], FloatArray]:
    """The log of the chance that the range of ``means`` standard normal values exceeds a width."""
    from scipy.interpolate import CubicSpline
    from scipy.special import ndtr

    widths = np.concatenate([np.arange(0, 10, 0.025), np.linspace(10, _WIDEST, 101)])[:, None]
    largest = widths / 2 + np.linspace(-9, 9, 145)
    below = ndtr(largest)
    share = np.minimum(ndtr(largest - widths) / below, 1 - 1e-16)
    density = means * np.exp(-(largest**2) / 2) / np.sqrt(2 * np.pi) * below ** (means - 1)
    tail = (density * -np.expm1((means - 1) * np.log1p(-share))).sum(axis=1) * 18 / 144
    return CubicSpline(widths[:, 0], np.log(tail))
