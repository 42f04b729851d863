"""BioSemi files, read channel by channel: the bytes of other channels are never touched."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.signals.readers.base import Reader, report_truncation
from entrainlab.analyses.signals.readers.channels import apply_sidecar, guess_type
from entrainlab.analyses.signals.readers.edf_layout import VOLTS_PER_UNIT, Layout
from entrainlab.analyses.signals.readers.mne_formats import MneReader
from entrainlab.analyses.study.model import Recordings
from entrainlab.analyses.study.recording import Event, Header, Recording

if TYPE_CHECKING:
    import mne

#: The bits of the Status channel that MNE keeps: 16 trigger lines and the start of an epoch.
_STATUS_BITS = 2**17 - 1


def suits_fast_path(layout: Layout) -> bool:
    """Whether this is a BDF file with one sampling rate, distinct names and usable scales."""
    signals = layout.signals
    return (
        layout.sample_bytes == 3
        and len({layout.counts[index] for index in signals}) == 1
        and len({layout.names[index] for index in signals}) == len(signals)
        and bool(np.all(np.diff(layout.digital, axis=0)) and np.all(np.diff(layout.physical, axis=0)))
    )


class BdfReader(Reader):
    """Gives the values of MNE's reader, several times faster."""

    can_hold_nan = False
    # Small enough to stay in the processor's cache.
    _chunk_values = 2**17

    def __init__(self, recording: Recording, settings: Recordings, layout: Layout) -> None:
        self.path = recording.path
        self._recording, self._settings, self._layout = recording, settings, layout
        signals = layout.signals
        names = tuple(layout.names[index] for index in signals)
        self._per_record = layout.counts[signals[0]]
        self._positions = [layout.locate(0, index) for index in signals]
        self._is_status = np.array([name.lower() in ("status", "trigger") for name in names])
        volts = np.array([VOLTS_PER_UNIT.get(unit, 1.0) for unit in layout.units])
        step = np.diff(layout.physical, axis=0)[0] / np.diff(layout.digital, axis=0)[0]
        zero = layout.physical[0] - layout.digital[0] * step
        self._gain = np.where(self._is_status, 1.0, (step * volts)[signals])
        self._offset = np.where(self._is_status, 0.0, (zero * volts)[signals])
        header = Header(
            sfreq=self._per_record / layout.record_seconds,
            n_samples=self._per_record * layout.n_records,
            channels=names,
            types=tuple(guess_type(name) for name in names),
            notes=layout.note_units(),
        )
        self.header = apply_sidecar(header, recording.channels_path)

    def raw(self) -> "mne.io.BaseRaw":
        return MneReader(self._recording, self._settings, self._layout).raw()

    def read_annotations(self) -> list[Event]:
        if len(self._layout.signals) == len(self._layout.names):
            return []
        return MneReader(self._recording, self._settings, self._layout).read_annotations()

    def read_mixed(self, picks: Sequence[int], weights: FloatArray, start: int, stop: int) -> FloatArray:
        self._check_span(start, stop)
        picks = list(picks)
        # Scaling the weights spares two passes over every channel.
        scaled = weights * self._gain[picks]
        mixed = np.empty((len(weights), stop - start))
        step = self._choose_step(len(picks))
        stored = np.empty((len(picks), step))
        for first in range(start, stop, step):
            chunk = stored[:, : min(step, stop - first)]
            self._read_stored(picks, first, chunk)
            np.matmul(scaled, chunk, out=mixed[:, first - start : first - start + step])
        mixed += (weights @ self._offset[picks])[:, None]
        return mixed

    def _read(self, picks: list[int], start: int, stop: int) -> FloatArray:
        samples = np.empty((len(picks), stop - start))
        self._read_stored(picks, start, samples)
        samples *= self._gain[picks, None]
        samples += self._offset[picks, None]
        return samples

    def _read_stored(self, picks: list[int], start: int, out: FloatArray) -> None:
        """Fill ``out`` (channels, samples) with the stored integers from sample ``start`` on."""
        n_samples = out.shape[1]
        # With a spare byte in front, each 3-byte sample is the top of an overlapping 4-byte integer.
        buffer = memoryview(bytearray(1 + 3 * n_samples))
        words = np.ndarray((n_samples,), "<i4", buffer, strides=(3,))
        values = np.empty(n_samples, np.int32)
        pieces = self._list_pieces(start, start + n_samples)
        with self.path.open("rb", buffering=0) as file:
            for row, pick in zip(out, picks, strict=True):
                for position, begin, end in pieces:
                    file.seek(self._positions[pick] + position)
                    if file.readinto(buffer[1 + begin : 1 + end]) != end - begin:
                        raise report_truncation(self.path, "it shrank while it was being read")
                np.copyto(values, words)
                values >>= 8
                if self._is_status[pick]:
                    values &= _STATUS_BITS
                row[:] = values

    def _list_pieces(self, start: int, stop: int) -> list[tuple[int, int, int]]:
        """For each record of a span: its offset from a channel's first byte, and the bytes it fills."""
        size, record_bytes = self._per_record, self._layout.record_bytes
        pieces = []
        for record in range(start // size, -(-stop // size)):
            first, last = max(start, record * size), min(stop, (record + 1) * size)
            pieces.append((record * record_bytes + 3 * (first % size), 3 * (first - start), 3 * (last - start)))
        return pieces
