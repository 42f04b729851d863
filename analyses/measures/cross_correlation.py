"""Cross-correlation of an envelope with the phase and the amplitude of narrow bands of brain signals."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from math import lcm

import numpy as np
from scipy import fft

from entrainlab.analyses.arrays import ComplexArray, FloatArray, IntArray
from entrainlab.analyses.measures.surrogate_envelopes import Hearings

#: A band reaches this far, in Hz, on each side of its centre.
HALF_WIDTH = 1.0
#: Seconds of context that the filters need on each side, of which the outer `TAPER` seconds are faded.
CONTEXT, TAPER = 2.5, 0.5
#: Values held at once for a group of bands.
_BLOCK_VALUES = 1 << 20


@dataclass(frozen=True)
class Lags:
    """Lags, positive when the brain follows the sound, as steps of a grid ``upsample`` times as fine as samples."""

    steps: IntArray
    upsample: int
    sfreq: float

    @classmethod
    def between(cls, first: float, last: float, step: float, sfreq: float) -> "Lags":
        """From ``first`` to ``last`` seconds, each to the nearest twentieth of a sample or better."""
        parts = [Fraction(each * sfreq).limit_denominator(1000).denominator for each in (first, step)]
        upsample = min(lcm(*parts), 20)
        seconds = np.arange(first, last + step * 1e-6, step)
        return cls(np.unique(np.round(seconds * sfreq * upsample).astype(int)), upsample, sfreq)

    @property
    def milliseconds(self) -> FloatArray:
        return 1000 * self.steps / (self.sfreq * self.upsample)


def cross_correlate(sounds: Iterable[Hearings], centres: FloatArray, lags: Lags) -> FloatArray:
    """Pearson's r, averaged over signals and trials: (2, envelopes, centres, lags), for cos(phase) and amplitude.

    At each lag the whole envelope meets an equally long stretch of the band that starts that much later. r is
    linear in the z-scored stretch, so signals and repeats are averaged first, and surrogates cost one product.
    """
    total, count = np.zeros((), np.float32), 0
    for sound in sounds:
        sums = _sum_correlations(sound, centres, lags)
        total = np.add(total, sums, out=sums)
        count += sum(len(trial) for trial in sound.trials)
    return (total / count).transpose(1, 3, 0, 2)


def _sum_correlations(sound: Hearings, centres: FloatArray, lags: Lags) -> FloatArray:
    """The sum over signals and trials, (centres, 2, lags, envelopes)."""
    samples, up = sound.envelopes.shape[1], lags.upsample
    envelopes = sound.envelopes - sound.envelopes.mean(axis=1, keepdims=True)
    envelopes = (envelopes * _inverse(np.linalg.norm(envelopes, axis=1, keepdims=True))).astype(np.float32, copy=False)
    size = fft.next_fast_len(sound.trials[0].shape[1])
    spectra = [_tapered_spectrum(trial, size, lags.sfreq) for trial in sound.trials]
    gains = _analytic_gains(tuple(centres), size, lags.sfreq)
    # A lag is a whole number of samples and a fraction; all lags with one fraction share a delayed signal.
    whole, fraction = np.divmod(lags.steps, up)
    span = slice(sound.context + whole.min(), sound.context + whole.max() + samples)
    delays = np.exp(2j * np.pi * np.outer(np.arange(up) / up, fft.rfftfreq(size))).astype(np.complex64)
    sums = np.empty((len(centres), 2, len(whole), len(envelopes)), np.float32)
    group = max(1, _BLOCK_VALUES // (max(len(whole), len(spectra[0])) * size))
    for first in range(0, len(centres), group):
        chosen = gains[first : first + group]
        stretches = np.empty((len(chosen), 2, len(whole), samples), np.float32)
        for each in np.unique(fraction):
            rows = np.flatnonzero(fraction == each)
            starts = whole[rows] - whole.min()
            filters = (chosen * delays[each])[:, None]
            bands = (fft.ifft(filters * spectrum, size, overwrite_x=True)[..., span] for spectrum in spectra)
            summed = reduce(np.add, (_sum_scaled(_features(band), starts, samples) for band in bands))
            for index, (row, start) in enumerate(zip(rows, starts, strict=True)):
                stretches[:, :, row] = summed[:, :, index, start : start + samples]
        block = sums[first : first + group].reshape(-1, len(envelopes))
        np.matmul(stretches.reshape(-1, samples), envelopes.T, out=block)
    return sums


def _inverse(values: FloatArray) -> FloatArray:
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)


def _tapered_spectrum(trial: FloatArray, size: int, sfreq: float) -> ComplexArray:
    time = np.arange(trial.shape[1])
    fade = np.sin(np.pi / 2 * np.minimum(np.minimum(time, time[::-1]) / (TAPER * sfreq), 1)) ** 2
    return fft.rfft(((trial - trial.mean(axis=1, keepdims=True)) * fade).astype(np.float32), size)


@lru_cache(maxsize=32)
def _analytic_gains(centres: tuple[float, ...], size: int, sfreq: float) -> FloatArray:
    """The gain of a fourth-order Butterworth filter run both ways, doubled for the Hilbert transform.

    A band that would reach 0 Hz is a low-pass. The result is (centres, positive frequencies).
    """
    warped = np.tan(np.pi * np.clip(fft.rfftfreq(size), 1e-9, 0.5 - 1e-9))
    sides = (-HALF_WIDTH, HALF_WIDTH)
    low, high = (np.tan(np.pi * np.maximum(np.add(centres, side), 0)[:, None] / sfreq) for side in sides)
    gains = 2 / (1 + ((warped**2 - low * high) / (warped * (high - low))) ** 8)
    gains[:, 0] /= 2
    # Denormal numbers would slow the transforms many times over.
    return np.where(gains > 1e-12, gains, 0).astype(np.float32)


def _features(analytic: ComplexArray) -> FloatArray:
    """cos(phase) and amplitude, each less its mean: (centres, 2, signals, samples)."""
    features = np.empty((len(analytic), 2, *analytic.shape[1:]), np.float32)
    amplitude = np.abs(analytic, out=features[:, 1])
    np.divide(analytic.real, amplitude + np.float32(1e-30), out=features[:, 0])
    features -= features.mean(axis=-1, keepdims=True)
    return features


def _sum_scaled(features: FloatArray, starts: IntArray, samples: int) -> FloatArray:
    """For each start, the sum of the signals, each divided by its centred norm in the stretch from there on."""
    time = np.arange(features.shape[-1])[:, None]
    inside = ((time >= starts) & (time < starts + samples)).astype(np.float32)
    flat = features.reshape(-1, len(inside))
    squares = (flat * flat) @ inside - (flat @ inside) ** 2 / samples
    weights = _inverse(np.sqrt(np.maximum(squares, 0))).reshape(*features.shape[:-1], len(starts))
    return weights.swapaxes(-1, -2) @ features
