"""The process that makes one ticket's run, in the ticket's folder, and then moves it among the results."""

import sys
import traceback
from functools import partial
from itertools import count
from pathlib import Path

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.execution import tickets
from entrainlab.analyses.execution.progress import append_progress
from entrainlab.analyses.execution.runner import FAILED_FOLDER, run_study
from entrainlab.analyses.execution.tickets import Ticket, read_ticket, state_lock
from entrainlab.analyses.results.cache import CACHE_FOLDER
from entrainlab.analyses.results.run import Run
from entrainlab.analyses.results.store import new_run


def make_run(ticket: Ticket) -> None:
    """Run the ticket's analyses, and note on it how that went."""
    work = ticket.folder / tickets.WORK
    warnings: list[str] = []
    try:
        run = run_study(
            ticket.study,
            ticket.analyses,
            overrides=ticket.overrides,
            results=work,
            cache=ticket.results / CACHE_FOLDER,
            progress=partial(append_progress, ticket.folder / tickets.PROGRESS),
            warn=warnings.append,
        )
        with state_lock(ticket.results):
            if not (ticket.folder / tickets.CANCEL).exists():
                ticket.save(state="finished", name=_move_in(run, ticket), warnings=warnings)
    except Exception as error:
        traceback.print_exc()
        message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        for notebook in (work / FAILED_FOLDER).glob("*.ipynb"):
            message = message.replace(str(notebook), str(notebook.replace(ticket.folder / notebook.name)))
        with state_lock(ticket.results):
            ticket.save(state="failed", message=message, warnings=warnings)


def _move_in(run: Run, ticket: Ticket) -> str:
    """The name under which the run appears: a command may have taken the one asked for in the meantime."""
    base = ticket.name or run.name
    names = (base if attempt == 1 else f"{base}_{attempt}" for attempt in count(1))
    with new_run(ticket.results, next(name for name in names if not (ticket.results / name).exists())) as new:
        for analysis in run.analyses.values():
            analysis.folder.rename(new.folder / analysis.name)
    return new.folder.name


if __name__ == "__main__":
    if asked := read_ticket(Path(sys.argv[1])):
        make_run(asked)
