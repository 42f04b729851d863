"""Cleaned recordings on disk: single-precision samples, a channel at a time, so that a few are quick to read."""

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.signals.readers.base import Reader
from entrainlab.analyses.study.recording import Event, Header


@dataclass
class Stored:
    """All of a cleaned recording but its samples."""

    info: mne.Info
    n_samples: int
    first_sample: int
    annotations: list[Event]
    checksum: int | None = None


def write_samples(path: Path, raw: mne.io.BaseRaw, annotations: list[Event]) -> Stored:
    # Plain writes, since on a full disk a write through a memory map kills the process.
    with path.open("wb") as file:
        shape = (len(raw.ch_names), int(raw.n_times))
        np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": shape})
        for pick in range(shape[0]):
            file.write(raw.get_data([pick])[0].astype("<f4").tobytes())
    info = raw.info.copy()
    for channel in info["chs"]:
        channel["cal"] = channel["range"] = 1.0
    return Stored(info, int(raw.n_times), int(raw.first_samp), annotations)


def sum_file(path: Path) -> int | None:
    """A file's checksum, if it can be read."""
    checksum = 0
    try:
        with path.open("rb") as file:
            while block := file.read(1 << 22):
                checksum = zlib.crc32(block, checksum)
    except OSError:
        return None
    return checksum


class StoredReader(Reader):
    """Reads a cleaned recording. ``path`` stays that of the original, for messages."""

    can_hold_nan = False

    def __init__(self, samples: Path, stored: Stored, original: Path, notes: tuple[str, ...] = ()) -> None:
        self.path, self.first_sample = original, stored.first_sample
        self._samples, self._stored = samples, stored
        info = stored.info
        channels, types = tuple(info.ch_names), tuple(info.get_channel_types())
        self.header = Header(float(info["sfreq"]), stored.n_samples, channels, types, tuple(info["bads"]), notes)

    def raw(self) -> mne.io.BaseRaw:
        raw = _StoredRaw(self._samples, self._stored)
        if marks := self._stored.annotations:
            columns = zip(*((each.onset, each.duration, each.label) for each in marks), strict=True)
            raw.set_annotations(mne.Annotations(*map(list, columns)), emit_warning=False, verbose="error")
        return raw

    def read_annotations(self) -> list[Event]:
        return list(self._stored.annotations)

    def _read(self, picks: list[int], start: int, stop: int) -> FloatArray:
        return np.asarray(np.load(self._samples, mmap_mode="r")[picks, start:stop], dtype=float)


class _StoredRaw(mne.io.BaseRaw):
    """The same samples for MNE, read on demand."""

    def __init__(self, samples: Path, stored: Stored) -> None:
        first = stored.first_sample
        super().__init__(
            stored.info.copy(),
            first_samps=(first,),
            last_samps=(first + stored.n_samples - 1,),
            filenames=(samples,),
            raw_extras=({"first": first},),
            orig_format="single",
            verbose="error",
        )

    def _read_segment_file(self, data: FloatArray, idx: Any, fi: int, start: int, stop: int, *scales: Any) -> None:
        first, (calibrations, mixing) = self._raw_extras[fi]["first"], scales
        samples = np.load(self.filenames[fi], mmap_mode="r")[idx, start - first : stop - first]
        data[:] = samples * calibrations if mixing is None else mixing @ samples
