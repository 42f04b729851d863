"""What every fit of one design shares, and what every fit returns."""

from dataclasses import dataclass

import numpy as np

from entrainlab.analyses.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Estimates:
    """One fit. ``theta`` is the SD of the intercepts over the residual SD, ``sigma``.

    ``beta`` is (coefficients,), ``covariance`` (coefficients, coefficients) and ``intercepts`` (participants,).
    """

    beta: FloatArray
    covariance: FloatArray
    sigma: float
    theta: float
    intercepts: FloatArray


class Layout:
    """A model matrix made orthonormal, so that units of measurement cannot cost precision, and split by participant.

    ``basis @ c`` equals ``x @ (to_beta @ c)``. ``means`` is each participant's mean row of the basis,
    (participants, coefficients), and ``centred`` is the basis less those means, (rows, coefficients).
    """

    def __init__(self, x: FloatArray, units: IntArray) -> None:
        self.x, self.units = x, units
        self.basis, self.from_beta = np.linalg.qr(x)
        self.to_beta = np.linalg.inv(self.from_beta)
        self.counts = np.bincount(units)
        self._order = np.argsort(units, kind="stable")
        self._starts = np.cumsum(self.counts) - self.counts
        self.means = (self.sum_units(self.basis.T) / self.counts).T
        self.centred = self.basis - self.means[units]
        self.within = self.centred.T @ self.centred

    def sum_units(self, values: FloatArray) -> FloatArray:
        """Each participant's sum: (..., rows) to (..., participants)."""
        return np.add.reduceat(values[..., self._order], self._starts, axis=-1)

    def weigh_units(self, ratio: float | FloatArray) -> FloatArray:
        """The precision of each participant's mean, (..., participants), at variance ratios ``theta**2``, (...)."""
        return self.counts / (1 + np.asarray(ratio)[..., None] * self.counts)

    def invert_information(self, weights: FloatArray) -> FloatArray:
        """The GLS covariance of the basis's coefficients over ``sigma**2``, (..., coefficients, coefficients)."""
        return np.linalg.inv(self.within + (self.means.T * weights[..., None, :]) @ self.means)
