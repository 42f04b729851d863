"""The search for connected points, compiled by Numba. Import it only when a search is due."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np


def _compile(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:
        # Neither the installation nor the user's cache folder can be written to.
        return numba.njit(nogil=True)(function)


@_compile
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
    visited_in = np.full(points, -1, dtype=np.int32)
    stack = np.empty(points, dtype=np.int32)
    for row in range(rows):
        values, threshold, number = maps[row], thresholds[row], 0
        for sign in signs:
            for seed in range(points):
                if not sign * values[seed] > threshold or visited_in[seed] == row:
                    continue
                number += 1
                visited_in[seed], stack[0], depth, score = row, seed, 1, 0.0
                while depth:
                    depth -= 1
                    point = stack[depth]
                    score += sign * values[point] if by_mass else 1.0
                    if len(labels):
                        labels[row, point] = number
                    for edge in range(starts[point], starts[point + 1]):
                        other = neighbours[edge]
                        if sign * values[other] > threshold and visited_in[other] != row:
                            visited_in[other], stack[depth] = row, other
                            depth += 1
                largest[row] = max(largest[row], score)
    return largest
