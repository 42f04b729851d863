"""The rows of a regression: each frame of each item, with the responses that follow it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from entrainlab.analyses.arrays import FloatArray, IntArray

# Leaves the shared time course all but free, yet defined at frames that no training item reaches.
SHARED_PENALTY = 1e-3


@dataclass(frozen=True)
class Design:
    """``responses`` (items, sensors, samples), the items' ``lengths`` in frames, and ``lags`` in samples."""

    responses: FloatArray
    lengths: IntArray
    lags: IntArray
    remove_shared: bool

    @cached_property
    def spans(self) -> list[slice]:
        """The rows of each item."""
        ends = np.cumsum(self.lengths).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    @cached_property
    def predictors(self) -> FloatArray:
        """(rows, lags × sensors), scaled so that a penalty counts per predictor."""
        by_sample = np.ascontiguousarray(self.responses.transpose(0, 2, 1))
        item = np.repeat(np.arange(len(self.lengths)), self.lengths)
        lagged = by_sample[item[:, None], self._frames[:, None] + self.lags].reshape(len(item), -1)
        # The free intercept undoes any centring, so this one serves precision alone.
        lagged -= lagged.mean(axis=0)
        lagged /= np.sqrt(lagged.shape[1])
        return lagged

    @cached_property
    def shared(self) -> FloatArray:
        """(rows, terms): the intercept, then an indicator for each frame from the onset and each from the offset."""
        rows, longest = np.arange(len(self._frames)), int(self.lengths.max()) if self.remove_shared else 0
        terms = np.zeros((len(rows), 1 + 2 * longest))
        terms[:, 0] = 1
        if longest:
            terms[rows, 1 + self._frames] = 1
            terms[rows, longest + np.repeat(self.lengths, self.lengths) - self._frames] = 1
        return terms

    @cached_property
    def shared_penalties(self) -> FloatArray:
        """(terms,), with none on the intercept."""
        return SHARED_PENALTY * (np.arange(self.shared.shape[1]) > 0)

    @cached_property
    def _frames(self) -> IntArray:
        return np.concatenate([np.arange(length) for length in self.lengths])

    def others(self, held: Sequence[int]) -> list[int]:
        """The items that are not ``held``."""
        return [item for item in range(len(self.lengths)) if item not in held]

    def rows(self, items: Sequence[int]) -> IntArray:
        """The rows of ``items``, in their order."""
        return np.r_[tuple(self.spans[item] for item in items)]

    def take(self, items: list[int]) -> "Design":
        """The design of ``items`` alone."""
        return Design(self.responses[items], self.lengths[items], self.lags, self.remove_shared)

    def scale_sensors(self, held: Sequence[int]) -> "Design":
        """The design with each sensor divided by its standard deviation in the items that are not ``held``."""
        spread = self.responses[self.others(held)].std(axis=(0, 2))
        scaled = self.responses / np.where(spread > 0, spread, np.inf)[:, None]
        return Design(scaled, self.lengths, self.lags, self.remove_shared)
