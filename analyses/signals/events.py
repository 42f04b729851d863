"""A recording's events, from whichever source the study uses."""

from dataclasses import replace

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.signals.event_files import read_event_file
from entrainlab.analyses.signals.readers import Reader
from entrainlab.analyses.signals.readers.delimited import TextReader
from entrainlab.analyses.signals.triggers import read_triggers
from entrainlab.analyses.study.events import parse_code
from entrainlab.analyses.study.model import Recordings
from entrainlab.analyses.study.recording import Event, Events, Recording

#: Labels of the places where a recording was paused, cut or joined.
_JOINS = ("boundary", "edge boundary", "new segment")


def read_events(recording: Recording, settings: Recordings, reader: Reader) -> Events:
    """Events from the event file, else the annotations, else the trigger channel, unless the settings choose.

    Bad spans come from both the annotations and the event file. A join in the recording is a bad span too,
    usually of no length.
    """
    choice = (settings.events or ("trigger" if settings.marker else "")).lower()
    annotations = [replace(each, code=parse_code(each.label)) for each in reader.read_annotations()]
    filed, notes = read_event_file(recording.events_path, reader) if recording.events_path else ([], [])
    if choice == "trigger" and annotations and isinstance(reader, TextReader):
        # A marker column of words is read as annotations.
        choice = "annotations"
    source, items = recording.path.name, []
    if recording.events_path and choice not in ("annotations", "trigger"):
        items = _select_markers(filed)
        source = recording.events_path.name if items or choice else source
    if not items and choice in ("", "annotations"):
        items = _select_markers(annotations)
        if items and not choice and "stim" in reader.header.types and all(each.code is None for each in items):
            notes.append('Events are from the annotations; recordings.events = "trigger" reads the trigger channel.')
    if choice == "trigger" and not settings.marker and "stim" not in reader.header.types:
        raise InputError(f"{recording.path} has no trigger channel. Name one in recordings.marker.")
    if not items and choice in ("", "trigger"):
        items, trigger_notes = read_triggers(reader, settings)
        notes += trigger_notes
    kept = _drop_doubles(items, settings.min_event_gap)
    if n_doubled := len(items) - len(kept):
        notes.append(f"Events repeated within {settings.min_event_gap * 1000:g} ms are dropped ({n_doubled} in all).")
    if n_outside := sum(not 0 <= each.onset < reader.header.duration for each in kept):
        notes.append(f"{source} has events outside the {reader.header.duration:g} s recorded ({n_outside} in all).")
    return Events(tuple(kept), source, _list_bad_spans([*annotations, *filed]), tuple(notes))


def _is_bad(event: Event) -> bool:
    label = event.label.casefold().removeprefix("comment/")
    # A word such as "badger", or the syllable "bad" without a length, is a stimulus.
    return label.startswith(("bad_", "bad ", "bad-")) or (label == "bad" and event.duration > 0)


def _is_join(event: Event) -> bool:
    return event.label.casefold().removeprefix("comment/").partition("/")[0] in _JOINS


def _select_markers(events: list[Event]) -> list[Event]:
    return [event for event in events if not _is_bad(event) and not _is_join(event)]


def _list_bad_spans(events: list[Event]) -> tuple[tuple[float, float], ...]:
    spans = {(each.onset, each.duration) for each in events if _is_bad(each)}
    # The duration of a join is that of the samples removed, not of any that remain.
    joins = {(each.onset, 0.0) for each in events if _is_join(each) and each.onset > 0}
    return tuple(sorted(spans | joins))


def _drop_doubles(events: list[Event], gap: float) -> list[Event]:
    kept = []
    latest: dict[tuple[int | None, str, str], float] = {}
    for event in sorted(events, key=lambda each: each.onset):
        kind = (event.code, event.label, event.stimulus)
        # The margin keeps events that are exactly one gap apart, whatever the rounding.
        if kind not in latest or event.onset - latest[kind] >= gap - 1e-9:
            kept.append(event)
            latest[kind] = event.onset
    return kept
