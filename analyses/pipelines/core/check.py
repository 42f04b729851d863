"""Finding every problem of a study before long work starts."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.pipelines import get_pipeline
from entrainlab.analyses.pipelines.core.check_cleaning import check_cleaning
from entrainlab.analyses.pipelines.core.check_tests import check_tests
from entrainlab.analyses.pipelines.core.inventory import Entry, Progress
from entrainlab.analyses.pipelines.core.localizer_plan import check_localizers, list_localizers, plan_localizer
from entrainlab.analyses.pipelines.core.pipeline import Pipeline, Problem
from entrainlab.analyses.pipelines.core.plan import Plan, load_study, make_plan
from entrainlab.analyses.results.cache import Cache
from entrainlab.analyses.signals.channels import UNITS, channel_kind, select_channels
from entrainlab.analyses.signals.filters import design_filter
from entrainlab.analyses.signals.regions import is_average
from entrainlab.analyses.study.hemispheres import pair_names
from entrainlab.analyses.study.ids import match_id
from entrainlab.analyses.study.load import in_file
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.trials import explain_no_onsets, find_onsets

#: More absent channels than this are another cap's names rather than slips, and share one message.
_MOST_MISSPELT = 2


def check_study(
    path: str | Path, overrides: Mapping[str, Any] | None = None, progress: Progress | None = None
) -> list[Problem]:
    """Every error and warning of a study and its files. Reads headers and events, and writes nothing."""
    try:
        study = load_study(path, overrides)
    except InputError as error:
        return [Problem(str(error))]
    return inspect_study(study, list(study.analyses), Cache(), progress)[1]


def inspect_study(
    study: Study, analyses: Sequence[str], cache: Cache, progress: Progress | None = None
) -> tuple[Plan | None, list[Problem]]:
    """The plan, if there are recordings, and the problems that concern ``analyses``."""
    problems = list(_missing_files(study))
    try:
        plan, errors = make_plan(study, cache, progress)
    except InputError as error:
        return None, [Problem(str(error)), *problems]
    problems += map(Problem, errors)
    problems += (Problem(note, "warning") for note in plan.cohort.notes)
    problems += _recording_problems(plan)
    if not errors:
        problems += check_tests(plan)
    if plan.entries:
        problems += _preprocessing_problems(plan)
        problems += check_cleaning(plan)
        if not analyses:
            problems += [*_region_problems(plan), *_condition_problems(plan), *check_localizers(plan, study)]
        for name in analyses:
            problems += _analysis_problems(plan, get_pipeline(name))
        for each in [plan.narrowed(get_pipeline(name)) for name in analyses] or [plan]:
            if not all(region.channels for region in each.study.regions.values()):
                from entrainlab.analyses.pipelines.core.check_sources import check_sources

                problems += check_sources(each, cache)
    return plan, sorted(dict.fromkeys(problems), key=lambda problem: problem.level)


def require_plan(
    study: Study, analyses: Sequence[str], cache: Cache, progress: Progress | None = None
) -> tuple[Plan, list[Problem]]:
    """The plan and its warnings, or an `InputError` that lists its errors."""
    plan, problems = inspect_study(study, analyses, cache, progress)
    errors = [problem.message for problem in problems if problem.level == "error"]
    if errors or plan is None:
        raise in_file(study.file, errors)
    return plan, problems


def where(entries: Sequence[Entry]) -> str:
    """A few of the recordings that a problem concerns."""
    return listed((each.recording.path.name for each in entries), most=3)


def check_each(entries: Sequence[Entry], fault: Callable[[Entry], str | None], fix: str = "") -> Iterator[Problem]:
    """A fault of all recordings is an error of the study; a fault of some is a warning, as the rest can run."""
    faults = [(each, message) for each in entries if (message := fault(each))]
    if not faults:
        return
    first, message = faults[0]
    text = f"{first.recording.label}: {message.rstrip('.')}."
    if len(faults) == len(entries):
        yield Problem(f"{text} {'No other recording does better. ' if len(entries) > 1 else ''}{fix}".strip())
    else:
        others = f" The same goes for {where([each for each, _ in faults[1:]])}." if len(faults) > 1 else ""
        yield Problem(f"{text}{others} The rest will be analysed.", "warning")


def caught(action: Callable[[], object]) -> str | None:
    """The message of the `InputError` that ``action`` raises, if it does."""
    try:
        action()
    except InputError as error:
        return str(error)
    return None


def _missing_files(study: Study) -> Iterator[Problem]:
    for name, condition in study.conditions.items():
        for key, file in (("stimulus", condition.stimulus), ("envelope", condition.envelope)):
            if file and not study.path(file).exists():
                yield Problem(f"conditions.{name}.{key}: there is no file {study.path(file)}. Correct the path.")


def _recording_problems(plan: Plan) -> Iterator[Problem]:
    for recording, reason in plan.unreadable.items():
        if plan.entries:
            yield Problem(f"{recording.label} will be left out: {reason}", "warning")
        else:
            yield Problem(reason)
    if not plan.entries and not plan.unreadable:
        yield Problem("participants.exclude leaves no one to analyse.")
    by_note: dict[str, list[Entry]] = {}
    for each in plan.entries:
        for note in (*each.header.notes, *each.events.notes):
            by_note.setdefault(note, []).append(each)
    # Doubled triggers and the like are each file's own sentence; the notes table holds them all.
    notes = sorted(by_note.items(), key=lambda item: -len(item[1]))
    for note, entries in notes[:5]:
        yield Problem(note if entries[0].recording.path.name in note else f"{where(entries)}: {note}", "warning")
    if len(notes) > 5:
        yield Problem(f"{len(notes) - 5} more remarks on recordings go to the run's notes table.", "warning")


def _absent_channels(entries: Sequence[Entry], names: Iterable[str], key: str) -> Iterator[Problem]:
    layouts = {each.header.channels: each.header for each in entries}
    nowhere = []
    for name in names:
        lacking = {layout for layout, header in layouts.items() if select_channels(header, [name])[1]}
        without = [each for each in entries if each.header.channels in lacking]
        if len(without) == len(entries):
            nowhere.append(name)
        elif without:
            yield Problem(f'{key}: channel "{name}" is absent from {where(without)}.', "warning")
    if len(nowhere) > _MOST_MISSPELT:
        yield Problem(
            f"{key}: no recording has the channels {listed(nowhere)} (looked in {where(entries)}). "
            f"Choose among {listed(entries[0].header.channels)}."
        )
        return
    for name in nowhere:
        hint = suggestion(name, entries[0].header.channels)
        yield Problem(f'{key}: no recording has a channel "{name}" (looked in {where(entries)}). {hint}')


def _preprocessing_problems(plan: Plan) -> Iterator[Problem]:
    settings = plan.study.preprocessing
    yield from check_each(plan.entries, lambda each: caught(lambda: design_filter(settings, each.header.sfreq)))
    reference = ["eeg"] if is_average(settings) else settings.reference or []
    yield from _absent_channels(plan.entries, reference, "preprocessing.reference")
    if isinstance(settings.bad_channels, list):
        yield from _absent_channels(plan.entries, settings.bad_channels, "preprocessing.bad_channels")
        return
    ids = list(plan.cohort.table["participant"])
    for given, names in settings.bad_channels.items():
        key, participant = f"preprocessing.bad_channels.{given}", match_id(given, ids)
        if participant is None:
            yield Problem(f"{key}: there is no such participant. {suggestion(given, ids)}")
        elif entries := [each for each in plan.entries if each.recording.participant == participant]:
            yield from _absent_channels(entries, names, key)


def _region_problems(plan: Plan) -> Iterator[Problem]:
    header, regions = plan.entries[0].header, plan.study.regions
    reject = plan.study.preprocessing.reject
    kinds_used = set()
    for name, region in regions.items():
        yield from _absent_channels(plan.entries, region.channels, f"regions.{name}.channels")
        kinds = {channel_kind(header, each) for each in select_channels(header, region.channels)[0]}
        kinds_used |= kinds
        if len(kinds) > 1 or kinds - set(UNITS):
            yield Problem(
                f"regions.{name}.channels: they must be all eeg, all mag or all grad to share a unit, but "
                f"are {listed(sorted(kinds))}. Make a region for each type."
            )
    if isinstance(reject, float) and len(kinds_used) > 1:
        yield Problem(
            f"preprocessing.reject is one number, but the regions hold {listed(sorted(kinds_used))} channels. "
            "Give a limit for each, such as { mag = 3000, grad = 3000 }."
        )
    sided = {name: region.hemisphere for name, region in regions.items() if region.hemisphere}
    alone = [name for name in sided if name not in region_pairs(plan.study)]
    if alone and len({sided[name] for name in alone}) == 2:
        message = f"Regions {listed(alone)} have no partner on the other side. Give partners the same `pair`."
        yield Problem(message, "warning")


def region_pairs(study: Study) -> dict[str, str]:
    """The pair's name for each region of the study that has a partner."""
    sides = {name: str(region.hemisphere) for name, region in study.regions.items() if region.hemisphere}
    return pair_names(sides, {name: region.pair for name, region in study.regions.items() if region.pair})


