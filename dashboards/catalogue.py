"""The runs that a server offers. Sessions share each run, and so its tables, for as long as one holds it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from weakref import WeakValueDictionary

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.run import MANIFEST, RECORD, Run, read_run
from entrainlab.analyses.study.load import read_study
from entrainlab.dashboards.served import Served

#: A run's folder, with the times at which the files that mark it as finished were written.
Stamp = tuple[Path, tuple[int, ...]]

_open: WeakValueDictionary[tuple[Stamp, bool], Run] = WeakValueDictionary()


@dataclass
class Study:
    """A study's runs by name, the newest first, and where each is served from. It may have none yet."""

    home: Served
    runs: dict[str, Run] = field(default_factory=dict)
    homes: dict[str, Served] = field(default_factory=dict)


class Catalogue:
    """One session's studies by name, and a message for each run that cannot be read."""

    def __init__(self, served: Sequence[Served]) -> None:
        self.studies: dict[str, Study] = {}
        self.problems: list[str] = []
        self._served = list(dict.fromkeys(served))
        self._stamps: dict[Served, list[Stamp]] = {}
        self.refresh()

    def refresh(self) -> bool:
        """Take in new and removed runs, and say whether there were any. If not, no file is opened."""
        stamps = {each: _stamp_runs(each.results) for each in self._served}
        if stamps == self._stamps:
            return False
        studies: dict[str, Study] = {}
        self.problems = []
        for served, own in stamps.items():
            runs = self._read(served, own)
            for run in runs:
                _add(studies.setdefault(run.study_name, Study(served)), run, served)
            if served.study and not runs:
                name = _name_study(served.study)
                studies[f"{name} ({served.study.parent})" if name in studies else name] = Study(served)
        self.studies, self._stamps = studies, stamps
        return True

    def _read(self, served: Served, stamps: list[Stamp]) -> list[Run]:
        runs = []
        for stamp in stamps:
            # Whoever serves one run has not chosen to show its neighbours.
            alone = stamp[0] == served.results
            try:
                runs.append(_open.get((stamp, alone)) or _open.setdefault((stamp, alone), read_run(stamp[0], alone)))
            except InputError as error:
                self.problems.append(str(error))
        return sorted(runs, key=lambda run: run.created, reverse=True)


def _add(study: Study, run: Run, served: Served) -> None:
    name = run.name
    if name in study.runs and study.runs[name].folder != run.folder:
        name = f"{name} ({run.folder.parent})"
    if name not in study.runs or served.study:
        study.runs[name], study.homes[name] = run, served


def _name_study(file: Path) -> str:
    try:
        return read_study(file).name
    except InputError:
        # The Runs page says what is wrong with it.
        return file.parent.name


def _stamp_runs(results: Path) -> list[Stamp]:
    """``results`` may itself be one run."""
    if times := _stamp(results):
        return [(results, times)]
    return [(folder, times) for folder in sorted(results.glob("[!.]*")) if (times := _stamp(folder))]


def _stamp(folder: Path) -> tuple[int, ...]:
    """A run with a manifest never changes; the output of a notebook run by itself may."""
    try:
        marks = [folder / name for name in (MANIFEST, RECORD) if (folder / name).exists()]
        return tuple(each.stat().st_mtime_ns for each in marks or sorted(folder.glob(f"[!.]*/{RECORD}")))
    except OSError:
        return ()
