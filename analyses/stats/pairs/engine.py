"""Cluster tests of weighted sums of pair values, for which all permutations of a map are one matrix product.

The spread of such a sum under the null differs from point to point, with how much of the pairs' variance belongs to
participants. So each point is divided by its own standard deviation over the permutations, which gives ``z``. The
observed arrangement is treated as any other in this and in finding the threshold, so the test keeps its level.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from entrainlab.analyses.arrays import BoolArray, FloatArray, IntArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.clusters.engine import Clusters, ClusterSearch, Statistic, Tail
from entrainlab.analyses.stats.pairs.statistics import pairs_within, require_choice

#: Called with the steps done and their total; a step is one map for one score.
Progress = Callable[[int, int], object]

#: Null values held at once.
_BATCH_VALUES = 1 << 23
#: Pair values held at once in double precision.
_BLOCK_VALUES = 1 << 17
#: Null values pooled for the threshold.
_POOLED_VALUES = 1 << 20
#: Arrangements that are equal may differ by this fraction in single precision.
_TIE = 2e-5


@dataclass(frozen=True, eq=False)
class PairClusters:
    """The outcome of a test on pair maps. Arrays are (maps, points), or (maps, scores, points) for a Mantel test."""

    #: Mean value, t or Mantel r; NaN where a pair is missing or the statistic is undefined.
    observed: FloatArray
    #: Distance from the permutations' mean in their standard deviations, on which clusters are formed; 0 if untested.
    z: FloatArray
    #: 0 outside clusters; within each map and score the strongest cluster is 1.
    labels: IntArray
    #: A row for each cluster: ``map``, ``score`` (0 without scores), ``cluster``, ``size``, ``mass`` (signed sum of z),
    #: ``peak`` (the point where ``observed`` goes furthest in that direction), its ``value``, and the corrected ``p``.
    table: pd.DataFrame
    #: The p of each point's cluster, corrected over all points, maps, scores and tails; 1 outside clusters.
    p: FloatArray
    #: Participants tested; (scores,) for a Mantel test.
    n: int | IntArray
    #: (permutations,): the largest absolute mass, or size, over all maps and scores.
    null: FloatArray
    #: (maps,) or (maps, scores): what z had to exceed.
    threshold: FloatArray


@dataclass(frozen=True, eq=False)
class Question:
    """One test to put to every map. Pairs are those among the ``kept``."""

    #: (participants,)
    kept: BoolArray
    #: Makes (1 + permutations, pairs) in single precision: the observed weights first, and mean zero under the null.
    weigh: Callable[[], FloatArray]
    #: Turns (pairs, points) into what is weighted. Questions of one test with the same ``kept`` share the result.
    prepare: Callable[[FloatArray], FloatArray]
    #: Turns the prepared (pairs, points) into the statistic that is reported, (points,).
    describe: Callable[[FloatArray], FloatArray]


@dataclass(frozen=True, eq=False)
class Clustering:
    """How clusters are formed and compared."""

    adjacency: Any
    threshold_p: float
    statistic: Statistic
    tail: Tail

    def __post_init__(self) -> None:
        require_choice("statistic", self.statistic, ("mass", "size"))
        if not 0 < self.threshold_p <= 0.5:
            raise InputError(f"threshold_p is a probability above 0 and at most 0.5, but is {self.threshold_p}.")

    def make_search(self, points: int, threshold: float | FloatArray) -> ClusterSearch:
        if self.adjacency is None:
            return ClusterSearch(sparse.csr_array((points, points)), threshold, self.tail, "mass")
        return ClusterSearch(self.adjacency, threshold, self.tail, self.statistic)

    def find_threshold(self, weights: FloatArray, columns: FloatArray) -> float:
        """The z that a share ``threshold_p`` of null values exceed, pooled over evenly spread points."""
        tested = np.flatnonzero(columns.any(axis=0))
        if self.adjacency is None or not len(tested):
            return 0.0
        pooled = weights @ columns[:, tested[:: 1 + len(tested) * len(weights) // _POOLED_VALUES]]
        pooled = np.abs(pooled) if self.tail == "two-sided" else pooled
        return max(0.0, float(np.quantile(pooled, 1 - self.threshold_p, method="inverted_cdf"))) * (1 + _TIE)


def ask_maps(
    maps: Sequence[FloatArray], questions: Sequence[Question], clustering: Clustering, progress: Progress | None
) -> PairClusters:
    """Put every question to every map, reading each map once. The result's arrays are (maps, questions, points)."""
    if not len(maps):
        raise InputError("There are no maps to test. Pass a list of arrays, each (pairs, points).")
    alike: dict[bytes, list[int]] = {}
    for number, question in enumerate(questions):
        alike.setdefault(question.kept.tobytes(), []).append(number)
    answers: dict[tuple[int, int], tuple[FloatArray, FloatArray, FloatArray, float]] = {}
    points = None
    for index in range(len(maps)):
        values = _check_map(maps[index], index, len(questions[0].kept), points)
        points = values.shape[1]
        for numbers in alike.values():
            columns, described = _prepare_map(values, index, [questions[number] for number in numbers])
            for number, observed in zip(numbers, described, strict=True):
                answers[index, number] = (observed, *_permute(questions[number].weigh(), columns, clustering))
                if progress:
                    progress(len(answers), len(maps) * len(questions))
        del values, columns
    observed, z, nulls, threshold = map(np.array, zip(*(answers[key] for key in sorted(answers)), strict=True))
    found = clustering.make_search(z.shape[1], threshold).judge(z, nulls.max(axis=0))
    shape = (len(maps), len(questions), -1)
    return PairClusters(
        observed=observed.reshape(shape),
        z=found.observed.reshape(shape),
        labels=found.labels.reshape(shape),
        table=_tabulate(found, observed, len(questions)),
        p=np.nan_to_num(found.p, nan=1.0).reshape(shape),
        n=np.array([question.kept.sum() for question in questions]),
        null=found.null,
        threshold=threshold.reshape(shape[:2]),
    )