def _condition_problems(plan: Plan) -> Iterator[Problem]:
    for name in plan.study.conditions:
        yield from _event_problems(plan, name)


def _event_problems(plan: Plan, name: str) -> Iterator[Problem]:
    study, condition, entries = plan.study, plan.study.conditions[name], plan.entries_of(name)
    if not entries:
        tags = sorted({each.recording.condition for each in plan.entries} - {""})
        yield Problem(
            f'No readable recording is named for condition "{name}"; their names give {listed(tags)}. '
            f"Set conditions.{name}.file."
        )
        return
    found = [each for each in entries if find_onsets(each.events, condition, 0.0)]
    # Runs may hold different conditions, so only a whole session without the event is remarked on.
    served = {(each.recording.participant, each.recording.session) for each in found}
    by_session = {(each.recording.participant, each.recording.session): each for each in reversed(entries)}
    yield from check_each(
        list(reversed(by_session.values())),
        lambda each: (
            None
            if (each.recording.participant, each.recording.session) in served
            else explain_no_onsets(name, condition, each.events)
        ),
        f"Set conditions.{name}.event in {study.file.name}.",
    )
    tasks = sorted({each.recording.condition for each in found})
    if len(tasks) > 1:
        message = f'Condition "{name}" pools the files of {listed(tasks)}. To keep them apart, set its `file`.'
        yield Problem(message, "warning")


