"""Rearrangements of participants. Each result is (1 + permutations, participants), with the observed one first."""

from itertools import combinations
from math import comb

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from entrainlab.analyses.arrays import BoolArray, FloatArray, IntArray
from entrainlab.analyses.errors import InputError


def flip_signs(count: int, permutations: int, rng: np.random.Generator) -> FloatArray:
    """Signs, all of them where they are few. A pattern and its opposite give the same pairs, and count once."""
    _require_permutations(permutations)
    if 2 ** (count - 1) - 1 <= permutations:
        return 1.0 - 2 * ((np.arange(2 ** (count - 1))[:, None] >> np.arange(count)) & 1)
    return np.vstack([np.ones(count), 1 - 2 * rng.integers(0, 2, (permutations, count))])


def shuffle_groups(first: BoolArray, permutations: int, rng: np.random.Generator) -> BoolArray:
    """Who is in the first group: every choice where there are few."""
    _require_permutations(permutations)
    count, size = len(first), int(first.sum())
    if comb(count, size) - 1 <= permutations:
        chosen = (np.array(list(combinations(range(count), size)))[:, :, None] == np.arange(count)).any(axis=1)
        return np.vstack([first, chosen[(chosen != first).any(axis=1)]])
    return np.vstack([first, rng.permuted(np.tile(first, (permutations, 1)), axis=1)])


def shuffle_within(strata: IntArray, permutations: int, rng: np.random.Generator) -> IntArray:
    """Whose score each participant is given, always from their own stratum."""
    _require_permutations(permutations)
    orders = np.tile(np.arange(len(strata)), (1 + permutations, 1))
    for stratum in np.unique(strata):
        orders[1:, strata == stratum] = rng.permuted(orders[1:, strata == stratum], axis=1)
    return orders


def restrict_orders(orders: IntArray, kept: BoolArray) -> IntArray:
    """The same permutations among the ``kept`` alone, who are numbered afresh.

    Whoever would get the score of someone left out gets the one which that person would have had. The result is still
    uniform, and changes as little as it can, so that correlated scores stay correlated under the null.
    """
    own = orders[:, kept]
    while (lost := ~kept[own]).any():
        own[lost] = orders[np.nonzero(lost)[0], own[lost]]
    return (np.cumsum(kept) - 1)[own]


def number_strata(strata: ArrayLike | None, used: BoolArray) -> IntArray:
    """(participants,): a number for each stratum. Everyone who is ``used`` must have one."""
    if strata is None:
        return np.zeros(len(used), dtype=int)
    labels = np.asarray(strata, dtype=object)
    if labels.shape != used.shape:
        raise InputError(f"strata needs one label for each of {len(used)} participants, but has shape {labels.shape}.")
    numbers: IntArray = pd.factorize(labels)[0]
    if (numbers[used] < 0).any():
        raise InputError("A participant with a score has no label in strata. Give them one, or leave them out.")
    return numbers


def _require_permutations(permutations: int) -> None:
    if not isinstance(permutations, int | np.integer) or permutations < 1:
        raise InputError(f"permutations must be a whole number of at least 1, but is {permutations}.")
