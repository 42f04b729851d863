"""Forest plots: one effect and its interval to a row."""

from collections.abc import Sequence
from dataclasses import dataclass

from entrainlab.dashboards.figures.categories import row_axis
from entrainlab.dashboards.figures.geometry import GREY, INK, Mark, Plot, mark, value_axis

_DIAMOND = 0.3


@dataclass(frozen=True)
class Effect:
    """A ``pooled`` effect is drawn as a diamond that spans its interval."""

    name: str
    value: float
    low: float
    high: float
    colour: str = INK
    hover: str = ""
    pooled: bool = False


def forest_plot(effects: Sequence[Effect], label: str, simulated: bool = False) -> Plot:
    """The first of ``effects`` is on top. ``label`` names the horizontal axis, which always holds zero."""
    rows = row_axis([each.name for each in effects])
    marks: list[Mark] = [mark("reference", [0, 0], rows.limits, GREY)]
    for y, each in enumerate(reversed(effects)):
        if each.pooled:
            corners = [each.low, each.value, each.high, each.value], [y, y + _DIAMOND, y, y - _DIAMOND]
            marks.append(mark("bar", *corners, each.colour, each.hover))
        else:
            marks.append(mark("interval", [each.low, each.high], [y, y], each.colour))
            marks.append(mark("centre", [each.value], [y], each.colour))
            box = [each.low, each.low, each.high, each.high], [y - 0.4, y + 0.4, y + 0.4, y - 0.4]
            marks.append(mark("target", *box, each.colour, each.hover))
    across = value_axis(label, [mark(each.role, each.y, each.x, each.colour) for each in marks])
    return Plot(across, rows, marks, simulated=simulated)
