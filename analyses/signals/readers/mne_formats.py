"""Every format that MNE reads, with the checks for truncation that it leaves to a warning."""

import logging
import os
import re
import struct
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.signals.readers.base import Reader, report_truncation
from entrainlab.analyses.signals.readers.channels import apply_sidecar, guess_type
from entrainlab.analyses.signals.readers.cnt import choose_width, is_neuroscan
from entrainlab.analyses.signals.readers.edf_layout import Layout
from entrainlab.analyses.study.companions import find_companions, read_brainvision_fields
from entrainlab.analyses.study.model import Recordings
from entrainlab.analyses.study.recording import Event, Header, Recording

if TYPE_CHECKING:
    import mne

#: Formats whose channel types are stored, and so are not guessed from names.
_TYPED_FORMATS = (".fif", ".gz", ".ds", ".con", ".sqd")
_BRAINVISION_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


class MneReader(Reader):
    """Reads through ``mne.io.read_raw``. ``layout`` is given for EDF and BDF files."""

    def __init__(self, recording: Recording, settings: Recordings, layout: Layout | None = None) -> None:
        self.path = recording.path
        suffix = self.path.suffix.lower()
        self._raw, warned = _open_raw(self.path, dict(settings.reader))
        raw = self._raw
        notes = _check_whole(self.path, raw, warned)
        self._slower = _list_slower(layout, raw.info["sfreq"]) if layout else set()
        types = [
            self._choose_type(name, kind) if suffix not in _TYPED_FORMATS else kind
            for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        ]
        if slower := [name for name in raw.ch_names if name in self._slower]:
            notes.append(f"Sampled below {raw.info['sfreq']:g} Hz, and so not used as EEG: {listed(slower)}.")
        header = Header(
            sfreq=float(raw.info["sfreq"]),
            n_samples=int(raw.n_times),
            channels=tuple(raw.ch_names),
            types=tuple(types),
            bads=tuple(raw.info["bads"]),
            notes=(*notes, *(layout.note_units() if layout else ())),
        )
        self.header = apply_sidecar(header, recording.channels_path)
        self.can_hold_nan = suffix not in (".edf", ".bdf", ".cnt")
        self.first_sample = int(raw.first_samp)

    def raw(self) -> "mne.io.BaseRaw":
        raw = self._raw.copy()
        kinds = zip(raw.ch_names, raw.get_channel_types(), self.header.types, strict=True)
        changes = {name: new for name, old, new in kinds if old != new}
        with _explaining(self.path):
            raw.set_channel_types(changes, on_unit_change="ignore", verbose="error")
        raw.info["bads"] = list(self.header.bads)
        return raw

    def read_annotations(self) -> list[Event]:
        notes = self._raw.annotations
        return [
            Event(float(onset - self._raw.first_time), label=str(label), duration=float(duration))
            for onset, duration, label in zip(notes.onset, notes.duration, notes.description, strict=True)
        ]

    def _choose_type(self, name: str, kind: str) -> str:
        if kind != "eeg":
            return kind
        return "misc" if name in self._slower else guess_type(name)

    def _choose_step(self, n_picks: int) -> int:
        # Most of MNE's readers decode every channel of a span before they pick.
        return max(4 * self._chunk_values // len(self.header.channels), 1)

    def _read(self, picks: list[int], start: int, stop: int) -> FloatArray:
        names = [self.header.channels[pick] for pick in picks if self.header.types[pick] != "stim"]
        if slower := [name for name in names if name in self._slower]:
            raise InputError(
                f"{self.path} samples {listed(slower)} more slowly than its other channels. Leave the faster "
                'channels out, with reader = { exclude = ["…"] } under [recordings].'
            )
        distinct, order = np.unique(picks, return_inverse=True)
        samples = np.empty((len(picks), stop - start))
        step = self._choose_step(len(picks))
        with _explaining(self.path):
            for first in range(start, stop, step):
                chunk = self._raw.get_data(distinct, first, min(first + step, stop), verbose="error")
                samples[:, first - start : first - start + step] = chunk[order]
        return samples


@contextmanager
def _explaining(path: Path) -> Iterator[list[warnings.WarningMessage]]:
    """Collect MNE's warnings, and turn whatever a damaged file makes it raise into an ``InputError``."""
    logger = logging.getLogger("mne")
    was_disabled, logger.disabled = logger.disabled, True
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield caught
        except (InputError, MemoryError):
            raise
        except Exception as error:
            cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
            raise InputError(
                f"{path} cannot be read, and may be truncated or damaged. MNE says: {cause}. Check the file, "
                "the files that belong with it and recordings.reader, or exclude the participant."
            ) from error
        finally:
            logger.disabled = was_disabled


@contextmanager
def _spelt_for_mne(path: Path) -> Iterator[Path]:
    """``path``, or for ``.VHDR``, which MNE refuses, a stand-in header that points to the same files."""
    if path.suffix.lower() != ".vhdr" or path.suffix == ".vhdr":
        yield path
        return
    beside = {each.name.lower().encode(): os.fsencode(each.absolute()) for each in find_companions(path)}
    content = re.sub(
        rb"(?m)^(DataFile=|MarkerFile=)([^\r\n]*)",
        lambda line: line[1] + beside.get(line[2].strip().lower(), line[2]),
        path.read_bytes(),
    )
    with tempfile.TemporaryDirectory() as folder:
        header = Path(folder, "header.vhdr")
        header.write_bytes(content)
        yield header


def _open_raw(path: Path, options: dict[str, Any]) -> tuple["mne.io.BaseRaw", list[str]]:
    import mne

    read = mne.io.read_raw
    if path.suffix.lower() == ".cnt":
        read = mne.io.read_raw_cnt if is_neuroscan(path) else mne.io.read_raw_ant
        if read is mne.io.read_raw_cnt:
            options["data_format"] = choose_width(path, options.get("data_format", "auto"))
    with _explaining(path) as caught, _spelt_for_mne(path) as source:
        raw = read(source, **options | {"preload": False, "verbose": "warning"})
        raw.get_data([0], raw.n_times - 1, verbose="error")
    return raw, [str(each.message) for each in caught]


def _check_whole(path: Path, raw: "mne.io.BaseRaw", warned: list[str]) -> list[str]:
    """Raise if the file is cut short; return notes on lesser signs of it."""
    if any("Invalid tag with only" in message for message in warned):
        raise report_truncation(path, f"it breaks off after {raw.n_times / raw.info['sfreq']:g} s")
    if path.suffix.lower() in (".con", ".sqd"):
        _check_kit(path)
    lost = [message for message in warned if "Omitted" in message and "outside data range" in message]
    if path.suffix.lower() == ".vhdr":
        _check_brainvision(path, Path(str(raw.filenames[0])), has_later_markers=bool(lost))
    return ["Some markers lie beyond the last sample: the recording may be cut short."] if lost else []


def _check_kit(path: Path) -> None:
    """MNE fills what is missing with zeros. The tenth entry of the file's directory locates the samples."""
    with path.open("rb") as file:
        file.seek(9 * 16)
        offset, item_bytes, _, count = struct.unpack("<4I", file.read(16))
    if path.stat().st_size < offset + item_bytes * count:
        raise report_truncation(path, "it ends before its last sample")


def _check_brainvision(path: Path, samples: Path, has_later_markers: bool) -> None:
    fields = read_brainvision_fields(path)
    width = _BRAINVISION_BYTES.get(fields.get("binaryformat", ""))
    if width and fields.get("dataformat", "").upper() == "BINARY":
        held, spare = divmod(samples.stat().st_size, width * int(fields["numberofchannels"]))
        promised = int(fields["datapoints"]) if fields.get("datapoints", "").isdigit() else 0
        if held < promised:
            raise report_truncation(samples, f"{path.name} promises {promised} samples, but it holds {held}")
        if held == promised:
            return
        if spare:
            raise report_truncation(samples, "it ends in the middle of a sample")
    if has_later_markers:
        raise report_truncation(samples, "its markers go on after its last sample")


def _list_slower(layout: Layout, sfreq: float) -> set[str]:
    """Channels that MNE would resample piece by piece, with an artefact at every join."""
    fastest = round(sfreq * layout.record_seconds)
    return {layout.names[index] for index in layout.signals if layout.counts[index] < fastest}
