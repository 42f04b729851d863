"""Making a run: check the study, execute each notebook, and let the run appear."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.execution.cluster import check_scheduler
from entrainlab.analyses.execution.notebooks import execute_notebook, read_notebook, shipped_notebook
from entrainlab.analyses.pipelines import ANALYSES, get_pipeline
from entrainlab.analyses.pipelines.core.check import require_plan
from entrainlab.analyses.pipelines.core.inventory import Progress
from entrainlab.analyses.pipelines.core.plan import load_study
from entrainlab.analyses.results.cache import CACHE_FOLDER, Cache
from entrainlab.analyses.results.drafts import FREE_SPACE
from entrainlab.analyses.results.run import RECORD, Run, read_run
from entrainlab.analyses.results.store import check_name, new_run

#: Holds the last notebook of each name that failed, with its traceback.
FAILED_FOLDER = ".failed"
#: A disk with fewer bytes free is named as the likely cause of a failure.
_FULL = 1 << 20


@dataclass(frozen=True)
class Step:
    """One notebook of a run."""

    #: Its folder in the run.
    name: str
    notebook: Path
    #: The pipeline that the notebook says it runs, which can be checked beforehand.
    analysis: str | None


def run_study(
    study: str | Path,
    analyses: Sequence[str | Path] = (),
    *,
    overrides: Mapping[str, Any] | None = None,
    name: str | None = None,
    results: str | Path | None = None,
    cache: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    warn: Callable[[str], None] | None = None,
) -> Run:
    """Run analyses, by name or as notebook files, and return the new run. By default, all in the study file.

    ``overrides`` maps keys such as ``analyses.assr.epoch`` to JSON values. ``results`` defaults to the
    folder of that name beside the study file, and ``cache`` to a hidden folder in it. ``progress`` gets a
    task's name, steps done and steps in all; ``warn`` gets each warning of the check. Raises `InputError` on
    bad input, and then leaves no run. With the address of a Dask ``scheduler``, its workers do the participants' work.
    """
    loaded = load_study(study, overrides)
    steps = [find_step(each) for each in analyses or loaded.analyses]
    names = [step.name for step in steps]
    if not steps:
        raise InputError(f"{loaded.file} names no analysis. Add a table such as [analyses.assr].")
    if len(set(names)) < len(names):
        raise InputError(f"Each analysis of a run needs its own name, but these are {listed(names)}.")
    folder = Path(results).expanduser().absolute() if results else loaded.file.parent / "results"
    cache = Path(cache).expanduser().absolute() if cache else folder / CACHE_FOLDER
    if scheduler is not None:
        check_scheduler(scheduler)
    Cache(cache).remove_unfinished()
    with new_run(folder, name) as run:
        _, warnings = require_plan(loaded, [step.analysis for step in steps if step.analysis], Cache(cache), progress)
        for warning in warnings if warn else ():
            warn(warning.message)  # type: ignore[misc]
        parameters = {
            "study": str(loaded.file),
            "overrides": dict(overrides or {}),
            "cache": str(cache),
            "jobs": jobs,
            "scheduler": scheduler,
        }
        try:
            for step in steps:
                _execute(step, run.folder / step.name, parameters, folder, progress)
        except BaseException:
            Cache(cache).remove_unfinished()
            raise
    if warn and name is not None and run.folder.name != name:
        warn(f'Another run took the name "{name}" meanwhile, so this one is "{run.folder.name}".')
    return read_run(run.folder)


def find_step(given: str | Path) -> Step:
    """The step for an analysis's name or a notebook's path."""
    path = Path(given).expanduser()
    if path.suffix.lower() != ".ipynb":
        name = get_pipeline(str(given).lower()).name
        return Step(name, shipped_notebook(name), name)
    analysis = read_notebook(path).metadata.get("entrainlab", {}).get("analysis")
    return Step(
        check_name(path.stem, "notebook's folder"),
        path.absolute(),
        analysis if analysis in ANALYSES else None,
    )


def _execute(step: Step, output: Path, parameters: dict[str, Any], results: Path, progress: Progress | None) -> None:
    def relay(task: str, done: int, total: int) -> None:
        if progress:
            progress(f"{step.name}: {task}", done, total)

    output.mkdir()
    executed = output / f"{step.name}.ipynb"
    try:
        execute_notebook(step.notebook, executed, parameters | {"output": str(output)}, relay)
        if not (output / RECORD).exists():
            raise InputError(f"{step.notebook.name} ended without writing its tables. End it with work.write().")
    except InputError as error:
        lines = [str(error), *_name_full_disks(results, Path(parameters["cache"])), "No run was made."]
        # There may be no notebook yet, or no room to keep it.
        with suppress(OSError):
            (results / FAILED_FOLDER).mkdir(exist_ok=True)
            kept = executed.replace(results / FAILED_FOLDER / executed.name)
            lines[-1] += f" The notebook, as far as it got, is {kept}."
        raise InputError("\n".join(lines)) from None


def _name_full_disks(*folders: Path) -> list[str]:
    """A process that writes to a mapped file on a full disk is killed, with no error that could say why."""
    for folder in folders:
        with suppress(OSError):
            usage = shutil.disk_usage(folder)
            if usage.free < _FULL <= usage.total:
                return [f"The disk of {folder} is full, which is the likely cause. {FREE_SPACE}"]
    return []
