"""Plots drawn with Matplotlib, as SVG, PDF or PNG."""

import io
import textwrap
import threading
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullLocator
from numpy import arange, column_stack

from entrainlab.dashboards.figures.geometry import GREY, INK, SIMULATED, Plot, Role, Tiles

#: Width and height in inches.
FULL, HALF = (7.2, 3.2), (4.2, 2.8)
_LINE_INCHES, _LETTER_INCHES = 0.125, 0.062
#: The share of a figure's width that the names on an axis may take.
_NAMES_SHARE = 0.45
#: The letters that a tile needs for a number to lie across it.
_TILE_LETTERS = 3
#: Up to this many tiles are shapes that can be edited; more are a picture.
_MOST_SHAPES = 2500

_FILLS: dict[Role, dict[str, Any]] = {
    "cloud": {"alpha": 0.3, "linewidth": 0},
    "band": {"alpha": 0.22, "linewidth": 0},
    "wash": {"alpha": 0.11, "linewidth": 0},
    "bar": {"alpha": 0.85, "linewidth": 0},
}
_LINES: dict[Role, dict[str, Any]] = {
    "reference": {"linewidth": 0.7},
    "link": {"alpha": 0.4, "linewidth": 0.6},
    "individual": {"alpha": 0.2, "linewidth": 0.4},
    "chance": {"alpha": 0.7, "linewidth": 0.8, "linestyle": (0, (4, 3))},
    "mean": {"linewidth": 1.3},
    "interval": {"linewidth": 1.3},
    "outline": {"linewidth": 1.5, "capstyle": "projecting", "clip_on": False, "zorder": 4},
    "contour": {"alpha": 0.3, "linewidth": 0.35},
    "edge": {"linewidth": 0.8, "joinstyle": "round"},
}
_POINTS: dict[Role, dict[str, Any]] = {
    "participant": {"alpha": 0.8, "markersize": 3.8, "markeredgecolor": "white", "markeredgewidth": 0.3},
    "pair": {"alpha": 0.6, "markersize": 2.4, "markeredgewidth": 0},
    "centre": {"markersize": 4.2, "markerfacecolor": "white", "markeredgewidth": 1.1},
    "sensor": {"markersize": 2.0, "markeredgecolor": "white", "markeredgewidth": 0.25},
    "peak": {"markersize": 4.2, "markerfacecolor": "white", "markeredgewidth": 0.8},
}
_SETTINGS: Any = {
    "font.size": 8,
    "text.color": INK,
    "text.usetex": False,
    # Dollar signs in a user's names are not mathematics.
    "text.parse_math": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    # Journals ask for text that can be edited.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    # The layout is measured in pixels, and has to hold for vector files.
    "text.hinting": "no_hinting",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "savefig.bbox": "standard",
    "svg.hashsalt": "entrainlab",
}
#: The same results give the same files.
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Matplotlib's settings are global, and sessions may export at the same moment.
_LOCK = threading.Lock()


def export_plot(plot: Plot, format: str, size: tuple[float, float] = FULL, dpi: int = 300) -> bytes:
    """The contents of an image file; ``size`` is in inches, and grows in height to hold named rows."""
    return export_formats(plot, [format], size, dpi)[0]


def export_formats(plot: Plot, formats: Sequence[str], size: tuple[float, float], dpi: int) -> list[bytes]:
    """As `export_plot`, for several formats from one layout."""
    size = (size[0], max(size[1], 0.9 + _LINE_INCHES * plot.text_lines))
    if plot.pictures:
        size = (size[0], size[0] * plot.extent[1] / plot.extent[0])
    with _LOCK, mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = Figure(figsize=size, layout=None if plot.pictures else "constrained")
        axes = figure.add_axes((0, 0, 1, 1)) if plot.pictures else figure.add_subplot()
        _draw_pictures(axes, plot, vector="png" not in formats)
        if plot.tiles:
            _draw_tiles(axes, plot.tiles)
        _draw_marks(axes, plot)
        _draw_axes(axes, plot)
        _draw_keys(axes, plot, size[0])
        _fit_text(figure, axes, plot, size)
        if engine := figure.get_layout_engine():
            # Left to savefig, the layout costs a whole unseen drawing for each file.
            FigureCanvasAgg(figure)
            engine.execute(figure)
            figure.set_layout_engine(None)
        return [_save(figure, format, dpi) for format in formats]


def _save(figure: Figure, format: str, dpi: int) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=format, dpi=dpi, facecolor="white", metadata=_UNDATED.get(format))
    return file.getvalue()


def _draw_pictures(axes: Axes, plot: Plot, vector: bool) -> None:
    for each in plot.pictures:
        extent = (each.left, each.left + each.width, each.top - each.height, each.top)
        # Vector files take the pixels as they are, which keeps a report small.
        axes.imshow(each.pixels, extent=extent, interpolation="none" if vector else "bilinear")


def _draw_tiles(axes: Axes, tiles: Tiles) -> None:
    rows, columns = tiles.values.shape
    drawn = axes.pcolormesh(
        arange(columns + 1) - 0.5,
        arange(rows + 1) - 0.5,
        tiles.values[::-1],
        cmap=ListedColormap(list(tiles.scale.colours)),
        norm=Normalize(*tiles.scale.limits),
        rasterized=tiles.values.size > _MOST_SHAPES,
    )
    shrink = min(1, 1.25 * FULL[1] / axes.figure.bbox.height * axes.figure.dpi)
    axes.figure.colorbar(drawn, label=tiles.scale.label, pad=0.02, aspect=25, shrink=shrink).outline.set_visible(False)


