"""Cluster tests of weighted sums of pair values, made for all permutations of a few points at a time.

The spread of such a sum under the null differs from point to point, with how much of the pairs' variance belongs to
participants. So each point is divided by its own standard deviation over the permutations, which gives ``z``. The
observed arrangement is treated as any other in this and in finding the threshold, so the test keeps its level.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from entrainlab.analyses.arrays import BoolArray, FloatArray, IntArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.clusters.engine import Clusters, ClusterSearch, Statistic, Tail
from entrainlab.analyses.stats.pairs.statistics import pairs_within, require_choice
from entrainlab.analyses.stats.pairs.sums import Sums

#: Called with the steps done and their total; a step is one map for one score.
Progress = Callable[[int, int], object]

#: Null values beyond the threshold that are held at once, roughly.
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
    #: Makes the weights, which are held only while they are in use.
    weigh: Callable[[], Sums]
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

    def find_threshold(self, sums: Sums, columns: FloatArray) -> float:
        """The z that a share ``threshold_p`` of null values exceed, pooled over evenly spread points."""
        tested = np.flatnonzero(columns.any(axis=0))
        if self.adjacency is None or not len(tested):
            return 0.0
        some = columns[:, tested[:: 1 + len(tested) * sums.arrangements // _POOLED_VALUES]]
        pooled = np.hstack([block * _invert_spread(sums, block) for _, block in _add_blocks(sums, some, slice(None))])
        pooled = pooled[:, pooled.any(axis=0)]
        if not pooled.size:
            return 0.0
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
        block[:, np.flatnonzero(~finite)] = np.nan
        complete += int(finite.sum())
        block = questions[0].prepare(block)
        observed[:, span] = [question.describe(block) for question in questions]
        length = np.sqrt(np.einsum("ij,ij->j", block, block))
        block /= np.where(length > 0, length, 1)
        block[:, np.flatnonzero(~(length > 0))] = 0
        columns[:, span] = block
    if not complete:
        raise InputError(f"Map {index} lacks a pair's value at every point. Leave out participants who have no data.")
    return columns, observed


def _permute(sums: Sums, columns: FloatArray, clustering: Clustering) -> tuple[FloatArray, FloatArray, float]:
    """One map's z, (points,), its largest null clusters, (permutations,), and its threshold."""
    if clustering.adjacency is None:
        z, peaks = _find_peaks(sums, columns, clustering.tail == "two-sided")
        return z, peaks[1:].astype(float) * (1 + _TIE), 0.0
    threshold = clustering.find_threshold(sums, columns)
    z, largest = _find_clusters(sums, columns, clustering, threshold)
    return z, largest[1:] * (1 if clustering.statistic == "size" else 1 + _TIE), threshold


def _find_peaks(sums: Sums, columns: FloatArray, both_tails: bool) -> tuple[FloatArray, FloatArray]:
    """The observed z, (points,), and each arrangement's largest, (arrangements,)."""
    from entrainlab.analyses.stats.pairs.compiled import raise_peaks

    z, peaks = np.empty(columns.shape[1], dtype=np.float32), np.zeros(sums.arrangements, dtype=np.float32)
    for span, block in _add_blocks(sums, columns, slice(None)):
        scale = _invert_spread(sums, block)
        z[span] = block[0] * scale
        raise_peaks(peaks, block, scale, both_tails)
    return z, peaks


def _find_clusters(
    sums: Sums, columns: FloatArray, clustering: Clustering, threshold: float
) -> tuple[FloatArray, FloatArray]:
    """The observed z, (points,), and each arrangement's largest cluster, (arrangements,)."""
    from entrainlab.analyses.stats.pairs.compiled import find_beyond

    count = columns.shape[1]
    search = clustering.make_search(count, threshold)
    z, scale = np.empty((2, count), dtype=np.float32)
    step = max(1, int(_BATCH_VALUES / (count * clustering.threshold_p)))
    largest, both_tails = [], clustering.tail == "two-sided"
    for start in range(0, sums.arrangements, step):
        found, counts = [], np.zeros(min(step, sums.arrangements - start), dtype=np.int32)
        # The first batch, which is usually the only one, sums every arrangement to learn the spread.
        for span, block in _add_blocks(sums, columns, slice(start, start + step if start else None)):
            if not start:
                scale[span] = _invert_spread(sums, block)
                z[span] = block[0] * scale[span]
            finds = find_beyond(block[:step], scale[span], threshold, both_tails, counts)
            found.append((*finds, span.start, block.shape[1]))
        largest.append(search.find_largest_sparse(_join_finds(found, counts, count)))
    return z, np.concatenate(largest)


def _join_finds(found: list[tuple[IntArray, FloatArray, int, int]], counts: IntArray, points: int) -> sparse.csr_array:
    """(arrangements, points), from each block's places, values, first point and width, and each row's count."""
    from entrainlab.analyses.stats.pairs.compiled import deal_finds

    starts = np.cumsum(np.append(0, counts), dtype=np.int32)
    ends, indices, z = starts[:-1].copy(), np.empty(starts[-1], dtype=np.int32), np.empty(starts[-1], dtype=np.float32)
    for block in found:
        deal_finds(*block, ends, indices, z)
    return sparse.csr_array((z, indices, starts), shape=(len(counts), points))


def _add_blocks(sums: Sums, columns: FloatArray, rows: slice) -> Iterator[tuple[slice, FloatArray]]:
    """Each span of points, with its sums, (arrangements in ``rows``, points)."""
    for start in range(0, columns.shape[1], sums.width):
        span = slice(start, start + sums.width)
        yield span, sums.add(columns[:, span], rows)


def _invert_spread(sums: Sums, block: FloatArray) -> FloatArray:
    """(points,): one over the root mean square of (arrangements, points), or 0 where permuting changes nothing."""
    from entrainlab.analyses.stats.pairs.compiled import sum_squares

    variance = sum_squares(block) / len(block)
    rounding = 1e-5 * (sums.observed @ sums.observed) / len(sums.observed)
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
