"""Folds that share no stretch of sound, and the shifts of their permutation null."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.measures.lagged_ridge import Stretch

#: Sounds whose first features correlate more than this are one sound, at another level or in another file.
_SAME = 0.98
#: A stretch must leave this many samples to predict.
_FEWEST_ROWS = 16


@dataclass(frozen=True)
class Design:
    """The direction of a model, and its lags in samples: positive when the brain follows the sound."""

    forward: bool
    first: int
    last: int

    @property
    def lags(self) -> np.ndarray:
        return np.arange(self.first, self.last + 1)

    @property
    def span(self) -> int:
        return max(self.last, 0) - min(self.first, 0)

    def align(self, sound: FloatArray, brains: Sequence[FloatArray]) -> Stretch:
        """Keep the rows whose every lag lies inside these (samples, signals) arrays. Nothing is padded."""
        low, high = (-self.last, -self.first) if self.forward else (self.first, self.last)
        start, stop = max(-low, 0), len(sound) - max(high, 0)
        sounds = [sound] * len(brains)
        inputs, targets = (sounds, brains) if self.forward else (brains, sounds)
        return Stretch([each[start + low : stop + high] for each in inputs], [each[start:stop] for each in targets])

    def by_lag(self, columns: FloatArray) -> FloatArray:
        """(columns, …) as (lags, input signals, …), in the order of `lags`."""
        return columns.reshape(len(self.lags), -1, *columns.shape[1:])[:: -1 if self.forward else 1]


@dataclass(frozen=True)
class Heard:
    """A sound's features, (samples, features), and the brain's signals in each hearing, (samples, signals)."""

    sound: FloatArray
    brains: Sequence[FloatArray]


@dataclass(frozen=True)
class Fold:
    stretches: list[Stretch]
    #: For each stretch, the rotation of its targets in each permutation.
    shifts: list[np.ndarray]


def make_folds(
    sounds: Sequence[Heard], design: Design, count: int, permutations: int, rng: np.random.Generator
) -> list[Fold]:
    """Lay the distinct sounds end to end and cut them into ``count`` folds, between sounds where that is near.

    All hearings of a stretch go to one fold, with the same shifts. Each stretch is centred on its own mean, and
    its rows reach no sample outside it, so the rows of two folds lie at least the lag span apart.
    """
    families = _find_copies(sounds)
    bounds = np.cumsum([0, *(min(len(each.sound) for each in family) for family in families)])
    folds = []
    for begins, ends in pairwise(_place_cuts(bounds, count)):
        fold = Fold([], [])
        for family, (first, last) in zip(families, pairwise(bounds), strict=True):
            start, stop = max(begins, first) - first, min(ends, last) - first
            if (rows := stop - start - design.span) < _FEWEST_ROWS:
                continue
            # A shift within the lag span would leave the response in reach of the model.
            least = min(design.span + 1, rows // 4)
            shifts = rng.integers(least, rows - least + 1, permutations)
            for each in family:
                brains = [_centre(brain[start:stop]) for brain in each.brains]
                fold.stretches.append(design.align(_centre(each.sound[start:stop]), brains))
                fold.shifts.append(shifts)
        if not fold.stretches:
            raise InputError(
                f"The sounds are too short for {count} folds: each needs an unbroken {design.span + _FEWEST_ROWS} "
                "samples. Narrow analyses.trf.lags, or lower analyses.trf.folds."
            )
        folds.append(fold)
    return folds


def _centre(data: FloatArray) -> FloatArray:
    """What is constant becomes exactly zero."""
    moved = data - data[0]
    return moved - moved.mean(axis=0)


def _place_cuts(bounds: np.ndarray, count: int) -> np.ndarray:
    even = np.arange(count + 1) * bounds[-1] // count
    nearest = bounds[np.abs(even[:, None] - bounds).argmin(axis=1)]
    return np.where(np.abs(nearest - even) <= bounds[-1] / count / 4, nearest, even)


def _find_copies(sounds: Sequence[Heard]) -> list[list[Heard]]:
    """The sounds grouped by content, in an order that depends on neither file names nor the order of hearing."""
    families: list[list[Heard]] = []
    for each in sorted(sounds, key=lambda each: hashlib.sha256(each.sound.tobytes()).digest()):
        family = next((family for family in families if _is_copy(each.sound, family[0].sound)), None)
        if family is None:
            families.append([each])
        else:
            family.append(each)
    return families


def _is_copy(one: FloatArray, other: FloatArray) -> bool:
    shorter = min(len(one), len(other))
    if shorter < 0.99 * max(len(one), len(other)):
        return False
    a, b = _centre(one[:shorter, 0]), _centre(other[:shorter, 0])
    return bool(a @ b > _SAME * np.sqrt((a @ a) * (b @ b)))
