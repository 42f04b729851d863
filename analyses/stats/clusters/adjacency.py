"""Which lags and which channels are neighbours. The cortex's are in `Cortex.adjacency`."""

import numpy as np
from scipy import sparse, spatial

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError

#: On a regular grid this takes in the diagonals (1.41), and not the next row but one (2).
_REACH = 1.6


def connect_lags(count: int) -> sparse.csr_array:
    """(count, count): each lag, time or frequency with the one before and after."""
    return _connect(np.column_stack([np.arange(count - 1), np.arange(1, count)]), count)


def connect_channels(positions: FloatArray, distance: float | None = None) -> sparse.csr_array:
    """(channels, channels): those within ``distance`` of each other, in the unit of ``positions``, (channels, 3).

    The default is 1.6 times the median distance from a site to the nearest other. Channels at one site, such as a
    pair of gradiometers, are always neighbours.
    """
    positions = np.asarray(positions, dtype=float)
    if positions.ndim != 2 or not np.isfinite(positions).all():
        raise InputError("Finding neighbours needs a position for every channel. Leave out those that have none.")
    if distance is None:
        gaps = spatial.distance.squareform(spatial.distance.pdist(positions))
        if len(gaps) > 1 and not gaps.any():
            raise InputError("All channels have the same position, so their neighbours are unknown. Set a montage.")
        nearest = np.where(gaps > 0.01 * gaps.max(), gaps, gaps.max()).min(axis=1)
        distance = _REACH * float(np.median(nearest))
    return _connect(spatial.KDTree(positions).query_pairs(distance, output_type="ndarray"), len(positions))


def _connect(pairs: np.ndarray, count: int) -> sparse.csr_array:
    edges = sparse.csr_array((np.ones(len(pairs), dtype=bool), (pairs[:, 0], pairs[:, 1])), shape=(count, count))
    return edges + edges.T
