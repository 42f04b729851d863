"""Background activity and artefacts. Signals are (channels, samples), in any one unit."""

import numpy as np
from scipy import fft

from entrainlab.analyses.arrays import FloatArray


def make_background(
    rng: np.random.Generator, shape: tuple[int, int], sfreq: float, density: float, exponent: float = 1.0
) -> FloatArray:
    """Independent Gaussian signals whose power falls as 1/f^``exponent`` above 1 Hz, and is level below.

    ``density`` is the one-sided amplitude spectral density at 1 Hz, in units/√Hz.
    """
    channels, samples = shape
    frequencies = fft.rfftfreq(samples, 1 / sfreq)
    scale = density * np.sqrt(samples * sfreq) / 2 * np.maximum(frequencies, 1) ** (-exponent / 2)
    spectra = rng.standard_normal((channels, 2 * len(frequencies)), dtype=np.float32).view(np.complex64)
    spectra *= scale.astype(np.float32)
    return fft.irfft(spectra, samples)


def add_blinks(
    rng: np.random.Generator, signals: FloatArray, sfreq: float, peaks: FloatArray, per_minute: float
) -> None:
    """Add blinks of 0.2 to 0.4 s in place. ``peaks``, (channels,), is a typical blink's height."""
    for span in _draw_spans(rng, signals.shape[1], sfreq, per_minute, (0.2, 0.4)):
        signals[:, span] += np.outer(peaks * rng.uniform(0.7, 1.3), np.hanning(span.stop - span.start))


def add_muscle_bursts(
    rng: np.random.Generator, signals: FloatArray, sfreq: float, sd: float, per_minute: float
) -> None:
    """Add bursts of 0.3 to 1 s of high-frequency noise in place, with up to ``sd`` on each channel."""
    for span in _draw_spans(rng, signals.shape[1], sfreq, per_minute, (0.3, 1.0)):
        length = span.stop - span.start
        hiss = np.diff(rng.standard_normal((len(signals), length + 1))) / np.sqrt(2)
        signals[:, span] += hiss * np.hanning(length) * rng.uniform(0, sd, (len(signals), 1))


def _draw_spans(
    rng: np.random.Generator, samples: int, sfreq: float, per_minute: float, seconds: tuple[float, float]
) -> list[slice]:
    count = rng.poisson(per_minute * samples / sfreq / 60)
    lengths = np.minimum(rng.uniform(*seconds, count) * sfreq, samples).astype(int)
    starts = rng.integers(0, samples - lengths + 1)
    return [slice(start, start + length) for start, length in zip(starts, lengths, strict=True)]
