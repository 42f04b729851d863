"""Numbering a report's figures and tables, and writing its file."""

import base64
import html
import os
from collections import Counter
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.run import Run, open_run
from entrainlab.dashboards.blocks import SIMULATED_NOTICE, Block, Figure, Table
from entrainlab.dashboards.figures import static
from entrainlab.dashboards.formats import export_table, file_name
from entrainlab.dashboards.report.sections import list_sections


def write_report(path: Path, output: Path, run: str | None = None) -> Path:
    """Write the report on a run of ``path``, a study file or results folder; by default on the newest."""
    found, output = open_run(path, run), Path(output).expanduser()
    if output.is_dir() or output.suffix.lower() not in (".html", ".htm", ""):
        raise InputError(f"A report is one HTML file, which {output} is not. Give a name such as report.html.")
    aside = output.with_name(f".{output.name}.{os.getpid()}")
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        # Opened first, so that a place that cannot be written is known before the figures are drawn.
        file = aside.open("w", encoding="utf-8")
        try:
            with file:
                file.write(_render(found))
            aside.replace(output)
        finally:
            aside.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {output} ({error.strerror}). Choose another place with -o.") from error
    return output


def _render(run: Run) -> str:
    numbers: Counter[str] = Counter()
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(static.asset("report.html"))
    return template.render(
        run=run,
        parts=[(each.record.title, list_sections(each)) for each in run.analyses.values()],
        notice=SIMULATED_NOTICE,
        show=lambda block: Markup(_block_html(block, numbers, run.simulated)),
        asset=lambda name: Markup(static.asset(name)),
    )


def _block_html(block: Block, numbers: Counter[str], simulated: bool) -> str:
    if not isinstance(block, Figure | Table):
        return static.block_body(block)
    kind = type(block).__name__
    numbers[kind] += 1
    number = f"{kind} {numbers[kind]}. "
    if isinstance(block, Figure):
        address = _embed(static.figure_file(block, "svg"), "image/svg+xml")
        content = f'<img alt="{html.escape(block.title)}" src="{address}">'
        # report.js points these at the image, which is then stored only once.
        targets = dict.fromkeys(("svg", "png"), "#")
    else:
        content = static.table_html(block.data)
        targets = {"csv": _embed(export_table(block.data, "csv"), "text/csv")}
    links = "".join(
        f'<a href="{target}" download="{file_name(number + block.title, format, simulated)}">{format.upper()}</a>'
        for format, target in targets.items()
    )
    return (
        f'<figure class="{"half" if isinstance(block, Figure) and block.half else kind.lower()}">'
        f'<span class="el-downloads">{links}</span>'
        f"{static.title_html(block, number)}{content}{static.caption_html(block)}</figure>"
    )


def _embed(data: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"