def _draw_marks(axes: Axes, plot: Plot) -> None:
    for role, style in _FILLS.items():
        for each in plot.with_role(role):
            axes.fill(each.x, each.y, color=each.colour, **style)
    for role, style in _LINES.items():
        marks = plot.with_role(role)
        lines = [column_stack([each.x, each.y]) for each in marks]
        axes.add_collection(LineCollection(lines, colors=[each.colour for each in marks], **style), False)
    for role, style in _POINTS.items():
        for each in plot.with_role(role):
            axes.plot(each.x, each.y, "o", color=each.colour, zorder=1.5 if role == "pair" else 3, **style)
    size = min(7, 100 / plot.tiles.values.shape[1]) if plot.tiles else 8 if plot.pictures else 7
    for each in plot.with_role("text"):
        for x, y, text in zip(each.x, each.y, each.labels, strict=True):
            axes.text(x, y, text, color=each.colour, ha="center", va="center_baseline", size=size, in_layout=False)


def _draw_axes(axes: Axes, plot: Plot) -> None:
    scales = {False: "linear", True: "log"}
    axes.set(xlabel=plot.x.label, xlim=plot.x.limits, ylabel=plot.y.label, ylim=plot.y.limits)
    axes.set(xscale=scales[plot.x.log], yscale=scales[plot.y.log])
    for drawn, axis in ((axes.xaxis, plot.x), (axes.yaxis, plot.y)):
        if axis.ticks is not None:
            drawn.set_ticks(list(axis.ticks), list(axis.wrapped_ticks.values()))
            axes.spines["left" if drawn is axes.yaxis else "bottom"].set_visible(bool(axis.ticks))
        elif axis.log:
            plain = FuncFormatter(lambda value, _: f"{value:g}")
            drawn.set_major_formatter(plain)
            drawn.set_minor_formatter(plain)
            if axis.limits[1] > 20 * axis.limits[0]:
                drawn.set_minor_locator(NullLocator())
    if plot.tick_angle == 90:
        axes.tick_params(axis="x", labelrotation=90, labelsize=6)
    elif plot.tick_angle:
        for label in axes.get_xticklabels():
            label.set(rotation=plot.tick_angle, ha="right", rotation_mode="anchor")
    axes.tick_params(which="both", color=GREY, labelcolor=INK)
    if plot.true_shape:
        axes.set_aspect("equal")
    if not plot.tiles:
        axes.grid(axis="y", color="#E9ECEF", linewidth=0.6)


def _fit_text(figure: Figure, axes: Axes, plot: Plot, size: tuple[float, float]) -> None:
    """Break long labels and turn crowded names, which a narrow column would clip or run together."""
    if plot.pictures:
        # The gaps between pictures shrink with the figure, so their text has to.
        for text in (*axes.texts, *figure.texts):
            text.set_fontsize(max(5, float(text.get_fontsize()) * min(1, size[0] / HALF[0]) ** 2))
        return
    letters = _count_row_letters(plot, size[0])
    if plot.y.ticks and letters < plot.y.longest_tick:
        axes.set_yticklabels([textwrap.fill(name, letters) for name in plot.y.ticks.values()], size=6)
    room = max(size[0] - 0.7 - _LETTER_INCHES * letters - 0.7 * bool(plot.tiles), 1) / _LETTER_INCHES
    axes.set_xlabel(textwrap.fill(plot.x.label, int(room)))
    axes.set_ylabel(textwrap.fill(plot.y.label, int((size[1] - 0.5) / _LETTER_INCHES)))
    narrow_tiles = size[0] < HALF[0] and plot.tiles is not None and room < _TILE_LETTERS * plot.tiles.values.shape[1]
    for text in axes.texts if narrow_tiles else ():
        text.set(rotation=90, va="center", size=5)
    if 0 < plot.tick_angle < 90 and (narrow_tiles or _LETTER_INCHES * plot.x.longest_tick > _NAMES_SHARE * size[0]):
        # Slanted, they would run together or reach far to the left of the axes.
        axes.set_xticklabels(plot.x.wrapped_ticks.values(), rotation=90, va="center", size=6)
    if size[0] < HALF[0] and not plot.tick_angle and len(plot.x.ticks or ()) * (plot.x.longest_tick + 0.5) > room:
        axes.set_xticklabels([name.replace("\n", " ") for name in plot.x.wrapped_ticks.values()], rotation=90)
    if plot.simulated and (size[0] < HALF[0] or len(plot.x.label) > room - 2 * len(SIMULATED)):
        # The mark gets a line of its own.
        share = _LINE_INCHES / size[1]
        figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))


def _count_row_letters(plot: Plot, width: float) -> int:
    """The longest line that a row's name may have."""
    return min(plot.y.longest_tick, int(_NAMES_SHARE * width / _LETTER_INCHES))


def _draw_keys(axes: Axes, plot: Plot, width: float) -> None:
    if plot.keys:
        handles = [
            Line2D([], [], color=colour, linestyle="--" if dashed else "-", linewidth=0.8 if dashed else 4)
            for _, colour, dashed in plot.keys
        ]
        room = width - 0.6 - _LETTER_INCHES * _count_row_letters(plot, width)
        names = [textwrap.fill(name, max(12, int((room - 0.6) / _LETTER_INCHES))) for name, _, _ in plot.keys]
        columns = min(4, max(1, int(room / (0.38 + _LETTER_INCHES * max(map(len, names))))))
        style: dict[str, Any] = {"frameon": False, "handlelength": 1.4, "columnspacing": 1.2}
        axes.legend(handles, names, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **style)
    if plot.simulated:
        axes.figure.text(0.99, 0.015, SIMULATED, ha="right", va="bottom", color="#9A5B00", size=7)
