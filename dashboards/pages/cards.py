"""Blocks on a page. Cards are kept from one selection to the next, and only their contents change."""

import base64
from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar

import panel as pn
import param
from panel.custom import JSComponent

from entrainlab.dashboards.blocks import Block, Figure, Table
from entrainlab.dashboards.figures import static
from entrainlab.dashboards.figures.geometry import SIMULATED, Plot
from entrainlab.dashboards.figures.interactive import Canvas
from entrainlab.dashboards.formats import FIGURE_FORMATS, TABLE_FORMATS, file_name
from entrainlab.dashboards.pages.store import Store

_CELL = {"grid-column": "1 / -1", "min-width": "0", "width": "auto", "box-sizing": "border-box"}
# The two have the same keys, since the browser keeps a style that an update leaves out.
_PLAIN = _CELL | {"border": "0", "border-radius": "0", "padding": "0"}
_BOXED = _CELL | {"border": "1px solid #dfe3e8", "border-radius": "8px", "padding": "14px 16px"}
_LABELS = {"tex": "LaTeX"}
_LINE_PIXELS = 15
#: How far a sheet of maps may grow beyond its own size.
_PICTURE_ZOOM = 1.2
_GRID = {
    "display": "grid",
    "grid-template-columns": "repeat(auto-fill, minmax(min(100%, max(400px, 40%)), 1fr))",
}
# A column's hidden scroll button would take up a cell of the grid.
_NO_BUTTON = ".scroll-button { display: none; }"


class Text(JSComponent):
    """Escaped HTML, with the downloads of the block that it stands for."""

    html = param.String()

    _esm = static.asset("card.js")
    _stylesheets: ClassVar[list[Any]] = [static.asset("blocks.css")]

    def __init__(self, **params: Any) -> None:
        super().__init__(margin=0, sizing_mode="stretch_width", **params)
        self._block: Block | None = None
        self._simulated = False

    def offer(self, block: Block, simulated: bool) -> None:
        self._block, self._simulated = block, simulated

    def _handle_msg(self, data: Any) -> None:
        block = self._block
        if isinstance(block, Figure) and data in FIGURE_FORMATS:
            file = static.figure_file(block, data)
        elif isinstance(block, Table) and data in TABLE_FORMATS:
            file = static.table_file(block, data, self._simulated)
        else:
            return
        self.download(file_name(block.title, data, self._simulated), file)

    def download(self, name: str, content: bytes) -> None:
        self._send_msg({"name": name, "data": base64.b64encode(content).decode()})


class TextCard:
    """Any block but a figure."""

    def __init__(self) -> None:
        self.layout = Text()

    def show(self, block: Any, simulated: bool) -> None:
        boxed = isinstance(block, Table)
        self.layout.offer(block, simulated)
        html = (_buttons(TABLE_FORMATS) if boxed else "") + static.block_body(block)
        self.layout.param.update(html=html, styles=_BOXED if boxed else _PLAIN)


class FigureCard:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._head, self._caption = Text(), Text()
        self._canvas: Canvas | None = None
        self._pane = pn.pane.Bokeh(sizing_mode="stretch_width", margin=0)
        self._frame = pn.Column(self._pane, margin=0, sizing_mode="stretch_width")
        self.layout = pn.Column(self._head, self._frame, self._caption, margin=0, sizing_mode="stretch_width")

    def show(self, block: Any, simulated: bool) -> None:
        self._head.offer(block, simulated)
        self._head.html = _buttons(FIGURE_FORMATS) + static.title_html(block) + _keys(block.plot)
        self._caption.html = static.caption_html(block)
        self.layout.styles = _BOXED | {"grid-column": "auto"} if block.half else _BOXED
        height = max(300 if block.half else 370, round(90 + _LINE_PIXELS * block.plot.text_lines))
        if self._canvas and self._canvas.fits(block.plot, height):
            # BokehJS takes in new data asynchronously, and fails if a change of layout in the same message
            # makes it paint first. So the data follow in a message of their own.
            pn.state.execute(partial(_replace_plot, self._canvas, block.plot), schedule=True)
        else:
            # A chance level and a zero line come and go with the measure, and what was shown here may return.
            spare = self._canvas.roles if self._canvas and self._canvas.resembles(block.plot) else set()
            self._canvas = Canvas(block.plot, height, self._store.choose, spare | {"chance", "reference"})
            widest = f"{_PICTURE_ZOOM * block.plot.extent[0]:.0f}px" if block.plot.pictures else "none"
            self._frame.styles = {"max-width": widest, "margin-inline": "auto", "width": "100%"}
            self._pane.object = self._canvas.figure


class Cards:
    """The blocks of the visible page."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.layout = pn.Column(
            sizing_mode="stretch_width", margin=0, styles=_GRID | {"gap": "14px"}, stylesheets=[_NO_BUTTON]
        )
        self._cards: dict[type, list[Any]] = {TextCard: [], FigureCard: []}

    def show(self, blocks: Sequence[Block], simulated: bool) -> None:
        spare, layouts = self._cards, []
        self._cards = {kind: [] for kind in spare}
        for block in blocks:
            kind = FigureCard if isinstance(block, Figure) else TextCard
            card = spare[kind].pop(0) if spare[kind] else self._make(kind)
            card.show(block, simulated)
            self._cards[kind].append(card)
            layouts.append(card.layout)
        if layouts != self.layout.objects:
            self.layout.objects = layouts

    def _make(self, kind: type) -> FigureCard | TextCard:
        return FigureCard(self._store) if kind is FigureCard else TextCard()


def _replace_plot(canvas: Canvas, plot: Plot) -> None:
    with pn.io.hold():
        canvas.show(plot)


def _buttons(formats: Sequence[str]) -> str:
    buttons = (
        f'<button data-format="{each}" title="Download">{_LABELS.get(each, each.upper())}</button>' for each in formats
    )
    return f'<span class="el-downloads">{"".join(buttons)}</span>'


def _keys(plot: Plot) -> str:
    keys = [
        f'<span><i class="{"el-dashed" * dashed}" style="color:{colour}"></i>{static.escape(name)}</span>'
        for name, colour, dashed in plot.keys
    ]
    mark = f'<span class="el-simulated">{SIMULATED}</span>' if plot.simulated else ""
    return f'<div class="el-keys">{"".join(keys)}{mark}</div>'
