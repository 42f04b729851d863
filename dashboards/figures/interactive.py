"""Plots drawn with Bokeh. The glyphs are made once; a new plot only replaces their data."""

import re
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np
from bokeh.events import PressUp, Tap
from bokeh.models import (
    BasicTicker,
    ColumnDataSource,
    CustomJSTickFormatter,
    FixedTicker,
    HoverTool,
    LinearColorMapper,
    Range1d,
)
from bokeh.models.annotations.legends import ColorBar
from bokeh.plotting import figure

from entrainlab.dashboards.figures.geometry import GREY, INK, Axis, Mark, Picture, Plot, Role, Tiles

_FILLS: dict[Role, dict[str, Any]] = {
    "cloud": {"fill_alpha": 0.3},
    "band": {"fill_alpha": 0.22},
    "wash": {"fill_alpha": 0.11},
    "bar": {"fill_alpha": 0.85},
    "target": {"fill_alpha": 0, "hover_fill_alpha": 0.12, "hover_fill_color": INK, "hover_line_color": None},
}
_LINES: dict[Role, dict[str, Any]] = {
    "reference": {"line_width": 1},
    "link": {"line_alpha": 0.4, "line_width": 1, "hover_line_alpha": 1.0},
    "individual": {"line_alpha": 0.2, "line_width": 0.8, "hover_line_alpha": 1.0},
    "chance": {"line_alpha": 0.7, "line_width": 1.2, "line_dash": [5, 4]},
    "mean": {"line_width": 2},
    "interval": {"line_width": 2},
    "outline": {"line_width": 2.5, "line_cap": "square"},
    "contour": {"line_alpha": 0.3, "line_width": 0.6},
    "edge": {"line_width": 1.3, "line_join": "round"},
}
_POINTS: dict[Role, dict[str, Any]] = {
    "participant": {"size": 7, "fill_color": "colour", "fill_alpha": 0.8, "line_color": "white"},
    "pair": {"size": 4.5, "fill_color": "colour", "fill_alpha": 0.6, "line_color": None, "level": "underlay"},
    "centre": {"size": 7, "fill_color": "white", "line_color": "colour", "line_width": 1.8},
    "sensor": {"size": 4, "fill_color": "colour", "line_color": "white", "line_width": 0.5, "hit_dilation": 3},
    "peak": {"size": 7, "fill_color": "white", "line_color": "colour", "line_width": 1.2},
}
_TEXT = {"text_align": "center", "text_baseline": "middle", "text_font_size": "12px", "text_color": "colour"}
_HOVERED: tuple[Role, ...] = ("bar", "target", "individual", "link", "mean", "participant", "pair", "sensor", "peak")
_WIDEST_PICTURE = 760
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
    """A Bokeh figure that can show any plot of the same build. ``choose`` hears of clicks on targets.

    Each role's glyph slows the opening of a page, so there are only those of ``plot`` and the ``spare`` ones.
    """

    def __init__(
        self,
        plot: Plot,
        height: int,
        choose: Callable[[str, list[str]], None] | None = None,
        spare: Collection[Role] = (),
    ) -> None:
        self._plot, self._build, self._choose = plot, _describe_build(plot), choose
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
        self.roles = {*_find_roles(plot), *spare}
        self._sources = {role: ColumnDataSource(_columns(role, [])) for role in sorted(self.roles)}
        if plot.tiles:
            self._add_tiles()
        if plot.pictures:
            self._add_pictures(plot)
        elif plot.true_shape:
            self._fix_shape(plot, height)
        if plot.with_role("target"):
            # Bokeh calls a slow click a press.
            for event in (Tap, PressUp):
                self.figure.on_event(event, self._click)
        self._add_glyphs()
        self._style()
        self.show(plot)

    def fits(self, plot: Plot, height: int) -> bool:
        return self.resembles(plot) and self.figure.height in (None, height) and _find_roles(plot) <= self.roles

    def resembles(self, plot: Plot) -> bool:
        return self._build == _describe_build(plot)

    def show(self, plot: Plot) -> None:
        self._plot = plot
        self.figure.ygrid.visible = plot.tiles is None and not plot.pictures
        if plot.pictures:
            self._pictures.data = _picture_columns(plot.pictures)
        if plot.tiles:
            self._set_tiles(plot.tiles)
        self.figure.xaxis.major_label_orientation = float(np.radians(plot.tick_angle)) or "horizontal"
        self._set_axis("x", plot.x)
        self._set_axis("y", plot.y)
        for role, source in self._sources.items():
            if (marks := plot.with_role(role)) or len(source.data["x"]):
                source.data = _columns(role, marks)

    def _click(self, event: Any) -> None:
        if self._choose and event.x is not None and (choice := self._plot.choice_at(event.x, event.y)):
            self._choose(choice[0], [choice[1]])

    def _fix_shape(self, plot: Plot, height: int) -> None:
        across, up = plot.extent
        # Bokeh stretches and clips a frame of fixed width in a stretching pane. So the borders are fixed instead,
        # wider than their contents, and the figure's width is capped.
        left, right = 24 + 8 * plot.y.longest_tick + 50 * bool(plot.y.label), 130 if plot.tiles else 40
        top, bottom = 8, 32 + 28 * bool(plot.x.label)
        pixels = min(_WIDEST_PICTURE / across, (height - top - bottom) / up)
        self.figure.update(min_border_left=left, min_border_right=right, min_border_top=top)
        self.figure.update(min_border_bottom=height - top - round(pixels * up))
        self.figure.max_width = left + round(pixels * across) + right

    def _add_pictures(self, plot: Plot) -> None:
        across, up = plot.extent
        # The whole figure is the sheet, so that keeping its proportions keeps a head round at any width.
        self.figure.update(min_border=0, min_border_right=0, toolbar_inner=True)
        self.figure.update(sizing_mode="stretch_width", height=None, aspect_ratio=across / up)
        self._pictures = ColumnDataSource(_picture_columns(()))
        self.figure.image_rgba("image", "x", "y", "dw", "dh", source=self._pictures)

    def _add_tiles(self) -> None:
        self._tiles = ColumnDataSource({"image": [], "dw": [], "dh": []})
        self._colours = LinearColorMapper(palette=[GREY], nan_color="#00000000")
        self._bar = ColorBar(color_mapper=self._colours, width=14, title_text_font_style="normal", padding=8)
        self.figure.image("image", -0.5, -0.5, "dw", "dh", source=self._tiles, color_mapper=self._colours)
        self.figure.add_layout(self._bar, "right")

    def _set_tiles(self, tiles: Tiles) -> None:
        (rows, columns), (low, high) = tiles.values.shape, tiles.scale.limits
        self._colours.update(palette=list(tiles.scale.colours), low=low, high=high)
        self._bar.title = _plain(tiles.scale.label)
        self._tiles.data = {"image": [np.ascontiguousarray(tiles.values[::-1])], "dw": [columns], "dh": [rows]}

    def _add_glyphs(self) -> None:
        kinds: list[tuple[Callable[..., Any], dict[Role, dict[str, Any]]]] = [
            (partial(self.figure.patches, fill_color="colour", line_color=None), _FILLS),
            (partial(self.figure.multi_line, line_color="colour"), _LINES),
            (self.figure.scatter, _POINTS),
            (partial(self.figure.text, text="label"), {"text": _TEXT}),
        ]
        drawn = {
            role: draw("x", "y", source=self._sources[role], **style)
            for draw, styles in kinds
            for role, style in styles.items()
            if role in self.roles
        }
        for renderer in drawn.values():
            # Nothing is ever selected or muted.
            renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
        named = [drawn[role] for role in _HOVERED if role in drawn]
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
            ticks = axis.wrapped_ticks
            drawn.update(
                ticker=FixedTicker(ticks=list(ticks)) if ticks else BasicTicker(),
                major_label_overrides={at: _plain(text) for at, text in ticks.items()},
                visible=axis.ticks != {},
            )
        self._axes[name] = axis


