"""Tests of whether complex amplitudes have a mean other than zero."""

from typing import Literal

import numpy as np
from scipy import special

from entrainlab.analyses.arrays import ComplexArray, FloatArray

Test = Literal["hotelling", "t2circ"]


def degrees_of_freedom(count: int, test: Test) -> tuple[int, int]:
    return 2, count - 2 if test == "hotelling" else 2 * count - 2


def response_f(coefficients: ComplexArray, test: Test = "hotelling", signs: FloatArray | None = None) -> FloatArray:
    """The F statistic of (epochs, signals), as (signals,).

    Hotelling's T² allows any covariance of the real and imaginary parts. T²circ (Victor and Mast 1991)
    takes them to be independent and equally variable. With ``signs`` (draws, epochs), the epochs are
    flipped by each draw in turn, and the result is (draws, signals).
    """
    count = len(coefficients)
    mean = coefficients.mean(axis=0) if signs is None else signs @ coefficients / count
    real, imag = coefficients.real, coefficients.imag
    # Flipping signs leaves the raw second moments as they are.
    xx = (real**2).mean(axis=0) - mean.real**2
    yy = (imag**2).mean(axis=0) - mean.imag**2
    # Noise-free data get a huge F rather than a division by zero.
    floor = 1e-14 * (np.abs(coefficients) ** 2).mean(axis=0) + np.finfo(float).tiny ** 0.25
    xx, yy = np.maximum(xx, 0) + floor, np.maximum(yy, 0) + floor
    if test == "t2circ":
        return (count - 1) * np.abs(mean) ** 2 / (xx + yy)
    xy = (real * imag).mean(axis=0) - mean.real * mean.imag
    form = yy * mean.real**2 - 2 * xy * mean.real * mean.imag + xx * mean.imag**2
    return (count - 2) / 2 * np.abs(form) / np.maximum(xx * yy - xy**2, floor**2)


def response_p(f: FloatArray, count: int, test: Test = "hotelling") -> FloatArray:
    """The p value of `response_f` from ``count`` epochs."""
    return special.fdtrc(*degrees_of_freedom(count, test), f)
