"""The command that runs a grid of settings."""

from typing import Annotated, Any

import typer

from entrainlab.analyses.errors import InputError, listed
from entrainlab.cli.analyse import Jobs, Results, Scheduler, StudyFile
from entrainlab.cli.console import out, progress_bars, warn
from entrainlab.cli.interrupts import interruptible


def sweep(
    study: StudyFile,
    analyses: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ANALYSIS or NOTEBOOK]...", help="By default all in the study file."),
    ] = None,
    parameters: Annotated[
        list[str] | None,
        typer.Option(
            "--parameter",
            "-p",
            metavar="KEY=[V1,V2]",
            help='Values to try, as in "analyses.assr.epoch=[1, 2]", in place of the study file\'s [sweep]. A single '
            "value holds in every run.",
        ),
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="SWEEP", help="Runs are called SWEEP-01 and so on. Give it again to resume.")
    ] = None,
    results: Results = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    figures: Annotated[bool, typer.Option("--figures", help="Draw the notebooks' figures, which is slower.")] = False,
) -> None:
    """Make one run for each combination of settings, to see how far a result depends on them."""
    from entrainlab.analyses.execution.sweep import name_sweep, run_sweep

    grid, fixed = _parse(parameters or [])
    name = name_sweep() if name is None else name
    options: dict[str, Any] = {
        "name": name,
        "results": results,
        "jobs": jobs,
        "scheduler": scheduler,
        "figures": figures,
    }
    resume = f'give the same command with --name "{name}"'
    with interruptible(f"Finished runs are kept: to resume, {resume}."), progress_bars() as progress:
        made = run_sweep(study, analyses or (), grid=grid, overrides=fixed, progress=progress, warn=warn, **options)
    kept = f" ({len(made.kept)} from before)" * bool(made.kept)
    out.print(f"{name}: {len(made.runs)} of {len(made.runs) + len(made.failures)} runs are finished{kept}.")
    if made.runs:
        out.print(f"For the specification curve, open Compare in: entrainlab serve {made.runs[0].folder.parent}")
    if made.failures:
        raise InputError(f"{listed(made.failures)} failed, for the reasons above. To try again, {resume}.")


def _parse(parameters: list[str]) -> tuple[dict[str, list[Any]], dict[str, Any]]:
    """The keys that are given a list, and the others."""
    from entrainlab.analyses.execution.sweep_grid import parse_axis

    given: dict[str, Any] = {}
    for key, value in map(parse_axis, parameters):
        if key in given:
            raise InputError(f'{key} is given twice. Put all its values in one list, as in -p "{key}=[1, 2]".')
        given[key] = value
    grid = {key: value for key, value in given.items() if isinstance(value, list)}
    return grid, {key: value for key, value in given.items() if key not in grid}
