"""Blocks as plain HTML, with all text escaped. Nothing here needs Panel or Bokeh."""

import base64
import html
import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files

import pandas as pd

from entrainlab.dashboards.blocks import Block, Code, Counts, Explanation, Figure, Sentence, Table
from entrainlab.dashboards.formats import export_latex, export_table, format_table

#: Longer tables are cut short on screen; their downloads are whole.
MOST_ROWS = 300
#: Beyond this a table scrolls, so it says how long it is.
_ROWS_IN_SIGHT = 18
_MM_PER_INCH = 25.4
_LONG_WORD = re.compile(r"\S{30}")


def escape(text: object) -> str:
    """``text`` for HTML. Signs that would start a formula in Jupyter or Panel are set apart."""
    return html.escape(str(text)).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


@cache
def asset(name: str) -> str:
    """A stylesheet, script or template of ``templates/report``."""
    return (files("entrainlab.templates") / "report" / name).read_text(encoding="utf-8")


def block_html(block: Block) -> str:
    """One block with its own styles and images, for a notebook."""
    style = f"<style>{asset('blocks.css')}</style>"
    return f'{style}<div class="el" style="background:#fff">{block_body(block)}</div>'


def block_body(block: Block) -> str:
    """One block, to be placed in an element of class ``el`` under ``blocks.css``."""
    match block:
        case Sentence():
            return f"<p>{escape(block.text)}</p>"
        case Explanation():
            return f'<p class="el-{block.level}">{escape(block.text)}</p>'
        case Code():
            return f'<pre class="el-code">{escape(block.text)}</pre>'
        case Counts():
            cells = "".join(f"<div><b>{n}</b>{escape(name)}</div>" for name, n in block.counts.items())
            return f'<div class="el-counts">{cells}</div>'
    content = table_html(block.data) if isinstance(block, Table) else image_html(block)
    return f"<figure>{title_html(block)}{content}{caption_html(block)}</figure>"


def title_html(block: Figure | Table, prefix: str = "", tag: str = "") -> str:
    word = tag or getattr(block, "tag", "")
    tag = f'<span class="el-tag">{escape(word)}</span>' if word else ""
    return f'<p class="el-title">{escape(prefix + block.title)}{tag}</p>'


def caption_html(block: Figure | Table) -> str:
    return f'<p class="el-caption">{escape(block.caption)}</p>' if block.caption else ""


def figure_file(figure: Figure, format: str, dpi: int = 300) -> bytes:
    """The figure as the contents of an SVG, PDF or PNG file."""
    return figure_files(figure, [format], dpi=dpi)[0]


def figure_files(figure: Figure, formats: Sequence[str], width: float | None = None, dpi: int = 300) -> list[bytes]:
    """The figure in each of ``formats``. For print, give a ``width`` in mm: the type keeps its size."""
    from entrainlab.dashboards.figures.export import FULL, HALF, export_formats

    size = HALF if figure.half else FULL
    if width:
        inches = width / _MM_PER_INCH
        # Names and legends need their height however narrow the figure is.
        size = (inches, size[1] * max(1, inches / size[0]) ** 0.6)
    return export_formats(figure.plot, formats, size, dpi)


def table_file(table: Table, format: str, simulated: bool = False) -> bytes:
    """The table as the contents of a CSV, XLSX or LaTeX (``tex``) file."""
    if format != "tex":
        return export_table(table.data, format)
    marks = ", ".join(filter(None, [table.tag.lower(), "simulated data" * simulated]))
    return export_latex(table.data, f"{table.title} ({marks})" if marks else table.title, table.caption)


def image_html(figure: Figure) -> str:
    image = base64.b64encode(figure_file(figure, "png", dpi=170)).decode()
    width = 500 if figure.half else 860
    return f'<img alt="{html.escape(figure.title)}" width="{width}" src="data:image/png;base64,{image}">'


def _cell_html(text: str, kind: str) -> str:
    kind = ' class="el-long"' if _LONG_WORD.search(text) else kind
    return f"<td{kind}>{escape(text)}</td>"


def table_html(table: pd.DataFrame) -> str:
    shown = table.head(MOST_ROWS)
    kinds = [' class="el-number"' if pd.api.types.is_numeric_dtype(each) else "" for each in shown.dtypes]
    head = "".join(f"<th{kind}>{escape(name)}</th>" for kind, name in zip(kinds, shown, strict=True))
    columns = [
        [_cell_html(text, kind) for text in column] for column, kind in zip(format_table(shown), kinds, strict=True)
    ]
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    count = f"The first {MOST_ROWS} of {len(table)}" if len(table) > MOST_ROWS else len(table)
    more = f'<p class="el-caption">{count} rows.</p>' if len(table) > _ROWS_IN_SIGHT else ""
    content = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="el-scroll">{content}</div>{more}'
