"""Sweeps: one run for each combination of a grid of settings."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.execution.cluster import check_scheduler
from entrainlab.analyses.execution.runner import find_step, run_study
from entrainlab.analyses.execution.sweep_grid import Grid, list_combinations, read_grid
from entrainlab.analyses.pipelines import get_pipeline
from entrainlab.analyses.pipelines.core.check import require_plan
from entrainlab.analyses.pipelines.core.inventory import Progress
from entrainlab.analyses.pipelines.core.plan import load_study
from entrainlab.analyses.results.cache import CACHE_FOLDER, Cache, fingerprints, make_key
from entrainlab.analyses.results.record import NO_FIGURES, SweepPlace, spell_value
from entrainlab.analyses.results.run import Run, Shelf
from entrainlab.analyses.results.store import check_name, in_sweep
from entrainlab.analyses.study.model import Study


@dataclass
class Sweep:
    """What a sweep has made."""

    name: str
    #: Its finished runs, in the grid's order.
    runs: list[Run] = field(default_factory=list)
    #: The names of those that an earlier call had finished.
    kept: list[str] = field(default_factory=list)
    #: Why each run that could not be made failed, by its name.
    failures: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Member:
    name: str
    combination: dict[str, Any]
    overrides: dict[str, Any]

    @property
    def label(self) -> str:
        return ", ".join(f"{key} = {spell_value(value)}" for key, value in self.combination.items())


def run_sweep(
    study: str | Path,
    analyses: Sequence[str | Path] = (),
    *,
    grid: Mapping[str, Sequence[Any]] | None = None,
    overrides: Mapping[str, Any] | None = None,
    name: str | None = None,
    results: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    figures: bool = False,
    progress: Progress | None = None,
    warn: Callable[[str], None] | None = None,
) -> Sweep:
    """Make a run, NAME-01 and so on, for each combination of ``grid``; by default the study file's ``[sweep]``.

    ``grid`` maps keys such as ``analyses.assr.epoch`` to lists of JSON values, and ``overrides`` hold in every run.
    Runs that a sweep of this ``name`` has finished are kept. The notebooks draw only if ``figures``. The rest is as
    in `run_study`. Raises `InputError`, before any run, if a combination is not valid; one that fails later goes to
    ``warn`` and into `Sweep.failures`, and the others go on.
    """
    fixed, tell = dict(overrides or {}), warn or (lambda message: None)
    base = load_study(study, fixed)
    axes = read_grid(grid, "The sweep") if grid else read_grid(base.sweep, f"{base.file}, [sweep]")
    sweep = Sweep(name_sweep() if name is None else check_name(name, "sweep"))
    folder = Path(results).expanduser().absolute() if results else base.file.parent / "results"
    chosen = list(analyses or base.analyses)
    if not chosen:
        raise InputError(f"{base.file} names no analysis. Add a table such as [analyses.assr].")
    steps = [find_step(each) for each in chosen]
    pipelines = [step.analysis for step in steps if step.analysis]
    members = _list_members(sweep.name, axes, fixed)
    studies = _load_all(base.file, members)
    # A notebook that does not name its analysis may read the settings of any.
    marks = _mark_studies(members, studies, pipelines if len(pipelines) == len(steps) else None)
    digest = make_key(sorted(step.name for step in steps), marks)
    finished = _find_finished(folder, sweep.name, digest, members, base.file)
    todo = [(members[at], each) for at, each in enumerate(studies) if at + 1 not in finished]
    if todo and scheduler is not None:
        check_scheduler(scheduler)
    for message in _check_all(todo, pipelines, Cache(folder / CACHE_FOLDER), progress):
        tell(message)
    for number, member in enumerate(members, 1):
        if progress:
            progress(f"Runs of {sweep.name}", number - 1, len(members))
        if number in finished:
            sweep.runs.append(finished[number])
            sweep.kept.append(finished[number].name)
            continue
        place = SweepPlace(name=sweep.name, grid=axes, number=number, combination=member.combination, digest=digest)
        options: dict[str, Any] = {"name": member.name, "results": folder, "jobs": jobs, "progress": progress}
        try:
            with in_sweep(place), _drawing(figures):
                sweep.runs.append(
                    run_study(base.file, chosen, overrides=member.overrides, scheduler=scheduler, **options)
                )
        except InputError as error:
            sweep.failures[member.name] = f"{member.label}: {error}"
            tell(f"{member.name} failed, with {sweep.failures[member.name]}")
    if progress:
        progress(f"Runs of {sweep.name}", len(members), len(members))
    return sweep


def name_sweep() -> str:
    """The name of a sweep that is given none."""
    return datetime.now().strftime("sweep_%Y-%m-%d_%H-%M-%S")


def _list_members(name: str, grid: Grid, fixed: dict[str, Any]) -> list[_Member]:
    combinations = list_combinations(grid)
    digits = max(2, len(str(len(combinations))))
    return [
        _Member(check_name(f"{name}-{number:0{digits}d}"), combination, fixed | combination)
        for number, combination in enumerate(combinations, 1)
    ]


def _refuse(problems: dict[str, list[_Member]]) -> None:
    """Each problem once, with the first combination that has it."""
    lines = [
        f"With {own[0].label}{f' (and {len(own) - 1} more of the combinations)' * (len(own) > 1)}: {problem}"
        for problem, own in problems.items()
    ]
    if lines:
        raise InputError("\n".join(["No run was started, since not every combination is valid.", *lines]))


def _load_all(file: Path, members: list[_Member]) -> list[Study]:
    studies: list[Study] = []
    problems: dict[str, list[_Member]] = {}
    for member in members:
        try:
            studies.append(load_study(file, member.overrides))
        except InputError as error:
            problems.setdefault(str(error), []).append(member)
    _refuse(problems)
    return studies


def _mark_studies(members: list[_Member], studies: list[Study], pipelines: list[str] | None) -> list[str]:
    """A digest of what each run is given. Two alike would count one specification twice, so they are refused."""
    seen: dict[str, _Member] = {}
    for member, study in zip(members, studies, strict=True):
        settings = {
            name: study.analyses.get(name) or get_pipeline(name).settings().model_dump(mode="json")
            for name in sorted(study.analyses if pipelines is None else pipelines)
        }
        mark = make_key(study.model_dump(mode="json", exclude={"analyses", "sweep"}), settings)
        if mark in seen:
            raise InputError(
                f"Two combinations give {listed(settings)} the same settings: ({seen[mark].label}) and "
                f"({member.label}). Remove a repeated value, or a key of an analysis that is not run. Note that none "
                "stands for a setting's default."
            )
        seen[mark] = member
    return list(seen)


def _find_finished(folder: Path, name: str, digest: str, members: list[_Member], file: Path) -> dict[int, Run]:
    """The runs that this sweep has already made, by number. Refuses to mix them with runs of anything else."""
    finished: dict[int, Run] = {}
    inputs: set[tuple[str, str]] = set()
    for run in Shelf(folder).list_runs():
        if not run.sweep or run.sweep.name != name:
            continue
        if run.sweep.digest != digest:
            raise InputError(
                f'The sweep "{name}" in {folder} was started with another grid, study file or choice of analyses. '
                f"Its grid was {'; '.join(f'{key} = {spell_value(own)}' for key, own in run.sweep.grid.items())}. "
                "Restore them to resume it, or choose another --name."
            )
        finished[run.sweep.number] = run
        inputs.update(item for each in run.analyses.values() for item in each.record.inputs.items())
    now = fingerprints({file.parent / path for path, _ in inputs}, file.parent)
    # The study file counts by its settings, which the digest holds, and not by its comments.
    if changed := sorted({path for path, mark in inputs if path != file.name and now.get(path) != mark}):
        raise InputError(
            f'Input files have changed since the sweep "{name}" was started ({listed(changed, most=3)}), so its runs '
            "would differ in more than their settings. Choose another --name."
        )
    for number, member in enumerate(members, 1):
        if number not in finished and (folder / member.name).exists():
            raise InputError(f"{folder / member.name} exists, and is no run of this sweep. Choose another --name.")
    return finished


def _check_all(
    todo: list[tuple[_Member, Study]], pipelines: list[str], cache: Cache, progress: Progress | None
) -> list[str]:
    """Check each combination against the files, and give the warnings once."""
    warnings: dict[str, None] = {}
    problems: dict[str, list[_Member]] = {}
    for done, (member, study) in enumerate(todo, 1):
        try:
            warnings |= dict.fromkeys(each.message for each in require_plan(study, pipelines, cache, progress)[1])
        except InputError as error:
            problems.setdefault(str(error), []).append(member)
        if progress:
            progress("Checking combinations", done, len(todo))
    _refuse(problems)
    return list(warnings)


@contextmanager
def _drawing(figures: bool) -> Iterator[None]:
    """Kernels inherit the environment, so this also reaches a lab's own copy of a notebook."""
    added = not figures and NO_FIGURES not in os.environ
    if added:
        os.environ[NO_FIGURES] = "1"
    try:
        yield
    finally:
        if added:
            os.environ.pop(NO_FIGURES, None)
