"""Giving each trial its envelope and the surrogates that make a true null for it."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.measures.surrogate_envelopes import Hearings, draw_parts, flip_signs

#: Periodic trials are split until there are this many blocks, though into none shorter than `_SHORTEST` seconds.
_BLOCKS, _SHORTEST = 16, 3.0


@dataclass(frozen=True)
class Heard:
    """A trial, (signals, samples) with context, and the envelope of its analysed part."""

    signals: FloatArray
    envelope: FloatArray
    #: The same for every hearing of this part of a sound, by anyone.
    sound: int


def identify_sound(envelope: FloatArray, first: int = 0) -> int:
    """A number for a sound from sample ``first`` on. It goes by content, so copies of a file are one sound."""
    return int.from_bytes(hashlib.sha256(envelope.tobytes() + str(first).encode()).digest()[:16])


def replace_sounds(trials: Sequence[Heard], pool: FloatArray | None, draws: int, seed: int) -> Iterator[Hearings]:
    """Parts of ``pool``, or else of the sound's own reversed envelope, in place of each sound.

    Repeats and listeners share whatever is locked to a sound. So the parts are drawn from the seed and the sound
    alone, and the n-th surrogate is the same experiment for every repeat and every participant.
    """
    repeats: dict[tuple[int, int], list[Heard]] = {}
    for trial in trials:
        repeats.setdefault((trial.sound, len(trial.envelope)), []).append(trial)
    for (sound, samples), same in repeats.items():
        envelope = same[0].envelope
        source = envelope[::-1] if pool is None or len(pool) < samples else pool
        envelopes = draw_parts(envelope, source, draws, np.random.default_rng([seed, sound]))
        yield Hearings(envelopes, [each.signals for each in same])


def count_blocks(trials: Sequence[Heard], sfreq: float) -> list[int]:
    """Into how many blocks, each with a sign of its own, each periodic trial is split."""
    wanted = ceil(_BLOCKS / len(trials))
    return [max(1, min(wanted, int(len(trial.envelope) / sfreq / _SHORTEST))) for trial in trials]


def flip_trials(trials: Sequence[Heard], sfreq: float, draws: int, seed: int) -> Iterator[Hearings]:
    """The periodic envelope with a random sign in every trial, or block of a trial.

    Blocks are measured as trials of their own: a segment across a change of sign would make the null too narrow.
    """
    rng = np.random.default_rng(seed)
    for trial, blocks in zip(trials, count_blocks(trials, sfreq), strict=True):
        samples = len(trial.envelope)
        contexts = trial.signals.shape[1] - samples
        for first, last in pairwise(np.arange(blocks + 1) * samples // blocks):
            yield Hearings(
                flip_signs(trial.envelope[first:last], draws, rng), [trial.signals[:, first : last + contexts]]
            )
