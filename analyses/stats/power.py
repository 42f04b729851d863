"""The power of Student's t test, and the effect or sample that gives a wanted power."""

import bisect
import math

from scipy import optimize, special

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.cells import require_choice, require_finite
from entrainlab.analyses.stats.effect_size import count_sample, noncentral_cdf
from entrainlab.analyses.stats.significance import ALTERNATIVES

_LARGEST_SAMPLE = 10**9


def power(d: float, n1: float, n2: float | None = None, alternative: str = "two-sided", alpha: float = 0.05) -> float:
    """The chance of a significant result when the true effect is ``d``. Without ``n2``: one sample, or pairs.

    ``d`` has a sign: ``less`` has power against negative effects.
    """
    require_finite("d", d)
    _check_test(alternative, alpha)
    return _find_power(d, *count_sample(n1, n2), alternative, alpha)


def minimum_d(
    n1: float, n2: float | None = None, power: float = 0.8, alternative: str = "two-sided", alpha: float = 0.05
) -> float:
    """The smallest effect that these samples detect with ``power``. It is negative for ``less``."""
    _check_test(alternative, alpha, power)
    df, size = count_sample(n1, n2)
    sign = -1 if alternative == "less" else 1

    def surplus(d: float) -> float:
        return _find_power(sign * d, df, size, alternative, alpha) - power

    upper = 4 / math.sqrt(size)
    while surplus(upper) < 0:
        upper *= 2
    return sign * optimize.brentq(surplus, 0, upper, xtol=1e-13)


def sample_size(
    d: float, power: float = 0.8, groups: int = 2, alternative: str = "two-sided", alpha: float = 0.05
) -> int:
    """The fewest participants in each group that detect ``d`` with ``power``. One group also stands for pairs."""
    require_finite("d", d)
    _check_test(alternative, alpha, power)
    if groups not in (1, 2):
        raise InputError(f"A t test has one group or two, not {groups}.")
    if (alternative == "greater" and d < 0) or (alternative == "less" and d > 0):
        raise InputError(f'd = {d:g} goes against the prediction "{alternative}", so no sample detects it.')

    def suffices(n: int) -> bool:
        return _find_power(d, groups * (n - 1), n / groups, alternative, alpha) >= power

    upper = 2
    while not suffices(upper):
        upper *= 2
        if upper > _LARGEST_SAMPLE:
            raise InputError(f"d = {d:g} is too close to zero for any sample to detect.")
    return bisect.bisect_left(range(upper), True, lo=2, key=suffices)


def _check_test(alternative: str, alpha: float, wanted: float | None = None) -> None:
    require_choice("alternative", alternative, ALTERNATIVES)
    if not 0 < alpha < 1:
        raise InputError(f"alpha must lie between 0 and 1, not {alpha:g}.")
    if wanted is not None and not alpha < wanted < 1:
        raise InputError(f"The power must lie between alpha ({alpha:g}) and 1, not {wanted:g}.")


def _find_power(d: float, df: float, size: float, alternative: str, alpha: float) -> float:
    signs = {"two-sided": (1, -1), "greater": (1,), "less": (-1,)}[alternative]
    critical = -special.stdtrit(df, alpha / len(signs))
    return min(sum(1 - noncentral_cdf(critical, df, sign * d * math.sqrt(size)) for sign in signs), 1.0)
