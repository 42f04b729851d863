"""Recordings saved as text: a row for each sample and a column for each channel."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.signals.readers.base import Reader
from entrainlab.analyses.signals.readers.channels import apply_sidecar, guess_type
from entrainlab.analyses.study.cells import MISSING, fold, is_number
from entrainlab.analyses.study.dialect import detect_dialect
from entrainlab.analyses.study.model import Recordings
from entrainlab.analyses.study.recording import Event, Header, Recording
from entrainlab.analyses.study.tables import to_numbers, to_text

if TYPE_CHECKING:
    import mne

TEXT_EXTENSIONS = (".csv", ".tsv", ".txt")
_VOLTS_PER_UNIT = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "nv": 1e-9}
_TIME = re.compile(r"(lsl|unix)?(time.*|t|seconds?|secs?|ms)([(\[].*)?")
_COUNTER = re.compile(r"(sample|packet|package|frame)?(s|index|number|num|count|counter|no|id)?")


class TextReader(Reader):
    """Text cannot be read from the middle, so it is parsed once and kept."""

    def __init__(self, recording: Recording, settings: Recordings) -> None:
        self.path = recording.path
        sfreq, volts = _check_settings(self.path, settings)
        table = _parse(self.path)
        clocks = [name for name in table if _TIME.fullmatch(fold(name))]
        notes = [note for name in clocks[:1] for note in _check_clock(table[name], sfreq)]
        self._labels: list[Event] = []
        columns, types = {}, []
        for name in table.columns.drop(clocks):
            kind = "stim" if settings.marker and fold(name) == fold(settings.marker) else guess_type(name)
            values = _convert(table[name], self.path, may_mix=kind == "stim")
            if values is None and kind == "stim":
                values = np.zeros(len(table))
                if not settings.marker or fold(name) == fold(settings.marker):
                    self._labels += _list_labels(table[name], sfreq)
            if values is None or (kind != "stim" and np.isnan(values).all() and name.startswith("column ")):
                continue
            kind = "misc" if kind == "eeg" and _is_counter(name, values) else kind
            columns[name] = np.nan_to_num(values) if kind == "stim" else values * volts
            types.append(kind)
        if set(types) <= {"stim"}:
            raise InputError(f"{self.path} has no column of samples, only {listed(table.columns)}. Check the file.")
        self._samples = np.array(list(columns.values()))
        header = Header(sfreq, len(table), tuple(columns), tuple(types), notes=tuple(notes))
        self.header = apply_sidecar(header, recording.channels_path)
        self.can_hold_nan = not np.isfinite(self._samples).all()

    def raw(self) -> "mne.io.BaseRaw":
        import mne

        info = mne.create_info(list(self.header.channels), self.header.sfreq, list(self.header.types), "error")
        info["bads"] = list(self.header.bads)
        return mne.io.RawArray(self._samples, info, copy="both", verbose="error")

    def read_annotations(self) -> list[Event]:
        """The entries of a marker column that holds words."""
        return list(self._labels)

    def _read(self, picks: list[int], start: int, stop: int) -> FloatArray:
        return self._samples[picks, start:stop]


def _check_settings(path: Path, settings: Recordings) -> tuple[float, float]:
    if settings.sfreq is None or settings.unit is None:
        examples = {"sfreq": "sfreq = 256", "unit": 'unit = "uV"'}
        absent = [key for key in examples if getattr(settings, key) is None]
        raise InputError(
            f"{path} is text, which states neither sampling rate nor unit. Set "
            f"{listed(f'recordings.{key}' for key in absent)}, "
            f"such as {listed(examples[key] for key in absent)}."
        )
    if fold(settings.unit) not in _VOLTS_PER_UNIT:
        raise InputError(f'recordings.unit is "{settings.unit}". Use V, mV, uV or nV.')
    return settings.sfreq, _VOLTS_PER_UNIT[fold(settings.unit)]


def _parse(path: Path) -> pd.DataFrame:
    dialect = detect_dialect(path)
    try:
        table = pd.read_csv(path, **dialect.pandas_options(), low_memory=False)
    except ValueError as error:
        raise InputError(f"{path} cannot be read as a table ({str(error).strip()}). Check the file.") from error
    table.index = pd.RangeIndex(dialect.header_line + 1, dialect.header_line + 1 + len(table), name="line")
    table = _trim(table)
    if table.empty:
        raise InputError(f"{path} holds no samples. Copy it again from the original, or exclude the participant.")
    return table


def _trim(table: pd.DataFrame) -> pd.DataFrame:
    """Without a row of units below the header, or rows at the end that hold no number."""

    def list_cells(row: int) -> list[str]:
        return [str(cell).strip() for cell in table.iloc[row].dropna()]

    first, stop = 0, len(table)
    while stop and not any(map(is_number, list_cells(stop - 1))):
        stop -= 1
    if stop and not any(map(is_number, list_cells(0))):
        # A first sample that is merely missing keeps its place, or event files would be out of step.
        has_clock = any(_TIME.fullmatch(fold(name)) for name in table)
        first = int(has_clock or any(cell.lower() not in MISSING for cell in list_cells(0)))
    return table.iloc[first:stop]


def _convert(column: pd.Series, path: Path, may_mix: bool) -> FloatArray | None:
    """A column as numbers; None for words. A stray word among numbers is an error unless ``may_mix``."""
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float)
    cells = column.fillna("").astype(str).str.strip()
    distinct = [is_number(cell) for cell in cells.unique() if cell.lower() not in MISSING]
    if sum(distinct) < (len(distinct) if may_mix else len(distinct) / 2):
        return None
    return to_numbers(cells, path).to_numpy(float)


def _is_counter(name: str, values: FloatArray) -> bool:
    return bool(_COUNTER.fullmatch(fold(name)) or (len(values) > 2 and np.all(np.diff(values) == 1)))


def _list_labels(column: pd.Series, sfreq: float) -> list[Event]:
    labels = to_text(column.fillna("").astype(str).str.strip()).fillna("").to_numpy(str)
    starts = np.append(True, labels[1:] != labels[:-1]) & ~np.isin(labels, ["", "0"])
    return [Event(int(sample) / sfreq, label=str(labels[sample])) for sample in np.flatnonzero(starts)]


def _check_clock(column: pd.Series, sfreq: float) -> list[str]:
    """Notes on time stamps, in s, ms, µs or ns, that contradict the sampling rate."""
    times = pd.to_numeric(column, errors="coerce").to_numpy(float)
    rows = np.flatnonzero(np.isfinite(times))
    if len(rows) < 2 or times[rows[-1]] <= times[rows[0]] or np.all(np.diff(times) == 1):
        return []
    per_unit = (rows[-1] - rows[0]) / (times[rows[-1]] - times[rows[0]])
    rate = min((per_unit * 1000**power for power in range(4)), key=lambda each: abs(np.log(each / sfreq)))
    if abs(rate / sfreq - 1) < 0.005:
        return []
    return [
        f'Column "{column.name}" implies {rate:.5g} Hz, but recordings.sfreq is {sfreq:g} Hz: '
        "the setting is wrong, or samples are missing."
    ]
