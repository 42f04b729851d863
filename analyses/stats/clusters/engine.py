"""Clusters of any statistic, judged against the largest cluster of each permutation (Maris & Oostenveld, 2007)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.errors import InputError, listed

Tail = Literal["two-sided", "greater", "less"]
Statistic = Literal["mass", "size"]

REFERENCE = (
    "Maris, E., & Oostenveld, R. (2007). Nonparametric statistical testing of EEG- and MEG-data. "
    "Journal of Neuroscience Methods, 164, 177-190."
)
_SIGNS = {"two-sided": (1.0, -1.0), "greater": (1.0,), "less": (-1.0,)}
#: Masses within this fraction are tied, since a permutation that repeats the data may be in single precision.
_TIE = 1e-6


@dataclass(frozen=True, eq=False)
class Clusters:
    """The outcome of a cluster test. A cluster's p speaks of the map as a whole, and not of any point in it."""

    #: (maps, points): the statistic.
    observed: FloatArray
    #: (maps, points): 0 outside clusters; within each map the strongest cluster is 1.
    labels: IntArray
    #: A row for each cluster: ``map``, ``cluster``, ``size``, signed ``mass``, the ``peak``'s point, its ``value``,
    #: and ``p``, corrected over all points, maps and both tails where both are tested.
    table: pd.DataFrame
    #: (permutations,): the largest absolute mass, or size, over all maps.
    null: FloatArray
    #: (maps,): what a point had to exceed.
    threshold: FloatArray

    @property
    def p(self) -> FloatArray:
        """(maps, points): the p of each point's cluster, and NaN outside clusters."""
        lookup = np.full((len(self.labels), self.labels.max(initial=0) + 1), np.nan)
        lookup[self.table["map"], self.table["cluster"]] = self.table["p"]
        return np.take_along_axis(lookup, self.labels, axis=1)


