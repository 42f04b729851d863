"""Reading finished runs. A results folder is whole by itself: nothing here opens a recording."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.results.record import AnalysisRecord, SweepPlace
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
    #: The name of its run; empty until it is written.
    run: str = ""
    _shelf: "Shelf | None" = field(default=None, repr=False)

    def find_other_runs(self) -> dict[str, dict[str, "AnalysisResults"]]:
        """The analyses of the study's other runs as they are on disk now, by run and the newest first."""
        runs = self._shelf.list_runs() if self._shelf else []
        name = self.record.study.get("name")
        return {run.name: run.analyses for run in runs if run.name != self.run and run.study.get("name") == name}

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
            if self.run and not (self.folder / RECORD).exists():
                raise InputError(f'The run "{self.run}" has been moved or deleted. Choose another.')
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

    @property
    def sweep(self) -> SweepPlace | None:
        """Its place in a sweep, if one made it."""
        return next(iter(self.analyses.values())).record.sweep


class Shelf:
    """The readable runs of a results folder. Each is read when first asked for, and again if it is replaced."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._read: dict[tuple[tuple[Path, int], ...], Run] = {}

    def __reduce__(self) -> tuple[type["Shelf"], tuple[Path]]:
        # What has been read stays behind when results go to another process.
        return Shelf, (self._folder,)

    def list_runs(self) -> list[Run]:
        """The newest first. A damaged run, or one that is deleted meanwhile, is passed over."""
        read = {}
        for folder in sorted(self._folder.glob("[!.]*")):
            with suppress(InputError, OSError):
                if stamp := tuple((path, path.stat().st_mtime_ns) for path in _records(folder)):
                    read[stamp] = self._read.get(stamp) or read_run(folder, alone=True)
        self._read = read
        return sorted(read.values(), key=lambda run: run.created, reverse=True)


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


def read_run(folder: Path, alone: bool = False) -> Run:
    """The run in ``folder``, which may also be the output folder of a notebook run by itself.

    A run that is read ``alone`` gives no way to the runs beside it.
    """
    shelf = None if alone or (folder / RECORD).exists() else Shelf(folder.parent)
    peers: dict[str, AnalysisResults] = {}
    results = [
        AnalysisResults(path.parent.name, path.parent, _read_record(path), peers, run=folder.name, _shelf=shelf)
        for path in _records(folder)
    ]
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
        # Whoever serves one run has not chosen to show its neighbours.
        return [read_run(folder, alone=True)]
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
