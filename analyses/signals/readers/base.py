"""What every reader offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.study.recording import Event, Header

if TYPE_CHECKING:
    import mne


class Reader(ABC):
    """One recording's samples, read on demand. It holds no file open."""

    path: Path
    header: Header
    #: False for formats that store integers.
    can_hold_nan: bool = True
    #: MNE's number for the first stored sample, by which its event files count.
    first_sample: int = 0
    #: Values held at once while mixing.
    _chunk_values: int = 2**20

    def read(self, picks: Sequence[int], start: int, stop: int) -> FloatArray:
        """Samples ``start`` to ``stop`` of the channels at ``picks``, as (channels, samples) in SI units."""
        self._check_span(start, stop)
        if not len(picks) or start == stop:
            return np.empty((len(picks), stop - start))
        return self._read([int(pick) for pick in picks], int(start), int(stop))

    def read_mixed(self, picks: Sequence[int], weights: FloatArray, start: int, stop: int) -> FloatArray:
        """``weights @ read(picks, start, stop)`` in little more memory than the result.

        ``weights`` is (signals, channels); the result is (signals, samples).
        """
        self._check_span(start, stop)
        mixed = np.empty((len(weights), stop - start))
        step = self._choose_step(len(picks))
        for edge in range(start - start % step, stop, step):
            first, last = max(edge, start), min(edge + step, stop)
            np.matmul(weights, self.read(picks, first, last), out=mixed[:, first - start : last - start])
        return mixed

    def read_annotations(self) -> list[Event]:
        """The markers stored with the recording, bad spans among them, with labels but no codes."""
        return []

    @abstractmethod
    def raw(self) -> "mne.io.BaseRaw":
        """A new MNE object with the header's channel types and bad channels; not loaded, where it can be."""

    @abstractmethod
    def _read(self, picks: list[int], start: int, stop: int) -> FloatArray: ...

    def _choose_step(self, n_picks: int) -> int:
        return max(self._chunk_values // max(n_picks, 1), 1)

    def _check_span(self, start: int, stop: int) -> None:
        if not 0 <= start <= stop <= self.header.n_samples:
            raise IndexError(f"samples {start} to {stop} are outside the {self.header.n_samples} of {self.path}")


def report_truncation(path: Path, evidence: str) -> InputError:
    """The error for a file that is cut short."""
    return InputError(f"{path} is truncated: {evidence}. Copy it again from the original, or exclude the participant.")
