"""Frequency bands: fixed, found from the whole cohort, or conventional."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from entrainlab.analyses.arrays import BoolArray, FloatArray
from entrainlab.analyses.measures.randomisation import exceedance_p

_NAMES = ("delta", "theta", "alpha", "beta", "gamma")


@dataclass(frozen=True)
class Band:
    """Limits are in Hz, and belong to the band."""

    band: str
    low: float
    high: float
    origin: str
    #: The smallest corrected p among its frequencies, if it was found from the data.
    p: float = np.nan

    def holds(self, frequencies: FloatArray) -> BoolArray:
        return (frequencies >= self.low - 1e-6) & (frequencies <= self.high + 1e-6)


def name_range(frequency: float) -> str:
    """Delta is below 4 Hz, theta up to 8, alpha up to 13, beta below 30, and gamma the rest."""
    return _NAMES[sum([frequency >= 4, frequency > 8, frequency > 13, frequency >= 30])]


def corrected_p(spectra: Sequence[FloatArray]) -> FloatArray:
    """Each frequency of the participants' mean spectrum, against the maximum over frequencies of their surrogates'.

    Each spectrum is (1 + surrogates, frequencies).
    """
    mean = np.mean(spectra, axis=0)
    return np.array([exceedance_p(value, mean[1:].max(axis=1)) for value in mean[0]])


def find_bands(frequencies: FloatArray, p: FloatArray, alpha: float) -> list[Band]:
    """Runs of significant frequencies, split at the conventional edges.

    Of several in one range, the widest has the plain name, and the others are numbered from 2.
    """
    runs: dict[str, list[list[int]]] = {}
    for index in np.flatnonzero(p <= alpha).tolist():
        own = runs.setdefault(name_range(frequencies[index]), [])
        if own and own[-1][-1] == index - 1:
            own[-1].append(index)
        else:
            own.append([index])
    bands = [
        Band(f"{name} {rank}" if rank > 1 else name, frequencies[run[0]], frequencies[run[-1]], "data", p[run].min())
        for name, own in runs.items()
        for rank, run in enumerate(sorted(own, key=lambda run: (-len(run), p[run].min())), start=1)
    ]
    return sorted(bands, key=lambda band: band.low)


def conventional_bands(frequencies: FloatArray) -> list[Band]:
    inside = {name: [value for value in frequencies if name_range(value) == name] for name in _NAMES}
    return [Band(name, values[0], values[-1], "conventional") for name, values in inside.items() if values]


def fixed_bands(frequencies: FloatArray, limits: dict[str, list[float]]) -> list[Band]:
    """Those that hold any of ``frequencies``, narrowed to the ones that they hold."""
    inside = {name: frequencies[Band(name, low, high, "").holds(frequencies)] for name, (low, high) in limits.items()}
    return [Band(name, values[0], values[-1], "fixed") for name, values in inside.items() if len(values)]
