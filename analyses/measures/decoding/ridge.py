"""Held-out residuals of ridge regression from one fit to all items. Targets are (columns, rows) throughout."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.measures.decoding.design import Design


class Fit:
    """I − H for one penalty, held as ``plain`` − ``factor`` ``factor``ᵀ; no ``plain`` stands for the identity."""

    def __init__(self, spans: list[slice], factor: FloatArray, plain: FloatArray | None = None) -> None:
        self._spans, self._factor = spans, factor
        self._matrix: FloatArray | None = None if plain is None else plain - factor @ factor.T

    def residuals(self, targets: FloatArray) -> FloatArray:
        """What the fit to all items leaves of ``targets``."""
        rows, rank = self._factor.shape
        if self._matrix is not None or (2 * rank > rows and len(targets) > rank / 4):
            return targets @ self._whole()
        return targets - (targets @ self._factor) @ self._factor.T

    def hold_out(self, held: Sequence[int], residuals: FloatArray) -> FloatArray:
        """(I − H_bb)⁻¹ e_b: the residuals of the ``held`` items' rows, had they been left out of the fit."""
        root = _factorise(self._block([self._spans[item] for item in held]))
        if len(residuals) > len(root):
            inverse = lapack.dtrtri(root, lower=1)[0]
            return residuals @ (inverse.T @ inverse)
        return lapack.dpotrs(root, residuals.T, lower=1)[0].T

    def _block(self, spans: list[slice]) -> FloatArray:
        if self._matrix is None and len(spans) == 1:
            return _from_identity(self._factor[spans[0]])
        whole = self._whole()
        return np.concatenate([np.concatenate([whole[one, other] for other in spans], axis=1) for one in spans])

    def _whole(self) -> FloatArray:
        if self._matrix is None:
            self._matrix = _from_identity(self._factor)
            self._factor = self._factor[:, :0].copy()
        return self._matrix


class Ridge:
    """A design's fits at each of ``penalties``, made when first needed."""

    def __init__(self, design: Design, penalties: Sequence[float]) -> None:
        self.design, self.penalties = design, penalties
        self._fits: dict[int, Fit] = {}

    @cached_property
    def baseline(self) -> Fit:
        """The fit that has the shared terms and no responses."""
        terms = self.design.shared
        return Fit(self.design.spans, _whiten(terms, terms.T @ terms, self.design.shared_penalties))

    def fit(self, index: int) -> Fit:
        """The fit at ``penalties[index]``, in the primal or the dual form, whichever is smaller."""
        if index not in self._fits:
            self._fits[index] = (self._fit_dual if self._is_dual else self._fit_primal)(self.penalties[index])
        return self._fits[index]

    @cached_property
    def _is_dual(self) -> bool:
        rows, predictors = self.design.predictors.shape
        return predictors + self.design.shared.shape[1] > rows

    @cached_property
    def _columns(self) -> FloatArray:
        return np.hstack([self.design.shared, self.design.predictors])

    @cached_property
    def _gram(self) -> FloatArray:
        return self.design.predictors @ self.design.predictors.T if self._is_dual else self._columns.T @ self._columns

    def _fit_primal(self, penalty: float) -> Fit:
        penalties = np.r_[self.design.shared_penalties, np.full(self.design.predictors.shape[1], penalty)]
        return Fit(self.design.spans, _whiten(self._columns, self._gram, penalties))

    def _fit_dual(self, penalty: float) -> Fit:
        kernel = self._gram / penalty
        kernel.flat[:: len(kernel) + 1] += 1
        lower = lapack.dpotri(_factorise(kernel), lower=1, overwrite_c=1)[0]
        plain = lower + lower.T
        plain.flat[:: len(plain) + 1] /= 2
        left = plain @ self.design.shared
        return Fit(self.design.spans, _whiten(left, self.design.shared.T @ left, self.design.shared_penalties), plain)


def gather(values: FloatArray, spans: list[slice], held: Sequence[int], columns: np.ndarray | slice) -> FloatArray:
    """The ``held`` items' rows of some ``columns`` of ``values`` (columns, rows)."""
    return np.concatenate([values[columns, spans[item]] for item in held], axis=1)


def _whiten(columns: FloatArray, gram: FloatArray, penalties: FloatArray) -> FloatArray:
    """F, such that F Fᵀ = columns (gram + diag(penalties))⁻¹ columnsᵀ."""
    penalised = gram.copy()
    penalised.flat[:: len(gram) + 1] += penalties
    inverse = lapack.dtrtri(_factorise(penalised), lower=1, overwrite_c=1)[0]
    return blas.dtrmm(1.0, inverse, columns.T, lower=1).T


def _from_identity(factor: FloatArray) -> FloatArray:
    matrix = factor @ factor.T
    matrix *= -1
    matrix.flat[:: len(matrix) + 1] += 1
    return matrix


def _factorise(symmetric: FloatArray) -> FloatArray:
    """The lower Cholesky factor, written over its argument."""
    root, failed = lapack.dpotrf(symmetric.T, lower=1, overwrite_a=1)
    if failed:
        raise InputError("The smallest penalty is too small for these responses. Raise it, or scale the responses.")
    return root
