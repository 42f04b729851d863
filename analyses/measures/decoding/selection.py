"""The choice of each feature's penalty, without the held-out items."""

from collections.abc import Sequence

import numpy as np

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.measures.decoding.ridge import Ridge, gather

QUARTERS = 4


def find_half(held: Sequence[int], items: int) -> tuple[int, ...]:
    """Two of the four interleaved quarters of the items, neither with a ``held`` item in it."""
    barred = {item % QUARTERS for item in held}
    if len(barred) == 1:
        barred.add((held[0] + 1) % QUARTERS)
    return tuple(item for item in range(items) if item % QUARTERS not in barred)


def choose_penalties(ridge: Ridge, residuals: Sequence[FloatArray], held: Sequence[int], size: FloatArray) -> IntArray:
    """For each column, the index of the penalty with the least leave-one-out error in the items that are not ``held``.

    ``residuals`` has one (columns, rows) for each penalty. Errors that differ by a negligible part of the column's
    ``size`` (its sum of squares) are tied, and a tie goes to the larger penalty.
    """
    design = ridge.design
    errors = np.zeros((len(residuals), len(size)))
    for index, left in enumerate(residuals):
        for item in design.others(held):
            out = (item, *held)
            missed = ridge.fit(index).hold_out(out, gather(left, design.spans, out, slice(None)))
            own = missed[:, : design.lengths[item]]
            errors[index] += np.einsum("cr,cr->c", own, own)
    best = errors <= errors.min(axis=0) + 1e-12 * size
    return len(errors) - 1 - np.argmax(best[::-1], axis=0)
