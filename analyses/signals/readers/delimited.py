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
from entrainlab.analyses.study.dialect import detect_dialect, find_header, name_signals
from entrainlab.analyses.study.limits import check_recording
from entrainlab.analyses.study.model import Recordings
from entrainlab.analyses.study.recording import Event, Header, Recording
from entrainlab.analyses.study.sheets import WORKBOOK_MARK, read_excel_rows
from entrainlab.analyses.study.tables import to_numbers, to_text
from entrainlab.analyses.study.text import read_bytes
from entrainlab.analyses.study.units_row import fold_unit

if TYPE_CHECKING:
    import mne

_VOLTS_PER_UNIT = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "nv": 1e-9}
_TIME = re.compile(r"(lsl|unix)?(time.*|t|seconds?|secs?|ms)([(\[].*)?")
_COUNTER = re.compile(r"(sample|packet|package|frame)?(s|index|number|num|count|counter|no|id)?")


class TextReader(Reader):
    """Text cannot be read from the middle, so it is parsed once and kept."""

    def __init__(self, recording: Recording, settings: Recordings) -> None:
        self.path = recording.path
        sfreq, volts = _check_settings(self.path, settings)
        notes: list[str] = []
        table = read_samples(self.path, notes, volts=volts)
        clocks = [name for name in table if _TIME.fullmatch(fold(name))]
        notes += [note for name in clocks[:1] for note in _check_clock(table[name], sfreq)]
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


def read_samples(path: Path, notes: list[str], *, most: int | None = None, volts: float | None = None) -> pd.DataFrame:
    """The first ``most`` rows of samples in a text file or workbook, indexed by their lines.

    What the user should know is added to ``notes``, such as that the file states a unit other than ``volts``.
    """
    is_workbook = read_bytes(path, 4) == WORKBOOK_MARK
    whole = _parse_workbook(path, notes) if is_workbook else _parse_text(path, most)
    table = _drop_empty_rows(_trim(whole), notes)
    if table.empty:
        raise InputError(f"{path} holds no samples. Copy it again from the original, or exclude the participant.")
    if volts and table.index[0] != whole.index[0]:
        stated = {name: _VOLTS_PER_UNIT.get(fold_unit(str(cell)), volts) for name, cell in whole.iloc[0].items()}
        if others := [name for name, each in stated.items() if each != volts]:
            notes.append(f"The file gives {listed(others)} another unit than recordings.unit, which is the one used.")
    return table


def _parse_text(path: Path, most: int | None) -> pd.DataFrame:
    check_recording(path)
    dialect = detect_dialect(path)
    check_recording(path, len(dialect.columns))
    try:
        table = pd.read_csv(path, **dialect.pandas_options(), nrows=most, low_memory=False)
    except ValueError as error:
        raise InputError(f"{path} cannot be read as a table ({str(error).strip()}). Check the file.") from error
    table.index = pd.RangeIndex(dialect.header_line + 1, dialect.header_line + 1 + len(table), name="line")
    return table


def _parse_workbook(path: Path, notes: list[str]) -> pd.DataFrame:
    rows = read_excel_rows(path, notes)
    rows = rows[find_header(rows, path) :]
    above, columns = name_signals(rows, path)
    check_recording(path, len(columns))
    body = {line: [np.nan if cell == "" else cell for cell in row] for line, row in rows if line > above}
    lines = pd.RangeIndex(min(body, default=1), max(body, default=0) + 1, name="row")
    return pd.DataFrame(list(body.values()), list(body), columns).reindex(lines)


def _drop_empty_rows(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """An empty row is a lost sample, unless the time stamps run on across it."""
    empty = table.isna().all(axis=1)
    clock = next((name for name in table if _TIME.fullmatch(fold(name))), None)
    if clock and empty.any():
        times = pd.Series(parse_clock(table[clock]), table.index)
        spare = empty & ~(times.bfill() - times.ffill() > 1.5 * times.dropna().diff().median()) & times.notna().any()
        table, empty = table[~spare], empty[~spare]
    if empty.any():
        notes.append(
            f"Empty rows count as lost samples ({empty.sum()} in all, the first near {table.index.name} "
            f"{empty.idxmax()}). Delete them if no sample was lost."
        )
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
    # Measured samples are not written with thousands separators.
    return to_numbers(cells, path, {","} if cells.str.contains(",").any() else {"."}).to_numpy(float)


def _is_counter(name: str, values: FloatArray) -> bool:
    return bool(_COUNTER.fullmatch(fold(name)) or (len(values) > 2 and np.all(np.diff(values) == 1)))


def _list_labels(column: pd.Series, sfreq: float) -> list[Event]:
    labels = to_text(column.fillna("").astype(str).str.strip()).fillna("").to_numpy(str)
    starts = np.append(True, labels[1:] != labels[:-1]) & ~np.isin(labels, ["", "0"])
    return [Event(int(sample) / sfreq, label=str(labels[sample])) for sample in np.flatnonzero(starts)]


def parse_clock(column: pd.Series) -> FloatArray:
    """Time stamps with either decimal mark; NaN for what is no number."""
    plain = column if pd.api.types.is_numeric_dtype(column) else column.astype(str).str.strip().str.replace(",", ".")
    return pd.to_numeric(plain, errors="coerce").to_numpy(float)


def _check_clock(column: pd.Series, sfreq: float) -> list[str]:
    """Notes on time stamps, in s, ms, µs or ns, that contradict the sampling rate."""
    times = parse_clock(column)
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
