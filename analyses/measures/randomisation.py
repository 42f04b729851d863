"""What the randomisation tests of single participants share."""

from dataclasses import dataclass

import numpy as np

from entrainlab.analyses.arrays import FloatArray


@dataclass(frozen=True)
class Estimate:
    """A measure, what it would be on average with no response, and the p value against that."""

    value: float
    chance: float = np.nan
    p: float = np.nan


def random_signs(draws: int, count: int, rng: np.random.Generator) -> FloatArray:
    """(draws, count) of +1 and −1."""
    return rng.integers(0, 2, (draws, count)) * 2.0 - 1.0


def exceedance_p(observed: float, null: FloatArray) -> float:
    """The share of ``null`` at least as large as ``observed``, which counts as one draw itself."""
    return float((1 + np.sum(null >= observed - 1e-9 * abs(observed))) / (1 + len(null)))
