"""Spreading tasks over processes."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any, TypeVar

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.execution.lifeline import follow_parent
from entrainlab.analyses.execution.resources import WORKER_BYTES, count_cores, measure_free_memory

Value = TypeVar("Value")


def default_jobs(worker_bytes: int = WORKER_BYTES) -> int:
    """As many workers as the cores and the free memory allow."""
    return max(1, min(count_cores(), measure_free_memory() // worker_bytes))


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

    lifeline = {"initializer": follow_parent, "initargs": (os.getpid(),)}
    parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None, **lifeline)
    try:
        yield from parallel(joblib.delayed(_numbered)(index, function, task) for index, task in enumerate(tasks))
    except BrokenExecutor as error:
        raise InputError(
            "A worker was killed, most often for lack of memory. Run again, perhaps with fewer --jobs: "
            "finished participants are kept."
        ) from error
