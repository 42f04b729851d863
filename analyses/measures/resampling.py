"""Changing a sampling rate without moving anything in time."""

from fractions import Fraction

from scipy import signal

from entrainlab.analyses.arrays import FloatArray

#: Samples of the lower rate, at each end, that `resample` needs as context.
REACH = 10


def resample(data: FloatArray, sfreq: float, target: float) -> FloatArray:
    """(…, samples) at ``target`` Hz. The first sample keeps its time, and the ends are continued by their mean."""
    ratio = Fraction(target / sfreq).limit_denominator(20_000)
    if ratio == 1:
        return data
    return signal.resample_poly(data, ratio.numerator, ratio.denominator, axis=-1, padtype="mean")
