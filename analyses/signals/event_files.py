"""Events from BIDS' events.tsv, other tables, and MNE's event files."""

import math
import warnings
from pathlib import Path

import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.signals.readers import Reader
from entrainlab.analyses.study.events import parse_code
from entrainlab.analyses.study.limits import check_table_bytes
from entrainlab.analyses.study.recording import Event
from entrainlab.analyses.study.sheets import WORKBOOK_MARK
from entrainlab.analyses.study.tables import find_decimal_marks, match_column, read_cells_and_units, to_numbers, to_text
from entrainlab.analyses.study.text import read_bytes, read_text

#: For each role, the headings that fill it, in order of preference.
_HEADINGS = {
    "onset": ("onset", "onset (s)"),
    "sample": ("sample",),
    "duration": ("duration",),
    "code": ("value", "code", "event_id", "trigger", "marker", "event"),
    "label": ("trial_type", "label", "description", "condition", "type", "event_type"),
    "stimulus": ("stim_file",),
}
_PER_SECOND = dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0) | dict.fromkeys(
    ("ms", "msec", "millisecond", "milliseconds"), 1000.0
)


def read_event_file(path: Path, reader: Reader) -> tuple[list[Event], list[str]]:
    """The events in a file, and notes on them."""
    if not path.is_file():
        raise InputError(
            f"The event file {path} of {reader.path.name} does not exist. Restore it, or correct recordings.events."
        )
    if path.name.lower().endswith((".fif", ".fif.gz")):
        return _convert_mne_rows(_read_fif_rows(path), reader), []
    check_table_bytes(path, path.stat().st_size)
    if read_bytes(path, 4) == WORKBOOK_MARK or path.suffix.lower() in (".xls", ".sav"):
        return _read_event_table(path, reader.header.sfreq)
    lines = [line.split() for line in read_text(path).splitlines() if line.strip() and line[0] != "#"]
    if not lines:
        return [], []
    # Three bare columns under another name may be seconds, as in FSL's files.
    is_mne_name = path.name.lower().endswith((".eve", "eve.txt", "eve.lst"))
    if is_mne_name and all(
        len(line) in (3, 4) and line[0].isdigit() and line[-1].lstrip("-").isdigit() for line in lines
    ):
        return _convert_mne_rows([(int(line[0]), int(line[-1])) for line in lines], reader), []
    return _read_event_table(path, reader.header.sfreq)


def _read_fif_rows(path: Path) -> list[tuple[int, int]]:
    import mne

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            rows = mne.read_events(path, verbose="warning")
        except Exception as error:
            raise InputError(f"{path} cannot be read as an MNE event file ({error}). Save it again.") from error
    if any("Invalid tag with only" in str(each.message) for each in caught):
        raise InputError(f"{path} is truncated. Copy it again from the original.")
    return [(int(sample), int(code)) for sample, _, code in rows]


def _convert_mne_rows(rows: list[tuple[int, int]], reader: Reader) -> list[Event]:
    """MNE counts samples from the start of the acquisition, which may precede the first stored sample."""
    first = reader.first_sample
    return [Event((sample - first) / reader.header.sfreq, code) for sample, code in rows if code]


def _read_event_table(path: Path, sfreq: float) -> tuple[list[Event], list[str]]:
    notes: list[str] = []
    cells, units = read_cells_and_units(path, notes)
    names = {role: match_column(cells, headings, path) for role, headings in _HEADINGS.items()}
    if not names["onset"] and not names["sample"]:
        raise InputError(
            f'{path} needs a column "onset" (seconds) or "sample" (counted from 0), but has {listed(cells.columns)}.'
        )
    columns = {role: cells[name] if name else pd.Series("", cells.index) for role, name in names.items()}
    marks = find_decimal_marks(cells)

    def read_seconds(role: str, default: str) -> pd.Series:
        unit = units.get(names[role] or "") or default
        per_second = (_PER_SECOND | {"sample": sfreq, "samples": sfreq}).get(unit)
        if per_second is None:
            raise InputError(f'{path}: the unit of column "{names[role]}" is "{unit}". Use s, ms or samples.')
        return to_numbers(columns[role], path, marks) / per_second

    onsets = read_seconds("onset", "s") if names["onset"] else read_seconds("sample", "samples")
    durations = read_seconds("duration", "s").fillna(0.0)
    values, labels, stimuli = (to_text(columns[role]).fillna("") for role in ("code", "label", "stimulus"))
    events = [
        Event(onset, parse_code(value or label), label or value, duration, stimulus)
        for onset, duration, value, label, stimulus in zip(onsets, durations, values, labels, stimuli, strict=True)
        if math.isfinite(onset)
    ]
    if n_untimed := len(cells) - len(events):
        notes.append(f"Rows of {path.name} without an onset are left out ({n_untimed} in all).")
    return events, notes
