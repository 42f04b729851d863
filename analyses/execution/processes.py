"""Starting a run's processes clear of the server's environment, and ending all of them."""

import contextlib
import os
import re
import sys
import time
from collections.abc import Iterable, Sequence

import psutil

_THREAD_LIMIT = re.compile(r"\w+_NUM_THREADS|VECLIB_MAXIMUM_THREADS")
_PRIVATE = re.compile(r"^(PANEL|BOKEH|ENTRAINLAB)_|SECRET|PASSW|TOKEN|OAUTH|COOKIE|CREDENTIAL|_KEY$", re.IGNORECASE)
_GRACE = 2.0


def run_environment() -> dict[str, str]:
    """This process's environment, without a server's settings, its secrets or its limit of one thread."""
    return {
        name: value
        for name, value in os.environ.items()
        if not _PRIVATE.search(name) and not (_THREAD_LIMIT.fullmatch(name) and value == "1")
    }


def module_command(module: str, argument: object) -> list[str]:
    """The command that runs a module of this package. -P keeps a lab's own random.py from being imported."""
    return [sys.executable, "-P", "-m", f"{__package__}.{module}", str(argument)]


def describe_processes(processes: Iterable[psutil.Process]) -> list[list[float]]:
    """Each one's id and start time, which tells it from a later process with the same id."""
    return sorted([each.pid, each.create_time()] for each in processes)


def find_processes(described: Iterable[Sequence[float]]) -> set[psutil.Process]:
    """Those of `describe_processes` that still exist."""
    found = set()
    for pid, created in described:
        with contextlib.suppress(psutil.Error):
            if (process := psutil.Process(int(pid))).create_time() == created:
                found.add(process)
    return found


def with_descendants(processes: Iterable[psutil.Process]) -> set[psutil.Process]:
    """Those that are alive, with all that they have started."""
    family = set(filter(_is_alive, processes))
    for process in list(family):
        with contextlib.suppress(psutil.Error):
            family.update(filter(_is_alive, process.children(recursive=True)))
    return family


def end_processes(processes: Iterable[psutil.Process]) -> None:
    """End processes and their descendants, and wait for it. A kernel leaves its parent's process group."""
    family: set[psutil.Process] = set()
    # Once suspended, none can start another behind our back.
    while new := with_descendants({*processes, *family}) - family:
        _signal(new, "suspend")
        family |= new
    # Asking first lets joblib's tracker, which ignores the request, free the workers' shared memory.
    for signal in ("terminate", "kill"):
        _signal(family, signal)
        _signal(family, "resume")
        deadline = time.monotonic() + _GRACE
        while any(map(_is_alive, family)) and time.monotonic() < deadline:
            time.sleep(0.02)


def _signal(processes: Iterable[psutil.Process], method: str) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            getattr(process, method)()


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
