"""What a decoder is asked for, and what it returns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed


@dataclass(frozen=True)
class Options:
    """How to fit and test a decoder. Whatever is chosen here, held-out items play no part in a fit."""

    penalties: tuple[float, ...] = (0.1, 1.0, 10.0, 100.0, 1000.0)
    """Ridge penalties per predictor (sensors × lags), for responses of about unit variance. One is much the fastest."""
    selection: Literal["half", "nested"] = "half"
    """Choose each feature's penalty by leaving one item out of all training items (nested), or of a half of the
    items that holds neither held-out one."""
    standardise: bool = True
    """Divide each feature by its standard deviation in the training items."""
    permutations: int = 0
    """Label permutations; 0 for no test."""
    remove_shared: bool = True
    """Discount the time course that items share after their onset and before their offset. Without this, a response
    to the end of the shorter sound gives its length away."""
    scale_sensors: bool = False
    """Divide each sensor by its standard deviation in the training items. This refits every pair, and is slow."""
    classifier: Literal["least_squares", "logistic"] = "least_squares"
    """The model of phonemes. The logistic one refits every pair, and is slow."""

    def __post_init__(self) -> None:
        if not len(self.penalties) or not all(0 < penalty < np.inf for penalty in self.penalties):
            raise InputError(f"penalties must be one or more numbers above 0, but got {listed(self.penalties)}.")
        if self.permutations < 0:
            raise InputError(f"permutations must be 0 or more, but got {self.permutations}.")
        for name, allowed in ("selection", ("half", "nested")), ("classifier", ("least_squares", "logistic")):
            if getattr(self, name) not in allowed:
                raise InputError(f'{name} must be {" or ".join(allowed)}, but got "{getattr(self, name)}".')

    @property
    def fewest_items(self) -> int:
        """The smallest number of items that these options can decode."""
        if len(set(self.penalties)) == 1:
            return 5
        return 8 if self.selection == "half" else 6


@dataclass(frozen=True)
class Decoded:
    """How well the items could be told apart."""

    accuracy: float
    """The share of pairs that were matched rightly, from 0 to 1. A tie counts half, and chance is 0.5."""
    pairs: int
    """The number of pairs."""
    null: FloatArray
    """(permutations,) accuracies with permuted labels."""
    p: float
    """NaN without permutations."""
    threshold: float
    """The 95th percentile of ``null``; NaN without permutations."""
    reconstructions: list[FloatArray]
    """Each item's features as predicted with that item left out, in the features' own shape and units."""
    baselines: list[FloatArray]
    """The part of each reconstruction that needs no response: the other items' mean or shared time course."""
    r: float
    """The mean correlation of original and reconstruction, each less the baseline, so that chance is 0."""
