"""What a figure is made of, in data units. Backends choose widths and opacities by each mark's role."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

#: Okabe and Ito's colours, which stay distinct in the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255")
GREY = "#7A828C"
INK = "#22282F"
SIMULATED = "Simulated data"

_LONGEST_TICK, _MOST_LEVEL_TICKS, _LETTERS_UNDER_TILES, _LETTERS_ACROSS = 44, 14, 66, 110
#: The height, in lines of text, that a plot keeps above turned names.
_LINES_OF_PLOT = 17

#: A ``wash`` is a paler band, for where several overlap.
Fill = Literal["cloud", "band", "wash", "bar"]
Line = Literal["reference", "individual", "link", "chance", "mean", "interval", "outline", "contour", "edge"]
Point = Literal["participant", "pair", "centre", "sensor", "peak"]
#: ``text`` prints its labels at its points. A ``target`` is an unseen rectangle to hover over or click.
Role = Fill | Line | Point | Literal["text", "target"]


@dataclass(frozen=True, eq=False)
class Mark:
    """One polygon, line or set of points. ``labels`` is hover text: one per point, or one for a shape."""

    role: Role
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    colour: str
    labels: tuple[str, ...] = ()
    #: The control that a click on a target sets, and the value that it gets.
    choice: tuple[str, str] | None = None


def mark(role: Role, x: ArrayLike, y: ArrayLike, colour: str, *labels: str) -> Mark:
    """A `Mark` from any sequences of numbers."""
    return Mark(role, np.asarray(x, dtype=float), np.asarray(y, dtype=float), colour, labels)


@dataclass(frozen=True)
class Axis:
    """``ticks`` names positions on an axis of categories. With an empty ``ticks`` the axis is not drawn."""

    label: str
    limits: tuple[float, float]
    log: bool = False
    ticks: Mapping[float, str] | None = None

    @property
    def longest_tick(self) -> int:
        """The letters in the longest line of any name."""
        return max((len(line) for name in self.wrapped_ticks.values() for line in name.split("\n")), default=0)

    @property
    def wrapped_ticks(self) -> dict[float, str]:
        """``ticks`` with long names broken into lines, so that they leave room for the plot."""
        return {
            at: "\n".join(textwrap.fill(line, _LONGEST_TICK) for line in text.split("\n"))
            for at, text in (self.ticks or {}).items()
        }


@dataclass(frozen=True)
class ColourScale:
    """``colours`` share the range between ``limits`` equally. Values beyond it take the nearer end's."""

    label: str
    limits: tuple[float, float]
    colours: Sequence[str]


@dataclass(frozen=True, eq=False)
class Tiles:
    """A matrix or image, (rows, columns), drawn under the marks with a colour bar. NaN is left blank.

    Tiles are one unit square. Column ``j`` is at x = j, and the first row is on top, at y = rows − 1.
    """

    values: NDArray[np.float64]
    scale: ColourScale


@dataclass(frozen=True, eq=False)
class Picture:
    """(rows, columns, 4) red, green, blue and opacity, with the first row on top, drawn under the marks."""

    pixels: NDArray[np.uint8]
    left: float
    top: float
    width: float
    height: float


@dataclass(frozen=True, eq=False)
class Plot:
    """One pair of axes. ``legend`` gives the colour of each name."""

    x: Axis
    y: Axis
    marks: list[Mark]
    legend: dict[str, str] = field(default_factory=dict)
    simulated: bool = False
    tiles: Tiles | None = None
    #: A unit is as long across as up, as in a picture.
    true_shape: bool = False
    #: A plot with pictures has no axes, and its unit is a pixel on the screen.
    pictures: tuple[Picture, ...] = ()

    @property
    def extent(self) -> tuple[float, float]:
        """The lengths of the axes, across and up."""
        return abs(self.x.limits[1] - self.x.limits[0]), abs(self.y.limits[1] - self.y.limits[0])

    @property
    def tick_angle(self) -> int:
        """How far, in degrees, the names along the bottom are turned so that they do not collide."""
        count = len(self.x.ticks or ())
        if count > _MOST_LEVEL_TICKS:
            return 90
        return 40 if count * self.x.longest_tick > (_LETTERS_UNDER_TILES if self.tiles else _LETTERS_ACROSS) else 0

    @property
    def text_lines(self) -> float:
        """The height, in lines of text, that keeps the names on the vertical axis apart."""
        names = self.y.wrapped_ticks.values()
        gap = 0.8 if len(names) <= 24 else 0.15
        below = 0.45 * self.x.longest_tick * float(np.sin(np.radians(self.tick_angle)))
        if self.tick_angle and not names:
            return _LINES_OF_PLOT + below
        return len(names) * (max((name.count("\n") for name in names), default=0) + 1 + gap) + below

    def choice_at(self, x: float, y: float) -> tuple[str, str] | None:
        """What a click at a point chooses."""
        for each in self.with_role("target"):
            if each.x.min() <= x < each.x.max() and each.y.min() <= y < each.y.max():
                return each.choice
        return None

    def with_role(self, role: Role) -> list[Mark]:
        return [each for each in self.marks if each.role == role]

    @property
    def keys(self) -> list[tuple[str, str, bool]]:
        """The legend's entries: name, colour, and whether it is the dashed line of chance."""
        chance = [("Chance", INK, True)] if self.with_role("chance") else []
        return [*((name, colour, False) for name, colour in self.legend.items()), *chance]


def value_axis(label: str, marks: list[Mark], log: bool = False, floor: float | None = None) -> Axis:
    """A vertical axis that holds ``marks``, and shows next to nothing below ``floor``.

    A logarithmic axis ignores confidence bands, which may reach below zero.
    """
    values = np.concatenate([[], *(each.y for each in marks if not (log and each.role == "band"))])
    values = values[np.isfinite(values)]
    if log and (values > 0).any():
        values = values[values > 0]
        # A bin that a filter or the removal of the mean has emptied would otherwise take most of the axis.
        low = max(values.min(), np.median(values) / 1e4)
        return Axis(label, (float(low / 1.3), float(values.max() * 1.3)), log=True)
    low, high = (values.min(), values.max()) if values.size else (0.0, 1.0)
    low = low if floor is None else max(low, floor)
    margin = 0.06 * (high - low) or 0.1 * abs(high) or 1.0
    return Axis(label, (float(low - margin), float(high + margin)))
