"""The smoothed Huber function, and the constants that make its scale estimates right for normal data."""

from functools import cache
from typing import NamedTuple

import numpy as np

from entrainlab.analyses.arrays import FloatArray

K, S = 1.345, 10
_OFFSET = S ** (1 / (S + 1))
_BEND = K - _OFFSET**-S
_SOLVED_STEPS, _TABLE_STEPS = 512, 8192


class Moments(NamedTuple):
    """For standard normal x: E psi'(x), E psi(x)**2, and E psi(x)**2 over E weight(x)**2."""

    slope: float
    power: float
    kappa: float


def weigh(x: FloatArray) -> FloatArray:
    """The robustness weight psi(x) / x: 1 near zero, and falling towards K / |x|."""
    size = np.maximum(np.abs(x), _BEND)
    return np.minimum((K - (size + (_OFFSET - _BEND)) ** -S) / size, 1)


@cache
def find_moments() -> Moments:
    """The expectations that the estimating equations need."""
    x = np.linspace(-9, 9, 18001)
    mass, weights = np.exp(-(x**2) / 2), weigh(x)
    mass /= mass.sum()
    power = float(mass @ (weights * x) ** 2)
    # E psi'(x) = E x psi(x), by Stein's lemma.
    return Moments(float(mass @ (weights * x**2)), power, power / float(mass @ weights**2))


def find_tau(leverage: FloatArray) -> FloatArray:
    """The scale, relative to sigma, of a residual or a standardised intercept with this ``leverage`` (0 to 1)."""
    table = _tabulate_tau()
    position = np.arcsin(np.sqrt(np.clip(leverage, 0, 1))) * (2 * _TABLE_STEPS / np.pi)
    below = np.minimum(position.astype(np.intp), _TABLE_STEPS - 1)
    return table[below] + (position - below) * (table[below + 1] - table[below])


@cache
def _tabulate_tau() -> FloatArray:
    """Tau at leverages sin(angle)**2, for even steps of angle.

    To first order a residual is e - h psi(e) / E psi', plus a normal remainder from all other errors and intercepts.
    Because these share one psi and the hat matrix is idempotent, the remainder's variance is
    h (1 - h) E psi**2 / (E psi')**2. So tau depends on the leverage h alone, and one table serves every design.
    """
    from scipy.interpolate import CubicSpline

    moments = find_moments()
    nodes, mass = np.polynomial.hermite_e.hermegauss(13)
    angle = np.linspace(0, np.pi / 2, _SOLVED_STEPS + 1)[:, None]
    own = nodes * (1 - np.sin(angle) ** 2 * weigh(nodes) / moments.slope)
    others = nodes * np.sin(angle) * np.cos(angle) * np.sqrt(moments.power) / moments.slope
    residuals = (own[:, :, None] + others[:, None, :]).reshape(len(angle), -1)
    mass = np.outer(mass, mass).ravel()
    tau = np.ones(len(angle))
    for _ in range(100):
        weights = weigh(residuals / tau[:, None]) ** 2
        before, tau = tau, np.sqrt((weights * residuals**2) @ mass / (moments.kappa * weights @ mass))
        if np.abs(tau - before).max() < 1e-9:
            break
    return CubicSpline(angle[:, 0], tau)(np.linspace(0, np.pi / 2, _TABLE_STEPS + 1))
