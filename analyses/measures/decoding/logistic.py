"""Ridge-penalised logistic regression, refitted for each fold."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from entrainlab.analyses.arrays import BoolArray, FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.measures.decoding.folds import Folds


class LogisticFolds(Folds):
    """Folds whose targets each take two values, above 0 where the phoneme is active."""

    def predict(self, held: Sequence[int]) -> tuple[FloatArray, FloatArray]:
        """As for ridge, but the prediction is twice the probability's departure from the training items' base rate."""
        design = self.decoder.design
        train, test = design.rows(design.others(held)), design.rows(held)
        terms = design.shared[train]
        course = np.linalg.solve(terms.T @ terms + np.diag(design.shared_penalties), terms.T @ design.predictors[train])
        own = design.predictors - design.shared @ course
        rotated = np.column_stack([np.ones(len(own)), own @ _find_axes(own[train])])
        active = self.targets[:, train] > 0
        rate = active.mean(axis=1)
        varies = (rate > 0) & (rate < 1)
        # The log loss curves by rate × (1 − rate), so this shrinks as much as the least-squares penalty does.
        penalties = np.asarray(self.decoder.ridge.penalties)[self.choose(held)] * rate * (1 - rate)
        weights = fit_logistic(rotated[train], active[varies], penalties[varies])
        predicted = np.zeros((len(active), len(test)))
        predicted[varies] = 2 * (expit(weights @ rotated[test].T) - rate[varies, None])
        return self.discount(held), predicted


def fit_logistic(predictors: FloatArray, active: BoolArray, penalties: FloatArray) -> FloatArray:
    """Weights (models, terms) that minimise the log loss plus penalty / 2 × their squares, by damped Newton steps.

    ``predictors`` is (rows, terms), with the free intercept first, and ``active`` is (models, rows).
    """
    ridge = penalties[:, None] * (np.arange(predictors.shape[1]) > 0)
    weights, rate = np.zeros(ridge.shape), active.mean(axis=1)
    weights[:, 0] = np.log(rate / (1 - rate))

    def measure_loss(trial: FloatArray) -> FloatArray:
        odds = trial @ predictors.T
        return np.logaddexp(0, np.where(active, -odds, odds)).sum(axis=1) + (ridge * trial**2).sum(axis=1) / 2

    for _ in range(100):
        chance = expit(weights @ predictors.T)
        descent = (active - chance) @ predictors - ridge * weights
        step = _solve_newton(predictors, chance * (1 - chance), ridge, descent)
        if np.all((step * descent).sum(axis=1) < 1e-16):
            return weights + step
        allowed = measure_loss(weights) * (1 + 1e-12)
        while (worse := measure_loss(weights + step) > allowed).any():
            step[worse] /= 2
        weights += step
    raise InputError("The logistic model did not converge. Raise the smallest penalty.")


def _solve_newton(predictors: FloatArray, curvature: FloatArray, ridge: FloatArray, descent: FloatArray) -> FloatArray:
    """Every model's Newton step at once, by conjugate gradients, which are quick on orthogonal predictors."""
    diagonal = curvature @ predictors**2 + ridge
    step, left, direction = np.zeros_like(descent), descent.copy(), descent / diagonal
    size = first = (left * direction).sum(axis=1, keepdims=True)
    for _ in range(2 * predictors.shape[1]):
        if np.all(size <= 1e-4 * first):
            break
        bent = (curvature * (direction @ predictors.T)) @ predictors + ridge * direction
        length = size / np.maximum((direction * bent).sum(axis=1, keepdims=True), 1e-300)
        step += length * direction
        left -= length * bent
        before, size = size, (left**2 / diagonal).sum(axis=1, keepdims=True)
        direction = left / diagonal + size / np.maximum(before, 1e-300) * direction
    return step


def _find_axes(predictors: FloatArray) -> FloatArray:
    """(predictors, axes): the principal axes, from the smaller Gram matrix. The penalty is the same along them."""
    is_dual = predictors.shape[1] > len(predictors)
    power, axes = np.linalg.eigh(predictors @ predictors.T if is_dual else predictors.T @ predictors)
    kept = power > 1e-13 * power[-1]
    return predictors.T @ (axes[:, kept] / np.sqrt(power[kept])) if is_dual else axes[:, kept]
