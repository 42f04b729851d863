"""Correlations between participants' time courses, and their null under shifts in time."""

import numpy as np
from scipy import fft

from entrainlab.analyses.arrays import FloatArray, IntArray

#: Identical signals would have an infinite Fisher z.
_LARGEST = 1 - 1e-6


def fisher_z(r: FloatArray) -> FloatArray:
    return np.arctanh(np.clip(r, -_LARGEST, _LARGEST))


def standardise(series: FloatArray) -> FloatArray:
    """(…, samples) with a mean of 0 and a sum of squares of 1, in single precision. A flat series becomes zeros."""
    centred = np.asarray(series - series.mean(axis=-1, keepdims=True), dtype=np.float32)
    size = np.sqrt(np.einsum("...t,...t->...", centred, centred))[..., None]
    centred /= np.where(size > 0, size, 1)
    return centred


def correlate_pairs(standard: FloatArray) -> FloatArray:
    """Pearson's r, (pairs, signals), of standardised (participants, signals, samples); NaN where one is flat.

    Pairs are in the order of ``np.triu_indices(participants, 1)``.
    """
    by_signal = standard.transpose(1, 0, 2)
    products = by_signal @ by_signal.transpose(0, 2, 1)
    first, second = np.triu_indices(len(standard), 1)
    alive = np.einsum("spp->sp", products) > 0
    return np.where(alive[:, first] & alive[:, second], products[:, first, second], np.nan).T


def correlate_shifted(standard: FloatArray, groups: IntArray) -> FloatArray:
    """Each participant's r with the others of their group at every circular shift: (participants, shifts).

    ``standard`` is standardised (participants, signals, samples). The result is summed over the others and the
    signals. The others keep their alignment, so that what they share stays in the null.
    """
    spectra = fft.rfft(standard)
    cross = np.zeros((len(standard), spectra.shape[-1]), dtype=complex)
    for group in np.unique(groups):
        own = spectra[groups == group]
        cross[groups == group] = (own * (own.sum(axis=0) - own).conj()).sum(axis=1)
    return fft.irfft(cross, standard.shape[-1])


def average_with_others(z: FloatArray, groups: IntArray) -> FloatArray:
    """Each participant's mean of ``z``, (pairs,), over the others of their group; NaN for one who is alone."""
    first, second = np.triu_indices(len(groups), 1)
    same = (groups[first] == groups[second]) & np.isfinite(z)
    ends = np.r_[first[same], second[same]]
    counts = np.bincount(ends, minlength=len(groups))
    return np.bincount(ends, np.tile(z[same], 2), len(groups)) / np.where(counts, counts, np.nan)
