"""The object that a notebook works through: it checks the study, runs participants and writes tables."""

import platform
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from pydantic_core import to_jsonable_python

from entrainlab import __version__
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.execution.cluster import run_on_cluster
from entrainlab.analyses.execution.progress import report_progress
from entrainlab.analyses.execution.resources import estimate_memory
from entrainlab.analyses.execution.workers import default_jobs, run_tasks
from entrainlab.analyses.pipelines import get_pipeline
from entrainlab.analyses.pipelines.core.check import require_plan
from entrainlab.analyses.pipelines.core.cleaning import CLEANING, CLEANING_TABLE
from entrainlab.analyses.pipelines.core.job import Job, make_jobs, step_name
from entrainlab.analyses.pipelines.core.labels import factor_levels, label_table, plan_rows
from entrainlab.analyses.pipelines.core.localizer_plan import list_localizers, omit_unfound
from entrainlab.analyses.pipelines.core.maps import SIGNAL_VALUES, MeanMaps
from entrainlab.analyses.pipelines.core.methods import describe_signals
from entrainlab.analyses.pipelines.core.pipeline import Methods
from entrainlab.analyses.pipelines.core.plan import load_study
from entrainlab.analyses.pipelines.core.study_methods import complete_methods
from entrainlab.analyses.results.cache import CACHE_FOLDER, Cache, fingerprints
from entrainlab.analyses.results.drafts import explaining_full_disk
from entrainlab.analyses.results.questions import answer_questions
from entrainlab.analyses.results.record import AnalysisRecord
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.results.run import AnalysisResults
from entrainlab.analyses.results.schema import COLUMNS
from entrainlab.analyses.results.store import write_analysis
from entrainlab.analyses.study.findings import read_findings

Value = TypeVar("Value")

_PACKAGES = ("mne", "numpy", "scipy", "pandas", "papermill")


def package_versions() -> dict[str, str]:
    return {"entrainlab": __version__, "python": platform.python_version()} | {
        name: version(name) for name in _PACKAGES
    }


def _lead_with(table: pd.DataFrame, participant: str) -> pd.DataFrame:
    """``table`` with the participant as its first column."""
    return table.assign(participant=participant)[["participant", *table.columns.drop("participant", errors="ignore")]]


