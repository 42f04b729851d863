"""The header that EDF and BDF files share, checked against the size of the file."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.signals.readers.base import report_truncation
from entrainlab.analyses.signals.readers.channels import guess_type

#: The spellings that MNE scales; the last is µV in Shift JIS.
VOLTS_PER_UNIT = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "\x83\xcaV": 1e-6}
#: Each field is stored for all channels before the next begins.
_FIELD_BYTES = {
    "name": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filter": 80,
    "count": 8,
}


@dataclass(frozen=True)
class Layout:
    """Where the samples lie. The file is a series of records, each with a stretch of every channel."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    #: Samples of each channel in one record.
    counts: tuple[int, ...]
    #: (2, channels): the lowest and highest value, in the channel's unit and as stored.
    physical: FloatArray
    digital: FloatArray
    sample_bytes: int
    header_bytes: int
    record_seconds: float
    n_records: int

    @property
    def record_bytes(self) -> int:
        return sum(self.counts) * self.sample_bytes

    @property
    def signals(self) -> list[int]:
        """Indices of the channels that hold samples, not annotations."""
        return [i for i, name in enumerate(self.names) if name not in ("EDF Annotations", "BDF Annotations")]

    def locate(self, record: int, channel: int) -> int:
        """The byte at which a channel's stretch of a record begins."""
        return self.header_bytes + record * self.record_bytes + sum(self.counts[:channel]) * self.sample_bytes

    def note_units(self) -> tuple[str, ...]:
        """A note on EEG channels whose unit is not a known voltage, if there are any."""
        eeg = [i for i in self.signals if guess_type(self.names[i]) == "eeg"]
        if odd := [f'{self.names[i]} ("{self.units[i]}")' for i in eeg if self.units[i] not in VOLTS_PER_UNIT]:
            return (f"The unit of {listed(odd, most=4)} is unknown, so the values are taken as volts.",)
        return ()


def read_layout(path: Path) -> Layout:
    """Read the header. Raises ``InputError`` if it is damaged, or if the file is cut short or has gaps."""
    try:
        layout, declared, may_have_gaps = _parse(path)
    except (ValueError, ZeroDivisionError) as error:
        raise InputError(
            f"{path} is not an EDF or BDF file, or is truncated or damaged within its header. "
            "Copy it again from the original, or exclude the participant."
        ) from error
    if layout.n_records < max(declared, 1):
        promise = f"{declared * layout.record_seconds:g} s" if declared > 0 else "samples"
        held = max(layout.n_records, 0) * layout.record_seconds
        raise report_truncation(path, f"its header promises {promise}, but it holds {held:g} s")
    if (layout.sample_bytes == 3) != (path.suffix.lower() == ".bdf"):
        actual = "bdf" if layout.sample_bytes == 3 else "edf"
        raise InputError(f"{path} holds {actual.upper()} data. Change its extension to .{actual}.")
    if may_have_gaps:
        _refuse_gaps(path, layout)
    return layout


def _parse(path: Path) -> tuple[Layout, int, bool]:
    with path.open("rb") as file:
        fixed = file.read(256)
        n_channels = int(_decode(fixed[252:256]))
        fields = {key: [_decode(file.read(size)) for _ in range(n_channels)] for key, size in _FIELD_BYTES.items()}
    limits = [
        [float(text.replace(",", ".")) for text in fields[key]]
        for key in ("physical_min", "physical_max", "digital_min", "digital_max")
    ]
    counts = tuple(int(text) for text in fields["count"])
    sample_bytes = 3 if fixed[0] == 0xFF else 2
    header_bytes = int(_decode(fixed[184:192]))
    layout = Layout(
        names=tuple(fields["name"]),
        units=tuple(fields["unit"]),
        counts=counts,
        physical=np.array(limits[:2]),
        digital=np.array(limits[2:]),
        sample_bytes=sample_bytes,
        header_bytes=header_bytes,
        record_seconds=float(_decode(fixed[244:252])),
        n_records=(path.stat().st_size - header_bytes) // (sum(counts) * sample_bytes),
    )
    if layout.record_seconds <= 0 or header_bytes != 256 * (n_channels + 1):
        raise ValueError("inconsistent header")
    return layout, int(_decode(fixed[236:244])), fixed[195:197] == b"+D"


def _decode(field: bytes) -> str:
    return field.partition(b"\0")[0].strip().decode("latin-1")


def _refuse_gaps(path: Path, layout: Layout) -> None:
    """After a pause, annotations follow the clock and samples do not, so every later event would be late."""
    clocks = sorted(set(range(len(layout.names))).difference(layout.signals))
    if not clocks:
        return
    starts: list[float] = []
    with path.open("rb") as file:
        for record in (0, layout.n_records - 1):
            file.seek(layout.locate(record, clocks[0]))
            starts += map(float, re.findall(rb"^[+-]\d+\.?\d*", file.read(32)))
    paused = starts[1] - starts[0] - (layout.n_records - 1) * layout.record_seconds if len(starts) == 2 else 0
    if paused > 1e-3:
        raise InputError(
            f"{path} was paused for {paused:g} s, so its events and samples are out of step. "
            "Export each continuous part as a run of its own."
        )
