"""The queue's state on disk: under a results folder, one numbered folder for each run that was asked for."""

import json
import re
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock

QUEUE_FOLDER = ".queue"
#: In a ticket's folder: the request to stop, the lines of progress, what the run printed, and its work so far.
CANCEL, PROGRESS, LOG, WORK = "cancel", "progress", "log.txt", "work"

State = Literal["queued", "running", "finished", "failed", "cancelled"]
_FILE = "ticket.json"
_PATIENCE = 20


@dataclass(frozen=True)
class Ticket:
    """One request for a run, and what became of it."""

    folder: Path
    #: The run's name; None until a run that is named after the time has finished.
    name: str | None
    study: str
    analyses: list[str]
    overrides: dict[str, Any]
    #: In ISO 8601.
    submitted: str
    state: State = "queued"
    #: Why it failed.
    message: str = ""
    warnings: list[str] = field(default_factory=list)
    #: The id and the start time of each process that works on it.
    processes: list[list[float]] = field(default_factory=list)

    @property
    def number(self) -> int:
        return int(self.folder.name)

    @property
    def active(self) -> bool:
        return self.state in ("queued", "running")

    @property
    def results(self) -> Path:
        return self.folder.parents[1]

    def save(self, **changes: Any) -> "Ticket":
        """Write the ticket with ``changes``, whole or not at all. Hold `state_lock` from reading it until then."""
        ticket = replace(self, **changes)
        content = {key: value for key, value in asdict(ticket).items() if key != "folder"}
        aside = self.folder / f".{_FILE}"
        aside.write_text(json.dumps(content, indent=1), encoding="utf-8")
        aside.replace(self.folder / _FILE)
        return ticket


def read_ticket(folder: Path) -> Ticket | None:
    """The ticket in ``folder``, unless it is missing or damaged."""
    try:
        return Ticket(folder, **json.loads((folder / _FILE).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return None


def list_folders(results: Path) -> list[Path]:
    """The tickets' folders, the oldest first."""
    folders = [each for each in (results / QUEUE_FOLDER).glob("*") if re.fullmatch("[0-9]+", each.name)]
    return sorted(folders, key=lambda each: int(each.name))


def read_tickets(results: Path) -> list[Ticket]:
    """The tickets, the oldest first."""
    return [ticket for folder in list_folders(results) if (ticket := read_ticket(folder))]


def state_lock(results: Path) -> FileLock:
    """Held for a moment by whoever changes a ticket."""
    return FileLock(results / QUEUE_FOLDER / "state.lock", timeout=_PATIENCE)


def worker_lock(results: Path) -> FileLock:
    """Held by the one process that works through the queue. The system frees it if that process dies."""
    return FileLock(results / QUEUE_FOLDER / "worker.lock")
