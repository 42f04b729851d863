"""The library: from a study file and recordings to tidy tables. See docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from entrainlab.analyses.errors import InputError
    from entrainlab.analyses.execution.analysis import Analysis
    from entrainlab.analyses.execution.runner import run_study
    from entrainlab.analyses.execution.sweep import run_sweep
    from entrainlab.analyses.pipelines.core.check import check_study
    from entrainlab.analyses.pipelines.core.plan import load_study
    from entrainlab.analyses.results.run import list_runs, open_run
    from entrainlab.analyses.results.schema import MeasureInfo, TableInfo

__all__ = [
    "Analysis",
    "InputError",
    "MeasureInfo",
    "TableInfo",
    "check_study",
    "list_runs",
    "load_study",
    "open_run",
    "run_study",
    "run_sweep",
]

# Imported on first use, so that a dashboard does not pay for Papermill, nor `--help` for anything.
_HOMES = {
    "Analysis": "execution.analysis",
    "InputError": "errors",
    "MeasureInfo": "results.schema",
    "TableInfo": "results.schema",
    "check_study": "pipelines.core.check",
    "list_runs": "results.run",
    "load_study": "pipelines.core.plan",
    "open_run": "results.run",
    "run_study": "execution.runner",
    "run_sweep": "execution.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
