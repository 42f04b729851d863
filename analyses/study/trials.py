"""From a recording's events to the trials of a condition, and to epochs within them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.study.events import describe_events, match_events
from entrainlab.analyses.study.model import Condition
from entrainlab.analyses.study.recording import Event, Events, Header

#: The most by which two clocks are believed to differ, as a fraction. Real ones differ by about 1e-5.
MAX_DRIFT = 2.5e-3
#: Trials that follow each other within this share of their length are taken to have no pause between them.
_NO_PAUSE = 2e-4
#: Fewer triggers than this say too little about a clock.
_FEWEST_MARKS = 4


def find_onsets(events: Events, condition: Condition, delay: float) -> list[Event]:
    """The condition's events, moved to the sound's onset. With no event named, the recording's start."""
    if condition.event is None:
        return [Event(0.0)]
    matched = {event.onset: event for event in match_events(events, condition.event)}
    return [
        Event(event.onset + delay, event.code, event.label, event.duration, event.stimulus)
        for event in matched.values()
    ]


def explain_no_onsets(name: str, condition: Condition, events: Events) -> str:
    """Why `find_onsets` found none."""
    wanted = " or ".join(str(each) for each in condition.event or ())
    has = f"only {describe_events(events)}" if events.items else "no events"
    return f'condition "{name}" expects event {wanted}, but {events.source} has {has}'


def touches_bad_span(events: Events, starts: FloatArray, length: float) -> np.ndarray:
    """Which stretches, in seconds, overlap one that is annotated as bad."""
    touched = np.zeros(len(starts), dtype=bool)
    for onset, duration in events.bad_spans:
        touched |= (starts < onset + duration) & (starts + length > onset)
    return touched


@dataclass(frozen=True)
class EpochLayout:
    """Where a recording's epochs of one condition lie."""

    #: First sample of each epoch.
    starts: IntArray
    #: Time of that sample since the sound's onset, by the stimulus's clock.
    times: FloatArray
    length: int
    #: Seconds of the stimulus's clock in one second of the recording's.
    clock: float = 1.0
    #: Epochs left out because they reach beyond the recording, and because they are annotated as bad.
    outside: int = 0
    annotated: int = 0


def lay_out_epochs(header: Header, events: Events, condition: Condition, delay: float, epoch: float) -> EpochLayout:
    """Tile each trial with epochs of ``epoch`` seconds.

    Triggers that fall inside a trial mark the stimulus's clock: epochs are cut from them, and their
    phase is referred to them, so that drift between the two clocks does not add up.
    """
    onsets = find_onsets(events, condition, delay)
    slack = max(1.5 / header.sfreq, 2 * MAX_DRIFT * epoch)
    trials = _group_trials(onsets, condition, epoch, slack, header.duration)
    interval, clock = _read_clock(trials, condition, epoch, header.sfreq)
    cuts = [cut for trial in trials for cut in _tile(trial, condition.start, epoch, interval, clock, slack)]
    seconds, times = np.array(cuts, dtype=float).reshape(-1, 2).T
    starts = np.round(seconds * header.sfreq).astype(int)
    times = times + (starts / header.sfreq - seconds) * clock
    length = round(epoch * header.sfreq)
    inside = (starts >= 0) & (starts + length <= header.n_samples)
    clean = ~touches_bad_span(events, seconds, epoch)
    keep = inside & clean
    return EpochLayout(starts[keep], times[keep], length, clock, int((~inside).sum()), int((inside & ~clean).sum()))


@dataclass(frozen=True)
class _Trial:
    #: Its onset, then the triggers inside it.
    marks: list[float]
    duration: float


def _group_trials(
    onsets: Sequence[Event], condition: Condition, epoch: float, slack: float, end: float
) -> list[_Trial]:
    times = [event.onset for event in onsets]
    gaps = np.diff(times)
    typical = float(np.median(gaps)) if len(gaps) else 0.0
    trials: list[_Trial] = []
    for index, event in enumerate(onsets):
        if trials and condition.duration:
            last = trials[-1]
            # A trigger starts a new trial unless it comes clearly before the open one is over.
            early = min(epoch, typical) / 2
            if event.onset - last.marks[0] < condition.start + condition.duration - max(early, slack):
                last.marks.append(event.onset)
                continue
        if condition.duration or event.duration >= epoch:
            duration = condition.duration or event.duration - condition.start
        elif len(gaps):
            duration = min(gaps[min(index, len(gaps) - 1)], typical) - condition.start
        else:
            duration = end - event.onset - condition.start
        trials.append(_Trial([event.onset], duration))
    return trials


