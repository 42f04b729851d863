"""The command that writes a report."""

from pathlib import Path
from typing import Annotated

import typer

from entrainlab.analyses.errors import InputError
from entrainlab.cli.console import out, progress_bars

_WIDTH = "Of exported figures: single (85 mm), double (175 mm) or a number of mm. By default whichever suits each."


def report(
    path: Annotated[Path, typer.Argument(help="A study file or a results folder.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")] = Path(
        "report.html"
    ),
    run: Annotated[str | None, typer.Option("--run", metavar="RUN", help="By default the newest run.")] = None,
    export: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write figures (SVG, PDF) and tables (CSV, XLSX, LaTeX).")
    ] = None,
    width: Annotated[str | None, typer.Option("--width", metavar="WIDTH", help=_WIDTH)] = None,
    no_ids: Annotated[bool, typer.Option("--no-ids", help="Leave out participant ids and file names.")] = False,
    template: Annotated[Path | None, typer.Option(metavar="FILE", help="Your own Jinja2 template.")] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Figures at a time; by default as cores allow.")
    ] = None,
) -> None:
    """Write a run's report as one self-contained HTML file."""
    if width and not export:
        raise InputError("--width sets the width of exported figures. Give --export DIR too.")
    from entrainlab.dashboards.report import write_report

    with progress_bars() as progress:
        written = write_report(
            path,
            output,
            run,
            export=export,
            width=width or "auto",
            no_ids=no_ids,
            template=template,
            progress=progress,
            jobs=jobs,
        )
    out.print(f"Wrote {written}" + (f", and its figures and tables in {export}" if export else ""))
