"""Executing a notebook with Papermill, in this Python."""

import logging
import os
import tempfile
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import nbformat
import papermill
import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop
from nbclient.exceptions import DeadKernelError

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.execution.processes import end_processes, module_command
from entrainlab.analyses.execution.progress import PROGRESS_FILE, ProgressReader
from entrainlab.analyses.results.drafts import draft_folder, remove_abandoned

_POLL = 0.2
#: Seconds for a kernel to start, on a busy computer or a slow file system.
_START = 300
_SCRATCH = "entrainlab-kernel-"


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


def _kernel_manager(scratch: Path, started: list[psutil.Process]) -> type[AsyncKernelManager]:
    """A manager that starts this interpreter, whichever one ``python3`` names, and adds it to ``started``."""
    arguments = ["-f", "{connection_file}", "--log-level=ERROR", "--HistoryManager.enabled=False"]
    spec = KernelSpec(
        argv=[*module_command("lifeline", os.getpid()), *arguments],
        language="python",
        env={PROGRESS_FILE: str(scratch / "progress")},
    )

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

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**options)
            with suppress(psutil.Error):
                started.append(psutil.Process(self.provisioner.pid))  # type: ignore[union-attr]

    return OwnKernelManager


def execute_notebook(
    source: Path,
    target: Path,
    parameters: Mapping[str, Any],
    progress: Callable[[str, int, int], None] | None = None,
) -> None:
    """Run ``source`` with JSON ``parameters`` and save it as ``target``, also when it fails."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    # A socket's path is limited to about 100 characters, which a long TMPDIR would exceed.
    temporary = Path("/tmp" if os.name == "posix" and len(tempfile.gettempdir()) > 30 else tempfile.gettempdir())
    remove_abandoned(temporary, _SCRATCH)
    kernels: list[psutil.Process] = []
    # Papermill has a thread of its own, so that an interrupt arrives here and not within its event loop.
    with draft_folder(temporary, _SCRATCH, mode=0o700) as scratch, ThreadPoolExecutor(1) as thread:
        reader = ProgressReader(scratch / "progress")
        execution = thread.submit(_run_papermill, source, target, parameters, _kernel_manager(scratch, kernels))
        try:
            finished = False
            while not finished:
                finished = bool(wait([execution], _POLL).done)
                for news in reader.news():
                    if progress:
                        progress(*news)
        finally:
            while not execution.done():
                end_processes(kernels)
                wait([execution], _POLL)
        execution.result()


def _run_papermill(
    source: Path, target: Path, parameters: Mapping[str, Any], manager: type[AsyncKernelManager]
) -> None:
    try:
        with closing(ensure_event_loop()):
            papermill.execute_notebook(
                read_notebook(source),
                str(target).replace("{", "{{").replace("}", "}}"),
                dict(parameters),
                kernel_name="python3",
                language="python",
                progress_bar=False,
                request_save_on_cell_execute=False,
                start_timeout=_START,
                kernel_manager_class=manager,
                shutdown_kernel="immediate",
            )
    except papermill.PapermillExecutionError as error:
        if error.ename == InputError.__name__:
            raise InputError(error.evalue) from None
        raise InputError(f"{source.name} failed in cell {error.exec_count}: {error.ename}: {error.evalue}") from None
    except RuntimeError as error:
        # A kernel that dies while it starts raises no error of its own kind.
        if not isinstance(error, DeadKernelError) and "Kernel died" not in str(error):
            raise
        raise InputError(
            f"The kernel running {source.name} was killed, most often for lack of memory. Run again: "
            "finished participants are kept."
        ) from None
