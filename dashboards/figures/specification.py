"""Specification curves: sorted effects over a panel of the settings that gave each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from entrainlab.dashboards.figures.geometry import GREY, INK, PALETTE, Axis, Mark, Plot, Role, mark

SIGNIFICANT = PALETTE[1]
#: Heights are in rows of the panel.
_CURVE, _GAP = 9.0, 0.8
_MOST_LARGE_POINTS = 60


@dataclass(frozen=True)
class Specification:
    """One run's effect. ``settings`` gives its value of each setting."""

    value: float
    low: float
    high: float
    significant: bool
    settings: Mapping[str, str]
    hover: str
    current: bool = False


def specification_plot(
    runs: Sequence[Specification],
    settings: Mapping[str, Sequence[str]],
    name: str,
    median: float,
    words: tuple[str, str],
    simulated: bool,
) -> Plot:
    """``runs`` from left to right. ``name`` names the effect, and ``words`` the significant runs and the others.

    Both panels are on one pair of axes, so that their columns stay in line at any size and in any file.
    """
    rows, floor = _lay_out_rows(settings)
    ticks = _choose_ticks([0.0, *(each for run in runs for each in (run.value, run.low, run.high))])

    def lift(value: float) -> float:
        return floor + _CURVE * (value - ticks[0]) / (ticks[-1] - ticks[0])

    across, up = (0.4, len(runs) + 0.6), (-0.8, floor + _CURVE + 0.4)
    marks = [mark("reference", across, [lift(0)] * 2, INK)]
    marks.append(mark("reference", across, [lift(median)] * 2, PALETTE[0]))
    for key in list(settings)[::2]:
        heights = [rows[key, level] for level in settings[key]]
        marks.append(_box("wash", across, (min(heights) - 0.6, max(heights) + 0.6), GREY))
    point: Role = "participant" if len(runs) <= _MOST_LARGE_POINTS else "sensor"
    for x, run in enumerate(runs, 1):
        colour = SIGNIFICANT if run.significant else GREY
        if run.current:
            marks.append(_box("band", (x - 0.4, x + 0.4), up, PALETTE[5]))
        if np.isfinite([run.low, run.high]).all():
            line: Role = "interval" if point == "participant" else "link"
            marks.append(mark(line, [x, x], [lift(run.low), lift(run.high)], colour))
        heights = [lift(run.value), *(rows[key, run.settings[key]] for key in settings)]
        # Hollow and filled points tell the two kinds apart without colour.
        role: Role = "centre" if point == "participant" and not run.significant else point
        marks.append(mark(role, [x] * len(heights), heights, colour, *[run.hover] * len(heights)))
    labels = {y: f"{key} = {level}" for (key, level), y in rows.items()}
    labels |= {lift(each): f"{each:g}".replace("-", "−") for each in ticks}
    labels[lift(ticks[-1])] = f"{name} = {labels[lift(ticks[-1])]}"
    step = max(1, len(runs) // 12)
    x_axis = Axis(f"Specifications, in order of {name}", across, ticks={at: str(at) for at in _count(len(runs), step)})
    legend = {words[0]: SIGNIFICANT, words[1]: GREY, "Median": PALETTE[0], "This run": PALETTE[5]}
    if not any(run.current for run in runs):
        del legend["This run"]
    return Plot(x_axis, Axis("", up, ticks=labels), marks, legend, simulated)


def _count(last: int, step: int) -> range:
    return range(step, last + 1, step)


def _lay_out_rows(settings: Mapping[str, Sequence[str]]) -> tuple[dict[tuple[str, str], float], float]:
    """The height of each setting's each level, with the first on top, and the height at which the curve starts."""
    rows, y = {}, 0.0
    for key in reversed(list(settings)):
        for level in reversed(settings[key]):
            rows[key, level] = y
            y += 1
        y += 0.4
    return rows, y + _GAP


def _choose_ticks(values: Sequence[float]) -> list[float]:
    """Round numbers that span the finite ``values``."""
    finite = np.array(values)[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if np.ptp(finite) else (-1.0, 1.0)
    rough = (high - low) / 6
    step = min(size for each in (1, 2, 5, 10) if (size := each * 10 ** np.floor(np.log10(rough))) >= rough)
    return [float(step * each) for each in range(int(np.floor(low / step)), int(np.ceil(high / step)) + 1)]


def _box(role: Role, x: tuple[float, float], y: tuple[float, float], colour: str) -> Mark:
    return mark(role, [x[0], x[0], x[1], x[1]], [y[0], y[1], y[1], y[0]], colour)
