"""REML with one random intercept: a search over one variance ratio, with exact derivatives for Satterthwaite's df."""

from dataclasses import dataclass

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.mixed.layout import Estimates, Layout

SINGULAR_THETA = 1e-4
_RATIOS = np.concatenate([[0], np.logspace(-3, 3, 13), np.logspace(4, 12, 5)])


@dataclass(frozen=True)
class Reml:
    """A REML fit, with the uncertainty of its variances.

    ``slope`` is the derivative of the coefficients' covariance by ``theta**2``, and ``uncertainty`` is the (2, 2)
    covariance of ``theta**2`` and ``log(sigma**2)``.
    """

    estimates: Estimates
    criterion: float
    slope: FloatArray
    uncertainty: FloatArray

    def find_df(self, rows: FloatArray) -> FloatArray:
        """Satterthwaite's df, (contrasts,), of each of ``rows``, (contrasts, coefficients)."""
        relative = (rows @ self.slope * rows).sum(axis=1) / (rows @ self.estimates.covariance * rows).sum(axis=1)
        gradient = np.column_stack([relative, np.ones(len(rows))])
        return 2 / (gradient @ self.uncertainty * gradient).sum(axis=1)

    def find_joint_df(self, rows: FloatArray) -> float:
        """The denominator df of the F test of all ``rows`` at once (Fai and Cornelius 1996)."""
        df = self.find_df(np.linalg.eigh(rows @ self.estimates.covariance @ rows.T)[1].T @ rows)
        if np.ptp(df) < 1e-8:
            return float(df.mean())
        return 2.0 if (df <= 2).any() else float(2 + len(df) / (1 / (df - 2)).sum())


def require_both_variances(layout: Layout, y: FloatArray) -> None:
    """Refuse data that leave nothing to estimate the variance within, or between, participants from."""
    rows, width = layout.x.shape
    units = len(layout.counts)
    directions, sizes, _ = np.linalg.svd(layout.centred, full_matrices=False)
    within = directions[:, sizes > 1e-7]
    if units <= width - within.shape[1]:
        raise InputError(f"There are too few participants ({units}) for this model. Add some, or use a simpler model.")
    if rows <= units + within.shape[1]:
        raise InputError(
            f"A mixed model needs repeated measurements, but {rows} rows from {units} participants leave none to "
            "spare. With one value for each participant, use an ANOVA or a t test."
        )
    centred = y - (layout.sum_units(y) / layout.counts)[layout.units]
    left = np.linalg.norm(centred - within @ (within.T @ centred))
    if left <= max(1e-5 * np.linalg.norm(y - layout.basis @ (layout.basis.T @ y)), 1e-13 * np.linalg.norm(y)):
        raise InputError(
            "The values do not vary within participants, beyond what the model's terms fit exactly. "
            "Choose another measure, or compare one value for each participant with an ANOVA or a t test."
        )


def fit_reml(layout: Layout, y: FloatArray) -> Reml:
    """Fit the responses ``y``, (rows,)."""
    profile = _Profile(layout, y)
    ratio = profile.find_ratio()
    weights, inverse, shift, gaps, squares = profile.solve(ratio)
    variance = float(squares) / profile.df
    spread = layout.to_beta @ inverse
    estimates = Estimates(
        beta=layout.to_beta @ (profile.ols + shift),
        covariance=variance * spread @ layout.to_beta.T,
        sigma=variance**0.5,
        theta=ratio**0.5,
        intercepts=ratio * weights * gaps,
    )
    pull = spread @ (layout.means.T * weights)
    uncertainty = 2 * np.linalg.inv(profile.find_curvature(ratio)) if ratio else np.diag([0, 2 / profile.df])
    return Reml(estimates, profile.find_criterion(ratio), variance * pull @ pull.T, uncertainty)


class _Profile:
    """The REML criterion as a function of the ratio ``theta**2``, with the coefficients and sigma solved for."""

    def __init__(self, layout: Layout, y: FloatArray) -> None:
        self.layout = layout
        self.df = len(y) - layout.x.shape[1]
        self.ols = layout.basis.T @ y
        residuals = y - layout.basis @ self.ols
        self.means = layout.sum_units(residuals) / layout.counts
        self.centred = residuals - self.means[layout.units]
        self.cross = self.centred @ layout.centred

    def solve(self, ratio: float | FloatArray) -> tuple[FloatArray, ...]:
        """Participants' weights, inverse information, GLS less OLS, mean residuals and the weighted sum of squares."""
        layout = self.layout
        weights = layout.weigh_units(ratio)
        inverse = layout.invert_information(weights)
        shift = (inverse @ (self.cross + (weights * self.means) @ layout.means)[..., None])[..., 0]
        gaps = self.means - shift @ layout.means.T
        squares = ((self.centred - shift @ layout.centred.T) ** 2).sum(axis=-1) + (weights * gaps**2).sum(axis=-1)
        return weights, inverse, shift, gaps, squares

    def find_criterion(self, ratio: float) -> float:
        _, inverse, _, _, squares = self.solve(ratio)
        information = 2 * np.log(np.abs(np.diag(self.layout.from_beta))).sum() - np.linalg.slogdet(inverse)[1]
        spread = np.log1p(ratio * self.layout.counts).sum()
        return float(spread + information + self.df * (1 + np.log(2 * np.pi * squares / self.df)))

    def find_slope(self, ratio: float | FloatArray) -> FloatArray:
        weights, inverse, _, gaps, squares = self.solve(ratio)
        leverage = (self.layout.means @ inverse * self.layout.means).sum(axis=-1)
        return (weights - weights**2 * (leverage + self.df * gaps**2 / squares[..., None])).sum(axis=-1)

    def find_ratio(self) -> float:
        """The best of all local minima, since unbalanced data can have more than one."""
        from scipy.optimize import brentq

        rising = self.find_slope(_RATIOS) >= 0
        minima = [0.0] if rising[0] else []
        for step in np.flatnonzero(~rising[:-1] & rising[1:]):
            low, high = _RATIOS[step : step + 2]
            if self.find_slope(low) * self.find_slope(high) < 0:
                minima.append(brentq(self.find_slope, low, high, xtol=1e-14, rtol=1e-12))
            else:  # The minimum is on the grid, to rounding error.
                minima += [low, high]
        best = min(minima or [_RATIOS[-1]], key=self.find_criterion)
        return float(best) if best >= SINGULAR_THETA**2 else 0.0

    def find_curvature(self, ratio: float) -> FloatArray:
        """The criterion's Hessian in the ratio and ``log(sigma**2)``, (2, 2)."""
        weights, inverse, _, gaps, squares = self.solve(ratio)
        weighted = self.layout.means * weights[:, None]
        projector = np.diag(weights) - weighted @ inverse @ weighted.T
        scores = weights * gaps * np.sqrt(self.df / squares)
        mixed = scores @ scores
        return np.array([[2 * scores @ projector @ scores - (projector**2).sum(), mixed], [mixed, self.df]])
