"""Making stimuli: modulated noise, trains of clicks or tokens, and speech-like sounds."""

from typing import Literal

import numpy as np
from scipy import fft, signal

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.sound.audio import Sound

Carrier = Literal["white", "speech"]

#: Every stimulus peaks at this share of full scale, unless its level is matched in another way.
PEAK = 0.9
#: First three formants of some vowels, in Hz.
_VOWELS = np.array([[730, 1090, 2440], [270, 2290, 3010], [300, 870, 2240], [530, 1840, 2480], [570, 840, 2410]])


def at_peak(samples: FloatArray, sfreq: int) -> Sound:
    return Sound(samples * (PEAK / np.abs(samples).max()), sfreq)


def make_noise(duration: float, sfreq: int, rng: np.random.Generator, carrier: Carrier = "white") -> Sound:
    """Gaussian noise. ``speech`` is flat from 100 to 500 Hz and falls by 9 dB an octave above, as speech does."""
    samples = rng.normal(size=round(duration * sfreq))
    if carrier == "speech":
        frequencies = fft.rfftfreq(len(samples), 1 / sfreq)
        gain = np.minimum(frequencies / 100, 1) ** 2 / np.maximum(frequencies / 500, 1) ** 1.5
        samples = fft.irfft(fft.rfft(samples) * gain, len(samples))
    return at_peak(samples, sfreq)


def modulate_sinusoidally(carrier: Sound, rate: float, depth: float = 1.0) -> Sound:
    """Sinusoidal amplitude modulation that starts in a trough."""
    time = np.arange(len(carrier.samples)) / carrier.sfreq
    return at_peak(carrier.samples * (1 - depth * np.cos(2 * np.pi * rate * time)), carrier.sfreq)


def modulate_in_pulses(carrier: Sound, rate: float, rise: float = 0.03, fall: float = 0.01) -> Sound:
    """One pulse at the start of each cycle, with a linear rise and fall and no plateau."""
    if rise + fall > 1 / rate:
        raise InputError(f"A pulse of {1000 * (rise + fall):g} ms does not fit a cycle at {rate:g} Hz. Lower the rate.")
    in_cycle = np.arange(len(carrier.samples)) / carrier.sfreq % (1 / rate)
    return at_peak(carrier.samples * np.interp(in_cycle, [0, rise, rise + fall], [0, 1, 0]), carrier.sfreq)


def train_onsets(duration: float, rate: float, jitter: float, rng: np.random.Generator) -> FloatArray:
    """Onsets in seconds whose intervals are uniform within ±``jitter`` (0 to 1) of half the period."""
    if not 0 <= jitter <= 1:
        raise InputError(f"The jitter must lie between 0 and 1, not {jitter:g}.")
    intervals = (1 + jitter / 2 * rng.uniform(-1, 1, int(2 * duration * rate) + 2)) / rate
    onsets = np.concatenate([[0], np.cumsum(intervals)])
    return onsets[onsets < duration - 1e-9]


def make_train(token: Sound, onsets: FloatArray, duration: float) -> Sound:
    """``token`` at each of ``onsets``."""
    samples = np.zeros(round(duration * token.sfreq) + len(token.samples) + 1)
    for start in np.round(onsets * token.sfreq).astype(int):
        samples[start : start + len(token.samples)] += token.samples
    return Sound(samples[: round(duration * token.sfreq)], token.sfreq)


def make_click(sfreq: int, duration: float = 1e-4) -> Sound:
    return Sound(np.full(max(1, round(duration * sfreq)), PEAK), sfreq)


def _voice(formants: FloatArray, pitch: FloatArray, sfreq: int) -> FloatArray:
    """Harmonics of ``pitch`` (samples,), weighted by resonances at ``formants`` (3, samples)."""
    phase = 2 * np.pi * np.cumsum(pitch) / sfreq
    samples = np.zeros(len(pitch))
    for harmonic in range(1, int(min(4000, sfreq / 2) / pitch.max())):
        gain = (1 / (1 + ((harmonic * pitch - formants) / 90) ** 2) / [[1], [2], [4]]).sum(axis=0)
        samples += gain * np.sin(harmonic * phase)
    return samples


def make_voiced(formants: FloatArray, pitch: float, duration: float, sfreq: int) -> Sound:
    """A steady vowel or nasal with three ``formants`` and a ``pitch``, in Hz."""
    return at_peak(_voice(formants[:, None], np.full(round(duration * sfreq), pitch), sfreq), sfreq)


def make_ba(sfreq: int, duration: float = 0.06) -> Sound:
    """A synthetic /ba/: formants that rise to those of /a/ in 30 ms."""
    time = np.arange(round(duration * sfreq)) / sfreq
    formants = np.array([np.interp(time, [0, 0.03], ends) for ends in zip([250, 800, 2100], _VOWELS[0], strict=True)])
    return at_peak(_voice(formants, np.full(len(time), 110.0), sfreq) * signal.windows.tukey(len(time), 0.25), sfreq)


def make_babble(duration: float, sfreq: int, rng: np.random.Generator) -> Sound:
    """A speech-like sound: irregular syllables at about 4.5 Hz, with sharp onsets, stress and some hiss."""
    samples = np.zeros(round(duration * sfreq))
    start, base = 0, rng.uniform(170, 220)
    while start < len(samples):
        time = np.arange(round(np.clip(rng.lognormal(np.log(0.21), 0.3), 0.1, 0.45) * sfreq)) / sfreq
        pitch = base * (1.1 - 0.2 * (start / sfreq + time) / duration) * rng.uniform(0.92, 1.08)
        voiced = _voice(_VOWELS[rng.integers(len(_VOWELS)), :, None], pitch, sfreq)
        shape = time / time[-1]
        syllable = voiced / voiced.std() * np.interp(shape, [0.1, 0.25, 0.6, 1], [0, 1, 0.6, 0])
        syllable += rng.choice([0, 0.25]) * rng.normal(size=len(time)) * np.interp(shape, [0, 0.1, 0.2], [0, 1, 0])
        samples[start : start + len(time)] = rng.lognormal(0, 0.45) * syllable[: len(samples) - start]
        start += len(time)
    return at_peak(samples * signal.windows.tukey(len(samples), min(1.0, 0.04 / duration)), sfreq)


def reverse(sound: Sound) -> Sound:
    return Sound(sound.samples[::-1], sound.sfreq)
