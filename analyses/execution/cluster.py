"""Sending participants' work to a Dask scheduler, whose workers share this computer's files."""

import os
import pickle
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from itertools import islice
from typing import TYPE_CHECKING, Any

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.execution.remote import SAME_ENVIRONMENT, describe_code, run_task
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.results.drafts import draft_folder

if TYPE_CHECKING:
    from distributed import Client, Future

#: Names the seconds for which a scheduler may be without workers, as while they wait in a batch queue.
WORKER_WAIT = "ENTRAINLAB_WORKER_WAIT"
_DEFAULT_WAIT = 30.0
#: Seconds allowed for connecting, for fetching one result, and between looks at the workers.
_CONNECT, _FETCH, _POLL = 5.0, 600.0, 0.2
_KEPT = "finished participants are kept."


def check_scheduler(address: str) -> None:
    """Raise `InputError` unless a scheduler answers, and the workers that it has so far have this version."""
    _read_patience()
    with _connect(address):
        pass


def run_on_cluster(
    address: str, jobs: Sequence[Job], step: Callable[..., Any], settings: Sequence[Any], most: int | None = None
) -> Iterator[tuple[int, Any]]:
    """Each job's index with ``job.cached(step, *settings)``, as they finish; up to ``most`` at a time."""
    if not jobs:
        return
    assert jobs[0].cache.folder
    with _connect(address) as client, draft_folder(jobs[0].cache.folder) as probe:
        import cloudpickle

        waiting = iter(enumerate(jobs))
        running: dict[Future, int] = {}
        while True:
            for index, job in islice(waiting, (most or len(jobs)) - len(running)):
                # Packed here, so that a worker with other code refuses the task before it unpacks it.
                task, key = cloudpickle.dumps((job, step, settings)), f"entrainlab-{uuid.uuid4().hex}"
                running[client.submit(run_task, describe_code(), str(probe), task, key=key)] = index
            if not running:
                return
            for future in _wait_for_any(client, list(running), address):
                index = running.pop(future)
                yield index, _fetch(future, jobs[index], address)


@contextmanager
def _connect(address: str) -> Iterator["Client"]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('--scheduler needs Dask. Install it with: pip install "entrainlab[cluster]"') from error
    advice = "Give the address that `dask scheduler` prints, such as tcp://HOST:8786, or leave out --scheduler."
    if not address.strip():
        raise InputError(f"The scheduler's address is empty. {advice}")
    try:
        client = Client(address.strip(), timeout=_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). {advice}") from error
    try:
        _require_version(client, address)
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=_CONNECT)


def _require_version(client: "Client", address: str) -> None:
    """Asks through the standard library, since a worker without entrainlab could not unpack a task."""
    with _explaining_loss(address):
        answers = client.run(version, "entrainlab", on_error="return")
    own = version("entrainlab")
    for worker, theirs in answers.items():
        # Any other error is that of a worker on its way out, whose work goes to the rest.
        if isinstance(theirs, PackageNotFoundError) or (isinstance(theirs, str) and theirs != own):
            has = f"entrainlab {theirs}" if isinstance(theirs, str) else "no entrainlab"
            raise InputError(f"The Dask worker {worker} has {has}, but this is entrainlab {own}. {SAME_ENVIRONMENT}")


@contextmanager
def _explaining_loss(address: str) -> Iterator[None]:
    try:
        yield
    except (OSError, CancelledError) as error:
        raise InputError(
            f"The Dask cluster at {address} stopped answering. Restart it and run again: {_KEPT}"
        ) from error


def _read_patience() -> float:
    try:
        return float(os.environ.get(WORKER_WAIT) or _DEFAULT_WAIT)
    except ValueError:
        raise InputError(f'{WORKER_WAIT} is "{os.environ[WORKER_WAIT]}". Give a number of seconds.') from None


def _wait_for_any(client: "Client", futures: list["Future"], address: str) -> list["Future"]:
    """Those that are done, once any is. Dask itself would wait for ever for a worker."""
    patience, last_seen = _read_patience(), time.monotonic()
    while not (done := [each for each in futures if each.done()]):
        with _explaining_loss(address):
            if client.status != "running":
                raise ConnectionError(client.status)
            if client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen >= patience:
                raise InputError(
                    f"The Dask scheduler at {address} has had no workers for {patience:g} s. Start some with "
                    f"`dask worker {address} --nthreads 1`, or set {WORKER_WAIT} to the seconds that they may take "
                    f"to arrive. Then run again: {_KEPT}"
                )
        time.sleep(_POLL)
    return done


def _fetch(future: "Future", job: Job, address: str) -> Any:
    from distributed import KilledWorker

    try:
        with _explaining_loss(address):
            outcome = future.result(_FETCH)
    except KilledWorker as error:
        raise InputError(
            f"Several Dask workers were killed while they worked on sub-{job.participant}, most often for lack of "
            f"memory. Give each worker more, and run again: {_KEPT}"
        ) from error
    except RuntimeError as error:
        if "deserialization of the task graph" not in str(error):
            raise
        raise InputError(f"The Dask scheduler at {address} cannot unpack the work. {SAME_ENVIRONMENT}") from error
    if isinstance(outcome, Exception):
        raise outcome
    return pickle.loads(outcome)
