"""How well two sets of values of the same participants agree."""

import numpy as np
from numpy.typing import ArrayLike

_FEWEST_TO_CORRELATE = 3


def measure_agreement(first: ArrayLike, second: ArrayLike, circular: bool = False) -> dict[str, float]:
    """Descriptive agreement of two values of each participant, both (participants,).

    ``difference`` is the mean of first minus second, and ``low`` and ``high`` are Bland and Altman's (1986) limits,
    1.96 SDs from it. ``largest`` is the largest absolute difference. ``concordance`` is Lin's (1989), which unlike
    Pearson's ``r`` falls with any shift or change of scale. ``circular`` values are degrees: they get only the
    circular mean and the largest of the differences, taken the short way round.
    """
    x, y = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    differences = (x - y + 180) % 360 - 180 if circular else x - y
    found = dict.fromkeys(("r", "concordance", "difference", "low", "high"), np.nan)
    found |= {"n": len(x), "largest": np.abs(differences).max()}
    if circular:
        return found | {"difference": float(np.angle(np.exp(1j * np.radians(differences)).mean(), deg=True))}
    found["difference"] = mean = differences.mean()
    if len(x) > 1:
        reach = 1.96 * differences.std(ddof=1)
        found |= {"low": mean - reach, "high": mean + reach}
    if len(x) >= _FEWEST_TO_CORRELATE and np.ptp(x) > 0 and np.ptp(y) > 0:
        covariance = np.mean((x - x.mean()) * (y - y.mean()))
        found["r"] = covariance / (x.std() * y.std())
        found["concordance"] = 2 * covariance / (x.var() + y.var() + mean**2)
    return found
