"""Temporal response functions: nested cross-validation, its permutation null, and the peaks of a response."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.measures.lagged_ridge import Moments, Ridge, accumulate, pool, score
from entrainlab.analyses.measures.trf_folds import Design, Fold

#: Shifted targets that are fitted at a time.
_BATCH = 2048


@dataclass(frozen=True)
class Model:
    """A fitted model. Where an axis is of draws, the first is the data and the others are permutations."""

    #: (draws, outputs): the mean over held-out folds.
    r: FloatArray
    #: The penalty that does best over all folds.
    penalty: float
    #: (draws, lags, features, signals). Forward, the weights per standard deviation of the feature and per sample.
    #: Backward, the patterns of Haufe et al. (2014) per standard deviation of the reconstruction.
    responses: FloatArray


def fit_trf(
    folds: Sequence[Fold], design: Design, penalties: Sequence[float], response_penalty: float | None = None
) -> Model:
    """Test on each fold a model whose scaling, penalty and weights come from the other folds alone.

    A forward model takes the penalty with the least error, since r cannot tell how large its weights should be;
    a backward model takes the one with the highest r. Every permutation is fitted anew with the same penalties:
    folds train each other, so shifting only the held-out predictions would make the null too narrow.
    The responses come from all folds, with ``response_penalty`` or else with the best penalty.
    """
    moments, criterion = [accumulate(fold.stretches) for fold in folds], int(design.forward)
    chosen = [penalties[best] for best in _validate_inside(moments, penalties, criterion).argmax(axis=1)]
    ridges, scores = [], []
    for index, held_out in enumerate(moments):
        training = _pool_without(moments, index)
        ridges.append(Ridge(training))
        scores.append(score(ridges[-1].solve(training.cross_covariance(), penalties), held_out)[criterion])
    penalty, whole = penalties[int(np.mean(scores, axis=(0, 2)).argmax())], pool(moments)
    final, r, responses = Ridge(whole), [], []
    for products in _rotate_targets(folds, len(whole.y)):
        total = sum(products[1:], products[0])
        tested = [
            score(ridge.solve(_train_on_rest(whole, total, held_out, xy), [own]), held_out, xy)[0]
            for ridge, own, held_out, xy in zip(ridges, chosen, moments, products, strict=True)
        ]
        r.append(np.mean(tested, axis=0))
        responses.append(
            _interpret(final.solve(whole.cross_covariance(total), [response_penalty or penalty]), whole, design)
        )
    return Model(np.vstack(r), penalty, np.concatenate(responses))


def cross_validate(moments: Sequence[Moments], penalties: Sequence[float], standardise: bool = True) -> FloatArray:
    """Held-out r of every penalty, (folds, penalties, outputs). Its maximum is optimistic: `fit_trf` nests."""
    return np.array([_test(moments, (index,), penalties, standardise)[0][0] for index in range(len(moments))])


def _pool_without(moments: Sequence[Moments], *left_out: int) -> Moments:
    return pool(each for index, each in enumerate(moments) if index not in left_out)


def _test(
    moments: Sequence[Moments], left_out: Sequence[int], penalties: Sequence[float], standardise: bool = True
) -> list[tuple[FloatArray, FloatArray]]:
    training = _pool_without(moments, *left_out)
    weights = Ridge(training, standardise).solve(training.cross_covariance(), penalties)
    return [score(weights, moments[index]) for index in left_out]


def _validate_inside(moments: Sequence[Moments], penalties: Sequence[float], criterion: int) -> FloatArray:
    """(folds, penalties): scores within each fold's training data. A model without two folds serves both."""
    totals = np.zeros((len(moments), len(penalties)))
    for one, other in combinations(range(len(moments)), 2) if len(penalties) > 1 else ():
        on_one, on_other = _test(moments, (one, other), penalties)
        totals[one] += on_other[criterion].mean(axis=1)
        totals[other] += on_one[criterion].mean(axis=1)
    return totals


def _rotate_targets(folds: Sequence[Fold], outputs: int) -> Iterator[list[FloatArray]]:
    """Each fold's cross products, for a batch of draws at a time. The first draw has no shift."""
    step = max(1, _BATCH // outputs)
    for first in range(0, 1 + len(folds[0].shifts[0]), step):
        yield [
            sum(
                (
                    stretch.cross_products(np.r_[0, shifts][first : first + step])
                    for stretch, shifts in zip(fold.stretches, fold.shifts, strict=True)
                ),
                np.zeros(1),
            )
            for fold in folds
        ]


def _train_on_rest(whole: Moments, total: FloatArray, held_out: Moments, xy: FloatArray) -> FloatArray:
    """The cross-covariance of all folds but one."""
    none = np.empty(0)
    return Moments(
        whole.n - held_out.n, whole.x - held_out.x, whole.y - held_out.y, none, total - xy, none
    ).cross_covariance()


def _interpret(weights: FloatArray, whole: Moments, design: Design) -> FloatArray:
    """(columns, draws × outputs) as `Model.responses`."""
    covariance, shape = whole.covariance(), (len(weights), -1, len(whole.y))
    if design.forward:
        sd = np.sqrt(design.by_lag(np.maximum(np.diag(covariance), 0)).mean(axis=0))
        return (design.by_lag(weights.reshape(shape)) * sd[:, None, None]).transpose(2, 0, 1, 3).astype(np.float32)
    shared = covariance @ weights
    variance = (weights * shared).sum(axis=0)
    patterns = shared / np.sqrt(np.where(variance > 0, variance, np.inf))
    return design.by_lag(patterns.reshape(shape)).transpose(2, 0, 3, 1).astype(np.float32)


def find_peaks(curves: FloatArray, searched: Sequence[int]) -> np.ndarray:
    """For each of (draws, lags), the index of its highest local maximum among the ``searched`` lags.

    Ridge weights often swing at the ends of their lags, so an end is taken only if there is no local maximum.
    """
    local = np.pad((curves[:, 1:-1] > curves[:, :-2]) & (curves[:, 1:-1] >= curves[:, 2:]), ((0, 0), (1, 1)))
    local = local[:, searched]
    allowed = local | ~local.any(axis=1, keepdims=True)
    return np.asarray(searched)[np.where(allowed, curves[:, searched], -np.inf).argmax(axis=1)]


def time_peak(curve: FloatArray, top: int, lags: FloatArray) -> float | None:
    """The lag of the local maximum at index ``top``, by a parabola through its neighbours; None if it is not one."""
    if top in (0, len(curve) - 1) or not curve[top - 1] < curve[top] >= curve[top + 1]:
        return None
    before, peak, after = curve[top - 1 : top + 2].astype(float)
    return float(lags[top] + (lags[1] - lags[0]) * (before - after) / (2 * (before - 2 * peak + after)))


def find_redundant(trials: Sequence[FloatArray]) -> tuple[list[int], list[tuple[int, int]]]:
    """Of (samples, signals) trials: the constant signals, and each duplicate with the signal that it repeats."""
    centred = (each - each.mean(axis=0, dtype=float) for each in trials)
    products = sum((each.T @ each for each in centred), np.zeros((trials[0].shape[1],) * 2))
    level = np.max([np.abs(each).max(axis=0) for each in trials], axis=0)
    constant = np.diag(products) <= (1e-7 * level) ** 2 * sum(map(len, trials))
    sd = np.sqrt(np.where(constant, np.inf, np.diag(products)))
    same = np.tril(np.abs(products / np.outer(sd, sd)) > 1 - 1e-9, -1)
    return np.flatnonzero(constant).tolist(), [(at, int(row.argmax())) for at, row in enumerate(same) if row.any()]
