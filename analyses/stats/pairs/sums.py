"""Weighted sums of pair values under every arrangement, the observed one first, for a few points at a time."""

from typing import Protocol

import numpy as np

from entrainlab.analyses.arrays import BoolArray, FloatArray, IntArray

#: Sums that a matrix product makes at once.
_PRODUCT_VALUES = 1 << 21
#: Participants who share a look-up table, of 2 ** _TEAM rows. More need fewer tables, but outgrow the cache.
_TEAM = 6
_CACHE_LINE = 64


class Sums(Protocol):
    """Weights on pairs, which have mean zero under the null."""

    #: 1 + permutations.
    arrangements: int
    #: The most points that `add` takes.
    width: int
    #: (pairs,): the weights of the observed arrangement.
    observed: FloatArray

    def add(self, columns: FloatArray, rows: slice) -> FloatArray:
        """(arrangements in ``rows``, points): the sums of ``columns``, (pairs, points), in single precision."""


class ProductSums:
    """Sums for any ``weights``, (arrangements, pairs) in single precision."""

    def __init__(self, weights: FloatArray) -> None:
        self.arrangements, self.observed, self._weights = len(weights), weights[0], weights
        self.width = max(1, _PRODUCT_VALUES // len(weights))

    def add(self, columns: FloatArray, rows: slice) -> FloatArray:
        return self._weights[rows] @ columns


class TableSums:
    """Sums in which a pair's weight is ``levels[k]`` when k of its two are ``marked``, (arrangements, participants).

    Every pair belongs to one small team of participants. A team can be marked in few ways, so its share of the sum is
    tabulated for them all, and an arrangement takes one addition for each team instead of one for each pair.
    """

    def __init__(self, marked: BoolArray, levels: tuple[float, float, float]) -> None:
        from entrainlab.analyses.stats.pairs.compiled import WIDTH

        size = min(_TEAM, marked.shape[1])
        teams, self._pairs = _form_teams(marked.shape[1], size)
        self.arrangements, self.width, self.observed = len(marked), WIDTH, _weigh(marked[0], levels)
        self._weights = _weigh((np.arange(2**size)[:, None] >> np.arange(size)) & 1 == 1, levels)
        self._picks = np.zeros((len(marked), len(teams)), dtype=np.uint8)
        for place, members in enumerate(teams.T):
            self._picks |= marked[:, members].astype(np.uint8) << place
        self._tables = _allocate_aligned((len(teams), 2**size, WIDTH))
        # The last row stays zero, and stands for the pairs that belong to another team.
        self._tile = np.zeros((len(self.observed) + 1, WIDTH), dtype=np.float32)

    def add(self, columns: FloatArray, rows: slice) -> FloatArray:
        from entrainlab.analyses.stats.pairs.compiled import add_rows

        points = columns.shape[1]
        self._tile[:-1, :points] = columns
        np.matmul(self._weights, self._tile.take(self._pairs, axis=0), out=self._tables)
        return np.ascontiguousarray(add_rows(self._tables, self._picks[rows])[:, :points])


def _weigh(marked: BoolArray, levels: tuple[float, float, float]) -> FloatArray:
    """(…, pairs): the weights for ``marked``, (…, participants)."""
    one, other = np.triu_indices(marked.shape[-1], 1)
    return np.ascontiguousarray(np.array(levels, dtype=np.float32)[marked[..., one].astype(int) + marked[..., other]])


def _form_teams(people: int, size: int) -> tuple[IntArray, IntArray]:
    """Teams that cover every pair, (teams, size), and the numbers of their pairs, or -1 where an earlier team has one.

    A team starts with whoever has the most pairs left, and is joined by whoever brings the most new ones.
    """
    left = np.full((people, people), -1)
    one, other = np.triu_indices(people, 1)
    left[one, other] = left[other, one] = np.arange(len(one))
    within = np.triu_indices(size, 1)
    teams, pairs = [], []
    while (free := left >= 0).any():
        team = [int(free.sum(axis=0).argmax())]
        while len(team) < size:
            gains = free[team].sum(axis=0)
            gains[team] = -1
            team.append(int(gains.argmax()))
        teams.append(team)
        pairs.append(left[np.ix_(team, team)][within])
        left[np.ix_(team, team)] = -1
    return np.array(teams), np.array(pairs)


def _allocate_aligned(shape: tuple[int, ...]) -> FloatArray:
    """An empty array in single precision that starts on a cache line, so that no row straddles two."""
    size = 4 * int(np.prod(shape))
    spare = np.empty(size + _CACHE_LINE, dtype=np.uint8)
    start = -spare.ctypes.data % _CACHE_LINE
    return spare[start : start + size].view(np.float32).reshape(shape)
