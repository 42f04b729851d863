"""Each participant's asymmetry between left and right."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.cells import PARTICIPANT, require_columns

INDEX = "(R − L) / (R + L)"
FORMULAS = {"ratio": INDEX, "db": f"{INDEX} of power ratios", "signed": "R − L"}
_SIDES = ["left", "right"]
_NOT_KEYS = {"region", "hemisphere", "value", "n", "chance", "p"}


def lateralize(rows: pd.DataFrame, scale: str = "ratio", keep: Sequence[str] = ()) -> pd.DataFrame:
    """The lateralization of one measure for each participant and cell of ``keep``; positive is rightward.

    ``rows`` has a ``hemisphere`` column. Each side is averaged over the cells that have both, and then
    compared by the formula for the measure's ``scale``, which is left in ``attrs["formula"]``: an index
    has no meaning for decibels or for values that can be negative. The columns are participant, group,
    ``keep``, left, right and value.
    """
    if scale not in FORMULAS:
        raise InputError("An angle has no lateralization index.")
    require_columns(rows, [PARTICIPANT, "hemisphere", "value", *keep])
    if {"hemisphere", "region"} & set(keep):
        raise InputError("A lateralization index joins the two sides, so hemisphere and region cannot be its factors.")
    rows = rows[rows["hemisphere"].isin(_SIDES) & np.isfinite(rows["value"])]
    keys = list(dict.fromkeys([PARTICIPANT, *(["group"] if "group" in rows else []), *keep]))
    labels = [name for name in rows if name not in _NOT_KEYS and not pd.api.types.is_float_dtype(rows[name])]
    cells = list(dict.fromkeys([*keys, *labels]))
    sides = rows[cells].assign(**{side: rows["value"].where(rows["hemisphere"] == side) for side in _SIDES})
    both = sides.groupby(cells, sort=False, dropna=False, observed=True)[_SIDES].mean().dropna()
    if both.empty:
        raise InputError("No participant has a value on both sides. Give a left and a right region a `hemisphere`.")
    table = both.groupby(keys, sort=False, dropna=False, observed=True).mean().reset_index()
    left, right = table["left"], table["right"]
    if scale == "ratio" and min(left.min(), right.min()) < 0:
        scale = "signed"
    if scale == "signed":
        table["value"] = right - left
    elif scale == "db":
        table["value"] = np.tanh((right - left) * np.log(10) / 20)
    else:
        # Two zeros are equal, not undefined.
        table["value"] = (right - left) / (right + left).replace(0, 1)
    table.attrs["formula"] = FORMULAS[scale]
    return table
