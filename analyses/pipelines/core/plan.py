"""A study resolved against its files: the settings of each analysis, the cohort and the recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.pipelines import ANALYSES, get_pipeline
from entrainlab.analyses.pipelines.core.inventory import Entry, Progress, take_inventory
from entrainlab.analyses.pipelines.core.pipeline import AnalysisSettings, Pipeline
from entrainlab.analyses.results.cache import Cache
from entrainlab.analyses.study.discovery import find_recordings
from entrainlab.analyses.study.load import in_file, read_study_data
from entrainlab.analyses.study.model import Condition, Study
from entrainlab.analyses.study.participants import Cohort, read_participants
from entrainlab.analyses.study.recording import Recording
from entrainlab.analyses.study.validation import fold_key, validate


def load_study(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read and validate a study file. ``overrides`` maps keys such as ``analyses.assr.epoch`` to values.

    Raises `InputError` with every problem of the file itself; `check_study` also looks at the data.
    """
    path, data = read_study_data(path, overrides)
    problems: list[str] = []
    analyses: Any = next((value for key, value in data.items() if fold_key(key) == "analyses"), {})
    resolved = {}
    for name, table in analyses.items() if isinstance(analyses, dict) else ():
        try:
            if fold_key(name) not in ANALYSES:
                raise InputError(f"analyses.{name}: unknown analysis. {suggestion(name, ANALYSES)}")
            if isinstance(table, dict):
                settings = validate(get_pipeline(fold_key(name)).settings, table, f"analyses.{name}")
                resolved[fold_key(name)] = settings.model_dump(mode="json")
        except InputError as error:
            problems += str(error).splitlines()
    try:
        study = validate(Study, data)
    except InputError as error:
        problems[:0] = str(error).splitlines()
    if problems:
        raise in_file(path, problems)
    return study.model_copy(update={"file": path, "analyses": resolved})


@dataclass(frozen=True)
class Plan:
    """What there is to analyse. Excluded participants are in the cohort, but their files are not listed."""

    study: Study
    cohort: Cohort
    entries: list[Entry]
    unreadable: dict[Recording, str]

    def settings(self, pipeline: Pipeline) -> Any:
        return pipeline.settings.model_validate(self.study.analyses.get(pipeline.name, {}))

    def entries_of(self, condition: str) -> list[Entry]:
        """The recordings that should hold a condition."""
        return [each for each in self.entries if holds(each.recording, self.study.conditions[condition])]

    def narrowed(self, pipeline: Pipeline) -> "Plan":
        """The plan with only the regions and conditions that an analysis runs on."""
        settings: AnalysisSettings = self.settings(pipeline)
        suited = [name for name, each in self.study.conditions.items() if pipeline.suits(each)]
        # A dipole's filter blocks all the study's others, so its signal is the same whichever regions are analysed.
        sources, points = self.study.sources, [each.dipole for each in self.study.regions.values() if each.dipole]
        dipoles = [*sources.dipoles, *(point for point in points if point not in sources.dipoles)]
        update = {
            "sources": sources.model_copy(update={"dipoles": dipoles}),
            "regions": _chosen(self.study.regions, settings.regions or list(self.study.regions)),
            "conditions": _chosen(self.study.conditions, settings.conditions or suited),
        }
        return replace(self, study=self.study.model_copy(update=update))


def _chosen(items: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    folded = {name.casefold() for name in names if name not in items}
    return {name: item for name, item in items.items() if name in names or name.casefold() in folded}


def holds(recording: Recording, condition: Condition) -> bool:
    """Whether a recording is one of a planned condition's files."""
    return condition.file is None or recording.condition.casefold() in (tag.casefold() for tag in condition.file)


def make_plan(study: Study, cache: Cache, progress: Progress | None = None) -> tuple[Plan, list[str]]:
    """The plan, and any error in the participants table, which need not hide the problems of recordings."""
    recordings = find_recordings(study)
    ids = list(dict.fromkeys(each.participant for each in recordings))
    errors = []
    try:
        cohort = read_participants(study, ids)
    except InputError as error:
        errors.append(str(error))
        cohort = _one_group(ids)
    included = [each for each in recordings if each.participant not in cohort.excluded]
    entries, unreadable = take_inventory(study, included, cache, progress)
    return Plan(_assign_files(study, recordings), cohort, entries, unreadable), errors


def _one_group(ids: list[str]) -> Cohort:
    import pandas as pd

    return Cohort(table=pd.DataFrame({"participant": ids, "group": "all"}), groups=["all"], notes=[], excluded={})


def _assign_files(study: Study, recordings: Sequence[Recording]) -> Study:
    """Spell out which files hold each condition, so that a participant's work needs no one else's files."""
    tags = {each.condition.casefold() for each in recordings} - {""}
    claimed = tags & {name.casefold() for name in study.conditions}
    conditions = {}
    for name, condition in study.conditions.items():
        files = condition.file
        if files is None and (name.casefold() in tags or (tags and study.recordings.pattern)):
            files = [name]
        elif files is None and claimed and len(tags) > 1:
            # Another condition's own task is never searched, since it may use the same event code.
            files = sorted(tags - claimed) or [name]
        conditions[name] = condition.model_copy(update={"file": files})
    return study.model_copy(update={"conditions": conditions})
