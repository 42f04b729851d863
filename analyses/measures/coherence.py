"""Magnitude-squared coherence between brain signals and a sound's envelope, by Welch's method."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from entrainlab.analyses.arrays import ComplexArray, FloatArray
from entrainlab.analyses.measures.surrogate_envelopes import Hearings

#: Segments transformed at once, which bounds memory in a long trial.
_BATCH = 16


def segment_starts(samples: int, segment: int) -> range:
    """Segments overlap by half. A trial shorter than one is a single, shorter segment."""
    return range(0, max(samples - segment, 0) + 1, segment - segment // 2)


def coherence(sounds: Iterable[Hearings], sfreq: float, frequencies: FloatArray, segment: int) -> FloatArray:
    """Coherence from 0 to 1, as (envelopes, signals, frequencies), over the Hann-windowed segments of all trials.

    ``segment`` is in samples. Chance is about 1 / segments, so compare only like amounts of data.
    """
    cross, brain_power, sound_power = np.zeros((), complex), np.zeros(()), np.zeros(())
    for sound in sounds:
        samples = sound.envelopes.shape[1]
        kernel = _kernel(min(segment, samples), frequencies / sfreq)
        starts = np.array(segment_starts(samples, segment))
        for batch in np.split(starts, range(_BATCH, len(starts), _BATCH)):
            heard = _transform(sound.envelopes, batch, kernel)
            brain = np.stack([_transform(trial, batch + sound.context, kernel) for trial in sound.trials])
            cross = cross + heard @ brain.sum(axis=0).conj().swapaxes(1, 2)
            brain_power = brain_power + np.sum(np.abs(brain) ** 2, axis=(0, 3))
            sound_power = sound_power + len(brain) * np.sum(np.abs(heard) ** 2, axis=2)
    power = sound_power[:, :, None] * brain_power[:, None, :]
    return np.divide(np.abs(cross) ** 2, power, out=np.zeros(power.shape), where=power > 0).transpose(1, 2, 0)


def _kernel(length: int, cycles_per_sample: FloatArray) -> FloatArray:
    """Takes out a segment's mean, windows it and gives its Fourier sums, as real and imaginary parts in turn."""
    time = np.arange(length)[:, None]
    kernel = np.sin(np.pi * time / length) ** 2 * np.exp(-2j * np.pi * time * cycles_per_sample)
    return (kernel - kernel.mean(axis=0)).astype(np.complex64).view(np.float32)


def _transform(signals: FloatArray, starts: np.ndarray, kernel: FloatArray) -> ComplexArray:
    """(frequencies, signals, segments)."""
    segments = sliding_window_view(signals, len(kernel), axis=1)[:, starts].astype(np.float32, copy=False)
    sums = (segments.reshape(-1, len(kernel)) @ kernel).view(np.complex64)
    return np.ascontiguousarray(sums.T).reshape(-1, len(signals), len(starts))