class ClusterSearch:
    """What makes a cluster: neighbouring points of one sign beyond a threshold. NaN belongs to no cluster.

    ``adjacency`` is (points, points), sparse or dense; an edge in either direction counts. ``threshold`` is one
    magnitude, or one for each map: the lower tail takes values below its negative.
    """

    def __init__(
        self, adjacency: Any, threshold: float | FloatArray, tail: Tail = "two-sided", statistic: Statistic = "mass"
    ) -> None:
        for name, value, choices in (("tail", tail, _SIGNS), ("statistic", statistic, ("mass", "size"))):
            if value not in choices:
                raise InputError(f'{name} must be one of {listed(choices)}, but is "{value}".')
        self._threshold = np.asarray(threshold, dtype=float)
        if not (self._threshold >= 0).all():
            raise InputError(f"threshold must be zero or more, also for the lower tail, but is {threshold}.")
        edges = sparse.csr_array(adjacency) != 0
        if edges.ndim != 2 or edges.shape[0] != edges.shape[1]:
            raise InputError(f"adjacency must be (points, points), but is {edges.shape}.")
        edges = sparse.csr_array(edges + edges.T)
        self._starts, self._neighbours = edges.indptr.astype(np.uint32), edges.indices.astype(np.uint32)
        self._signs, self._by_mass = np.array(_SIGNS[tail]), statistic == "mass"

    def label(self, maps: FloatArray) -> IntArray:
        """(maps, points): 0 outside clusters, and otherwise the cluster's number in no particular order."""
        maps = np.atleast_2d(maps)
        labels = np.zeros(maps.shape, dtype=np.int32)
        self._search(maps[None], labels)
        return labels

    def find_largest(self, batch: FloatArray) -> FloatArray:
        """(permutations,): the largest cluster over all maps of ``batch``, (permutations, maps, points).

        A batch of one map may be (permutations, points). Single precision is searched without a copy.
        """
        batch = np.asarray(batch)
        return self._search(batch[:, None] if batch.ndim == 2 else batch, np.zeros((0, 0), dtype=np.int32)).max(axis=1)

    def find_largest_sparse(self, beyond: sparse.csr_array) -> FloatArray:
        """As `find_largest` for one map, given only the values that pass the threshold, (permutations, points)."""
        from entrainlab.analyses.stats.clusters.compiled import search_sparse

        if beyond.shape[1] != (count := len(self._starts) - 1):
            raise InputError(f"The adjacency has {count} points, but the maps have {beyond.shape[1]}.")
        rows, points = beyond.indptr, beyond.indices
        return np.asarray(search_sparse(self._starts, self._neighbours, rows, points, beyond.data, self._by_mass))

    def test(self, observed: FloatArray, batches: Iterable[FloatArray]) -> Clusters:
        """Test ``observed``, (maps, points), against batches of null maps, of which one is held at a time.

        The observed arrangement is counted here as one more permutation, so the batches need not hold it.
        """
        observed = np.atleast_2d(observed)
        largest: list[FloatArray] = [np.zeros(0)]
        for batch in batches:
            if np.size(batch) != len(batch) * observed.size:
                raise InputError(f"Null maps must be (permutations, *{observed.shape}), but are {np.shape(batch)}.")
            largest.append(self.find_largest(batch))
        return self.judge(observed, np.concatenate(largest))

    def judge(self, observed: FloatArray, null: FloatArray) -> Clusters:
        """Test ``observed``, (maps, points), against ``null``, (permutations,), from `find_largest`.

        Maps that do not fit in memory together can be permuted in turn, with the same permutations for each:
        ``null`` is then the element-wise maximum of their results.
        """
        observed, null = np.atleast_2d(np.asarray(observed, dtype=float)), np.asarray(null, dtype=float)
        if null.ndim != 1 or not len(null):
            raise InputError(f"A cluster test needs one null value for each permutation, but has shape {null.shape}.")
        labels = self.label(observed)
        tables = [
            self._rank(values, own).assign(map=i) for i, (values, own) in enumerate(zip(observed, labels, strict=True))
        ]
        table = pd.concat(tables, ignore_index=True)
        scores = table["mass"].abs() * (1 - _TIE) if self._by_mass else table["size"]
        table["p"] = (1 + len(null) - np.searchsorted(np.sort(null), scores)) / (1 + len(null))
        columns = ["map", "cluster", "size", "mass", "peak", "value", "p"]
        return Clusters(observed, labels, table[columns], null, np.broadcast_to(self._threshold, len(observed)))

    def _rank(self, values: FloatArray, labels: IntArray) -> pd.DataFrame:
        """Describe one map's clusters, and renumber ``labels`` in place with the strongest first."""
        points = np.flatnonzero(labels)
        points = points[np.argsort(-np.abs(values[points]), kind="stable")]
        own = labels[points] - 1
        size, mass = np.bincount(own), np.bincount(own, values[points]).astype(float)
        order = np.lexsort((-np.abs(mass), -(np.abs(mass) if self._by_mass else size)))
        peak = points[np.unique(own, return_index=True)[1]][order]
        labels[points] = np.argsort(order)[own] + 1
        columns = {"size": size[order], "mass": mass[order], "peak": peak, "value": values[peak]}
        return pd.DataFrame({"cluster": np.arange(len(order)) + 1, **columns})

    def _search(self, batch: FloatArray, labels: IntArray) -> FloatArray:
        from entrainlab.analyses.stats.clusters.compiled import search_maps

        points = len(self._starts) - 1
        if batch.ndim != 3 or batch.shape[2] != points:
            raise InputError(f"The adjacency has {points} points, but the maps' shape is {batch.shape[1:]}.")
        if self._threshold.size not in (1, batch.shape[1]):
            raise InputError(f"There are {self._threshold.size} thresholds for {batch.shape[1]} maps.")
        rows = np.ascontiguousarray(batch, dtype=np.float32 if batch.dtype == np.float32 else float).reshape(-1, points)
        thresholds = np.broadcast_to(self._threshold.ravel(), batch.shape[:2]).flatten()
        largest = search_maps(self._starts, self._neighbours, rows, thresholds, self._signs, self._by_mass, labels)
        return largest.reshape(batch.shape[:2])
