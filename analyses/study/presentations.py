"""Presentations: the trials of a condition, each with the sound that was heard."""

from dataclasses import dataclass, field
from functools import lru_cache
from math import inf
from pathlib import Path

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.sound.audio import sound_duration
from entrainlab.analyses.study.model import Condition, Study
from entrainlab.analyses.study.recording import Event, Events, Header, Recording
from entrainlab.analyses.study.trials import find_onsets

#: Lengths that differ by no more than this many seconds, or by this share, are taken to be the same.
SLACK, SLACK_SHARE = 0.05, 0.002
#: With no sound to go by, only trials longer than this many seconds must not overlap: short windows often do.
_LONG = 10.0
#: Seconds by which a trial may reach into the next, as when a sound file ends in silence.
_OVERLAP = 0.5


@dataclass(frozen=True)
class Presentation:
    """One trial. Times are in seconds."""

    #: Its place among the recording's trials of the condition, from 1.
    number: int
    #: The event, moved to the sound's onset.
    event: Event
    #: Start of the analysed part after that onset, and its length.
    start: float
    duration: float
    #: The sound or ready envelope, if one is known.
    file: Path | None = None
    is_envelope: bool = False
    channel: int | None = None

    @property
    def begins(self) -> float:
        """When the analysed part begins in the recording."""
        return self.event.onset + self.start


@dataclass
class Presentations:
    """A recording's usable trials of a condition, why others are not, and remarks on the usable ones."""

    trials: list[Presentation] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def find_sound(study: Study, recording: Recording, condition: Condition, event: Event) -> Path | None:
    """The condition's envelope or sound, or else the event's own ``stim_file``."""
    if given := condition.envelope or condition.stimulus:
        return study.path(given)
    if not event.stimulus:
        return None
    root = study.path(study.recordings.bids or ".")
    folders = [root / "stimuli", root, study.file.parent, (recording.events_path or recording.path).parent]
    paths = [folder / event.stimulus.replace("\\", "/") for folder in folders]
    return next((path for path in paths if path.is_file()), paths[0])


@lru_cache(maxsize=4096)
def _duration(path: Path, _modified: int) -> float:
    return sound_duration(path)


def find_presentations(
    study: Study,
    recording: Recording,
    header: Header,
    events: Events,
    name: str,
    need_sound: bool = True,
    whole: bool = True,
) -> Presentations:
    """Lay a condition's sounds over a recording. A length comes from ``duration``, the sound or the event.

    Unless trials must be ``whole``, one that the recording's end cuts short is kept, as far as it goes.
    """
    condition, found = study.conditions[name], Presentations()
    opened, length = -inf, 0.0
    for number, event in enumerate(find_onsets(events, condition, study.recordings.delay), start=1):
        if condition.trigger_interval and event.onset < opened + length - condition.trigger_interval / 2:
            continue
        file = find_sound(study, recording, condition, event)
        try:
            if event.onset < opened + length - max(SLACK, min(length / 2, _OVERLAP)) and (file or length > _LONG):
                raise InputError(
                    f"it starts {event.onset - opened:.3g} s into the trial before, which lasts {length:g} s. If "
                    "triggers run on through one sound, set the condition's trigger_interval"
                )
            if file is None and need_sound:
                raise InputError(f"it has no sound. Set conditions.{name}.stimulus, or give its events a stim_file")
            heard = _duration(file, file.stat().st_mtime_ns if file.exists() else 0) if file else None
            marked = header.duration if condition.event is None else event.duration
            duration = _choose_duration(condition, file, heard, marked, found.remarks)
            opened, length = event.onset, condition.start + duration
            duration = _fit_recording(event.onset + condition.start, duration, header, whole)
        except InputError as error:
            found.refused.append(f'Trial {number} of "{name}" in {recording.path.name}: {str(error).rstrip(".")}.')
        else:
            ready = condition.envelope is not None
            found.trials.append(
                Presentation(number, event, condition.start, duration, file, ready, condition.sound_channel)
            )
    found.remarks = list(dict.fromkeys(found.remarks))
    return found


def _differ(first: float, second: float) -> bool:
    return abs(first - second) > max(SLACK, SLACK_SHARE * second)


def _choose_duration(
    condition: Condition, file: Path | None, heard: float | None, marked: float, remarks: list[str]
) -> float:
    if heard is None or file is None:
        if not (condition.duration or marked > condition.start):
            raise InputError("its length is unknown. Set the condition's duration")
        return condition.duration or marked - condition.start
    if condition.start < 0:
        raise InputError("it would start before its sound. Set the condition's start to 0 or more")
    if condition.duration:
        end = condition.start + condition.duration
        if _differ(heard, end) and heard < end:
            raise InputError(
                f"it lasts until {end:g} s, but {file.name} lasts {heard:g} s. Correct the duration or the file"
            )
        if _differ(heard, end):
            remarks.append(f"{file.name} lasts {heard:g} s, and only the part up to {end:g} s is analysed.")
        return min(end, heard) - condition.start
    # An event much shorter than the sound is the trigger's pulse, not the trial.
    if marked > heard / 2 and _differ(heard, marked):
        raise InputError(
            f"it lasts {marked:g} s, but {file.name} lasts {heard:g} s. Check that this is the right file, or set "
            "the condition's duration"
        )
    if heard <= condition.start:
        raise InputError(f"{file.name} is over after {heard:g} s, before the condition's start")
    return heard - condition.start


def _fit_recording(begins: float, duration: float, header: Header, whole: bool) -> float:
    available = header.duration - begins
    if begins < -0.5 / header.sfreq:
        raise InputError("it starts before the recording")
    if available < duration and (available <= 0 or (whole and _differ(available, duration))):
        raise InputError(f"it lasts {duration:g} s, but the recording holds only {max(available, 0):g} s of it")
    return min(duration, available)
