"""A report as HTML, and writing its file."""

import base64
import html
import os
from functools import partial
from pathlib import Path

from jinja2 import Template
from markupsafe import Markup

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.run import open_run
from entrainlab.dashboards.blocks import SIMULATED_NOTICE, Block, Figure, Table
from entrainlab.dashboards.figures import static
from entrainlab.dashboards.formats import export_table, file_name
from entrainlab.dashboards.report.contents import Contents, Progress, gather_contents
from entrainlab.dashboards.report.drawing import draw_all
from entrainlab.dashboards.report.exports import check_width, prepare_folder, write_exports
from entrainlab.dashboards.report.template import fill_template, load_template


def write_report(
    path: str | Path,
    output: str | Path,
    run: str | None = None,
    *,
    export: str | Path | None = None,
    width: str | float = "auto",
    no_ids: bool = False,
    template: str | Path | None = None,
    progress: Progress | None = None,
    jobs: int | None = 1,
) -> Path:
    """Write the report on a run of ``path``, a study file or results folder; by default on the newest.

    ``export`` is a folder for each figure and table as files. Its figures' ``width`` is ``single``, ``double``,
    ``auto`` (whichever suits each) or a number of mm. ``no_ids`` leaves out participants' ids, ``template`` is a
    lab's Jinja2 file, and ``progress`` is called with a task's name, its steps done and its steps in all.
    Up to ``jobs`` processes draw the figures; with None, as many as the machine allows.
    """
    found, output = open_run(path, run), Path(output).expanduser()
    if output.is_dir() or output.suffix.lower() not in (".html", ".htm", ""):
        raise InputError(f"A report is one HTML file, which {output} is not. Give a name such as report.html.")
    own = Path(template).expanduser() if template else None
    if own and own.resolve() == output.resolve():
        raise InputError(f"The report would overwrite its template, {own}. Choose another name with -o.")
    layout, millimetres = load_template(own), check_width(width)
    folder = prepare_folder(Path(export).expanduser()) if export else None
    progress = progress or (lambda task, done, total: None)
    aside = output.with_name(f".{output.name}.{os.getpid()}")
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        # Opened first, so that a place that cannot be written is known before the figures are drawn.
        file = aside.open("w", encoding="utf-8")
        try:
            with file:
                contents = gather_contents(found, no_ids, progress)
                file.write(render_report(contents, layout, progress, jobs))
            aside.replace(output)
        finally:
            aside.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {output} ({error.strerror}). Choose another place with -o.") from error
    if folder:
        write_exports(contents, folder, millimetres, progress, jobs)
    return output


def render_report(contents: Contents, template: Template, progress: Progress, jobs: int | None = 1) -> str:
    """The whole HTML file."""
    values = {"run": contents.run, "parts": contents.parts, "no_ids": contents.no_ids, "notice": SIMULATED_NOTICE}
    fill = partial(fill_template, template, **values, asset=lambda name: Markup(static.asset(name)))
    # A first pass finds a template's faults, and the figures that it shows, before any is drawn.
    wanted: dict[int, Block] = {}
    fill(show=lambda block: wanted.update({id(block): block}) or "")
    figures = [each for each in wanted.values() if isinstance(each, Figure)]
    files = draw_all([(each, ["svg"], None) for each in figures], "Drawing figures", progress, jobs)
    images = {figure: svg for figure, (svg,) in zip(figures, files, strict=True)}
    return fill(show=lambda block: Markup(_block_html(block, contents, images)))


def _block_html(block: Block, contents: Contents, images: dict[Figure, bytes]) -> str:
    if not isinstance(block, Figure | Table):
        return static.block_body(block)
    label = contents.labels[block]
    if isinstance(block, Figure):
        content = f'<img alt="{html.escape(block.title)}" src="{_embed(images[block], "image/svg+xml")}">'
        # report.js points these at the image, which is then stored only once.
        targets = dict.fromkeys(("svg", "png"), "#")
        kind = "half" if block.half else "figure"
    else:
        content = static.table_html(block.data)
        targets = {"csv": _embed(export_table(block.data, "csv"), "text/csv")}
        kind = "table"
    name = partial(file_name, f"{label} {block.title}", simulated=contents.run.simulated)
    links = "".join(f'<a href="{to}" download="{name(format)}">{format.upper()}</a>' for format, to in targets.items())
    return (
        f'<figure class="{kind}" id="{label.kind.lower()}-{label.number}"><span class="el-downloads">{links}</span>'
        f"{static.title_html(block, f'{label}. ', label.tag)}{content}{static.caption_html(block)}</figure>"
    )


def _embed(data: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"
