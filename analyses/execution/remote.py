"""What a Dask worker runs. Each task checks its worker first, since workers may join at any time."""

import os
import pickle
import socket
import threading
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from entrainlab import __version__
from entrainlab.analyses.errors import InputError, listed

if TYPE_CHECKING:
    from entrainlab.analyses.pipelines.core.job import Job

SAME_ENVIRONMENT = "Start the scheduler and its workers anew, from the environment that runs this command."
_SAME_PATHS = "Keep the study, its data and the results on a file system that all workers have at the same path."
#: MNE's log level and Python's warning filters belong to the whole process, so its threads take turns.
_TURN = threading.Lock()


def describe_code() -> str:
    """Equal wherever results are interchangeable."""
    from entrainlab.analyses.results.cache import code_version

    return f"entrainlab {__version__} (code and libraries {code_version()})"


def run_task(code: str, probe: str, task: bytes) -> bytes | Exception:
    """The pickled value of a pickled (job, step, settings), or the error that a user can mend.

    ``code`` is the sender's `describe_code`, and ``probe`` a folder that it has just made in the cache.
    """
    import cloudpickle

    worker = f"The Dask worker on {socket.gethostname()}"
    try:
        with _TURN:
            if describe_code() != code:
                raise InputError(f"{worker} has {describe_code()}, but this is {code}. {SAME_ENVIRONMENT}")
            if not os.access(probe, os.W_OK):
                raise InputError(f"{worker} cannot see or write to the cache {Path(probe).parent}. {_SAME_PATHS}")
            job, step, settings = pickle.loads(task)
            _require_files(job, worker)
            return bytes(cloudpickle.dumps(job.cached(step, *settings)))
    except ImportError as error:
        return InputError(f"{worker} cannot import what the work needs ({error}). Install that for the workers too.")
    except (InputError, OSError) as error:
        return error


def _require_files(job: "Job", worker: str) -> None:
    """A file that only this worker lacks must stop the run, and not exclude the participant."""
    root, sent = job.study.file.parent, job.inputs
    present = [root / name for name, mark in sent.items() if mark != "missing"]
    if unseen := [path for path in present if not os.access(os.path.normpath(path), os.R_OK)]:
        raise InputError(f"{worker} cannot read {listed(unseen, most=3)}. {_SAME_PATHS}")
    # A copy of the job takes its fingerprints anew.
    if changed := sorted({name for name, _ in sent.items() ^ replace(job).inputs.items()}):
        raise InputError(
            f"{worker} sees another version of {listed(changed, most=3)}. {_SAME_PATHS} If the files were changed "
            "just now, run again."
        )
