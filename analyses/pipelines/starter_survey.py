"""What a folder of recordings holds, as far as a first study file needs to know."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.signals.channels import UNITS
from entrainlab.analyses.signals.events import read_events
from entrainlab.analyses.signals.readers import open_reader
from entrainlab.analyses.signals.readers.delimited import parse_clock, read_samples
from entrainlab.analyses.study.layout import TEXT_SUFFIXES
from entrainlab.analyses.study.model import Recordings
from entrainlab.analyses.study.recording import Event, Header, Recording

#: Reading a trigger channel takes seconds in a long file, so a large study is sampled.
MOST_OPENED = 12
_USUAL_RATES = (64, 100, 125, 128, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048, 4096)
_TEN_TWENTY = re.compile(r"(?:EEG )?(?:Fp|AF|F[CT]?|T|TP|CP?|PO?|O|I)(\d{1,2})h?\.*", re.IGNORECASE)


@dataclass
class Survey:
    """The contents of the recordings that were opened."""

    headers: list[Header] = field(default_factory=list)
    #: The events of all files of each ``{condition}`` or BIDS task.
    events: dict[str, list[Event]] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    knows_rate: bool = True

    @property
    def channels(self) -> dict[str, str]:
        """The type of each brain channel that most of the recordings have."""
        counts = Counter(pair for each in self.headers for pair in zip(each.channels, each.types, strict=True))
        return {name: kind for (name, kind), n in counts.items() if kind in UNITS and n >= len(self.headers) / 2}


def survey_recordings(recordings: Sequence[Recording], settings: Recordings) -> Survey:
    """Open some recordings of every condition, spread over the participants."""
    survey = Survey()
    if recordings[0].path.suffix.lower() in TEXT_SUFFIXES:
        # Channels and kinds of event depend on neither, so stand-ins do until the user gives them.
        survey.knows_rate = settings.sfreq is not None
        settings = settings.model_copy(update={"sfreq": settings.sfreq or 256, "unit": settings.unit or "uV"})
    conditions = dict.fromkeys(each.condition for each in recordings)
    for condition in conditions:
        files = [each for each in recordings if each.condition == condition]
        n_opened = min(len(files), max(MOST_OPENED // len(conditions), 2))
        events = survey.events[condition] = []
        for at in np.linspace(0, len(files) - 1, n_opened).round().astype(int):
            try:
                reader = open_reader(files[at], settings)
                survey.headers.append(reader.header)
                events += read_events(files[at], settings, reader).items
            except InputError as error:
                survey.problems.append(str(error))
    return survey


def split_sides(channels: dict[str, str]) -> dict[str, list[str]]:
    """The left and the right electrodes, if there are both: odd 10-20 numbers are on the left."""
    sides: dict[str, list[str]] = {"left": [], "right": []}
    for name, kind in channels.items():
        if kind == "eeg" and (found := _TEN_TWENTY.fullmatch(name)):
            sides["left" if int(found[1]) % 2 else "right"].append(name)
    # BioSemi's larger caps number their electrodes A1 to A32, B1 and so on, whatever the side.
    is_numbered = any(re.fullmatch(r"[BDE]\d+", name) for name in channels)
    return sides if all(sides.values()) and not is_numbered else {}


@dataclass(frozen=True)
class TextSettings:
    """What a text recording shows of the settings that it needs; None where it shows nothing."""

    sfreq: float | None
    unit: str | None
    marker: str | None


def inspect_text(path: Path) -> TextSettings:
    """Judge the sampling rate by the times, the unit by the signals' size and the marker by its name."""
    table = read_samples(path, [], most=200_000)
    times = [name for name in table.columns if re.match(r"(time|t$|sec)", name, re.IGNORECASE)]
    markers = [name for name in table.columns if re.match("mark|trig|event|stim|status", name, re.IGNORECASE)]
    signals = table.drop(columns=times + markers).select_dtypes("number")
    spread = signals.std().median() if signals.size else np.nan
    used = [name for name in markers if table[name].fillna(0).nunique() > 1]
    return TextSettings(
        sfreq=_read_rate(table[times[0]]) if times else None,
        unit="uV" if 1 < spread < 2000 else "V" if 1e-6 < spread < 5e-4 else None,
        marker=next(iter(used or markers), None),
    )


def _read_rate(times: pd.Series) -> float | None:
    """The usual sampling rate that the times fit. Time stamps are too rough to give an unusual one."""
    seconds = parse_clock(times)
    if re.search(r"(?<![a-z])(ms|msec|millis)", str(times.name), re.IGNORECASE):
        seconds = seconds / 1000
    if len(seconds) < 2 or not seconds[-1] > seconds[0]:
        return None
    rate = (len(seconds) - 1) / (seconds[-1] - seconds[0])
    return next((usual for usual in _USUAL_RATES if abs(rate / usual - 1) < 0.003), None)
