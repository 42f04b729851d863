"""Koller's robust scoring equations for one random intercept, with the design-adaptive scale (DAStau).

The method follows Koller (2016), Journal of Statistical Software 75(6), and is verified against robustlmm's output.
Many sets of responses are fitted side by side, so arrays have a leading axis of fits.
"""

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.stats.mixed.huber import find_moments, find_tau, weigh
from entrainlab.analyses.stats.mixed.layout import Estimates, Layout
from entrainlab.analyses.stats.mixed.reml import SINGULAR_THETA

_MOST_STEPS = 3000
_COLLAPSED = 1e-6


def fit_robust(layout: Layout, y: FloatArray, start: Estimates, tolerance: float = 1e-9) -> list[Estimates | None]:
    """Fit each row of ``y``, (fits, rows), from ``start``. A fit that does not settle, or loses its scale, is None."""
    # Working on residuals from the start, in units of its sigma, makes the tolerance relative.
    y = (y - layout.x @ start.beta) / start.sigma
    width = layout.x.shape[1]
    # theta = 0 always solves the equations, so the search has to begin clear of it.
    theta = max(start.theta, 2 / np.sqrt(layout.counts.mean()))
    state = np.zeros((len(y), 2 + width + len(layout.counts)))
    state[:, :2] = 1, theta
    state[:, 2 + width :] = layout.sum_units(y) * theta**2 / (1 + theta**2 * layout.counts)
    active = np.arange(len(y))
    for _ in range(_MOST_STEPS):
        before = state[active]
        state[active] = after = _improve(layout, y[active], before)
        moving = np.abs(after - before).max(axis=1) > tolerance * after[:, 0] * np.maximum(after[:, 1], 1)
        active = active[moving & (after[:, 0] > _COLLAPSED)]
        if not active.size:
            break
    failed = np.isin(np.arange(len(y)), active) | (state[:, 0] <= _COLLAPSED)
    return [None if bad else _restore_units(layout, row, start) for row, bad in zip(state, failed, strict=True)]


def choose_test_theta(layout: Layout, theta: float, classical: float) -> float:
    """The theta that standard errors rest on: the robust ``theta``, unless that is zero.

    The robust equations collapse to zero when intercepts vary less than the noise in a participant's mean, which
    would make tests between participants too liberal. The ``classical`` theta then stands in, up to that noise.
    """
    return theta or min(classical, float(layout.counts.mean()) ** -0.5)


def _improve(layout: Layout, y: FloatArray, state: FloatArray) -> FloatArray:
    """One step for all equations. Each row of ``state`` is sigma, theta, the coefficients and the intercepts."""
    sigma, theta, coefficients, intercepts = np.split(state, [1, 2, 2 + layout.x.shape[1]], axis=1)
    ratio = theta**2
    divisor = np.where(theta > 0, theta, 1)
    residuals = y - coefficients @ layout.basis.T - intercepts[:, layout.units]
    coefficients, intercepts = _solve_effects(
        layout, y, ratio, weigh(residuals / sigma), weigh(intercepts / (divisor * sigma))
    )
    residuals = y - coefficients @ layout.basis.T - intercepts[:, layout.units]
    row_leverage, unit_leverage = _find_leverages(layout, ratio)
    new_sigma = _rescale(residuals, find_tau(row_leverage), sigma)
    theta = theta * _rescale(intercepts / divisor, find_tau(unit_leverage), sigma) / np.maximum(new_sigma, 1e-300)
    return np.hstack([new_sigma, np.where(theta < SINGULAR_THETA, 0, theta), coefficients, intercepts])


def _solve_effects(
    layout: Layout, y: FloatArray, ratio: FloatArray, row_weights: FloatArray, unit_weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Henderson's equations with robustness weights: (fits, coefficients) and (fits, participants)."""
    weighted = layout.basis.T * row_weights[:, None, :]
    sums, totals = layout.sum_units(weighted), layout.sum_units(row_weights * y)
    shrink = ratio / (ratio * layout.sum_units(row_weights) + unit_weights)
    shrunk = sums * shrink[:, None, :]
    information = weighted @ layout.basis - shrunk @ sums.mT
    coefficients = np.linalg.solve(information, weighted @ y[..., None] - shrunk @ totals[..., None])
    return coefficients[..., 0], shrink * (totals - (coefficients.mT @ sums)[:, 0])


def _find_leverages(layout: Layout, ratio: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The diagonal of the penalised least-squares hat matrix: (fits, rows) and (fits, participants)."""
    weights = layout.weigh_units(ratio[:, 0])
    inverse = layout.invert_information(weights)
    kept = weights / layout.counts
    rows = layout.centred + (kept[..., None] * layout.means)[:, layout.units]
    row_leverage = np.einsum("frc,frc->fr", rows @ inverse, rows) + (ratio * kept)[:, layout.units]
    return row_leverage, kept + ratio * weights**2 * (layout.means @ inverse * layout.means).sum(axis=-1)


def _rescale(values: FloatArray, tau: FloatArray, sigma: FloatArray) -> FloatArray:
    """One step towards the design-adaptive scale of ``values``, (fits, 1)."""
    weights = weigh(values / (tau * sigma)) ** 2
    return np.sqrt((weights * values**2).sum(axis=1) / (find_moments().kappa * (weights * tau**2).sum(axis=1)))[:, None]


def _restore_units(layout: Layout, state: FloatArray, start: Estimates) -> Estimates:
    moments, split = find_moments(), 2 + layout.x.shape[1]
    sigma, theta = float(state[0] * start.sigma), float(state[1])
    ratio = choose_test_theta(layout, theta, start.theta) ** 2
    gls = layout.to_beta @ layout.invert_information(layout.weigh_units(ratio)) @ layout.to_beta.T
    return Estimates(
        beta=start.beta + start.sigma * layout.to_beta @ state[2:split],
        covariance=sigma**2 * moments.power / moments.slope**2 * gls,
        sigma=sigma,
        theta=theta,
        intercepts=start.sigma * state[split:],
    )
