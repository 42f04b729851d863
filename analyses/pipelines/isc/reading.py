"""Reading one participant's presentations into cache files."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.pipelines.core.excluding import excluding
from entrainlab.analyses.pipelines.core.inventory import Entry
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.core.maps import Place
from entrainlab.analyses.pipelines.core.plan import holds
from entrainlab.analyses.pipelines.core.session import Opened, open_session
from entrainlab.analyses.pipelines.core.trials import Trial, find_trials
from entrainlab.analyses.pipelines.isc.layout import CORTEX, find_common_length, shortest_duration
from entrainlab.analyses.pipelines.isc.settings import Reading
from entrainlab.analyses.pipelines.isc.signals import (
    Route,
    find_rejected,
    read_envelopes,
    read_waveforms,
    route_cortex,
    route_region,
    widen,
)
from entrainlab.analyses.pipelines.isc.store import Series, save_series
from entrainlab.analyses.results.rows import Rows, WithRows
from entrainlab.analyses.study.trials import find_onsets


@dataclass(frozen=True, order=True)
class Part:
    """What participants must have in common to be correlated."""

    condition: str
    #: The event's ``stim_file``, if any.
    stimulus: str = ""
    #: Which hearing of it, from 1; 0 for the mean of all.
    hearing: int = 1

    def __str__(self) -> str:
        details = [self.stimulus, f"presentation {self.hearing}" * (self.hearing > 1)]
        return ", ".join([f'"{self.condition}"', *filter(None, details)])


@dataclass(frozen=True)
class Heard:
    """One part, in one region of one participant."""

    session: str
    region: str
    part: Part
    #: None for the whole cortex.
    place: Place | None
    bands: dict[str, Series]

    @property
    def length(self) -> int:
        return next(iter(self.bands.values())).shape[1]


@dataclass
class Listener(WithRows):
    """Where a participant's time courses are kept."""

    heard: list[Heard] = field(default_factory=list)
    rows: Rows = field(default_factory=Rows)


def read_participant(job: Job, reading: Reading) -> Listener:
    listener = Listener()
    for entries in job.sessions().values():
        recordings = open_session(job, entries, listener.rows, keep_empty=reading.cortex)
        parts: dict[Part, list[Trial]] = {}
        for name in job.study.conditions:
            trials = find_trials(job, entries, recordings, name, listener.rows, need_sound=False, whole=False)
            parts |= _sort_trials(job, entries, name, trials, reading)
        used = [each for each in recordings if any(trial.opened is each for own in parts.values() for trial in own)]
        for region in [*job.study.regions, *[CORTEX] * reading.cortex]:
            routes = _find_routes(job, used, region, listener.rows)
            for part, trials in parts.items():
                own = [(routes[id(each.opened)], each) for each in trials if id(each.opened) in routes]
                _read_part(job, region, part, own, reading, listener)
    return listener


def _sort_trials(
    job: Job, entries: Sequence[Entry], name: str, trials: Sequence[Trial], reading: Reading
) -> dict[Part, list[Trial]]:
    """Unusable presentations are counted too, so that the later ones keep their places."""
    condition, parts = job.study.conditions[name], {}
    counts: Counter[str] = Counter()
    for entry in (each for each in entries if holds(each.recording, condition)):
        for number, event in enumerate(find_onsets(entry.events, condition, 0.0), start=1):
            stimulus = "" if condition.stimulus or condition.envelope else (event.stimulus or "").replace("\\", "/")
            counts[stimulus] += 1
            parts[entry.recording, number] = Part(name, stimulus, 0 if reading.average_repeats else counts[stimulus])
    found: dict[Part, list[Trial]] = {}
    for trial in trials:
        found.setdefault(parts[trial.opened.entry.recording, trial.presentation.number], []).append(trial)
    return found


def _find_routes(job: Job, recordings: Sequence[Opened], region: str, rows: Rows) -> dict[int, Route]:
    routes = {}
    for opened in recordings:
        with excluding(rows, opened.entry, passing=True, region=region):
            if region in opened.regions:
                routes[id(opened)] = route_region(opened, region)
            elif region not in job.study.regions:
                routes[id(opened)] = route_cortex(job, opened)
    return routes


def _read_part(
    job: Job, region: str, part: Part, trials: Sequence[tuple[Route, Trial]], reading: Reading, listener: Listener
) -> None:
    """Keep the sum of a part's trials, which correlates as their mean does."""
    if not trials:
        return
    rows, read = listener.rows, read_envelopes if reading.signal == "envelope" else read_waveforms
    length = find_common_length([trial.length(reading.sfreq) for _, trial in trials])
    place, session = trials[0][0].place, trials[0][1].opened.entry.recording.session
    sums: dict[str, FloatArray] = {}
    kept: dict[str, Series] = {}
    for route, trial in trials:
        keys = {"condition": part.condition, "region": region}
        with excluding(rows, trial.opened.entry, passing=False, **keys):
            name, rejected = f"trial {trial.presentation.number}", find_rejected(route, trial)
            needed = max(shortest_duration(reading), (length - 0.5) / reading.sfreq)
            if trial.presentation.duration < needed - 1e-9:
                raise InputError(f"{name} lasts {trial.presentation.duration:g} s, but needs {needed:.4g} s")
            if (lost := widen(rejected)).mean() > 0.5:
                raise InputError(f"preprocessing.reject leaves only {1 - lost.mean():.0%} of {name}")
            if place and route.place and route.place.names != place.names:
                raise InputError(f"{name} has other signals than the first presentation, and cannot be averaged")
            for band, values in read(route, trial, rejected, reading):
                if len(trials) == 1:
                    kept[band] = save_series(job.cache, values)
                else:
                    sums[band] = sums.get(band, 0) + values[:, :length]
            if rejected.any():
                message = f"{lost.sum()} of {len(rejected)} s of {name} were rejected, and set to the mean."
                rows.inform(message, **trial.opened.entry.keys, **keys)
    kept |= {band: save_series(job.cache, values) for band, values in sums.items()}
    if len(kept) == len(reading.bands):
        listener.heard.append(Heard(session, region, part, place, kept))
