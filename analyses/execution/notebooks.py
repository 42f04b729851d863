"""Executing a notebook with Papermill, in this Python."""

import logging
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.execution.progress import PROGRESS_FILE, ProgressReader

_POLL = 0.2


def shipped_notebook(analysis: str) -> Path:
    return Path(str(files("entrainlab.notebooks") / f"{analysis}.ipynb"))


def read_notebook(path: Path) -> nbformat.NotebookNode:
    """A notebook with a parameters cell, set to run in Python whichever kernel it names."""
    try:
        notebook = nbformat.read(path, as_version=4)
    except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
        raise InputError(f"{path} cannot be read as a notebook ({error}). Check the path.") from error
    if not any("parameters" in cell.metadata.get("tags", ()) for cell in notebook.cells):
        raise InputError(f'{path} has no cell tagged "parameters". Start from a copy of a shipped notebook.')
    notebook.metadata["kernelspec"] = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return notebook


def _kernel_manager(scratch: Path, environment: dict[str, str]) -> type[AsyncKernelManager]:
    """A manager that starts this interpreter, rather than whichever one a ``python3`` kernelspec names."""
    # -P keeps a lab's own random.py or mne.py in the working folder from hiding the real one at start-up.
    command = [
        sys.executable,
        "-P",
        "-m",
        "ipykernel_launcher",
        "-f",
        "{connection_file}",
        "--log-level=ERROR",
    ]
    spec = KernelSpec(argv=[*command, "--HistoryManager.enabled=False"], language="python", env=environment)

    class OwnKernelManager(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(**options)
            self.connection_file = str(scratch / "kernel.json")
            if os.name == "posix":
                # Sockets in a private folder cannot clash with the ports of a run started at the same time.
                self.transport, self.ip = "ipc", str(scratch / "k")

        @property
        def kernel_spec(self) -> KernelSpec:
            return spec

    return OwnKernelManager


@contextmanager
def _following(path: Path, progress: Callable[[str, int, int], None] | None) -> Iterator[None]:
    reader, finished = ProgressReader(path), threading.Event()

    def follow() -> None:
        last = False
        while progress and not last:
            last = finished.wait(_POLL)
            for news in reader.news():
                progress(*news)

    thread = threading.Thread(target=follow, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


def execute_notebook(
    source: Path,
    target: Path,
    parameters: Mapping[str, Any],
    progress: Callable[[str, int, int], None] | None = None,
) -> None:
    """Run ``source`` with JSON ``parameters`` and save it as ``target``, also when it fails."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    # A socket's path is limited to about 100 characters, which a long TMPDIR would exceed.
    short = "/tmp" if os.name == "posix" and len(tempfile.gettempdir()) > 60 else None
    with tempfile.TemporaryDirectory(prefix="entrainlab-", dir=short) as folder:
        scratch = Path(folder)
        manager = _kernel_manager(scratch, {PROGRESS_FILE: str(scratch / "progress")})
        try:
            with _following(scratch / "progress", progress):
                papermill.execute_notebook(
                    read_notebook(source),
                    str(target).replace("{", "{{").replace("}", "}}"),
                    dict(parameters),
                    kernel_name="python3",
                    language="python",
                    progress_bar=False,
                    request_save_on_cell_execute=False,
                    kernel_manager_class=manager,
                    shutdown_kernel="immediate",
                )
        except papermill.PapermillExecutionError as error:
            if error.ename == InputError.__name__:
                raise InputError(error.evalue) from None
            raise InputError(
                f"{source.name} failed in cell {error.exec_count}: {error.ename}: {error.evalue}"
            ) from None
        except DeadKernelError:
            raise InputError(
                f"The kernel running {source.name} was killed, most often for lack of memory. Run again: "
                "finished participants are kept."
            ) from None
