"""Means, spreads and quartiles over participants."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.stats.cells import (
    CONFIDENCE,
    PARTICIPANT,
    average_cells,
    keep_measured,
    label_cells,
    list_columns,
    number_cells,
)

#: Angles whose mean vector is shorter than this cancel, and have no mean direction.
_SHORTEST_RESULTANT = 1e-12

Columns = dict[str, np.ndarray]


def describe(
    data: pd.DataFrame, value: str = "value", by: str | Sequence[str] = (), circular: bool = False
) -> pd.DataFrame:
    """One row per cell of ``by``, in order of first appearance, over the participants who have a value.

    The columns are ``by``, then n, mean, sd, se, ci_low, ci_high (95%, from t), median, q1, q3 and iqr.
    One participant has no sd, se or interval.

    With ``circular``, values are angles in degrees. The mean (−180 to 180) and sd are the circular ones,
    se is Fisher's circular standard error, and the quartiles are those of the angles unwrapped around the
    mean. Limits and quartiles stay in order, so they may lie beyond ±180. There is no interval where the
    angles are too scattered for one.
    """
    by = list_columns(by)
    rows, values = keep_measured(data, value, by)
    people, first_rows = number_cells(rows, [*by, PARTICIPANT])
    values = _average_angles(values, people)[0] if circular else average_cells(values, people)
    defined = ~np.isnan(values)
    rows, values = rows.iloc[first_rows[defined]], values[defined]
    cells, first_rows = number_cells(rows, by)
    summarise = _summarise_angles if circular else _summarise_numbers
    return label_cells(rows.iloc[first_rows][by], {"n": np.bincount(cells), **summarise(values, cells)})


def _summarise_numbers(values: FloatArray, cells: IntArray) -> Columns:
    n = _count_for_spread(cells)
    mean = average_cells(values, cells)
    sd = np.sqrt(np.bincount(cells, (values - mean[cells]) ** 2) / (n - 1))
    se = sd / np.sqrt(n)
    return _assemble(mean, sd, se, _critical_t(n) * se) | _find_quartiles(values, cells)


def _summarise_angles(degrees: FloatArray, cells: IntArray) -> Columns:
    n = _count_for_spread(cells)
    mean, resultant = _average_angles(degrees, cells)
    offsets = (degrees - mean[cells] + 180) % 360 - 180
    sd = np.where(np.isnan(n), np.nan, np.sqrt(2 * np.log(1 / np.minimum(resultant, 1))))
    se = np.sqrt(average_cells(np.sin(np.radians(offsets)) ** 2, cells) / (n - 1)) / resultant
    sine = _critical_t(n) * se
    margin = np.arcsin(np.where(sine <= 1, sine, np.nan))
    spread = _assemble(mean, np.degrees(sd), np.degrees(se), np.degrees(margin))
    return spread | _find_quartiles(mean[cells] + offsets, cells)


def _average_angles(degrees: FloatArray, cells: IntArray) -> tuple[FloatArray, FloatArray]:
    """Each cell's mean direction in degrees, and the length of its mean vector."""
    radians = np.radians(degrees)
    x, y = average_cells(np.cos(radians), cells), average_cells(np.sin(radians), cells)
    length = np.hypot(x, y)
    defined = length > _SHORTEST_RESULTANT
    return np.where(defined, np.degrees(np.arctan2(y, x)), np.nan), np.where(defined, length, np.nan)


def _count_for_spread(cells: IntArray) -> FloatArray:
    n = np.bincount(cells)
    return np.where(n > 1, n, np.nan)


def _critical_t(n: FloatArray) -> FloatArray:
    return special.stdtrit(n - 1, (1 + CONFIDENCE) / 2)


def _assemble(mean: FloatArray, sd: FloatArray, se: FloatArray, margin: FloatArray) -> Columns:
    return {"mean": mean, "sd": sd, "se": se, "ci_low": mean - margin, "ci_high": mean + margin}


def _find_quartiles(values: FloatArray, cells: IntArray) -> Columns:
    """Quartiles by linear interpolation, the default of NumPy and R."""
    ordered = values[np.lexsort((values, cells))]
    n = np.bincount(cells)
    starts = np.cumsum(n) - n
    positions = np.outer([0.25, 0.5, 0.75], n - 1)
    below = ordered[starts + np.floor(positions).astype(int)]
    above = ordered[starts + np.ceil(positions).astype(int)]
    q1, median, q3 = below + (above - below) * (positions % 1)
    return {"median": median, "q1": q1, "q3": q3, "iqr": q3 - q1}
