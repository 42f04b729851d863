"""Finding blinks and heartbeats, and telling them from responses to the stimulus.

Signals here are (…, samples) at `RATE`, high-passed at 1 Hz, with a session's runs end to end.
"""

from collections.abc import Sequence

import numpy as np
from scipy.signal import find_peaks
from scipy.sparse import csr_array

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.signals.cleaning.resampling import filter_band

RATE = 125.0
EYE_BAND, HEART_BAND = (1.0, 10.0), (8.0, 35.0)
_FEWEST_BLINKS, _FEWEST_BEATS, _FEWEST_TRIALS = 5, 15, 10
#: Smaller deflections of the EOG, in V, may well come from the brain.
_SMALLEST_BLINK = 20e-6


def subtract_responses(data: FloatArray, stimuli: Sequence[IntArray]) -> FloatArray:
    """``data`` less the mean of the second after each kind of stimulus, up to the next of that kind."""
    samples = np.arange(data.shape[-1])
    for onsets in stimuli:
        if len(onsets) < _FEWEST_TRIALS:
            continue
        lags = _lag_behind(samples, onsets)
        within = (lags >= 0) & (lags < RATE)
        design = csr_array((np.ones(within.sum()), (samples[within], lags[within])), (len(samples), int(RATE)))
        counts = design.sum(axis=0)
        data = data - (data @ design / np.where(counts < _FEWEST_TRIALS, np.inf, counts)) @ design.T
    return data


def _lag_behind(times: np.ndarray, onsets: IntArray) -> np.ndarray:
    """Samples since the last onset; negative before the first."""
    return times - onsets[np.maximum(np.searchsorted(onsets, times, "right") - 1, 0)]


def _find_spikes(signal: FloatArray, deviations: float, gap: float, least: float = 1e-30) -> IntArray:
    """Peaks that stand out by so many robust standard deviations, and are not dwarfed by the usual large one."""
    spread = 1.4826 * np.median(np.abs(signal))
    peaks = find_peaks(signal, height=max(deviations * spread, least), distance=round(gap * RATE))[0]
    return peaks[signal[peaks] > 0.4 * np.percentile(signal[peaks], 80)] if len(peaks) else peaks


def find_blinks(eog: FloatArray) -> IntArray:
    """The samples of blinks and other large eye movements; none, unless there are several."""
    peaks = _find_spikes(np.abs(filter_band(eog, RATE, *EYE_BAND)), 5.0, 0.5, _SMALLEST_BLINK)
    return peaks if len(peaks) >= _FEWEST_BLINKS else peaks[:0]


def find_beats(candidates: FloatArray, stimuli: Sequence[IntArray] | None = None) -> IntArray:
    """The samples of heartbeats in whichever of (signals, samples) shows them best; none, if none does.

    Give ``stimuli`` where the signals hold brain activity. Beats must then vary as a heart's do, and must not
    keep time with the stimuli.
    """
    pulses, impostors = [], []
    band = filter_band(candidates, RATE, *HEART_BAND)
    for signal in (*band, *-band):
        peaks = _find_spikes(signal, 3.0, 0.35)
        if not _has_pulse(peaks, len(signal)):
            continue
        times = _refine(signal, peaks)
        if stimuli is not None and (_is_clockwork(times) or any(_keeps_time(times, each) for each in stimuli)):
            impostors.append(peaks)
        else:
            pulses.append((np.median(signal[peaks]) / signal.std(), peaks))
    # A noisier view of an impostor wavers enough to pass for a heart.
    pulses = [each for each in pulses if not any(_coincide(each[1], other) for other in impostors)]
    return max(pulses, key=lambda each: each[0])[1] if pulses else np.empty(0, int)


def _coincide(peaks: IntArray, others: IntArray) -> bool:
    near = np.searchsorted(others, peaks + 0.08 * RATE) > np.searchsorted(others, peaks - 0.08 * RATE)
    return bool(near.mean() > 0.6)


def _has_pulse(peaks: IntArray, n_samples: int) -> bool:
    """35 to 160 a minute for half of the time or more, with most intervals close to the one before."""
    if len(peaks) < _FEWEST_BEATS:
        return False
    intervals = np.diff(peaks)
    usual = np.median(intervals)
    steady = np.mean(np.abs(np.diff(intervals)) < 0.2 * usual)
    return bool(35 <= 60 * RATE / usual <= 160 and steady >= 0.7 and len(peaks) * usual >= n_samples / 2)


def _refine(signal: FloatArray, peaks: IntArray) -> FloatArray:
    before, at, after = signal[peaks - 1], signal[peaks], signal[peaks + 1]
    return peaks + (after - before) / np.maximum(2 * (2 * at - before - after), 1e-300)


def _is_clockwork(times: FloatArray) -> bool:
    return bool(np.median(np.abs(np.diff(times, 2))) < 0.004 * RATE)


def _keeps_time(times: FloatArray, onsets: IntArray) -> bool:
    """Whether the same lags after a stimulus recur far more often than they do once the times are jittered."""

    def count_twins(moments: FloatArray) -> int:
        lags = np.sort(_lag_behind(moments[moments >= onsets[0]], onsets))
        return int((np.searchsorted(lags, lags + 0.008 * RATE) - np.arange(len(lags)) - 1).sum())

    jitters = np.random.default_rng(0).uniform(-0.4 * RATE, 0.4 * RATE, (20, len(times)))
    chance = np.mean([count_twins(times + each) for each in jitters])
    return bool(count_twins(times) > 2 * chance + len(times) / 10)


def average_around(
    data: FloatArray, peaks: IntArray, signs: FloatArray, span: tuple[float, float]
) -> tuple[FloatArray, FloatArray]:
    """The mean and the mean square of (signals, samples) over ``span`` seconds around peaks, as (signals, lags)."""
    first, last = (round(edge * RATE) for edge in span)
    whole = (peaks + first >= 0) & (peaks + last <= data.shape[1])
    total = np.zeros((2, len(data), last - first))
    for peak, sign in zip(peaks[whole], signs[whole], strict=True):
        epoch = sign * data[:, peak + first : peak + last]
        total += epoch, epoch**2
    mean, square = total / max(whole.sum(), 1)
    return mean, square


def measure_locking(data: FloatArray, peaks: IntArray, signs: FloatArray, span: tuple[float, float]) -> FloatArray:
    """For each signal, the share of its power around the peaks that repeats with them, corrected for chance."""
    mean, square = average_around(data, peaks, signs, span)
    share = (mean**2).sum(axis=1) / np.maximum(square.sum(axis=1), 1e-300)
    return (len(peaks) * share - 1) / (len(peaks) - 1)
