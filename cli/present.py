"""Commands that show results."""

from pathlib import Path
from typing import Annotated

import typer

from entrainlab.cli.console import out

Port = Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes any free one.")]


def serve(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Study files or results folders.")],
    port: Port = 5006,
    show: Annotated[bool, typer.Option("--show", help="Open a browser.")] = False,
) -> None:
    """Serve the dashboards."""
    from entrainlab.dashboards import server

    server.serve(paths, port=port, show=show)


def report(
    path: Annotated[Path, typer.Argument(help="A study file or a results folder.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")] = Path(
        "report.html"
    ),
    run: Annotated[str | None, typer.Option("--run", metavar="RUN", help="By default the newest run.")] = None,
) -> None:
    """Write a run's report as one self-contained HTML file."""
    from entrainlab.dashboards.report import write_report

    out.print(f"Wrote {write_report(path, output, run)}")
