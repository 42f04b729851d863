"""Plots drawn with Bokeh. The glyphs are made once; a new plot only replaces their data."""

import re
from typing import Any

import numpy as np
from bokeh.models import BasicTicker, ColumnDataSource, CustomJSTickFormatter, FixedTicker, HoverTool, Range1d
from bokeh.plotting import figure

from entrainlab.dashboards.figures.geometry import GREY, INK, Axis, Mark, Plot, Role

_FILLS: dict[Role, dict[str, Any]] = {
    "cloud": {"fill_alpha": 0.3},
    "band": {"fill_alpha": 0.22},
    "bar": {"fill_alpha": 0.85},
}
_LINES: dict[Role, dict[str, Any]] = {
    "individual": {"line_alpha": 0.2, "line_width": 0.8, "hover_line_alpha": 1.0},
    "chance": {"line_alpha": 0.7, "line_width": 1.2, "line_dash": [5, 4]},
    "mean": {"line_width": 2},
    "interval": {"line_width": 2},
}
_POINTS: dict[Role, dict[str, Any]] = {
    "participant": {"size": 7, "fill_color": "colour", "fill_alpha": 0.8, "line_color": "white"},
    "centre": {"size": 7, "fill_color": "white", "line_color": "colour", "line_width": 1.8},
}
_LOG_TICK = "const v = Number(tick.toPrecision(6)); return v < 1e-4 || v >= 1e6 ? v.toExponential() : `${v}`"
_AXIS_STYLE = {
    "axis_label_text_font_style": "normal",
    "axis_label_text_color": INK,
    "major_label_text_color": INK,
    "major_label_text_font_size": "12px",
    "axis_line_color": GREY,
    "major_tick_line_color": GREY,
    "major_tick_in": 0,
    "minor_tick_line_color": None,
}


class Canvas:
    """A Bokeh figure that can show any plot whose axes have the same scales (linear or logarithmic)."""

    def __init__(self, plot: Plot, height: int) -> None:
        self._scales = (plot.x.log, plot.y.log)
        self._axes: dict[str, Axis] = {}
        self.figure: Any = figure(
            height=height,
            sizing_mode="stretch_width",
            x_range=Range1d(),
            y_range=Range1d(),
            x_axis_type="log" if plot.x.log else "linear",
            y_axis_type="log" if plot.y.log else "linear",
            tools="box_zoom,pan,reset",
            active_drag="box_zoom",
            outline_line_color=None,
            min_border_right=16,
        )
        self._sources = {role: ColumnDataSource(_columns(role, [])) for role in (*_FILLS, *_LINES, *_POINTS)}
        self._add_glyphs()
        self._style()
        self.show(plot)

    def fits(self, plot: Plot, height: int) -> bool:
        return self._scales == (plot.x.log, plot.y.log) and self.figure.height == height

    def show(self, plot: Plot) -> None:
        self._set_axis("x", plot.x)
        self._set_axis("y", plot.y)
        for role, source in self._sources.items():
            if (marks := plot.with_role(role)) or len(source.data["x"]):
                source.data = _columns(role, marks)

    def _add_glyphs(self) -> None:
        drawn, sources = {}, self._sources
        for role, style in _FILLS.items():
            drawn[role] = self.figure.patches(
                "x", "y", source=sources[role], fill_color="colour", line_color=None, **style
            )
        for role, style in _LINES.items():
            drawn[role] = self.figure.multi_line("x", "y", source=sources[role], line_color="colour", **style)
        for role, style in _POINTS.items():
            drawn[role] = self.figure.scatter("x", "y", source=sources[role], **style)
        named = [drawn[role] for role in ("bar", "individual", "mean", "participant")]
        self.figure.add_tools(HoverTool(renderers=named, tooltips="@label", visible=False, limit=5))

    def _style(self) -> None:
        self.figure.toolbar.update(logo=None, autohide=True)
        self.figure.xgrid.visible = False
        self.figure.ygrid.grid_line_color = "#E9ECEF"
        for axis, log in zip(self.figure.axis, self._scales, strict=True):
            axis.update(**_AXIS_STYLE)
            if log:
                axis.formatter = CustomJSTickFormatter(code=_LOG_TICK)

    def _set_axis(self, name: str, axis: Axis) -> None:
        low, high = axis.limits
        getattr(self.figure, f"{name}_range").update(start=low, end=high, reset_start=low, reset_end=high)
        drawn, before = getattr(self.figure, f"{name}axis")[0], self._axes.get(name)
        drawn.axis_label = _plain(axis.label)
        if axis.ticks != (before.ticks if before else None):
            ticks = axis.ticks or {}
            drawn.update(
                ticker=FixedTicker(ticks=list(ticks)) if ticks else BasicTicker(),
                major_label_overrides={at: _plain(text) for at, text in ticks.items()},
                major_label_orientation="vertical" if len(ticks) > 14 else "horizontal",
            )
        self._axes[name] = axis


def _plain(text: str) -> str:
    """Bokeh typesets labels between ``$$`` or ``\\(``; a space of no width keeps them as they are."""
    return re.sub(r"([$\\])", "\\1\u200b", text)


def _columns(role: Role, marks: list[Mark]) -> dict[str, Any]:
    if role not in _POINTS:
        return {
            "x": [each.x for each in marks],
            "y": [each.y for each in marks],
            "colour": [each.colour for each in marks],
            "label": ["".join(each.labels) for each in marks],
        }
    return {
        "x": np.concatenate([[], *(each.x for each in marks)]),
        "y": np.concatenate([[], *(each.y for each in marks)]),
        "colour": [each.colour for each in marks for _ in each.x],
        "label": [label for each in marks for label in each.labels or [""] * len(each.x)],
    }