def _read_clock(trials: list[_Trial], condition: Condition, epoch: float, sfreq: float) -> tuple[float, float]:
    """The time between marks by the stimulus's clock (zero if unknown), and that clock's relative speed."""
    runs = [trial.marks for trial in trials if len(trial.marks) > 1]
    back_to_back = not runs
    if back_to_back:
        runs = [[trial.marks[0] for trial in trials]]
    spacing = _regular_spacing(runs, sfreq)
    if spacing is None:
        return condition.trigger_interval or 0.0, 1.0
    if condition.trigger_interval:
        candidates = [condition.trigger_interval]
    elif back_to_back:
        # Only a trigger for each epoch marks a clock, and not if there could be a pause between the epochs.
        length = condition.start + (condition.duration or epoch)
        if length > 1.5 * epoch or spacing > length * (1 + _NO_PAUSE):
            return 0.0, 1.0
        candidates = [length]
    else:
        rate = condition.rate or 1 / epoch
        candidates = [max(1, round(spacing * rate)) / rate, epoch]
    interval = min(candidates, key=lambda each: abs(each - spacing))
    if abs(interval / spacing - 1) <= MAX_DRIFT:
        return interval, interval / spacing
    if back_to_back:
        return 0.0, 1.0
    raise InputError(
        f"its triggers come every {spacing:.4f} s within one trial of {condition.duration:g} s, which is "
        "neither the epoch, nor trigger_interval, nor a whole number of cycles. If the sound runs on "
        "through them, set the condition's trigger_interval; if each starts a new sound, shorten its duration"
    )


def _regular_spacing(runs: list[list[float]], sfreq: float) -> float | None:
    """The mean time between evenly spaced marks, of which some may be missing; None if they are uneven."""
    gaps = np.array([later - earlier for marks in runs for earlier, later in pairwise(marks)])
    if len(gaps) < _FEWEST_MARKS - 1:
        return None
    typical = np.median(gaps)
    steps = np.round(gaps / typical)
    even = (steps >= 1) & (np.abs(gaps - steps * typical) <= steps * max(2.5 / sfreq, 0.005 * typical))
    return float(gaps[even].sum() / steps[even].sum()) if even.mean() >= 0.9 else None


def _tile(
    trial: _Trial, start: float, epoch: float, interval: float, clock: float, slack: float
) -> list[tuple[float, float]]:
    """Each epoch's start in the recording, and its time since the sound's onset."""
    marks, since_onset = np.array(trial.marks), np.zeros(len(trial.marks))
    if interval:
        steps = (marks - marks[0]) * clock / interval
        # A stray trigger between the regular ones marks nothing.
        regular = np.abs(steps - np.round(steps)) < 0.1
        marks, since_onset = marks[regular], np.round(steps[regular]) * interval
    end = marks[0] + (start + trial.duration) / clock
    if interval and len(marks) >= _FEWEST_MARKS:
        # Where the marks stop, so has the sound.
        end = min(end, marks[-1] + interval / clock)
    cuts: list[tuple[float, float]] = []
    cursor = marks[0] + start
    while True:
        latest = max(0, int(np.searchsorted(marks, cursor + slack, side="right")) - 1)
        if abs(cursor - marks[latest]) <= slack:
            cursor = marks[latest]
        elif not interval and latest + 1 < len(marks) and cursor + epoch > marks[latest + 1] + slack:
            # With uneven triggers the sound starts afresh at each, so no epoch may span one.
            cursor = marks[latest + 1] + start
            continue
        if cursor + epoch / clock > end + slack:
            return cuts
        cuts.append((cursor, since_onset[latest] + (cursor - marks[latest]) * clock))
        cursor += epoch / clock
