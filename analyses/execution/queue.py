"""Runs that wait their turn. All the state is on disk, so every session and every later server sees the same."""

import contextlib
import shutil
import subprocess
import threading
import time
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from filelock import Timeout

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.execution import tickets
from entrainlab.analyses.execution.changes import Changes, make_overrides
from entrainlab.analyses.execution.processes import find_processes, module_command, run_environment
from entrainlab.analyses.execution.progress import ProgressReader
from entrainlab.analyses.execution.tickets import Ticket, read_tickets, state_lock, worker_lock
from entrainlab.analyses.results.store import check_name
from entrainlab.analyses.study.load import read_study

#: The most runs of one results folder that may be waiting or running.
MOST_QUEUED = 10
#: The most tickets of ended runs that are remembered. Finished runs themselves are never removed.
MOST_REMEMBERED = 50

#: Seconds that a new worker is given to take its lock, before another is started.
_START_UP = 5
_retry: dict[Path, float] = {}


@dataclass(frozen=True)
class RunQueue:
    """The queue of a results folder. Without ``study``, or with ``read_only``, it can only be looked at."""

    results: Path
    study: Path | None = None
    read_only: bool = False

    @property
    def refusal(self) -> str:
        """Why no run can be started or cancelled here; empty if one can."""
        if self.read_only:
            return "This server is read-only, so runs cannot be started or cancelled here."
        if self.study is None:
            return (
                "These results are served without their study file, which says where the recordings are, so they "
                "cannot be rerun here. To rerun them, start the server with `entrainlab serve study.toml`."
            )
        return ""

    def submit(self, changes: Changes, name: str | None = None) -> Ticket:
        """Queue a run of the analyses in ``changes``. Raises `InputError` on anything that is not allowed."""
        if self.refusal or self.study is None:
            raise InputError(self.refusal)
        self._require_room(name)
        study = read_study(self.study)
        overrides = make_overrides(study, changes)
        try:
            (self.results / tickets.QUEUE_FOLDER).mkdir(parents=True, exist_ok=True)
            with state_lock(self.results):
                self._require_room(name)
                now = datetime.now(UTC).isoformat(timespec="microseconds")
                ticket = Ticket(self._make_folder(), name, str(study.file), list(changes), overrides, now).save()
        except OSError as error:
            raise InputError(f"Cannot write to {self.results} ({error}). Check its permissions.") from error
        _retry.pop(self.results, None)
        self.resume()
        return ticket

    def check_name(self, name: str) -> None:
        """Raise `InputError` unless ``name`` is safe, and neither a run nor a waiting one has it."""
        check_name(name)
        waiting = [each.name for each in read_tickets(self.results) if each.active]
        if name in waiting or (self.results / name).exists():
            raise InputError(f'There is already a run "{name}", and runs are never overwritten. Choose another name.')

    def cancel(self, number: int) -> None:
        """Drop a waiting run, or have a running one stopped. One that has ended stays as it is."""
        if self.refusal:
            raise InputError(self.refusal)
        if not tickets.list_folders(self.results):
            return
        with state_lock(self.results):
            for ticket in read_tickets(self.results):
                if ticket.number == number and ticket.state == "queued":
                    ticket.save(state="cancelled")
                elif ticket.number == number and ticket.state == "running":
                    (ticket.folder / tickets.CANCEL).touch()
        self.resume()

    def list_tickets(self) -> list[Ticket]:
        """What has been asked for, the oldest first. This writes nothing."""
        found = read_tickets(self.results)
        if not self.refusal:
            return found
        # No worker will be started from here to find out that a run's processes have gone.
        return [
            replace(each, state="failed", message="The run was interrupted.")
            if each.state == "running" and each.processes and not find_processes(each.processes)
            else each
            for each in found
        ]

    def resume(self) -> None:
        """Start a worker if runs are waiting and there is none, as after a restart of the computer."""
        if self.refusal or time.monotonic() < _retry.get(self.results, 0):
            return
        if not any(each.active for each in read_tickets(self.results)):
            return
        with contextlib.suppress(Timeout, PermissionError):
            with worker_lock(self.results).acquire(blocking=False):
                pass
            self._start_worker()

    def _start_worker(self) -> None:
        with (self.results / tickets.QUEUE_FOLDER / tickets.LOG).open("ab") as log:
            # In a session of its own, it outlives the server and the Ctrl+C that stops it.
            worker = subprocess.Popen(
                module_command("queue_worker", self.results.absolute()),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=run_environment(),
                start_new_session=True,
            )
        _retry[self.results] = time.monotonic() + _START_UP
        threading.Thread(target=worker.wait, daemon=True).start()

    def _require_room(self, name: str | None) -> None:
        if sum(each.active for each in read_tickets(self.results)) >= MOST_QUEUED:
            raise InputError(f"The queue is full, with {MOST_QUEUED} runs. Wait for one to end, or cancel one.")
        if name is not None:
            self.check_name(name)

    def _make_folder(self) -> Path:
        last = max((int(each.name) for each in tickets.list_folders(self.results)), default=0)
        for old in [each for each in read_tickets(self.results) if not each.active][:-MOST_REMEMBERED]:
            shutil.rmtree(old.folder, ignore_errors=True)
        folder = self.results / tickets.QUEUE_FOLDER / str(last + 1)
        folder.mkdir()
        return folder


def read_progress(ticket: Ticket) -> tuple[str, int, int]:
    """A running ticket's task, with its steps done and in all; no steps while they are unknown."""
    if (ticket.folder / tickets.CANCEL).exists():
        return "Cancelling", 0, 0
    with contextlib.suppress(OSError, ValueError):
        return [("Starting", 0, 0), *ProgressReader(ticket.folder / tickets.PROGRESS).news()][-1]
    return "Starting", 0, 0