def _localizer_problems(whole: Plan, study: Study) -> Iterator[Problem]:
    yield from check_localizers(whole, study)
    for name in list_localizers(study):
        if plan := plan_localizer(whole, name):
            yield from _condition_problems(plan)


def _analysis_problems(whole: Plan, pipeline: Pipeline) -> Iterator[Problem]:
    settings, plan = whole.settings(pipeline), whole.narrowed(pipeline)
    for key, known in (("regions", whole.study.regions), ("conditions", whole.study.conditions)):
        for name in getattr(settings, key) or ():
            if name.casefold() not in map(str.casefold, known):
                yield Problem(f'analyses.{pipeline.name}.{key}: the study has no "{name}". {suggestion(name, known)}')
        if not known and not (key == "regions" and getattr(settings, "cortex", False)):
            yield Problem(f"The study has no {key}. Add a [{key}.NAME] table.")
    unsuited = [name for name, each in whole.study.conditions.items() if not pipeline.suits(each)]
    asked = [name for name in unsuited if name in plan.study.conditions]
    if asked or (unsuited and not plan.study.conditions):
        yield Problem(f"{pipeline.name} needs {pipeline.needs}. Add that to conditions {listed(asked or unsuited)}.")
        return
    yield from _region_problems(plan)
    yield from _condition_problems(plan)
    yield from _localizer_problems(whole, plan.study)
    yield from pipeline.check(plan, settings)
