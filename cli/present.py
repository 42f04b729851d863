"""Commands that show results."""

from pathlib import Path
from typing import Annotated

import typer

from entrainlab.cli.console import out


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
