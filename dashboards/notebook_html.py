"""An executed notebook as HTML in which nothing runs and nothing is fetched, whoever wrote the notebook."""

import html
import json
import re
from pathlib import Path
from typing import Any

import nh3
from markdown_it import MarkdownIt

from entrainlab.analyses.errors import InputError
from entrainlab.dashboards.figures.static import asset, escape

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = (
    "body{margin:0}.el{max-width:980px;margin:auto;padding:8px 24px 24px}.el>div{margin:12px 0}"
    ".el .text p{margin:8px 0}.el .output{font-size:12px;white-space:pre-wrap;overflow-wrap:anywhere}"
    ".el .el-code{user-select:auto}summary{color:#0b5f9a;cursor:pointer}"
)
_MOST_LINES = 12
_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")


def render_notebook(path: Path) -> str:
    """A frame that shows the notebook. Its HTML is cleaned, and the frame may neither run nor load anything."""
    try:
        cells = "".join(_cell(each) for each in json.loads(path.read_bytes())["cells"])
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path} cannot be read as a notebook ({error}). Restore it, or run again.") from error
    page = (
        f'<!doctype html><meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f'<style>{asset("blocks.css")}{_STYLE}</style><div class="el">{cells}</div>'
    )
    return f'<iframe sandbox="" title="Executed notebook" srcdoc="{html.escape(page)}"></iframe>'


def _cell(cell: dict[str, Any]) -> str:
    source = "".join(cell["source"])
    if cell["cell_type"] == "markdown":
        return f'<div class="text">{_clean(MarkdownIt().enable("table").render(source))}</div>'
    outputs = "".join(f"<div>{_output(each)}</div>" for each in cell.get("outputs", ()))
    code, lines = f'<pre class="el-code">{escape(source)}</pre>', len(source.splitlines())
    if lines > _MOST_LINES:
        code = f"<details><summary>{lines} lines of code</summary>{code}</details>"
    return f"<div>{code}</div>{outputs}"


def _output(output: dict[str, Any]) -> str:
    data = {kind: "".join(content) for kind, content in output.get("data", {}).items() if "json" not in kind}
    for kind in ("image/png", "image/jpeg"):
        if kind in data:
            return f'<img alt="Figure" src="data:{kind};base64,{html.escape(data[kind])}">'
    if "text/html" in data:
        return _clean(data["text/html"])
    text = data.get("text/plain") or "".join(output.get("text", ())) or "\n".join(output.get("traceback", ()))
    look = "output el-warning" if output["output_type"] == "error" else "output"
    return f'<pre class="{look}">{escape(_COLOURS.sub("", text))}</pre>'


def _clean(markup: str) -> str:
    return nh3.clean(
        markup,
        attributes={"*": {"class"}, "img": {"src", "alt"}, "td": {"colspan", "rowspan"}, "th": {"colspan", "rowspan"}},
        attribute_filter=lambda tag, name, value: value if name != "src" or value.startswith("data:image/") else None,
        url_schemes={"data"},
    )
