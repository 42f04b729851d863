"""The two-against-two test over all pairs, and its permutations."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.measures.decoding.design import Design
from entrainlab.analyses.measures.decoding.folds import Decoder, Folds
from entrainlab.analyses.measures.decoding.options import Decoded, Options
from entrainlab.analyses.measures.randomisation import exceedance_p

# Permutations are fitted together, as further columns, up to this many values at a time.
BATCH_VALUES = 6_000_000
TIE = 1e-9

Predict = Callable[[Sequence[int]], tuple[FloatArray, FloatArray]]


class Weights:
    """What each column is multiplied by in a fold. A column that is constant in the training items gets 0."""

    def __init__(self, design: Design, targets: FloatArray, standardise: bool) -> None:
        starts = [span.start for span in design.spans]
        sums = [np.add.reduceat(values, starts, axis=1).T for values in (targets, targets**2)]
        self._by_item = np.stack([np.broadcast_to(design.lengths[:, None], sums[0].shape), *sums], axis=1)
        self._total, self._standardise = self._by_item.sum(axis=0), standardise

    def find(self, held: Sequence[int]) -> FloatArray:
        """(columns,) for the fold without ``held``."""
        count, total, squares = self._total - sum(self._by_item[item] for item in held)
        scatter = squares - total**2 / count
        varies = scatter > 1e-12 * self._total[2]
        return np.sqrt(count / np.where(varies, scatter, np.inf)) if self._standardise else varies * 1.0


def evaluate(
    design: Design, features: list[FloatArray], options: Options, rng: np.random.Generator, model: type[Folds] = Folds
) -> Decoded:
    """Decode ``features``, one (frames, columns) for each item, as labelled and with permuted labels."""
    stacked = np.concatenate(features)
    # Two-valued features keep their sign; the intercept undoes either shift.
    centre = (stacked.min(axis=0) + stacked.max(axis=0)) / 2
    source, items = np.ascontiguousarray((stacked - centre).T), len(features)
    orders = [np.arange(items), *(rng.permutation(items) for _ in range(options.permutations))]
    decoder, batch, accuracies = Decoder(design, options), max(1, BATCH_VALUES // source.size), []
    for start in range(0, len(orders), batch):
        targets = np.concatenate([source[:, relabel(design, order)] for order in orders[start : start + batch]])
        predict, weights = _prepare(decoder, targets, model), Weights(design, targets, options.standardise)
        accuracies.append(_match_pairs(design, predict, weights, len(targets) // len(source)))
        if start == 0:
            baselines, reconstructions, r = _reconstruct(features, predict, weights)
    accuracy, null = float(accuracies[0][0]), np.concatenate(accuracies)[1:]
    p, threshold = (exceedance_p(accuracy, null), float(np.percentile(null, 95))) if len(null) else (np.nan, np.nan)
    return Decoded(accuracy, items * (items - 1) // 2, null, p, threshold, reconstructions, baselines, r)


def relabel(design: Design, order: IntArray) -> IntArray:
    """The rows that give item i the features of item ``order[i]``, stretched to its own length by nearest frames."""
    lengths = design.lengths
    own, given = np.repeat(lengths, lengths), np.repeat(lengths[order], lengths)
    starts = np.cumsum(lengths) - lengths
    frames = np.arange(len(own)) - np.repeat(starts, lengths)
    return np.repeat(starts[order], lengths) + (2 * frames + 1) * given // (2 * own)


def _prepare(decoder: Decoder, targets: FloatArray, model: type[Folds]) -> Predict:
    if decoder.options.scale_sensors:
        return lambda held: model(Decoder(decoder.design.scale_sensors(held), decoder.options), targets).predict(held)
    return model(decoder, targets).predict


def _match_pairs(design: Design, predict: Predict, weights: Weights, labellings: int) -> FloatArray:
    """(labellings,) accuracies."""
    lengths, margins = design.lengths.tolist(), []
    for pair in combinations(range(len(lengths)), 2):
        first, shorter = lengths[pair[0]], min(lengths[pair[0]], lengths[pair[1]])
        weight = weights.find(pair)[:, None]
        sides = np.empty((4, len(weight), shorter))
        for side, values in zip((0, 2), predict(pair), strict=True):
            np.multiply(values[:, :shorter], weight, out=sides[side])
            np.multiply(values[:, first : first + shorter], weight, out=sides[side + 1])
        r = _correlate(sides.reshape(4, labellings, -1))
        margins.append(r[:, 0, 2] + r[:, 1, 3] - r[:, 0, 3] - r[:, 1, 2])
    return np.mean(np.where(np.abs(margins) <= TIE, 0.5, np.greater(margins, 0)), axis=0)


def _reconstruct(
    features: list[FloatArray], predict: Predict, weights: Weights
) -> tuple[list[FloatArray], list[FloatArray], float]:
    """Leave-one-out baselines, reconstructions and their mean correlation, for the first labelling."""
    baselines, reconstructions, r = [], [], []
    for item, original in enumerate(features):
        columns = original.shape[1]
        sides = np.stack([values[:columns].T for values in predict((item,))])
        baselines.append(original - sides[0])
        reconstructions.append(baselines[-1] + sides[1])
        r.append(_correlate((sides * weights.find((item,))[:columns]).reshape(2, 1, -1))[0, 0, 1])
    return baselines, reconstructions, float(np.mean(r))


def _correlate(sides: FloatArray) -> FloatArray:
    """(labellings, sides, sides) correlations of ``sides`` (sides, labellings, values), which is centred in place.

    A side with no more than rounding error beside the largest correlates with nothing.
    """
    sides -= sides.sum(axis=2, keepdims=True) / sides.shape[2]
    products = np.vecdot(sides[:, None], sides[None]).transpose(2, 0, 1)
    power = products.diagonal(axis1=1, axis2=2)
    norm = np.sqrt(np.where(power > 1e-22 * power.max(axis=1, keepdims=True), power, np.inf))
    return products / (norm[:, :, None] * norm[:, None, :])
