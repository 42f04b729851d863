"""Cluster tests in which each participant gives one map, or one for each band or score.

Both t statistics are functions of a correlation between the data and a row of weights, so a batch of permutations is
one matrix product.
"""

from itertools import combinations, islice
from math import comb
from typing import Any

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.clusters.engine import Clusters, ClusterSearch, Statistic, Tail

#: Null values held at once.
_BATCH_VALUES = 1 << 20
#: Keeps t finite where participants do not differ at all.
_LEAST_RESIDUAL = 1e-10


def cluster_one_sample(
    data: FloatArray,
    adjacency: Any,
    *,
    rng: np.random.Generator,
    threshold_p: float = 0.05,
    tail: Tail = "two-sided",
    statistic: Statistic = "mass",
    permutations: int = 5000,
) -> Clusters:
    """Test against zero by flipping participants' signs; for paired data pass the differences.

    ``data`` is (participants, points) or (participants, maps, points). Points join clusters where their t has an
    uncorrected p below ``threshold_p``; one where anyone has NaN is not tested. The test is exact when there are
    no more sign patterns than ``permutations``.
    """
    data = _as_maps(data)
    count = len(data)
    # With both tails a pattern and its opposite are the same test.
    patterns = 2 ** (count - (tail == "two-sided"))
    if patterns - 1 <= permutations:
        flipped = (np.arange(1, patterns)[:, None] >> np.arange(count)) & 1
    else:
        flipped = rng.integers(0, 2, (permutations, count))
    search = ClusterSearch(adjacency, _critical_t(threshold_p, tail, count - 1), tail, statistic)
    return _test_weights(search, data, np.vstack([np.ones(count), 1 - 2 * flipped]), count - 1)


def cluster_two_groups(
    first: FloatArray,
    second: FloatArray,
    adjacency: Any,
    *,
    rng: np.random.Generator,
    threshold_p: float = 0.05,
    tail: Tail = "two-sided",
    statistic: Statistic = "mass",
    permutations: int = 5000,
) -> Clusters:
    """Test ``first`` minus ``second`` with Student's t, by permuting group labels. See `cluster_one_sample`."""
    first, second = _as_maps(first), _as_maps(second)
    if first.shape[1:] != second.shape[1:]:
        raise InputError(f"The groups' maps must have one shape, but have {first.shape[1:]} and {second.shape[1:]}.")
    data = np.concatenate([first, second])
    count, members = len(data), np.arange(len(data)) < len(first)
    if comb(count, len(first)) - 1 <= permutations:
        chosen = np.array(list(islice(combinations(range(count), len(first)), 1, None)))
        shuffled = (chosen[:, :, None] == np.arange(count)).any(axis=1)
    else:
        shuffled = rng.permuted(np.tile(members, (permutations, 1)), axis=1)
    search = ClusterSearch(adjacency, _critical_t(threshold_p, tail, count - 2), tail, statistic)
    # Taking one participant away first leaves exact zeros at a point where all are equal.
    data -= data[0].copy()
    return _test_weights(search, data - data.mean(axis=0), np.vstack([members, shuffled]) - members.mean(), count - 2)


def _as_maps(data: FloatArray) -> FloatArray:
    data = np.asarray(data, dtype=float)
    if data.ndim not in (2, 3) or len(data) < 2 or not data.size:
        raise InputError(
            "A cluster test needs (participants, points) or (participants, maps, points) with at least two "
            f"participants, but the data's shape is {data.shape}."
        )
    return np.where(np.isfinite(data), data, np.nan).reshape(len(data), -1, data.shape[-1])


def _critical_t(p: float, tail: Tail, df: int) -> float:
    from scipy.special import stdtrit

    if not 0 < p <= 0.5:
        raise InputError(f"threshold_p is a probability above 0 and at most 0.5, but is {p}.")
    return abs(float(stdtrit(df, p / 2 if tail == "two-sided" else p)))


def _test_weights(search: ClusterSearch, data: FloatArray, weights: FloatArray, df: int) -> Clusters:
    """``weights`` is (1 + permutations, participants), with the observed arrangement first."""
    columns = data.reshape(len(data), -1)
    lengths = np.linalg.norm(columns, axis=0)
    columns = columns / np.where(lengths == 0, 1, lengths)
    weights = weights / np.linalg.norm(weights[0])

    def compute_t(rows: FloatArray) -> FloatArray:
        r = rows @ columns
        residual = np.square(r)
        np.subtract(1, residual, out=residual)
        np.maximum(residual, _LEAST_RESIDUAL, out=residual)
        residual *= 1 / df
        r /= np.sqrt(residual, out=residual)
        return r.reshape(len(rows), *data.shape[1:])

    step = max(8, _BATCH_VALUES // columns.shape[1])
    batches = (compute_t(weights[start : start + step]) for start in range(1, len(weights), step))
    return search.test(compute_t(weights[:1])[0], batches)