def _check_map(values: FloatArray, index: int, people: int, points: int | None) -> FloatArray:
    values, pairs = np.asarray(values), people * (people - 1) // 2
    if values.ndim != 2 or not values.size or values.shape != (pairs, points or values.shape[1]):
        raise InputError(
            f"With {people} participants each map must be ({pairs} pairs, {points or 'any number of'} points), but map "
            f"{index} has shape {values.shape}. Pass a list of maps, even of one."
        )
    return values


def _prepare_map(values: FloatArray, index: int, questions: Sequence[Question]) -> tuple[FloatArray, FloatArray]:
    """What is weighted, (pairs, points) with zeros where untested, and the statistics, (questions, points)."""
    rows = np.flatnonzero(pairs_within(questions[0].kept))
    columns = np.empty((len(rows), values.shape[1]), dtype=np.float32)
    observed = np.empty((len(questions), values.shape[1]))
    step, complete = max(1, _BLOCK_VALUES // len(rows)), 0
    for start in range(0, values.shape[1], step):
        span = slice(start, start + step)
        block = values[rows, span].astype(float)
        finite = np.isfinite(block).all(axis=0)
        block[:, ~finite] = np.nan
        complete += int(finite.sum())
        block = questions[0].prepare(block)
        observed[:, span] = [question.describe(block) for question in questions]
        length = np.linalg.norm(block, axis=0)
        columns[:, span] = np.where(length > 0, block / np.where(length > 0, length, 1), 0)
    if not complete:
        raise InputError(f"Map {index} lacks a pair's value at every point. Leave out participants who have no data.")
    return columns, observed


def _permute(weights: FloatArray, columns: FloatArray, clustering: Clustering) -> tuple[FloatArray, FloatArray, float]:
    """One map's z, (points,), its largest null clusters, (permutations,), and its threshold."""
    columns = columns * _invert_spread(weights, columns)
    threshold = clustering.find_threshold(weights, columns)
    search = clustering.make_search(columns.shape[1], threshold)
    step = max(1, _BATCH_VALUES // columns.shape[1])
    null = np.concatenate(
        [search.find_largest(weights[start : start + step] @ columns) for start in range(1, len(weights), step)]
    )
    by_size = clustering.statistic == "size" and clustering.adjacency is not None
    return weights[0] @ columns, null if by_size else null * (1 + _TIE), threshold


def _invert_spread(weights: FloatArray, columns: FloatArray) -> FloatArray:
    """(points,): one over the root mean square of ``weights @ columns``, or 0 where permuting changes nothing."""
    (rows, pairs), points = weights.shape, columns.shape[1]
    gram = weights.T @ weights if 2 * pairs < min(rows, points) else None
    step = max(1, _BATCH_VALUES // rows)
    squares = np.empty(points)
    for start in range(0, points, step):
        block = columns[:, start : start + step]
        sums = weights @ block if gram is None else gram @ block
        squares[start : start + step] = np.einsum("ij,ij->j", sums, sums if gram is None else block)
    variance = squares / rows
    rounding = 1e-5 * np.square(weights[0]).mean()
    return (1 / np.sqrt(np.where(variance > rounding, variance, np.inf))).astype(np.float32)


def _tabulate(found: Clusters, observed: FloatArray, scores: int) -> pd.DataFrame:
    rows, points = np.nonzero(found.labels)
    onward = observed[rows, points] * np.sign(found.observed[rows, points])
    keys = rows * (observed.shape[1] + 1) + found.labels[rows, points]
    order = np.lexsort((-onward, keys))
    peaks = order[np.unique(keys[order], return_index=True)[1]]
    table = found.table.assign(peak=points[peaks], value=observed[rows[peaks], points[peaks]])
    table.insert(1, "score", table["map"] % scores)
    return table.assign(map=table["map"] // scores)
