"""Reading finished runs. A results folder is whole by itself: nothing here opens a recording."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.results.record import AnalysisRecord
from entrainlab.analyses.results.schema import COLUMNS, FORMAT_VERSION, MeasureInfo
from entrainlab.analyses.results.tables import conform

MANIFEST = "manifest.json"
RECORD = "analysis.json"


@dataclass(frozen=True, eq=False)
class AnalysisResults:
    """The tables of one analysis of one run."""

    name: str
    folder: Path
    record: AnalysisRecord
    #: The analyses of the same run by name, this one included.
    peers: dict[str, "AnalysisResults"] = field(default_factory=dict, repr=False)
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)

    def has(self, table: str) -> bool:
        """Whether the table is stored and has rows."""
        return not self.table(table).empty

    def table(self, name: str) -> pd.DataFrame:
        """A table by name; empty where the analysis wrote none."""
        if name not in self._tables:
            self._tables[name] = self._read(name)
        return self._tables[name].copy(deep=False)

    def info(self, measure: str) -> MeasureInfo:
        """The description of a measure; a plain one for a measure that a lab's own notebook added."""
        return self.record.measures.get(measure, MeasureInfo(measure))

    def _read(self, name: str) -> pd.DataFrame:
        path = self.folder / f"{name}.parquet"
        if not path.exists():
            return conform(name, pd.DataFrame(columns=list(COLUMNS.get(name, ()))), list(self.record.factors))
        try:
            return pd.read_parquet(path)
        except (OSError, ValueError) as error:
            raise InputError(f"{path} is damaged ({error}). Restore it, or run the analysis again.") from error


@dataclass(frozen=True, eq=False)
class Run:
    """One finished run."""

    name: str
    folder: Path
    analyses: dict[str, AnalysisResults]

    @property
    def created(self) -> str:
        """When its last analysis finished, in ISO 8601."""
        return max(each.record.created for each in self.analyses.values())

    @property
    def study(self) -> dict[str, Any]:
        """The resolved study file."""
        return next(iter(self.analyses.values())).record.study

    @property
    def study_name(self) -> str:
        return str(self.study.get("name", self.name))

    @property
    def simulated(self) -> bool:
        return any(each.record.simulated for each in self.analyses.values())


def _read_record(path: Path) -> AnalysisRecord:
    try:
        data = json.loads(path.read_text(encoding="utf-8"))
        version = data.get("format_version", 0)
        if version <= FORMAT_VERSION:
            return AnalysisRecord.model_validate(data)
    except (OSError, ValueError, ValidationError, AttributeError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it, or run the analysis again.") from error
    raise InputError(
        f"{path} has results format {version}, and this entrainlab reads up to {FORMAT_VERSION}. Upgrade entrainlab."
    )


def _records(folder: Path) -> list[Path]:
    return [folder / RECORD] if (folder / RECORD).exists() else sorted(folder.glob(f"[!.]*/{RECORD}"))


def read_run(folder: Path) -> Run:
    """The run in ``folder``, which may also be the output folder of a notebook run by itself."""
    peers: dict[str, AnalysisResults] = {}
    results = [AnalysisResults(path.parent.name, path.parent, _read_record(path), peers) for path in _records(folder)]
    if not results:
        raise InputError(f"{folder} holds no finished analysis. Make one with `entrainlab run`.")
    results.sort(key=lambda each: each.record.created)
    peers.update({each.name: each for each in results})
    return Run(folder.name, folder, peers)


def results_folder(path: Path) -> Path:
    """Where the runs of ``path`` are: a study file, its folder, a results folder or one run."""
    path = path.expanduser().resolve()
    if not path.exists():
        raise InputError(f"{path} does not exist. Give a study file or a results folder.")
    if path.is_file():
        return path.parent if path.name == MANIFEST else path.parent / "results"
    return path / "results" if (path / "results").is_dir() and not _records(path / "results") else path


def list_runs(path: str | Path) -> list[Run]:
    """The finished runs under ``path`` (see `results_folder`), the newest first."""
    folder = results_folder(Path(path))
    if _records(folder):
        return [read_run(folder)]
    runs = [read_run(each) for each in sorted(folder.glob("[!.]*")) if each.is_dir() and _records(each)]
    return sorted(runs, key=lambda run: run.created, reverse=True)


def open_run(path: str | Path, name: str | None = None) -> Run:
    """The run called ``name`` under ``path``, or the newest."""
    runs = {run.name: run for run in list_runs(path)}
    if not runs:
        raise InputError(
            f"{results_folder(Path(path))} holds no finished run. Make one with `entrainlab run`, or give "
            "the folder that you passed to --results."
        )
    if name is not None and name not in runs:
        raise InputError(f'{path} has no run "{name}". {suggestion(name, runs)}')
    return runs[name] if name is not None else next(iter(runs.values()))
