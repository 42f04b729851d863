"""The process that works through a queue: it starts each run, watches it, and clears up after it."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
from filelock import Timeout

from entrainlab.analyses.execution import tickets
from entrainlab.analyses.execution.processes import (
    describe_processes,
    end_processes,
    find_processes,
    module_command,
    with_descendants,
)
from entrainlab.analyses.execution.tickets import Ticket, read_ticket, read_tickets, state_lock, worker_lock
from entrainlab.analyses.results.cache import CACHE_FOLDER, Cache

_POLL = 0.3
_INTERRUPTED = (
    "The run was interrupted, as by a restart of the computer or a lack of memory. Start it again: finished "
    "participants are kept."
)


def work(results: Path) -> None:
    """Run the waiting tickets in order, unless another process does."""
    with contextlib.suppress(Timeout), worker_lock(results).acquire(timeout=1) as lock:
        for ticket in read_tickets(results):
            if ticket.state == "running":
                _close(ticket, find_processes(ticket.processes))
        while True:
            with state_lock(results):
                waiting = [each for each in read_tickets(results) if each.state == "queued"]
                if not waiting:
                    # Released while no ticket can be added, so the next one is sure to start a worker.
                    lock.release()
                    return
                ticket = waiting[0].save(state="running")
            _supervise(ticket)


def _supervise(ticket: Ticket) -> None:
    with (
        tempfile.TemporaryDirectory(prefix="entrainlab-", ignore_cleanup_errors=True) as scratch,
        (ticket.folder / tickets.LOG).open("wb") as log,
    ):
        command = module_command("queued_run", ticket.folder)
        child = subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | {"TMPDIR": scratch})
        # Descendants are remembered, since one whose parent has died can no longer be found through it.
        family, noted = {psutil.Process(child.pid)}, None
        try:
            while child.poll() is None and ticket.folder.exists() and not (ticket.folder / tickets.CANCEL).exists():
                family = with_descendants(family)
                if family != noted:
                    _note(ticket, noted := family)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    child.wait(_POLL)
        finally:
            _close(ticket, family)
            child.wait()


def _note(ticket: Ticket, family: set[psutil.Process]) -> None:
    with state_lock(ticket.results):
        if family and (now := read_ticket(ticket.folder)):
            now.save(processes=describe_processes(family))


def _close(ticket: Ticket, family: set[psutil.Process]) -> None:
    """End what is left of a run. The lock keeps this from falling in the moment in which a run appears."""
    with state_lock(ticket.results):
        end_processes(family)
        shutil.rmtree(ticket.folder / tickets.WORK, ignore_errors=True)
        now = read_ticket(ticket.folder)
        if now is None or now.state != "running":
            return
        Cache(ticket.results / CACHE_FOLDER).remove_unfinished()
        if (ticket.folder / tickets.CANCEL).exists():
            now.save(state="cancelled")
        else:
            now.save(state="failed", message=f"{_INTERRUPTED} Its output is in {ticket.folder / tickets.LOG}.")


if __name__ == "__main__":
    if hasattr(os, "nice"):
        # Pages stay quick while a run takes all the cores.
        os.nice(5)
    work(Path(sys.argv[1]))
