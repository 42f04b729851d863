"""Amplitude envelopes. None has a delay, so a lag against one is the brain's alone."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from scipy import fft

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.measures.resampling import resample
from entrainlab.analyses.sound.audio import Sound

EnvelopeKind = Literal["cochlear", "hilbert"]

#: The cochlear filter bank: its number of bands and their range in Hz.
BANDS, LOWEST, HIGHEST = 32, 100.0, 7000.0
#: Sampling rate of a band's analytic signal, which covers 2 kHz on each side of its centre.
BAND_SFREQ = 4000
#: Silence added at the end, in seconds, so that a filter's ringing does not wrap around.
_PAD = 0.5


def erb_centres(count: int, lowest: float, highest: float) -> FloatArray:
    """Frequencies evenly spaced on the ERB scale of Glasberg and Moore (1990)."""
    return (np.geomspace(1 + 0.00437 * lowest, 1 + 0.00437 * highest, count) - 1) / 0.00437


def _padded_spectrum(sound: Sound) -> tuple[np.ndarray, int]:
    """The analytic signal's spectrum over a whole number of seconds, which is the number of bins in 1 Hz."""
    seconds = fft.next_fast_len(int(np.ceil(sound.duration + _PAD)))
    size = seconds * sound.sfreq
    return fft.rfft(sound.samples - sound.samples.mean(), size) * (2 / size), seconds


def band_envelopes(sound: Sound, centres: FloatArray) -> Iterator[FloatArray]:
    """The envelope in each fourth-order gammatone band with zero phase, at `BAND_SFREQ` and followed by silence."""
    spectrum, seconds = _padded_spectrum(sound)
    size = seconds * BAND_SFREQ
    for centre in centres:
        first = max(0, round(centre * seconds) - size // 2)
        part = spectrum[first : first + size]
        detuning = (np.arange(first, first + len(part)) / seconds - centre) / (1.019 * 24.7 * (1 + 0.00437 * centre))
        yield np.abs(fft.ifft(part / (1 + detuning**2) ** 2, size, norm="forward"))


def to_rate(padded: FloatArray, sfreq: float, target: float, duration: float) -> FloatArray:
    """The first ``duration`` seconds, at ``target`` Hz, of envelopes that end in silence."""
    lead = int(sfreq)
    wrapped = np.concatenate([np.zeros((*padded.shape[:-1], lead)), padded], axis=-1)
    return resample(wrapped, sfreq, target)[..., round(target) :][..., : round(duration * target)]


def compute_envelope(sound: Sound, sfreq: int, kind: EnvelopeKind = "cochlear", exponent: float = 1.0) -> FloatArray:
    """The envelope at ``sfreq``: the Hilbert magnitude of the whole sound, or its mean over cochlear bands.

    ``exponent`` compresses each magnitude before any averaging.
    """
    if kind == "hilbert":
        spectrum, seconds = _padded_spectrum(sound)
        magnitude = np.abs(fft.ifft(spectrum, seconds * sound.sfreq, norm="forward"))
        return to_rate(magnitude**exponent, sound.sfreq, sfreq, sound.duration)
    centres = erb_centres(BANDS, LOWEST, HIGHEST)
    total = sum(each**exponent for each in band_envelopes(sound, centres[centres < sound.sfreq / 2]))
    return to_rate(np.asarray(total) / BANDS, BAND_SFREQ, sfreq, sound.duration)
