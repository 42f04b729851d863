"""Envelopes that a listener did not hear, to stand in for one that they did."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.measures.randomisation import random_signs


@dataclass(frozen=True)
class Hearings:
    """The trials that share an envelope and its surrogates."""

    #: (1 + surrogates, samples): the sound's own envelope, then those that replace it.
    envelopes: FloatArray
    #: Each is (signals, samples), with the same context before and after the envelope's samples.
    trials: list[FloatArray]

    @property
    def context(self) -> int:
        return (self.trials[0].shape[1] - self.envelopes.shape[1]) // 2


def draw_parts(envelope: FloatArray, pool: FloatArray, draws: int, rng: np.random.Generator) -> FloatArray:
    """``envelope``, then random parts of ``pool``, whose end is joined to its start: (1 + draws, samples).

    All have a mean of zero and the envelope's variance.
    """
    ring = np.resize(pool.astype(np.float32), len(pool) + len(envelope))
    starts = (rng.random(draws) * len(pool)).astype(int)
    parts = sliding_window_view(ring, len(envelope))[np.r_[0, starts]]
    parts[0] = envelope
    return _match(parts, float(envelope.std()))


def flip_signs(envelope: FloatArray, draws: int, rng: np.random.Generator) -> FloatArray:
    """``envelope`` less its mean, then copies with a random sign: (1 + draws, samples).

    This is the null for a periodic envelope, which reversing or shifting would leave as it is.
    """
    signs = np.vstack([[1.0], random_signs(draws, 1, rng)])
    return signs.astype(np.float32) * (envelope - envelope.mean()).astype(np.float32)


def _match(envelopes: FloatArray, sd: float) -> FloatArray:
    envelopes -= envelopes.mean(axis=1, keepdims=True)
    own = np.sqrt(np.einsum("dt,dt->d", envelopes, envelopes) / envelopes.shape[1])
    envelopes *= np.divide(sd, own, out=np.zeros_like(own), where=own > 0)[:, None]
    return envelopes
