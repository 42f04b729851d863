"""The cores and memory that this process may use, and the memory that a participant's work needs."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from entrainlab.analyses.study.recording import Header

#: Memory allowed for a worker that reads its recordings in blocks.
WORKER_BYTES = 2 << 30
#: Cleaning is allowed this much, and as many double-precision copies of a whole recording.
_CLEANING_BYTES, _COPIES = 1 << 30, 4
_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
#: By controller (version 2 names none): the files of the limit and the use, and the prefix of the statistics.
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", ""),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def estimate_memory(cleaned: Iterable[Header]) -> int:
    """Bytes for one worker, given the recordings that cleaning loads whole, one at a time."""
    largest = max((8 * len(each.channels) * each.n_samples for each in cleaned), default=0)
    return max(WORKER_BYTES, _CLEANING_BYTES + _COPIES * largest)


def count_cores() -> int:
    """The cores left by affinity, a cgroup's quota and a SLURM allocation."""
    import joblib

    cores = int(joblib.cpu_count())
    return min(cores, _read_slurm("CPUS_PER_TASK") or _read_slurm("CPUS_ON_NODE") or cores)


def measure_free_memory() -> int:
    """The bytes left by the computer, each enclosing cgroup and a SLURM allocation."""
    free = [psutil.virtual_memory().available, *_list_cgroup_room()]
    cores = _read_slurm("CPUS_ON_NODE") or _read_slurm("CPUS_PER_TASK") or 1
    if megabytes := _read_slurm("MEM_PER_NODE") or _read_slurm("MEM_PER_CPU") * cores:
        free.append((megabytes << 20) - psutil.Process().memory_info().rss)
    return int(max(0, min(free)))


def _read_slurm(name: str) -> int:
    text = os.environ.get(f"SLURM_{name}", "")
    return int(text) if text.isdecimal() else 0


def _list_cgroup_room() -> Iterator[int]:
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controller, group = line.split(":", 2)
            if controller in _CGROUP_FILES:
                own = Path(group.lstrip("/"))
                for each in (own, *own.parents):
                    # A group without a limit lacks the file, or has the word "max" in it.
                    with suppress(OSError, ValueError):
                        yield _measure_room(_CGROUPS / controller / each, *_CGROUP_FILES[controller])


def _measure_room(group: Path, limit: str, used: str, prefix: str) -> int:
    room = int((group / limit).read_text()) - int((group / used).read_text())
    with suppress(OSError):
        # Files that were read count as used, but give way when memory is needed.
        statistics = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        room += sum(int(statistics.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
    return room
