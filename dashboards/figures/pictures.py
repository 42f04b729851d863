"""Colours of maps, and the sheet on which maps and their colour bar are laid out, in screen pixels."""

import textwrap
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from entrainlab.analyses.arrays import BoolArray, FloatArray
from entrainlab.dashboards.figures.geometry import INK, Axis, ColourScale, Mark, Picture, Plot, mark
from entrainlab.dashboards.figures.matrices import diverging_scale, sequential_scale

#: The width of a whole sheet, and the height of a line of text.
WIDTH, LINE = 760, 15
_LETTER = 6.6
_BAR_WIDTH, _BAR_HEIGHT = 240, 11


@dataclass(frozen=True, eq=False)
class Layer:
    """One map. Every array has an entry for each location that has a value."""

    title: str
    #: Template vertex numbers, or (locations, 3) head coordinates in mm.
    places: np.ndarray
    values: FloatArray
    #: Locations that are coloured, and those that are outlined.
    shown: BoolArray
    outlined: BoolArray
    #: Hover text of the locations that are marked as peaks, by their index.
    peaks: dict[int, str] = field(default_factory=dict)
    #: Hover text of each sensor.
    labels: tuple[str, ...] = ()


def choose_scale(label: str, values: FloatArray, signed: bool) -> ColourScale:
    """Yellow to red from zero; or, if ``signed`` or any value is negative, blue to red about zero."""
    limit = float(np.abs(values).max()) or 1.0
    return diverging_scale(label, limit) if signed or (values < 0).any() else sequential_scale(label, limit)


def colour_values(values: FloatArray, scale: ColourScale) -> NDArray[np.uint8]:
    """Red, green and blue along a new last axis."""
    table = np.frombuffer(bytes.fromhex("".join(each[1:] for each in scale.colours)), np.uint8).reshape(-1, 3)
    low, high = scale.limits
    return table.take(((values - low) * (len(table) / (high - low))).astype(int), axis=0, mode="clip")


def trace_contours(values: FloatArray, levels: list[float], picture: Picture) -> list[FloatArray]:
    """Lines, each (points, 2) on the sheet, of (rows, columns) ``values`` that cover ``picture``. NaN has none."""
    from contourpy import contour_generator

    rows, columns = values.shape
    x = picture.left + (np.arange(columns) + 0.5) * picture.width / columns
    y = picture.top - (np.arange(rows) + 0.5) * picture.height / rows
    tracer = contour_generator(x, y, np.ma.masked_invalid(values), line_type="Separate")
    return [np.asarray(line) for level in levels for line in tracer.lines(level)]


def round_ticks(scale: ColourScale, most: int = 6) -> list[float]:
    """Round values within the scale, with at most ``most`` steps between them."""
    low, high = scale.limits
    steps = 10 ** np.floor(np.log10((high - low) / most)) * np.array([1, 2, 5, 10])
    step = steps[steps * most >= (high - low) * (1 - 1e-9)][0]
    return [float(step * each) for each in range(int(np.ceil(low / step - 1e-9)), int(high / step + 1e-9) + 1)]


class Sheet:
    """Fills from the top down: ``top`` is the height, zero or less, at which the next thing goes."""

    def __init__(self, width: int = WIDTH) -> None:
        self.width, self.top = width, 0.0
        self.pictures: list[Picture] = []
        self.marks: list[Mark] = []

    def write(self, x: float, y: float, text: str) -> None:
        self.marks.append(mark("text", [x], [y], INK, text))

    def write_row(self, texts: dict[float, str], room: float) -> None:
        """Texts centred on their positions, broken to ``room`` pixels."""
        wrapped = {
            x: [part for line in text.split("\n") for part in textwrap.wrap(line, int(room / _LETTER))]
            for x, text in texts.items()
        }
        for x, lines in wrapped.items():
            for number, line in enumerate(lines):
                self.write(x, self.top - LINE * (number + 0.6), line)
        self.top -= LINE * max(map(len, wrapped.values())) + 4

    def finish(self, scale: ColourScale, simulated: bool) -> Plot:
        """The plot, with a colour bar at its foot."""
        left, top = (self.width - _BAR_WIDTH) / 2, self.top - 8
        ramp = colour_values(np.linspace(*scale.limits, 2 * _BAR_WIDTH), scale)
        pixels = np.dstack([ramp[None], np.full((1, len(ramp)), 255, np.uint8)])
        self.pictures.append(Picture(np.repeat(pixels, 4, axis=0), left, top, _BAR_WIDTH, _BAR_HEIGHT))
        foot = top - _BAR_HEIGHT
        for tick in round_ticks(scale):
            x = left + float(np.interp(tick, scale.limits, (0, _BAR_WIDTH)))
            self.marks.append(mark("reference", [x, x], [foot, foot - 4], INK))
            self.write(x, foot - 13, f"{tick:.6g}".replace("-", "−"))
        self.top = foot - 22
        self.write_row({self.width / 2: scale.label}, self.width)
        across, up = Axis("", (0, self.width), ticks={}), Axis("", (self.top - 14, 0), ticks={})
        return Plot(across, up, self.marks, simulated=simulated, true_shape=True, pictures=tuple(self.pictures))
