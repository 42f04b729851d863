"""A row of units between a table's header and its values."""

import re
from collections.abc import Sequence

from entrainlab.analyses.study.cells import Cell, as_text, fold, is_missing, is_number

_ONE_UNIT = (
    r"([kcmμunf]?(s|sec|v|hz|t|m|g|am)|secs|seconds?|milliseconds?|min|minutes?|h|hours?|days?|weeks?|months?|y|yrs?"
    r"|years?|db(spl|hl|sl|a)?|%(correct)?|percent(ile)?|°|deg(rees)?|rad|samples?|points?|pts|words|items|counts?"
    r"|z|sd|a\.?u\.?|microvolts?)2?"
)
_UNIT = re.compile(rf"\(.*\)|\[.*\]|units?:?|(in)?{_ONE_UNIT}(/{_ONE_UNIT})?")


def holds_units(row: Sequence[Cell], below: Sequence[Sequence[Cell]]) -> bool:
    """Whether ``row`` has nothing but units, one of them above numbers."""
    filled = [at for at, cell in enumerate(row) if not is_missing(cell)]
    return all(_UNIT.fullmatch(fold(as_text(row[at]))) for at in filled) and any(
        is_number(other[at]) for at in filled for other in below
    )


def fold_unit(cell: Cell) -> str:
    """``ms`` for ``(in ms)`` or ``[MS]``; empty where there is no unit."""
    return "" if is_missing(cell) else fold(as_text(cell)).strip("()[]").removeprefix("in")
