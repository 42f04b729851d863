"""Ridge regression on time-lagged inputs, from sums of products. No trial's covariance is ever kept."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import reduce
from operator import add

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from entrainlab.analyses.arrays import FloatArray

#: Rows of a lag matrix that are held at a time.
_CHUNK = 1024


@dataclass(frozen=True)
class Stretch:
    """The hearings of one stretch of sound. The sound's side is the same in each.

    ``targets`` are (rows, outputs) and ``inputs`` are (rows + lags − 1, signals): row t is predicted from
    ``inputs[t : t + lags]``, flattened into lags × signals columns.
    """

    inputs: Sequence[FloatArray]
    targets: Sequence[FloatArray]

    @property
    def rows(self) -> int:
        return len(self.targets[0])

    @property
    def lags(self) -> int:
        return len(self.inputs[0]) - self.rows + 1

    def cross_products(self, shifts: Sequence[int] | np.ndarray = (0,)) -> FloatArray:
        """(columns, shifts × outputs), summed over hearings, with the targets rotated by each shift."""
        # One side is the same in all hearings, so the sum of the products is a product of sums.
        inputs = sum(self.inputs, np.zeros(self.inputs[0].shape)) / len(self.inputs)
        targets = sum(self.targets, np.zeros(self.targets[0].shape))
        windows = sliding_window_view(inputs, self.lags, axis=0).transpose(0, 2, 1)
        total = np.zeros((windows[0].size, len(shifts) * targets.shape[1]))
        for first in range(0, self.rows, _CHUNK):
            rows = np.arange(first, min(first + _CHUNK, self.rows))
            rotated = targets[(rows[:, None] + np.asarray(shifts)) % self.rows]
            total += windows[rows].reshape(len(rows), -1).T @ rotated.reshape(len(rows), -1)
        return total


@dataclass(frozen=True)
class Moments:
    """Sums over ``n`` rows of the columns x, the outputs y, and their products. ``yy`` is only the diagonal."""

    n: float
    x: FloatArray
    y: FloatArray
    xx: FloatArray
    xy: FloatArray
    yy: FloatArray

    def covariance(self) -> FloatArray:
        """(columns, columns)."""
        return self.xx / self.n - np.outer(self.x / self.n, self.x / self.n)

    def cross_covariance(self, xy: FloatArray | None = None) -> FloatArray:
        """(columns, outputs); or (columns, shifts × outputs) from the products ``xy`` of rotated targets."""
        xy = self.xy if xy is None else xy
        return xy / self.n - np.outer(self.x / self.n, np.tile(self.y / self.n, xy.shape[1] // len(self.y)))

    def variance(self) -> FloatArray:
        """(outputs,)."""
        return np.maximum(self.yy / self.n - (self.y / self.n) ** 2, 0)


def pool(parts: Iterable[Moments]) -> Moments:
    parts = list(parts)
    return Moments(*(reduce(add, (getattr(part, each.name) for part in parts)) for each in fields(Moments)))


def accumulate(stretches: Sequence[Stretch]) -> Moments:
    """The moments of one fold.

    Moving both of two lags on by one sample changes their sum of products only at a stretch's ends. So only the
    first lag is multiplied out, and the others follow from it.
    """
    lags, signals = stretches[0].lags, stretches[0].inputs[0].shape[1]
    sums, leading = np.zeros((lags, signals)), np.zeros((lags, signals, signals))
    ends = np.zeros(((lags - 1) * signals,) * 2, order="F")
    for stretch in stretches:
        rows = stretch.rows
        for each in stretch.inputs:
            x = np.ascontiguousarray(each, dtype=float)
            sums[0] += x[:rows].sum(axis=0)
            sums[1:] += x[:rows].sum(axis=0) + np.cumsum(x[rows:] - x[: lags - 1], axis=0)
            for lag in range(lags):
                leading[lag] += x[:rows].T @ x[lag : lag + rows]
        for part, sign in ((slice(rows, None), 1.0), (slice(lags - 1), -1.0)) if lags > 1 else ():
            edge = np.array([each[part].ravel() for each in stretch.inputs], dtype=float)
            ends = linalg.blas.dgemm(sign, edge, edge, 1.0, ends, trans_a=True, overwrite_c=True)
    targets = [each for stretch in stretches for each in stretch.targets]
    zeros = np.zeros(targets[0].shape[1])
    return Moments(
        n=sum(map(len, targets)),
        x=sums.ravel(),
        y=sum((each.sum(axis=0, dtype=float) for each in targets), zeros),
        xx=_extend(np.hstack(list(leading)), ends),
        xy=sum((each.cross_products() for each in stretches), zeros),
        yy=sum((np.square(each, dtype=float).sum(axis=0) for each in targets), zeros),
    )


def _extend(leading: FloatArray, ends: FloatArray) -> FloatArray:
    """All products, from those of the first lag and the change that each step brings."""
    signals, columns = leading.shape
    xx = np.empty((columns, columns))
    xx[:signals], xx[:, :signals] = leading, leading.T
    for first in range(0, columns - signals, signals):
        block = slice(first, first + signals)
        xx[first + signals : first + 2 * signals, signals:] = xx[block, :-signals] + ends[block]
    return xx


class Ridge:
    """One decomposition of the training data, which serves every penalty and every target.

    A penalty is added to the diagonal of the columns' correlation matrix, or without ``standardise`` of their
    covariance. The intercept is free, and a constant column gets no weight.
    """

    def __init__(self, training: Moments, standardise: bool = True) -> None:
        covariance = training.covariance()
        variance = np.diag(covariance)
        varies = variance > 1e-12 * np.diag(training.xx) / training.n
        scale = varies / np.sqrt(np.where(varies & standardise, variance, 1.0))
        covariance *= np.outer(scale, scale)
        values, vectors = linalg.eigh(covariance.T, overwrite_a=True, check_finite=False, driver="evd")
        self._values, self._vectors = np.maximum(values, 0)[:, None], vectors * scale[:, None]

    def solve(self, cross_covariance: FloatArray, penalties: Sequence[float]) -> FloatArray:
        """Weights in the data's own units: (columns, penalties × outputs)."""
        rotated = self._vectors.T @ cross_covariance
        return self._vectors @ np.hstack([rotated / (self._values + penalty) for penalty in penalties])


def score(weights: FloatArray, held_out: Moments, xy: FloatArray | None = None) -> tuple[FloatArray, FloatArray]:
    """Pearson's r, and the share of variance explained, of (columns, models × outputs): each (models, outputs).

    With ``xy``, each model meets its own rotation of the targets. Whatever is constant scores zero.
    """
    variance, shape = held_out.variance(), (len(weights), -1, len(held_out.y))
    shared = (weights.reshape(shape) * held_out.cross_covariance(xy).reshape(shape)).sum(axis=0)
    own = (weights * (held_out.xx @ weights)).sum(axis=0) / held_out.n - (held_out.x @ weights / held_out.n) ** 2
    own, variance = own.reshape(shared.shape), np.where(variance > 0, variance, np.inf)
    return shared / np.sqrt(np.where(own > 0, own, np.inf) * variance), (2 * shared - own) / variance
