"""A view turns results and a selection into blocks, and says which choices it offers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import pandas as pd

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.record import AnalysisRecord
from entrainlab.analyses.results.schema import MeasureInfo
from entrainlab.dashboards.blocks import Block, Explanation

#: The values chosen for each control, by its name. It is plain text, so it fits a URL or a JSON file.
Selection = Mapping[str, Sequence[str]]

Value = TypeVar("Value")
#: Takes the steps done, and the steps in all.
Progress = Callable[[int, int], None]


class Runner(Protocol):
    """Does slow work out of sight, and keeps its value under ``key``."""

    def __call__(self, key: str, work: Callable[[Progress], Value], label: str) -> Value | None: ...


class Results(Protocol):
    """All that a view may know of an analysis."""

    @property
    def name(self) -> str: ...
    @property
    def record(self) -> AnalysisRecord: ...
    @property
    def peers(self) -> Mapping[str, "Results"]: ...
    @property
    def run(self) -> str: ...
    def find_other_runs(self) -> Mapping[str, Mapping[str, "Results"]]: ...
    def has(self, table: str) -> bool: ...
    def table(self, name: str) -> pd.DataFrame: ...
    def info(self, measure: str) -> MeasureInfo: ...


@dataclass(frozen=True)
class Control:
    """A choice that a view offers. ``options`` gives the label of each value."""

    name: str
    label: str
    options: dict[str, str]
    chosen: tuple[str, ...]
    multiple: bool = False
    #: What choosing nothing means.
    blank: str = ""


class Choices:
    """Reads a selection, and keeps a `Control` for each question that had more than one answer.

    A value that these results lack gives way to the default, so a selection outlives a change of run.
    """

    def __init__(self, selection: Selection, even_single: bool = False, runner: Runner | None = None) -> None:
        self._runner = runner
        self._fewest = 1 if even_single else 2
        self._selection = selection
        self.controls: list[Control] = []

    def asked(self, name: str) -> Sequence[str]:
        """What the selection holds, for a choice in which no other value may silently stand in."""
        return self._selection.get(name, ())

    def one(
        self, name: str, label: str, options: Mapping[str, str], default: str | None = None, always: bool = False
    ) -> str:
        """One of ``options``; by default the first. ``always`` keeps even a lone option in a saved selection."""
        valid = [each for each in self._selection.get(name, ()) if each in options]
        chosen = valid[0] if valid else next(iter(options)) if default is None else default
        if always or len(options) >= self._fewest:
            self.controls.append(Control(name, label, dict(options), (chosen,)))
        return chosen

    def some(
        self,
        name: str,
        label: str,
        options: Mapping[str, str],
        default: Sequence[str],
        blank: str = "nothing",
    ) -> list[str]:
        """Any number of ``options``, in their order."""
        wanted = self._selection.get(name, default)
        if wanted and not set(wanted) & set(options):
            wanted = default
        chosen = [each for each in options if each in wanted]
        if options:
            self.controls.append(Control(name, label, dict(options), tuple(chosen), True, blank))
        return chosen

    def slow(self, key: str, work: Callable[[Progress], Value], label: str) -> Value | None:
        """The value of ``work``, which has to be picklable. ``key`` holds all that it depends on in these results.

        A page gets None and a progress bar named ``label``, and is built again when the value is there.
        Anything else waits for it.
        """
        return self._runner(key, work, label) if self._runner else work(lambda done, total: None)


@dataclass(frozen=True)
class Shown:
    """What a view gives for one selection."""

    view: str
    controls: list[Control]
    blocks: list[Block]

    def as_json(self) -> dict[str, object]:
        """The view's name and its whole selection, from which `View.show` gives the same blocks."""
        return {"view": self.view, "selection": {each.name: list(each.chosen) for each in self.controls}}


@dataclass(frozen=True)
class View:
    """A page of the dashboard and a section of the report."""

    name: str
    title: str
    build: Callable[[Results, Choices], list[Block]]
    #: The selections that a report shows.
    reported: Callable[[Results], list[Selection]]

    def show(self, results: Results, selection: Selection | None = None, runner: Runner | None = None) -> Shown:
        choices = Choices(selection or {}, runner=runner)
        try:
            blocks = self.build(results, choices)
        except InputError as error:
            blocks = [Explanation(str(error), "warning")]
        return Shown(self.name, choices.controls, blocks)
