"""Changing the sampling rate without moving any sample in time."""

from fractions import Fraction

import mne
import numpy as np
from scipy.signal import butter, resample_poly, sosfiltfilt

from entrainlab.analyses.arrays import FloatArray


def resample_signal(signal: FloatArray, sfreq: float, rate: float) -> FloatArray:
    """One signal at ``rate``, or within a thousandth of it; `reach_rate` gives the exact one."""
    ratio, mean = _choose_ratio(sfreq, rate), signal.mean()
    return resample_poly(signal - mean, ratio.numerator, ratio.denominator, padtype="antireflect") + mean


def reach_rate(sfreq: float, rate: float) -> float:
    return float(Fraction(sfreq) * _choose_ratio(sfreq, rate))


def _choose_ratio(sfreq: float, rate: float) -> Fraction:
    return Fraction(rate / sfreq).limit_denominator(4096)


def resample_raw(raw: mne.io.BaseRaw, rate: float) -> mne.io.BaseRaw:
    """A loaded recording at a lower rate, without annotations.

    MNE's own resampling stretches the time axis by up to half a sample, which would shift phases.
    """
    sfreq = raw.info["sfreq"]
    if rate >= sfreq:
        return raw
    exact = reach_rate(sfreq, rate)
    data = np.stack([resample_signal(raw.get_data([pick])[0], sfreq, rate) for pick in range(len(raw.ch_names))])
    nearest = np.minimum(np.round(np.arange(data.shape[1]) * sfreq / exact).astype(int), raw.n_times - 1)
    for pick in mne.pick_types(raw.info, stim=True, exclude=()):
        data[pick] = raw.get_data([pick])[0, nearest]
    stub = mne.io.RawArray(np.zeros((len(data), round(4 * sfreq / exact))), raw.info)
    return mne.io.RawArray(data, stub.resample(exact).info, first_samp=round(raw.first_time * exact))


def filter_band(data: FloatArray, sfreq: float, low: float, high: float) -> FloatArray:
    """(…, samples) through a zero-phase Butterworth band-pass filter, which stays below the Nyquist frequency."""
    sections = butter(4, (low, min(high, 0.45 * sfreq)), "bandpass", fs=sfreq, output="sos")
    return sosfiltfilt(sections, data, padtype="even", padlen=min(data.shape[-1] - 1, round(3 * sfreq / low)))