def _find_roles(plot: Plot) -> set[Role]:
    return {each.role for each in plot.marks}


def _describe_build(plot: Plot) -> tuple[object, ...]:
    """What cannot change once a canvas is made."""
    shape = (plot.x.limits, plot.y.limits, plot.y.longest_tick) if plot.true_shape else None
    return plot.x.log, plot.y.log, plot.tiles is None, bool(plot.pictures), bool(plot.with_role("target")), shape


def _plain(text: str) -> str:
    """Bokeh typesets labels between ``$$`` or ``\\(``; a space of no width keeps them as they are."""
    return re.sub(r"([$\\])", "\\1\u200b", text)


def _picture_columns(pictures: tuple[Picture, ...]) -> dict[str, Any]:
    return {
        "image": [np.ascontiguousarray(each.pixels[::-1]).view(np.uint32)[..., 0] for each in pictures],
        "x": [each.left for each in pictures],
        "y": [each.top - each.height for each in pictures],
        "dw": [each.width for each in pictures],
        "dh": [each.height for each in pictures],
    }


def _columns(role: Role, marks: list[Mark]) -> dict[str, Any]:
    if role in _FILLS or role in _LINES:
        # Each array travels in a message of its own, so shapes that look alike are joined, with NaN between them.
        alike: dict[tuple[str, str], list[Mark]] = {}
        for each in marks:
            alike.setdefault((each.colour, "".join(each.labels)), []).append(each)
        return {
            "x": [np.concatenate([np.append(each.x, np.nan) for each in own])[:-1] for own in alike.values()],
            "y": [np.concatenate([np.append(each.y, np.nan) for each in own])[:-1] for own in alike.values()],
            "colour": [colour for colour, _ in alike],
            "label": [label for _, label in alike],
        }
    return {
        "x": np.concatenate([[], *(each.x for each in marks)]),
        "y": np.concatenate([[], *(each.y for each in marks)]),
        "colour": [each.colour for each in marks for _ in each.x],
        "label": [label for each in marks for label in each.labels or [""] * len(each.x)],
    }
