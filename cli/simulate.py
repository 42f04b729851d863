"""Commands that make simulated studies."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from entrainlab.analyses.errors import InputError
from entrainlab.cli.analyse import Jobs, describe_run
from entrainlab.cli.console import out, progress_bars
from entrainlab.cli.serve import Port
from entrainlab.cli.serve import serve as serve_dashboards

Participants = Annotated[int | None, typer.Option(min=1, metavar="N", help="The number of participants.")]


def simulate(
    paper: Annotated[str, typer.Argument(help="lizarazu, thiede, van-herck, nora or momtaz.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    participants: Participants = None,
    seed: Annotated[int, typer.Option(min=0, help="The seed of every random choice.")] = 0,
    null: Annotated[bool, typer.Option("--null", help="Plant no response.")] = False,
) -> None:
    """Simulate a BIDS data set with a paper's design, with its study file and its true values."""
    from entrainlab.analyses import simulation

    with progress_bars() as progress:
        study = simulation.simulate(paper, folder, participants, seed, null, partial(progress, "Simulating"))
    out.print(f"Wrote a simulated study. To analyse it: entrainlab run {study}")


def demo(
    papers: Annotated[list[str] | None, typer.Argument(metavar="[PAPER]...", help="By default all.")] = None,
    serve: Annotated[bool, typer.Option(help="Open the dashboards at the end.")] = True,
    folder: Annotated[Path, typer.Option(metavar="DIR", help="Where the studies are kept.")] = Path("entrainlab-demo"),
    participants: Participants = None,
    jobs: Jobs = None,
    port: Port = 5006,
) -> None:
    """Simulate the papers' studies, run them and open the dashboards. Finished studies are reused."""
    from entrainlab.analyses import list_runs, run_study, simulation
    from entrainlab.analyses.errors import suggestion

    chosen = [paper.lower() for paper in papers or simulation.PAPERS]
    for paper in chosen:
        if paper not in simulation.PAPERS:
            raise InputError(f'There is no paper "{paper}". {suggestion(paper, simulation.PAPERS)}')
    studies = [folder / (f"{paper}-{participants}" if participants else paper) / "study.toml" for paper in chosen]
    for paper, study in zip(chosen, studies, strict=True):
        if study.exists() and list_runs(study):
            continue
        with progress_bars() as progress:
            if not study.exists():
                simulation.simulate(
                    paper, study.parent, participants, progress=partial(progress, f"Simulating {paper}")
                )
            made = run_study(study, name="demo", jobs=jobs, progress=progress)
        describe_run(made)
    if serve:
        serve_dashboards(studies, port, show=True)
    else:
        out.print(f"To look at the simulated studies: entrainlab serve {' '.join(map(str, studies))}")
