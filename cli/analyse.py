"""Commands that set up and run a study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from entrainlab.cli.console import fail, out, progress_bars, warn
from entrainlab.cli.interrupts import interruptible

if TYPE_CHECKING:
    from entrainlab.analyses.results.run import Run

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
Parameters = Annotated[
    list[str] | None,
    typer.Option("--parameter", "-p", metavar="KEY=VALUE", help="Change a study key, as in analyses.assr.epoch=2."),
]
RunName = Annotated[str | None, typer.Option(metavar="RUN", help="The run's name; by default the time.")]
Results = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where runs go; by default `results` beside the input.")
]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Participants at a time; by default as cores and memory allow."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Send participants' work to this Dask scheduler.")
]


def parse_parameters(parameters: list[str] | None) -> dict[str, Any]:
    from entrainlab.analyses.study.load import parse_override

    return dict(parse_override(text) for text in parameters or ())


def init(
    data_dir: Annotated[Path, typer.Argument(help="The folder of recordings.")],
    like: Annotated[str | None, typer.Option(metavar="PAPER", help="Start from a paper's settings.")] = None,
    pattern: Annotated[str | None, typer.Option(help="The recordings' names, as in raw/{participant}.bdf.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="By default study.toml in DATA_DIR.")] = None,
) -> None:
    """Write a commented study file from the recordings, channels and events in a folder."""
    from entrainlab.analyses.pipelines.starter import write_starter

    output = output or data_dir / "study.toml"
    for sentence in write_starter(data_dir, output, like, pattern):
        out.print(sentence)
    out.print(f"Wrote {output}. Edit it, then run: entrainlab check {output}")


def check(study: StudyFile, parameters: Parameters = None) -> None:
    """List every problem in a study and its files, before any long work."""
    from entrainlab.analyses import check_study

    with progress_bars() as progress:
        problems = check_study(study, parse_parameters(parameters), progress)
    for problem in problems:
        (fail if problem.level == "error" else warn)(problem.message)
    if any(problem.level == "error" for problem in problems):
        raise typer.Exit(1)
    out.print(f"{study} is ready to run{', with the warnings above' if problems else ''}.")


def run(
    study: StudyFile,
    analyses: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ANALYSIS or NOTEBOOK]...", help="By default all in the study file."),
    ] = None,
    parameters: Parameters = None,
    name: RunName = None,
    results: Results = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a study's analyses, from recordings to tables."""
    with interruptible("Finished participants are kept: run again to resume."), progress_bars() as progress:
        from entrainlab.analyses import run_study

        made = run_study(
            study,
            analyses or (),
            overrides=parse_parameters(parameters),
            name=name,
            results=results,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            warn=warn,
        )
    describe_run(made)
    out.print(f"To look at it: entrainlab serve {made.folder.parent}")


def describe_run(made: "Run") -> None:
    for name, results in made.analyses.items():
        notes, exclusions = results.table("notes"), results.table("exclusions")
        for message in notes.loc[(notes["level"] == "warning") & (notes["participant"] == ""), "message"]:
            warn(message)
        work = results.record.work
        cached = f" ({work['cached']} from the cache)" if work.get("cached") else ""
        count = results.table("measures")["participant"].nunique()
        out.print(f"{name}: {count} participant{'s' * (count != 1)}{cached}.")
        for row in exclusions.head(5).itertuples():
            place = " ".join(filter(None, [f"sub-{row.participant}", row.session, row.condition, row.region]))
            out.print(f"  Left out, {place}: {row.reason}")
        if len(exclusions) > 5:
            out.print(f"  {len(exclusions) - 5} more exclusions are in {results.folder / 'exclusions.csv'}.")
    out.print(f"Wrote {made.folder}")
