"""Slow amplitude envelopes of frequency bands, without ever holding sources at the recording's rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import ceil

import numpy as np
from scipy import fft

from entrainlab.analyses.arrays import FloatArray

#: Order of the Butterworth filters. They act forwards and backwards, so gains are squared and phases zero.
ORDER = 3
#: Samples per second and Hz of bandwidth. What lies outside so wide a band has a gain of under 0.5%.
_OVERSAMPLING = 2.5
#: The low-pass filter's impulse response is cut after this many of its periods, at under 1e-4 of its peak.
_PERIODS = 3.0
#: Source values held at once.
_BLOCK_VALUES = 1 << 20


@dataclass(frozen=True)
class Baseband:
    """A stretch of a band's analytic signal, moved down in frequency, which leaves its magnitude as it was."""

    #: (signals, samples), complex.
    values: np.ndarray
    #: (samples,) in seconds.
    times: FloatArray
    #: (samples,): the seconds that each sample stands for, and 0 for one that is not to be used.
    weights: FloatArray


def band_gain(frequencies: FloatArray, low: float, high: float) -> FloatArray:
    """The zero-phase band-pass filter's gain at frequencies in Hz."""
    inside = (frequencies * (high - low)) ** (2 * ORDER)
    return inside / (inside + (frequencies**2 - low * high) ** (2 * ORDER))


def ringing(low: float, high: float) -> float:
    """Seconds after which the band-pass filter has all but forgotten a step."""
    return 2 / min(low, high - low)


def demodulate(spectra: np.ndarray, size: int, sfreq: float, low: float, high: float) -> tuple[np.ndarray, float]:
    """A band's analytic signal, (signals, fewer samples), and its rate, from the real FFT of ``size`` samples."""
    step, width = sfreq / size, max(_OVERSAMPLING * (high - low), 8.0)
    # The two frequencies, ``width`` apart, at which the gain is the same.
    first = int((np.sqrt(width**2 + 4 * low * high) - width) / 2 / step)
    count = fft.next_fast_len(ceil(width / step))
    kept = spectra[:, first : first + count]
    gain = band_gain((first + np.arange(kept.shape[1])) * step, low, high) * (2 * count / size)
    return fft.ifft(kept * gain, count).astype(np.complex64), count * step


def factor_kernel(kernel: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A kernel, (sources, orientations, sensors), as (sources, orientations, rank) times (rank, sensors).

    Maxwell filtering leaves a rank near 70 of 306, and so a quarter of the work. Only rounding error is dropped.
    """
    flat = kernel.reshape(-1, kernel.shape[-1]).astype(float)
    sizes = np.linalg.norm(flat, axis=0)
    flat /= np.where(sizes > 0, sizes, 1)
    powers, axes = np.linalg.eigh(flat.T @ flat)
    axes = axes[:, powers > 1e-13 * powers[-1]]
    return (flat @ axes).reshape(*kernel.shape[:2], -1).astype(np.float32), axes.T * sizes


def smooth_magnitudes(
    pieces: Sequence[Baseband], kernel: FloatArray | None, times: FloatArray, lowpass: float
) -> FloatArray:
    """The low-passed magnitude of each source, less its mean, at ``times``: (sources, times).

    ``kernel`` is (sources, orientations, signals), or None for the signals themselves. Outside the pieces, and
    where they have no weight, a source is taken to be at its mean: so there is no start-up ramp for people to share.
    """
    count = len(pieces[0].values if kernel is None else kernel)
    smooth, total = np.zeros((count, len(times)), dtype=np.float32), np.zeros(count)
    covered, seconds = np.zeros(len(times)), 0.0
    for piece in pieces:
        if not len(piece.times):
            continue
        near = slice(*np.searchsorted(times, piece.times[[0, -1]] + np.array([-1, 1]) * _PERIODS / lowpass))
        taps = lowpass * np.interp(np.abs(piece.times[:, None] - times[near]) * lowpass, *_impulse_response(), right=0)
        # The last column sums the magnitudes, for their mean.
        taps = (np.c_[taps, np.ones(len(taps))] * piece.weights[:, None]).astype(np.float32)
        parts = np.hstack([piece.values.real, piece.values.imag])
        step = max(16, _BLOCK_VALUES // (3 * parts.shape[1]))
        for rows in (slice(first, first + step) for first in range(0, count, step)):
            sums = (np.abs(piece.values[rows]) if kernel is None else _take_norm(kernel[rows], parts)) @ taps
            smooth[rows, near] += sums[:, :-1]
            total[rows] += sums[:, -1]
        covered[near] += taps[:, :-1].sum(axis=0, dtype=float)
        seconds += piece.weights.sum()
    smooth -= np.outer((total / seconds).astype(np.float32), covered.astype(np.float32))
    return smooth


def _take_norm(kernel: FloatArray, parts: FloatArray) -> FloatArray:
    """The norm over orientations, (sources, samples), from real and imaginary parts side by side."""
    sources = (kernel.reshape(-1, kernel.shape[-1]) @ parts).reshape(len(kernel), -1, parts.shape[1] // 2)
    return np.sqrt(np.einsum("sot,sot->st", sources, sources))


@cache
def _impulse_response() -> tuple[FloatArray, FloatArray]:
    """Lags in periods of the cut-off, and the zero-phase low-pass filter's response at them."""
    rate, size = 1024, 32 * 1024
    response = rate * fft.irfft(1 / (1 + fft.rfftfreq(size, 1 / rate) ** (2 * ORDER)))
    lags = np.arange(int(_PERIODS * rate) + 1)
    return lags / rate, response[lags]
