"""The work of one participant, holding nothing but what may determine their results."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from entrainlab.analyses.pipelines.core.inventory import Entry
from entrainlab.analyses.pipelines.core.plan import Plan, holds
from entrainlab.analyses.results.cache import Cache, fingerprints, make_key
from entrainlab.analyses.results.own_code import digest_function
from entrainlab.analyses.signals.cleaning.files import is_empty_room, list_cleaning_files
from entrainlab.analyses.signals.sources.files import list_source_files
from entrainlab.analyses.study.ids import match_id
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.presentations import find_sound
from entrainlab.analyses.study.trials import find_onsets

Value = TypeVar("Value")


@dataclass(frozen=True)
class Job:
    """One participant's recordings, and the study without groups, factors, names or statistics.

    What a job does not hold cannot reach a cached result, so `key` covers all that can.
    """

    participant: str
    entries: tuple[Entry, ...]
    study: Study
    cache: Cache
    #: Where cleaning is asked for, all the participant's runs, analysed or not: a session is cleaned as a whole.
    recorded: tuple[Entry, ...] = ()

    @cached_property
    def inputs(self) -> dict[str, str]:
        """Fingerprints of all files that the work may read."""
        return fingerprints(self._files(), self.study.file.parent)

    def _files(self) -> Iterator[Path]:
        for entry in self.recorded:
            yield from list_cleaning_files(self.study, entry.recording)
        for entry in self.entries:
            yield from entry.recording.files
            yield from list_source_files(self.study, entry.recording, entry.header)
            for condition in self.study.conditions.values():
                heard = {event.stimulus: event for event in find_onsets(entry.events, condition, 0.0)}.values()
                yield from filter(None, (find_sound(self.study, entry.recording, condition, each) for each in heard))

    def key(self, *settings: Any) -> str:
        return make_key(self.participant, self.study, self.inputs, settings)

    def cached(self, compute: Callable[..., Value], *settings: Any) -> Value:
        """``compute(job, *settings)``, from the cache if it has been done before."""
        return self.cache.get(step_name(compute), self.key(*settings), lambda: compute(self, *settings))

    def rng(self, seed: int, *labels: str) -> np.random.Generator:
        """Random numbers that depend on the seed, the participant's id and the labels, and on nothing else."""
        digest = hashlib.sha256(repr((self.participant, *labels)).encode()).digest()
        return np.random.default_rng([seed, int.from_bytes(digest[:16])])

    def sessions(self) -> dict[str, list[Entry]]:
        sessions: dict[str, list[Entry]] = {}
        for entry in self.entries:
            sessions.setdefault(entry.recording.session, []).append(entry)
        return sessions


def step_name(compute: Callable[..., Any]) -> str:
    """The cache folder of a step. The library's version covers its own steps, and a digest any others."""
    if not compute.__module__.startswith("entrainlab."):
        return f"own.{digest_function(compute)}"
    return f"{compute.__module__.removeprefix('entrainlab.analyses.')}.{compute.__name__}"


def make_jobs(plan: Plan, cache: Cache) -> list[Job]:
    """A job for each participant who has a readable recording of one of the plan's conditions."""
    study = plan.study
    by_participant: dict[str, list[Entry]] = {}
    for entry in plan.entries:
        if any(holds(entry.recording, condition) for condition in study.conditions.values()):
            by_participant.setdefault(entry.recording.participant, []).append(entry)
    bad_channels = _bad_channels(study, list(plan.cohort.table["participant"]))
    return [
        Job(participant, tuple(entries), _strip(study, bad_channels[participant]), cache, _to_clean(plan, participant))
        for participant, entries in by_participant.items()
    ]


def _to_clean(plan: Plan, participant: str) -> tuple[Entry, ...]:
    entries = plan.entries if plan.study.cleaning.asked else []
    return tuple(
        each for each in entries if each.recording.participant == participant and not is_empty_room(each.recording)
    )


def _bad_channels(study: Study, ids: list[str]) -> dict[str, list[str]]:
    given = study.preprocessing.bad_channels
    if isinstance(given, list):
        return dict.fromkeys(ids, given)
    bad: dict[str, list[str]] = {participant: [] for participant in ids}
    for name, channels in given.items():
        bad.get(match_id(name, ids) or "", []).extend(channels)
    return bad


def _strip(study: Study, bad_channels: list[str]) -> Study:
    return Study(
        file=study.file,
        recordings=study.recordings,
        cleaning=study.cleaning,
        sources=study.sources,
        preprocessing=study.preprocessing.model_copy(update={"bad_channels": bad_channels}),
        regions={
            # An atlas's label is looked up in the region's hemisphere.
            name: region.model_copy(update={"hemisphere": region.hemisphere if region.label else None, "pair": None})
            for name, region in study.regions.items()
        },
        conditions={name: each.model_copy(update={"factors": {}}) for name, each in study.conditions.items()},
    )
