"""Predictions for held-out items by ridge regression."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.measures.decoding.design import Design
from entrainlab.analyses.measures.decoding.options import Options
from entrainlab.analyses.measures.decoding.ridge import Ridge, gather
from entrainlab.analyses.measures.decoding.selection import choose_penalties, find_half


class Decoder:
    """All that depends on the responses alone, and so serves every permutation."""

    def __init__(self, design: Design, options: Options) -> None:
        self.design, self.options = design, options
        self.ridge = Ridge(design, sorted(set(options.penalties)))
        self._halves: dict[tuple[int, ...], Ridge] = {}

    def half(self, items: tuple[int, ...]) -> Ridge:
        """The fits to ``items`` alone."""
        if items not in self._halves:
            self._halves[items] = Ridge(self.design.take(list(items)), self.ridge.penalties)
        return self._halves[items]


class Folds:
    """A decoder with its ``targets`` (columns, rows)."""

    def __init__(self, decoder: Decoder, targets: FloatArray) -> None:
        self.decoder, self.targets = decoder, targets
        self._size = np.einsum("cr,cr->c", targets, targets)
        self._residuals: dict[int, FloatArray] = {}
        self._chosen: dict[tuple[int, ...], IntArray] = {}

    def predict(self, held: Sequence[int]) -> tuple[FloatArray, FloatArray]:
        """The ``held`` items' true and predicted (columns, rows), each less the baseline of the training items."""
        ridge, spans = self.decoder.ridge, self.decoder.design.spans
        true, chosen = self.discount(held), self.choose(held)
        predicted = true.copy()
        used = np.flatnonzero(np.bincount(chosen)).tolist()
        for index in used:
            columns = slice(None) if len(used) == 1 else np.flatnonzero(chosen == index)
            predicted[columns] -= ridge.fit(index).hold_out(held, gather(self._left(index), spans, held, columns))
        return true, predicted

    def discount(self, held: Sequence[int]) -> FloatArray:
        """The ``held`` items' targets less the baseline of the training items."""
        left = gather(self._left_by_baseline, self.decoder.design.spans, held, slice(None))
        return self.decoder.ridge.baseline.hold_out(held, left)

    def choose(self, held: Sequence[int]) -> IntArray:
        """(columns,) indices of the penalties for this fold."""
        ridge, design = self.decoder.ridge, self.decoder.design
        indices = range(len(ridge.penalties))
        if len(indices) == 1:
            return np.zeros(len(self.targets), dtype=int)
        if self.decoder.options.selection == "nested":
            return choose_penalties(ridge, [self._left(index) for index in indices], held, self._size)
        items = find_half(held, len(design.lengths))
        if items not in self._chosen:
            half, targets = self.decoder.half(items), gather(self.targets, design.spans, items, slice(None))
            residuals = [half.fit(index).residuals(targets) for index in indices]
            self._chosen[items] = choose_penalties(half, residuals, (), self._size)
        return self._chosen[items]

    def _left(self, index: int) -> FloatArray:
        if index not in self._residuals:
            self._residuals[index] = self.decoder.ridge.fit(index).residuals(self.targets)
        return self._residuals[index]

    @cached_property
    def _left_by_baseline(self) -> FloatArray:
        return self.decoder.ridge.baseline.residuals(self.targets)
