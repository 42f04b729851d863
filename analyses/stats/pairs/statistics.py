"""Statistics of pair values, (pairs, points), and the weights on pairs by which they are permuted."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from entrainlab.analyses.arrays import BoolArray, FloatArray, IntArray
from entrainlab.analyses.errors import InputError, listed

MODELS = ("mean", "distance")
METHODS = ("spearman", "pearson")
#: Permutations whose pairs are looked up at once.
_STEP = 64


def require_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f'{name} must be one of {listed(choices)}, but is "{value}".')


def require_people(what: str, kept: BoolArray, least: int) -> None:
    if kept.sum() < least:
        raise InputError(f"{what} needs at least {least} participants with data, but has {kept.sum()}.")


def require_groups(first: BoolArray, second: BoolArray) -> None:
    if (first & second).any():
        raise InputError("A participant is in both groups of the contrast. Put each in one at most.")
    require_people("The contrast's first group", first, 2)
    require_people("The contrast's second group", second, 2)
    require_people("A contrast of pairs", first | second, 5)


def as_mask(name: str, values: ArrayLike) -> BoolArray:
    mask = np.asarray(values)
    if mask.dtype != bool or mask.ndim != 1:
        raise InputError(f"{name} must be True or False for each participant, but is {mask.dtype}, {mask.shape}.")
    return mask


def pairs_within(members: BoolArray) -> BoolArray:
    """(…, pairs): whether both of a pair are among ``members``, (…, participants)."""
    one, other = np.triu_indices(members.shape[-1], 1)
    return members[..., one] & members[..., other]


def compute_t(values: FloatArray, first: BoolArray) -> FloatArray:
    """(points,): Student's t between the pairs within ``first`` and those within the rest; NaN without variance."""
    (n, mean, squares), (m, other_mean, more) = (_describe(values[pairs_within(side)]) for side in (first, ~first))
    error = np.sqrt((squares + more) / (n + m - 2) * (1 / n + 1 / m))
    return np.asarray((mean - other_mean) / np.where(error > 0, error, np.nan))


def _describe(values: FloatArray) -> tuple[int, FloatArray, FloatArray]:
    """The count, mean and sum of squared deviations, which is exactly 0 for equal values. Overwrites ``values``."""
    origin = values[0].copy()
    values -= origin
    mean = values.mean(axis=0)
    return len(values), origin + mean, np.einsum("i...,i...->...", values, values) - len(values) * mean**2


def standardise(values: FloatArray, method: str) -> FloatArray:
    """Columns, ranked for Spearman, whose dot products are correlations. A constant one becomes NaN."""
    if method == "spearman":
        values = _rank_columns(values)
    values = values - values[0]
    values = values - values.mean(axis=0)
    length = np.linalg.norm(values, axis=0)
    return np.asarray(values / np.where(length > 0, length, np.nan))


def _rank_columns(values: FloatArray) -> FloatArray:
    """Ranks from 0, with ties given their mean. This sorts several times faster than SciPy's stable `rankdata`."""
    rows = np.ascontiguousarray(np.atleast_2d(values.T))
    order = np.argsort(rows, axis=1) + rows.shape[1] * np.arange(len(rows))[:, None]
    rising = rows.take(order)
    fresh = np.ones(rows.shape, dtype=bool)
    fresh[:, 1:] = rising[:, 1:] != rising[:, :-1]
    starts = np.flatnonzero(fresh)
    counts = np.diff(starts, append=rows.size)
    ranks = np.empty(rows.shape)
    ranks.put(order, np.repeat(starts % rows.shape[1] + (counts - 1) / 2, counts))
    ranks[np.isnan(rows).any(axis=1)] = np.nan
    return ranks.T.reshape(values.shape)


def model_pairs(score: FloatArray, model: str) -> FloatArray:
    """(pairs,): each pair's mean score, or the distance between its two."""
    one, other = np.triu_indices(len(score), 1)
    return (score[one] + score[other]) / 2 if model == "mean" else np.abs(score[one] - score[other])


def centre_model(model: FloatArray, strata: IntArray, name: str) -> FloatArray:
    """(pairs,): a standardised ``model`` less its exact mean over all permutations within ``strata``."""
    one, other = (strata[side] for side in np.triu_indices(len(strata), 1))
    block = np.unique(np.minimum(one, other) * (strata.max() + 1) + np.maximum(one, other), return_inverse=True)[1]
    centred = model - (np.bincount(block, model) / np.bincount(block))[block]
    if not np.linalg.norm(centred) > 1e-9:
        where = " within any stratum" if len(np.unique(strata)) > 1 else ""
        raise InputError(f"{name} does not vary{where}, so there is nothing to permute. Leave it out.")
    return np.asarray(centred)


def permute_model(model: FloatArray, orders: IntArray) -> FloatArray:
    """(arrangements, pairs): ``model``, (pairs,), with its participants in each of the ``orders``."""
    count = orders.shape[1]
    one, other = np.triu_indices(count, 1)
    square = np.zeros((count, count), dtype=model.dtype)
    square[one, other] = square[other, one] = model
    weights = np.empty((len(orders), len(model)), dtype=model.dtype)
    for start in range(0, len(orders), _STEP):
        some = orders[start : start + _STEP]
        weights[start : start + _STEP] = square.take((some * count).take(one, axis=1) + some.take(other, axis=1))
    return weights
