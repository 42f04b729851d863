"""The search for connected points, compiled by Numba. Import it only when a search is due."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np


def compile_loop(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and keep the result on disk where that is possible."""
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:
        # Neither the installation nor the user's cache folder can be written to.
        return numba.njit(nogil=True)(function)


@compile_loop
def search_maps(
    starts: np.ndarray,
    neighbours: np.ndarray,
    maps: np.ndarray,
    thresholds: np.ndarray,
    signs: np.ndarray,
    by_mass: bool,
    labels: np.ndarray,
) -> np.ndarray:
    """The largest cluster's absolute mass, or its size, for each row of ``maps`` (rows, points).

    ``starts`` and ``neighbours`` are a symmetric CSR adjacency. ``labels`` (rows, points) receives the clusters'
    numbers from 1, unless it has no rows.
    """
    rows, points = maps.shape
    largest = np.zeros(rows)
    left = np.zeros(points, dtype=maps.dtype)
    seeds, queue = np.empty(points, dtype=np.uint32), np.empty(points + 1, dtype=np.uint32)
    lower, upper = (signs < 0).any(), (signs > 0).any()
    for row in range(rows):
        values, threshold, count = maps[row], thresholds[row], 0
        for point in range(points):
            seeds[count] = point
            count += (upper & (values[point] > threshold)) | (lower & (values[point] < -threshold))
        for seed in seeds[:count]:
            left[seed] = values[seed]
        own = labels[row] if len(labels) else labels.ravel()
        largest[row] = _flood(starts, neighbours, left, seeds[:count], by_mass, queue, own)
    return largest


@compile_loop
def search_sparse(
    starts: np.ndarray, neighbours: np.ndarray, rows: np.ndarray, points: np.ndarray, values: np.ndarray, by_mass: bool
) -> np.ndarray:
    """As `search_maps`, for a CSR matrix (``rows``, ``points``, ``values``) of just the values beyond the threshold."""
    largest = np.zeros(len(rows) - 1)
    left, queue = np.zeros(len(starts) - 1, dtype=values.dtype), np.empty(len(starts), dtype=np.uint32)
    no_labels = np.zeros(0, dtype=np.int32)
    for row in range(len(largest)):
        for entry in range(rows[row], rows[row + 1]):
            left[points[entry]] = values[entry]
        largest[row] = _flood(starts, neighbours, left, points[rows[row] : rows[row + 1]], by_mass, queue, no_labels)
    return largest


@compile_loop
def _flood(
    starts: np.ndarray,
    neighbours: np.ndarray,
    left: np.ndarray,
    seeds: np.ndarray,
    by_mass: bool,
    queue: np.ndarray,
    labels: np.ndarray,
) -> float:
    """The largest cluster of ``left``, (points,), which is zero but at ``seeds``, and is all zero afterwards."""
    largest, number = 0.0, 0
    for seed in seeds:
        if left[seed] == 0:
            continue
        number += 1
        sign = np.sign(left[seed])
        queue[0], done, size, mass = seed, 0, 1, 0.0
        mass += left[seed]
        left[seed] = 0
        while done < size:
            point = queue[done]
            done += 1
            for edge in range(starts[point], starts[point + 1]):
                other = neighbours[edge]
                if sign * left[other] > 0:
                    mass += left[other]
                    queue[size], left[other] = other, 0
                    size += 1
        if len(labels):
            for point in queue[:size]:
                labels[point] = number
        largest = max(largest, abs(mass) if by_mass else size)
    return largest
