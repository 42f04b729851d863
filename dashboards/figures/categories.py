"""Plots with categories along the bottom: rainclouds and bars."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from entrainlab.dashboards.figures.geometry import INK, Axis, Mark, mark

_FEWEST_FOR_A_CLOUD = 5
_GOLDEN = (np.sqrt(5) - 1) / 2
_CHARACTERS_ACROSS, _MOST_STACKED = 110, 16


@dataclass(frozen=True, eq=False)
class Sample:
    """One value per participant, (participants,), with its hover text and its summary."""

    values: NDArray[np.float64]
    labels: Sequence[str]
    mean: float
    interval: tuple[float, float]
    chance: float = np.nan


def category_axis(label: str, names: Sequence[Sequence[str]]) -> Axis:
    """An axis with category ``i`` at ``i``. Each part of a name starts a line."""
    width = max(_CHARACTERS_ACROSS // len(names), 12)
    lines = [[textwrap.fill(part, width, break_long_words=False) for part in parts] for parts in names]
    # Turned names have no room for a second line.
    separator = "\n" if len(names) <= _MOST_STACKED else ", "
    ticks = {float(at): separator.join(parts) for at, parts in enumerate(lines if separator == "\n" else names)}
    margin = 0.55 + 0.25 * max(3 - len(names), 0)
    return Axis(label, (-margin, len(names) - 1 + margin), ticks=ticks)


def row_axis(names: Sequence[str]) -> Axis:
    """A vertical axis with the first name on top, at ``len(names) - 1``, and the last at 0."""
    return Axis("", (-0.5, len(names) - 0.5), ticks={float(at): name for at, name in enumerate(reversed(names))})


def slot(category: int, series: int, count: int) -> tuple[float, float]:
    """The centre and width of the place for one of ``count`` series in a category."""
    width = min(0.86 / count, 0.6)
    return category + (series - (count - 1) / 2) * width, width


def raincloud(sample: Sample, centre: float, width: float, colour: str, cloud: bool = True) -> list[Mark]:
    """Points on the left, the mean with its interval in the middle, and the density on the right."""
    values = sample.values
    # Steps of the golden ratio by rank keep neighbours apart, and draw the same figure every time.
    jitter = values.argsort(kind="stable").argsort() * _GOLDEN % 1
    marks = [mark("participant", centre - width * (0.13 + 0.27 * jitter), values, colour, *sample.labels)]
    if cloud and len(values) >= _FEWEST_FOR_A_CLOUD and np.ptp(values) > 0:
        heights, density = _density(values)
        outline = np.r_[0, density, 0] * 0.4 * width
        marks.append(mark("cloud", centre + outline, np.r_[heights[0], heights, heights[-1]], colour))
    if np.isfinite(sample.interval).all():
        marks.append(mark("interval", [centre, centre], sample.interval, INK))
    if len(values) > 1 and np.isfinite(sample.mean):
        marks.append(mark("centre", [centre], [sample.mean], INK))
    if np.isfinite(sample.chance):
        marks.append(mark("chance", [centre - width / 2, centre + width / 2], [sample.chance] * 2, INK))
    return marks


def bar(height: float, centre: float, width: float, colour: str, label: str) -> Mark:
    """A bar from zero."""
    left, right = centre - 0.42 * width, centre + 0.42 * width
    return mark("bar", [left, left, right, right], [0, height, height, 0], colour, label)


def _density(values: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A Gaussian kernel density (Scott's bandwidth) over the range of the values, scaled to a peak of 1."""
    heights = np.linspace(values.min(), values.max(), 48)
    bandwidth = values.std(ddof=1) * len(values) ** -0.2
    density = np.exp(-0.5 * ((heights[:, None] - values) / bandwidth) ** 2).sum(axis=1)
    return heights, density / density.max()
