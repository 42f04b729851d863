"""Unfinished files and folders. Each is named after its writer, so that a dead writer's can be removed."""

import errno
import hashlib
import os
import re
import shutil
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import psutil

from entrainlab.analyses.errors import InputError

PARTIAL = ".partial-"
#: Seconds between a live writer's signs of life, and without one after which a writer elsewhere counts as dead.
_HEARTBEAT, _SILENCE = 60.0, 7 * 24 * 3600.0
_OWNER = re.compile(r"-([0-9a-f]{12})-(\d+)-[0-9a-f]+$")
_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
#: NumPy reports a write that was cut short in these words, with no error number.
_SHORT_WRITE = re.compile(r"\d+ requested and \d+ written")
FREE_SPACE = "Free some space or choose another --results folder, and run again: finished participants are kept."


@cache
def _name_host() -> str:
    """Tells apart the places in which a process id means something: computers, and containers on them."""
    parts = [socket.gethostname()]
    with suppress(OSError):
        parts.append(str(Path("/proc/self/ns/pid").readlink()))
    with suppress(OSError):
        parts.append(Path("/etc/machine-id").read_text())
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def name_draft(prefix: str = PARTIAL) -> str:
    """A new name that holds this host and process."""
    return f"{prefix}{_name_host()}-{os.getpid()}-{uuid.uuid4().hex[:12]}"


@contextmanager
def draft_folder(parent: Path, prefix: str = PARTIAL, mode: int = 0o777) -> Iterator[Path]:
    """A new folder in ``parent`` that shows signs of life during the block, and is then removed."""
    folder, finished = parent / name_draft(prefix), threading.Event()

    def beat() -> None:
        while not finished.wait(_HEARTBEAT):
            with suppress(OSError):
                os.utime(folder)

    try:
        folder.mkdir(mode, parents=True)
        threading.Thread(target=beat, daemon=True).start()
        yield folder
    finally:
        finished.set()
        shutil.rmtree(folder, ignore_errors=True)


def is_abandoned(draft: Path) -> bool:
    """Whether its writer is dead. One on another host cannot be asked, so only a long silence tells."""
    owner = _OWNER.search(draft.name)
    try:
        if owner and owner[1] == _name_host():
            return bool(psutil.Process(int(owner[2])).status() == psutil.STATUS_ZOMBIE)
        return time.time() - draft.stat().st_mtime > _SILENCE
    except psutil.NoSuchProcess:
        # A system may hide other users' processes, but it still refuses signals to them.
        return owner is not None and not psutil.pid_exists(int(owner[2]))
    except (OSError, psutil.Error):
        return False


def remove_draft(draft: Path) -> None:
    with suppress(OSError):
        shutil.rmtree(draft, ignore_errors=True) if draft.is_dir() else draft.unlink()


def remove_abandoned(parent: Path, prefix: str = PARTIAL) -> None:
    """Remove the drafts in ``parent`` whose writers are dead."""
    for draft in filter(is_abandoned, list(parent.glob(f"{prefix}*"))):
        remove_draft(draft)


def is_out_of_room(error: OSError) -> bool:
    return error.errno in _NO_ROOM or bool(_SHORT_WRITE.search(str(error)))


@contextmanager
def explaining_full_disk(folder: Path) -> Iterator[None]:
    """Turn a lack of room into an `InputError`. Not for use within a participant's work, which would exclude them."""
    try:
        yield
    except OSError as error:
        if not is_out_of_room(error):
            raise
        cause = os.strerror(error.errno) if error.errno else "a write was cut short"
        place = error.filename or folder
        raise InputError(f"Cannot write to {place}: the disk or a quota is full ({cause}). {FREE_SPACE}") from error
