"""The command that makes a run from a lab's own table."""

from pathlib import Path
from typing import Annotated

import typer

from entrainlab.analyses.errors import listed
from entrainlab.cli.analyse import Results, RunName, describe_run
from entrainlab.cli.console import out, progress_bars, warn


def import_table(
    table: Annotated[Path, typer.Argument(help="A long or wide table: CSV, TSV, XLSX or SPSS.")],
    participant: Annotated[str | None, typer.Option(metavar="COLUMN", help="The ids.")] = None,
    group: Annotated[str | None, typer.Option(metavar="COLUMN", help="The groups.")] = None,
    value: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="The measured values; repeat it, or use *.")
    ] = None,
    name: RunName = None,
    results: Results = None,
    control: Annotated[str | None, typer.Option(metavar="GROUP", help="The group first in differences.")] = None,
    participants: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of participants.")] = None,
    behaviour: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="A table of scores; repeatable.")] = None,
    scores: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="A score that is no measure; repeatable.")
    ] = None,
    measure: Annotated[str | None, typer.Option(metavar="COLUMN", help="The name of each row's measure.")] = None,
    region: Annotated[str | None, typer.Option(metavar="COLUMN", help="The regions.")] = None,
    session: Annotated[str | None, typer.Option(metavar="COLUMN", help="The sessions.")] = None,
    unit: Annotated[list[str] | None, typer.Option(metavar="[MEASURE=]UNIT", help="Such as dB; repeatable.")] = None,
    scale: Annotated[
        list[str] | None, typer.Option(metavar="[MEASURE=]SCALE", help="ratio, db, signed or circular; repeatable.")
    ] = None,
    rate: Annotated[
        list[str] | None, typer.Option(metavar="[CONDITION=]HZ", help="The stimulus's rate; repeatable.")
    ] = None,
    study: Annotated[Path | None, typer.Option(metavar="FILE", help="Composites, planned tests and findings.")] = None,
) -> None:
    """Make a run from your own table of measures, with no recordings."""
    from entrainlab.analyses.results import importing

    with progress_bars() as progress:
        made = importing.import_table(
            table,
            participant=participant,
            group=group,
            value=value,
            name=name,
            results=results,
            control=control,
            participants=participants,
            behaviour=behaviour,
            scores=scores,
            measure=measure,
            region=region,
            session=session,
            unit=unit,
            scale=scale,
            rate=rate,
            study=study,
            progress=progress,
        )
    (imported,) = made.analyses.values()
    columns, tests = imported.table("columns"), imported.table("tests")
    width = columns["column"].str.len().max()
    out.print(f"The columns of {table.name} were read as:")
    for column, role in columns.to_numpy():
        out.print(f"  {column:<{width}}  {role}")
    out.print(f"Groups: {listed(imported.record.groups)}.")
    out.print(f"Scales: {listed(f'{key} ({info.scale})' for key, info in imported.record.measures.items())}.")
    for row in tests[tests["kind"] == "failed"].itertuples():
        warn(f'The planned test "{row.test}" could not be run. {row.note}')
    describe_run(made)
    out.print(f"To look at it: entrainlab serve {made.folder.parent}")
