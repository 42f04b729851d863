"""Filtered mixtures of a recording's channels, read a stretch at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.signals.filters import Filter
from entrainlab.analyses.signals.readers import Reader

#: Values held at once while epochs are read, which bounds memory whatever the recording's length.
BLOCK_VALUES = 1 << 21


@dataclass(frozen=True)
class Mixture:
    """Signals as weighted sums of channels: a region, with the reference and the unit folded in."""

    #: (signals, channels); applied to SI values, they give ``unit``.
    weights: FloatArray
    channels: tuple[str, ...]
    #: A name for each signal.
    names: tuple[str, ...]
    unit: str
    #: ``scalp`` or ``cortex`` where each signal has a place on a map. On the cortex, names are template vertices.
    space: str = ""
    #: (signals, 3) in mm: head coordinates for channels, NaN for one without a position; MNI for sources.
    positions: FloatArray | None = None


class Stream:
    """The signals of several mixtures, stacked in rows. Only the channels that they use are read."""

    def __init__(self, reader: Reader, mixtures: Mapping[str, Mixture], band: Filter) -> None:
        self.reader, self.mixtures, self.band = reader, dict(mixtures), band
        self.sfreq, self.n_samples = reader.header.sfreq, reader.header.n_samples
        position = {name: index for index, name in enumerate(reader.header.channels)}
        self._picks = sorted({position[name] for each in mixtures.values() for name in each.channels})
        column = {pick: index for index, pick in enumerate(self._picks)}
        self._weights = np.zeros((sum(len(each.names) for each in mixtures.values()), len(self._picks)))
        #: The rows of each mixture.
        self.rows: dict[str, slice] = {}
        first = 0
        for name, each in mixtures.items():
            self.rows[name] = rows = slice(first, first + len(each.names))
            self._weights[rows, [column[position[channel]] for channel in each.channels]] = each.weights
            first = rows.stop

    def read(self, start: int, stop: int) -> FloatArray:
        """Samples ``start`` to ``stop`` as (rows, samples). Beyond its ends the recording is mirrored."""
        first, last = start - self.band.reach, stop + self.band.reach
        # Mirroring needs as many samples inside the recording as are missing outside it.
        low = max(0, min(first, 2 * self.n_samples - 1 - last - 1))
        high = min(self.n_samples, max(last, 1 - first))
        mix_first = len(self._weights) <= len(self._picks)
        if mix_first:
            data = self.reader.read_mixed(self._picks, self._weights, low, high)
        else:
            data = self.reader.read(self._picks, low, high)
        before, after = max(0, low - first), max(0, last - high)
        if before or after:
            data = np.pad(data, ((0, 0), (before, after)), mode="reflect", reflect_type="odd")
        data = self.band.apply(data[:, first - low + before :][:, : last - first])
        return data if mix_first else self._weights @ data

    def epochs(self, starts: Sequence[int] | IntArray, length: int) -> Iterator[FloatArray]:
        """Batches of (epochs, rows, length), in the order of ``starts``. Neighbours are read together."""
        span = max(BLOCK_VALUES // max(1, len(self._weights)), 6 * self.band.reach, length)
        gap = max(2 * self.band.reach, length)
        batch: list[int] = []
        for start in starts:
            if batch and (start + length - batch[0] > span or not 0 <= start - batch[-1] <= length + gap):
                yield self._cut(batch, length)
                batch = []
            batch.append(int(start))
        if batch:
            yield self._cut(batch, length)

    def _cut(self, starts: list[int], length: int) -> FloatArray:
        data = self.read(starts[0], starts[-1] + length)
        return np.stack([data[:, start - starts[0] :][:, :length] for start in starts])