class Analysis:
    """One analysis of one study, from checking its files to writing its tables.

    ``settings`` replace the study file's where they are not None, and ``overrides`` (dotted keys) replace
    both. ``output`` defaults to ``results/notebook/NAME`` beside the study file, and ``cache`` to a hidden
    folder beside the output's run. With the address of a Dask ``scheduler``, its workers do the participants'
    work; ``jobs`` is the most participants at a time. Raises `InputError` with every problem that `check_study` finds.
    """

    def __init__(
        self,
        name: str,
        study: str | Path,
        output: str | Path | None = None,
        *,
        settings: Mapping[str, Any] | None = None,
        overrides: Mapping[str, Any] | None = None,
        cache: str | Path | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        self.pipeline = get_pipeline(name)
        given = {f"analyses.{name}.{key}": value for key, value in (settings or {}).items() if value is not None}
        self._overrides = given | dict(overrides or {})
        self.study = load_study(study, self._overrides)
        results = self.study.file.parent / "results"
        self.output = Path(output).expanduser() if output else results / "notebook" / name
        self._cache_folder = Path(cache or (self.output.parent if output else results) / CACHE_FOLDER).absolute()
        self.cache = Cache(self._cache_folder)
        self.cache.remove_unfinished()
        with explaining_full_disk(self._cache_folder):
            plan, self.warnings = require_plan(self.study, [name], self.cache)
        self.settings = plan.settings(self.pipeline)
        self.plan = plan.narrowed(self.pipeline)
        #: Descriptions of the measures and of the analysis's own tables. A notebook may add to both.
        self.measures, self.table_info = dict(self.pipeline.measures), dict(self.pipeline.tables)
        self.table_info[CLEANING] = CLEANING_TABLE
        #: The tables so far, by name. A notebook may change them and add its own before `write`.
        self.tables: dict[str, pd.DataFrame] = {name: label_table(name, pd.DataFrame(), plan) for name in COLUMNS}
        people = plan.cohort.table
        self.tables["participants"] = people[~people["participant"].isin(list(plan.cohort.excluded))]
        self.tables["findings"] = read_findings(self.study.replication, self.study.file.parent)
        #: Until `localize`, these lack the regions that name a localizer.
        self.jobs = make_jobs(omit_unfound(self.plan), self.cache)
        self._workers, self._scheduler, self._tested = jobs, scheduler, False
        self._whole_plan = plan
        self._localizer_methods: list[Methods] = []
        #: Fingerprints of input files that are no participant's own, for provenance.
        self.shared_inputs: dict[str, str] = {}
        self._computed: set[str] = set()
        self._mean_maps = MeanMaps(dict(zip(people["participant"], people["group"], strict=True)))
        self.add(plan_rows(self.plan))

    @classmethod
    def from_parameters(cls, name: str, parameters: Mapping[str, Any]) -> "Analysis":
        """The analysis that a notebook's parameters describe; pass its ``globals()``."""
        settings = {key: parameters.get(key) for key in get_pipeline(name).settings.model_fields}
        options = {key: parameters.get(key) for key in ("output", "overrides", "cache", "jobs", "scheduler")}
        return cls(name, parameters["study"], settings=settings, **options)

    def map(self, step: Callable[..., Value], *settings: Any, task: str = "Participants") -> dict[str, Value]:
        """``step(job, *settings)`` for each participant, in parallel and through the cache.

        ``settings`` must be JSON values or settings models, since they are part of the cache's key.
        """
        self.localize()
        return self._map_jobs(self.jobs, step, *settings, task=task)

    def localize(self) -> None:
        """Replace regions that name a localizer by the vertices that it finds. The first `map` does this."""
        if not list_localizers(self.plan.study):
            return
        from entrainlab.analyses.pipelines.core import localizer

        found = localizer.localize(self._whole_plan, self.plan, self.cache, self._map_jobs)
        self.plan, self.jobs = found.plan, make_jobs(found.plan, self.cache)
        self._localizer_methods = found.methods
        self.shared_inputs |= found.inputs
        self.measures |= localizer.MEASURES
        self.table_info |= localizer.TABLES
        for rows in found.rows:
            self.add(rows)

    def _map_jobs(self, jobs: list[Job], step: Callable[..., Value], *settings: Any, task: str) -> dict[str, Value]:
        values = {job.participant: self.cache.load(step_name(step), job.key(*settings)) for job in jobs}
        todo = [job for job in jobs if values[job.participant] is None]
        done = len(jobs) - len(todo)
        report_progress(task, done, len(jobs))
        with explaining_full_disk(self._cache_folder):
            for index, value in self._compute(todo, step, settings):
                values[todo[index].participant] = value
                self._computed.add(todo[index].participant)
                done += 1
                report_progress(task, done, len(jobs))
        return values

    def _compute(
        self, jobs: list[Job], step: Callable[..., Value], settings: tuple[Any, ...]
    ) -> Iterator[tuple[int, Value]]:
        if self._scheduler is not None:
            return run_on_cluster(self._scheduler, jobs, step, settings, self._workers)
        workers = self._workers or default_jobs(estimate_memory(each.header for job in jobs for each in job.recorded))
        return run_tasks(Job.cached, [(job, step, *settings) for job in jobs], workers)

    def add(self, rows: Rows | Mapping[str, Rows]) -> None:
        """Append rows to the tables: a set of rows, or one for each participant."""
        parts: dict[str, list[pd.DataFrame]] = {}
        for participant, each in ({None: rows} if isinstance(rows, Rows) else rows).items():
            for name, table in each.tables().items():
                parts.setdefault(name, []).append(table if participant is None else _lead_with(table, participant))
        if signals := parts.pop(SIGNAL_VALUES, None):
            circular = [name for name, info in self.measures.items() if info.scale == "circular"]
            self.tables["maps"] = self._mean_maps.update(self.tables["maps"], pd.concat(signals), circular)
        for name, tables in parts.items():
            new = label_table(name, pd.concat(tables, ignore_index=True), self.plan)
            old = self.tables.get(name, new.iloc[:0])
            both = pd.concat([old, new], ignore_index=True) if len(old) else new
            # A notebook's cell that is run twice must not count anyone twice.
            self.tables[name] = both.drop_duplicates(ignore_index=True) if len(old) else both

    def require_measures(self) -> None:
        """Raise `InputError`, with the exclusions' reasons, if nothing could be measured."""
        if self.tables["measures"].empty:
            reasons = [f"- sub-{row.participant}: {row.reason}" for row in self.tables["exclusions"].itertuples()]
            raise InputError("\n".join(["Nothing could be measured.", *reasons[:10]]))

    def run_tests(self) -> None:
        """Run the study file's planned tests on the measures so far, into ``tests`` and its companions."""
        self.require_measures()
        self.tables |= answer_questions(self.record(), self.tables, report_progress)
        self._tested = True

    def inputs(self) -> pd.DataFrame:
        """A table of the recordings that will be analysed."""
        return pd.DataFrame(
            {
                "participant": entry.recording.participant,
                "session": entry.recording.session,
                "file": entry.recording.path.name,
                "channels": len(entry.header.channels),
                "rate (Hz)": entry.header.sfreq,
                "length (s)": round(entry.header.duration, 1),
                "events": len(entry.events.items),
            }
            for job in self.jobs
            for entry in job.entries
        )

    def record(self) -> AnalysisRecord:
        """The provenance and description of the tables so far."""
        study, name = self.study, self.pipeline.name
        methods = [describe_signals(self.plan), *self._localizer_methods]
        methods.append(self.pipeline.methods(self.plan, self.settings))
        methods.append(Methods([" ".join(self.plan.cohort.methods)]))
        settings = self.settings.model_dump(mode="json")
        inputs = fingerprints([study.file, *self.plan.cohort.files], study.file.parent) | self.shared_inputs
        computed = sum(job.participant in self._computed for job in self.jobs)
        record = AnalysisRecord(
            analysis=name,
            title=self.pipeline.title,
            created=datetime.now(UTC).isoformat(timespec="microseconds"),
            study=study.model_dump(mode="json") | {"analyses": study.analyses | {name: settings}},
            overrides=to_jsonable_python(self._overrides, fallback=str),
            settings=settings,
            seed=study.seed,
            simulated=study.simulated,
            groups=self.plan.cohort.groups,
            factors=factor_levels(self.plan),
            measures=self.measures,
            tables={key: info for key, info in self.table_info.items() if key in self.tables},
            methods=[paragraph for each in methods for paragraph in each.paragraphs if paragraph],
            references=sorted({reference for each in methods for reference in each.references}),
            inputs=inputs | {path: mark for job in self.jobs for path, mark in job.inputs.items()},
            versions=package_versions(),
            work={"computed": computed, "cached": len(self.jobs) - computed},
        )
        return complete_methods(record, self.tables)

    def results(self) -> AnalysisResults:
        """The tables so far, in the form that figures take."""
        results = AnalysisResults(self.pipeline.name, self.output / ".unwritten", self.record(), {}, dict(self.tables))
        results.peers[results.name] = results
        return results

    def write(self) -> pd.DataFrame:
        """Write the tables to the output folder, and list them."""
        if not self._tested:
            self.run_tests()
        write_analysis(self.output, self.record(), self.tables)
        return pd.DataFrame({"table": list(self.tables), "rows": [len(each) for each in self.tables.values()]})
