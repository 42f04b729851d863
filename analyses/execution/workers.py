"""Spreading tasks over processes."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any, TypeVar

from entrainlab.analyses.errors import InputError

Value = TypeVar("Value")

#: Memory allowed for each worker when their number is not given.
WORKER_BYTES = 2 << 30


def default_jobs() -> int:
    """As many workers as the cores and the free memory allow."""
    import joblib
    import psutil

    return max(1, min(joblib.cpu_count(), psutil.virtual_memory().available // WORKER_BYTES))


def _numbered(index: int, function: Callable[..., Value], arguments: tuple[Any, ...]) -> tuple[int, Value]:
    return index, function(*arguments)


def run_tasks(
    function: Callable[..., Value], tasks: Sequence[tuple[Any, ...]], jobs: int | None = None
) -> Iterator[tuple[int, Value]]:
    """Each task's index with ``function(*task)``, as they finish."""
    workers = min(jobs or default_jobs(), len(tasks))
    if workers <= 1:
        yield from (_numbered(index, function, task) for index, task in enumerate(tasks))
        return
    import joblib

    parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    try:
        yield from parallel(joblib.delayed(_numbered)(index, function, task) for index, task in enumerate(tasks))
    except BrokenExecutor as error:
        raise InputError(
            "A worker was killed, most often for lack of memory. Run again, perhaps with fewer --jobs: "
            "finished participants are kept."
        ) from error
