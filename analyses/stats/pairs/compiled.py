"""The loops over every null value of a pair map, compiled by Numba. Import them only when a test is due."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from entrainlab.analyses.stats.clusters.compiled import compile_loop

#: Points in a row of a look-up table.
WIDTH = 16


@intrinsic
def _add_picked(_typing: Any, tables: Any, picks: Any, total: Any) -> Any:
    """``total[:] = sum(table[pick] for table, pick in zip(tables, picks))``, with a whole row as one vector.

    This keeps the total in registers, which Numba does not do for an array.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        tables, picks, total = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        row = ir.VectorType(ir.FloatType(), WIDTH)
        rows = builder.bitcast(tables.data, row.as_pointer())
        count, length, _ = cgutils.unpack_tuple(builder, tables.shape)
        running = cgutils.alloca_once_value(builder, row(None))
        with cgutils.for_range(builder, count) as loop:
            pick = builder.zext(builder.load(builder.gep(picks.data, [loop.index])), length.type)
            place = builder.gep(rows, [builder.add(builder.mul(loop.index, length), pick)])
            builder.store(builder.fadd(builder.load(running), builder.load(place, align=4)), running)
        builder.store(builder.load(running), builder.bitcast(total.data, row.as_pointer()), align=4)

    return numba.void(tables, picks, total), generate


@compile_loop
def add_rows(tables: np.ndarray, picks: np.ndarray) -> np.ndarray:
    """(arrangements, WIDTH): sums of one row from each of ``tables``, (tables, rows, WIDTH) in single precision.

    ``picks``, (arrangements, tables), says which. Both must be C-contiguous, and nothing is checked.
    """
    sums = np.empty((len(picks), WIDTH), dtype=np.float32)
    for row in range(len(picks)):
        _add_picked(tables, picks[row], sums[row])  # type: ignore[call-arg]  # Numba supplies _typing.
    return sums


@compile_loop
def sum_squares(sums: np.ndarray) -> np.ndarray:
    """(points,): of the columns of ``sums``, (arrangements, points), in double precision."""
    squares = np.zeros(sums.shape[1])
    for row in range(len(sums)):
        for point in range(sums.shape[1]):
            squares[point] += np.float64(sums[row, point]) ** 2
    return squares


@compile_loop
def find_beyond(
    sums: np.ndarray, scale: np.ndarray, threshold: float, both_tails: bool, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The flat places and values at which ``sums * scale``, (arrangements, points), passes ``threshold``.

    ``counts``, (arrangements,), grows by each row's finds.
    """
    width = sums.shape[1]
    places, values = np.empty(sums.size, dtype=np.uint32), np.empty(sums.size, dtype=np.float32)
    found = np.uint64(0)
    for row in range(len(sums)):
        before = found
        for point in range(width):
            z = sums[row, point] * scale[point]
            # Always writing, and moving on only after a find, spares a branch that cannot be predicted.
            places[found], values[found] = row * width + point, z
            found += np.uint64((abs(z) if both_tails else z) > threshold)
        counts[row] += found - before
    return places[:found].copy(), values[:found].copy()


@compile_loop
def deal_finds(
    places: np.ndarray, finds: np.ndarray, first: int, width: int, ends: np.ndarray, points: np.ndarray, z: np.ndarray
) -> None:
    """Append what `find_beyond` found in ``width`` points from ``first`` to the rows of a CSR matrix.

    ``points`` and ``z`` are its indices and data, and ``ends``, (arrangements,), is how far each row has got.
    """
    for find in range(len(places)):
        row, point = divmod(places[find], np.uint32(width))
        points[ends[row]], z[ends[row]] = first + point, finds[find]
        ends[row] += 1


@compile_loop
def raise_peaks(peaks: np.ndarray, sums: np.ndarray, scale: np.ndarray, both_tails: bool) -> None:
    """Raise ``peaks``, (arrangements,), to the largest of each row of ``sums * scale``, (arrangements, points)."""
    for row in range(len(sums)):
        peak = peaks[row]
        for point in range(sums.shape[1]):
            z = sums[row, point] * scale[point]
            peak = max(peak, abs(z) if both_tails else z)
        peaks[row] = peak
