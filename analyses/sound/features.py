"""The auditory spectrogram, and the features that are taken from it. None has a delay."""

from itertools import islice

import numpy as np
from scipy import fft

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.sound.audio import Sound
from entrainlab.analyses.sound.envelope import BAND_SFREQ, band_envelopes, to_rate

#: Centres of the first and the last band, in Hz.
LOWEST, HIGHEST = 180.0, 7246.0
#: Spectral modulations in cycles an octave, and temporal ones in Hz.
SCALES, RATES = (0.5, 1.0, 2.0, 4.0), (1.0, 3.0, 9.0, 27.0)
#: With fewer filters than this, a tone could fall between two of them.
_FEWEST_FILTERS = 32
#: Seconds of sound, summed over bands, that are resampled at once.
_BATCH = 200.0


def band_centres(bands: int = 128) -> FloatArray:
    """The centre of each band in Hz, evenly spaced in octaves."""
    if bands < 2:
        raise InputError(f"A spectrogram needs at least 2 bands, not {bands}.")
    return np.geomspace(LOWEST, HIGHEST, bands)


def auditory_spectrogram(sound: Sound, sfreq: float = 100, bands: int = 128) -> FloatArray:
    """The amplitude in each gammatone band, (frames, bands). Frame ``k`` is centred on ``k / sfreq`` seconds.

    With fewer than 32 bands, each is the mean of several filters. A file holds nothing above half its sampling
    rate, so a band up there has only what its skirt passes from below, or zeros, as it would after upsampling.
    """
    centres = band_centres(bands)
    pooled = -(-_FEWEST_FILTERS // bands)
    filters = np.outer(centres, (centres[1] / centres[0]) ** ((np.arange(pooled) - (pooled - 1) / 2) / pooled)).ravel()
    reached = filters[filters < (sound.sfreq + BAND_SFREQ) / 2 - 1]
    amplitudes = np.zeros((len(filters), round(sound.duration * sfreq)))
    envelopes, step = band_envelopes(sound, reached), max(1, int(_BATCH / (sound.duration + 2)))
    for first in range(0, len(reached), step):
        batch = np.array(list(islice(envelopes, step)))
        amplitudes[first : first + len(batch)] = to_rate(batch, BAND_SFREQ, sfreq, sound.duration)
    # The resampling filter undershoots beside a sharp edge.
    return np.maximum(amplitudes.reshape(bands, pooled, -1).mean(axis=1).T, 0, order="C")


def spectrogram_envelope(spectrogram: FloatArray) -> FloatArray:
    """The mean over bands, (frames, 1)."""
    return spectrogram.mean(axis=1, keepdims=True)


def mean_spectrum(spectrogram: FloatArray) -> FloatArray:
    """The mean over frames, (bands,)."""
    return spectrogram.mean(axis=0)


def modulation_power(spectrogram: FloatArray, sfreq: float) -> FloatArray:
    """Mean power of the modulations at each of `SCALES` and `RATES` in each band, (scales × rates × bands,).

    Upward and downward ripples are summed. A scale needs two bands a cycle, so all four need 44 bands; with
    fewer, the finest scales hold only what their filters' skirts pass.
    """
    frames, bands = spectrogram.shape
    # Silence on all sides, so that the slowest and the broadest filter do not wrap around.
    shape = fft.next_fast_len(frames + round(2 * sfreq / min(RATES))), fft.next_fast_len(2 * bands)
    ripples = fft.rfft2(spectrogram, shape)
    rates = np.abs(fft.fftfreq(shape[0], 1 / sfreq))
    scales = fft.rfftfreq(shape[1], np.log2(HIGHEST / LOWEST) / (bands - 1))
    by_rate = np.array([_tune(rates / rate) ** 2 for rate in RATES])
    power = [by_rate @ np.abs(fft.ifft(ripples * _tune(scales / scale), shape[1])[:, :bands]) ** 2 for scale in SCALES]
    return np.ravel(power) * 2 / (shape[0] * frames)


def _tune(ratio: FloatArray) -> FloatArray:
    """Gain at ``ratio`` times a filter's best modulation: a Gaussian's second derivative (Chi et al. 2005)."""
    return ratio**2 * np.exp(1 - ratio**2)
