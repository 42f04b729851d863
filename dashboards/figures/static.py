"""Blocks as plain HTML, with all text escaped. Nothing here needs Panel or Bokeh."""

import base64
import html
from functools import cache
from importlib.resources import files

import pandas as pd

from entrainlab.dashboards.blocks import Block, Code, Counts, Explanation, Figure, Sentence, Table
from entrainlab.dashboards.formats import format_column

#: Longer tables are cut short on screen; their downloads are whole.
MOST_ROWS = 300
#: Beyond this a table scrolls, so it says how long it is.
_ROWS_IN_SIGHT = 18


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


def title_html(block: Figure | Table, prefix: str = "") -> str:
    tag = f'<span class="el-tag">{escape(block.tag)}</span>' if isinstance(block, Table) and block.tag else ""
    return f'<p class="el-title">{escape(prefix + block.title)}{tag}</p>'


def caption_html(block: Figure | Table) -> str:
    return f'<p class="el-caption">{escape(block.caption)}</p>' if block.caption else ""


def figure_file(figure: Figure, format: str, dpi: int = 300) -> bytes:
    """The figure as the contents of an SVG, PDF or PNG file."""
    from entrainlab.dashboards.figures.export import FULL, HALF, export_plot

    return export_plot(figure.plot, format, HALF if figure.half else FULL, dpi)


def image_html(figure: Figure) -> str:
    image = base64.b64encode(figure_file(figure, "png", dpi=170)).decode()
    width = 500 if figure.half else 860
    return f'<img alt="{html.escape(figure.title)}" width="{width}" src="data:image/png;base64,{image}">'


def table_html(table: pd.DataFrame) -> str:
    shown = table.head(MOST_ROWS)
    kinds = [' class="el-number"' if pd.api.types.is_numeric_dtype(each) else "" for each in shown.dtypes]
    head = "".join(f"<th{kind}>{escape(name)}</th>" for kind, name in zip(kinds, shown, strict=True))
    columns = [
        [f"<td{kind}>{escape(text)}</td>" for text in format_column(shown.iloc[:, position])]
        for position, kind in enumerate(kinds)
    ]
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    count = f"The first {MOST_ROWS} of {len(table)}" if len(table) > MOST_ROWS else len(table)
    more = f'<p class="el-caption">{count} rows.</p>' if len(table) > _ROWS_IN_SIGHT else ""
    content = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="el-scroll">{content}</div>{more}'
