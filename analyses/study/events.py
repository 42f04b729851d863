"""Choose events by code or label, and say which there are."""

import re
from collections import Counter
from collections.abc import Sequence

from entrainlab.analyses.errors import listed
from entrainlab.analyses.study.companions import natural_key
from entrainlab.analyses.study.recording import Event, Events

_NUMBER = re.compile(r"[+-]?\d+(?:\.0*)?")
# Responses (R255) have no code: BrainVision numbers them apart from stimuli, so the two would be confused.
_CODED_LABEL = re.compile(r"(?:(?:stimulus|event|trigger)/)?s?([+-]?\d+)(?:\.0*)?")


def parse_code(label: str) -> int | None:
    """The number in a label such as ``12``, ``S 12`` or ``Stimulus/S 12``."""
    found = _CODED_LABEL.fullmatch(_fold(label))
    return int(found[1]) if found else None


def match_events(events: Events, wanted: Sequence[int | str]) -> list[Event]:
    """The events with any of the wanted codes or labels, in time order.

    Letter case and spaces do not count, ``"1"`` is code 1, and ``S255`` finds ``Stimulus/S255``.
    """
    labels = {_fold(str(each)) for each in wanted} - {""}
    codes = {int(label.partition(".")[0]) for label in labels if _NUMBER.fullmatch(label)}
    return [event for event in events.items if event.code in codes or not labels.isdisjoint(_list_names(event.label))]


def describe_events(events: Events) -> str:
    """``1 (520 times) and 2 (3 times)``, for messages."""
    counts = Counter(_name(event) for event in events.items)
    times = {name: "once" if count == 1 else f"{count} times" for name, count in counts.items()}
    words = [f"{name} ({times[name]})" for name in sorted(counts, key=natural_key)]
    return listed(words, most=20) if words else "no events"


def _fold(label: str) -> str:
    return "".join(label.split()).casefold()


def _list_names(label: str) -> list[str]:
    """A label, and what follows BrainVision's marker type. A bare number there is no code of a stimulus."""
    folded = _fold(label)
    kind, _, rest = folded.partition("/")
    is_typed = kind in ("stimulus", "response", "comment", "event", "trigger", "optic")
    return [folded, rest] if is_typed and not _NUMBER.fullmatch(rest) else [folded]


def _name(event: Event) -> str:
    if event.code is None:
        return f'"{event.label}"'
    return str(event.code) if event.label in ("", str(event.code)) else f'{event.code} or "{event.label}"'
