"""From a table and a formula to the matrices of a model, with sum-to-zero coding."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np
import pandas as pd

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.stats.cells import read_numbers, require_columns
from entrainlab.analyses.stats.mixed.formula import Formula, Term


@dataclass(frozen=True)
class Coding:
    """What the coefficients mean: each factor's ``levels``, and each covariate's mean."""

    terms: tuple[Term, ...]
    levels: dict[str, list]
    means: dict[str, float]

    def name_columns(self, term: Term) -> list[str]:
        """The names of one term's coefficients, the first variable changing fastest."""
        parts = [
            [f"{name}{number}" for number in range(1, len(self.levels[name]))] if name in self.levels else [name]
            for name in term
        ]
        return [":".join(reversed(names)) for names in product(*reversed(parts))]

    @property
    def names(self) -> list[str]:
        """The names of all coefficients."""
        return ["(Intercept)", *(name for term in self.terms for name in self.name_columns(term))]

    def code_levels(self, factor: str) -> FloatArray:
        """Sum coding, (levels, levels - 1)."""
        width = len(self.levels[factor]) - 1
        return np.vstack([np.eye(width), -np.ones(width)])

    def build_rows(self, values: Mapping[str, np.ndarray], count: int) -> FloatArray:
        """Model rows, (count, coefficients), from factors' level numbers and covariates' values, each (count,).

        A factor that is not in ``values`` is averaged over with equal weights; a covariate is held at its mean.
        """
        coded = {}
        for name, mean in self.means.items():
            coded[name] = values.get(name, np.full(count, mean))[:, None]
        for name, levels in self.levels.items():
            coded[name] = self.code_levels(name)[values[name]] if name in values else np.zeros((count, len(levels) - 1))
        blocks = [reduce(_multiply_columns, (coded[name] for name in term)) for term in self.terms]
        return np.hstack([np.ones((count, 1)), *blocks])

    def build_grid(self, factors: Sequence[str]) -> tuple[pd.DataFrame, FloatArray]:
        """Every cell of ``factors``, the first changing fastest: its labels, and its row (cells, coefficients)."""
        for name in factors:
            if name not in self.levels:
                raise InputError(f'"{name}" is not a factor of this model. {suggestion(name, self.levels)}')
        sizes = [len(self.levels[name]) for name in factors]
        count = int(np.prod(sizes))
        codes = dict(zip(factors, np.indices(sizes[::-1]).reshape(len(sizes), count)[::-1], strict=True))
        labels = {name: [self.levels[name][code] for code in codes[name]] for name in factors}
        return pd.DataFrame(labels, index=range(count)), self.build_rows(codes, count)

    def build_hypothesis(self, term: Term) -> FloatArray:
        """A term's type III hypothesis, (df, coefficients).

        Satterthwaite's df depend slightly on the basis. Differences from each factor's first level are lmerTest's.
        """
        block = np.ones((1, 1))
        for name in term:
            if name in self.levels:
                coded = self.code_levels(name)
                block = np.kron(coded[1:] - coded[0], block)
        widths = [len(self.name_columns(each)) for each in self.terms]
        start = 1 + sum(widths[: self.terms.index(term)])
        rows = np.zeros((len(block), 1 + sum(widths)))
        rows[:, start : start + len(block)] = block
        return rows


@dataclass(frozen=True)
class Design:
    """The rows that are fitted: ``x`` is (rows, coefficients); ``y`` and ``units`` (numbered from 0) are (rows,)."""

    coding: Coding
    x: FloatArray
    y: FloatArray
    units: IntArray
    unit_names: list
    index: pd.Index


def build_design(data: pd.DataFrame, formula: Formula) -> Design:
    """Code the rows of ``data`` that have the response and every predictor."""
    rows = _keep_complete(data, formula)
    levels, means, values = {}, {}, {}
    for name in formula.variables:
        if rows[name].nunique() < 2:
            raise InputError(f'"{name}" is "{rows[name].iloc[0]}" in every row with a value. Take it out of the model.')
        if _is_covariate(rows[name]):
            values[name] = read_numbers(rows, name)
            means[name] = float(values[name].mean())
        else:
            values[name], levels[name] = _number_levels(rows[name])
    coding = Coding(formula.terms, levels, means)
    _require_cells(coding, values)
    x = coding.build_rows(values, len(rows))
    _require_full_rank(coding, x)
    units, unit_names = _number_levels(rows[formula.unit])
    return Design(coding, x, _transform_response(rows, formula), units, unit_names, rows.index)


def _multiply_columns(fast: FloatArray, slow: FloatArray) -> FloatArray:
    return (slow[:, :, None] * fast[:, None, :]).reshape(len(fast), -1)


def _is_covariate(column: pd.Series) -> bool:
    if column.dtype == object:
        column = column.infer_objects()
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def _keep_complete(data: pd.DataFrame, formula: Formula) -> pd.DataFrame:
    columns = [formula.response, *formula.variables, formula.unit]
    require_columns(data, columns)
    if data[columns].shape[1] != len(columns):
        raise InputError(f"The table has one of the columns {listed(columns)} twice. Rename one of the two.")
    complete = ~np.isnan(read_numbers(data, formula.response))
    if data.loc[complete, formula.unit].isna().any():
        raise InputError(f'Some rows have a value but no "{formula.unit}". Fill in that column.')
    for name in formula.variables:
        complete &= ~np.isnan(read_numbers(data, name)) if _is_covariate(data[name]) else data[name].notna().to_numpy()
    if not complete.any():
        raise InputError(f"No row has all of {listed(columns)}, so there is nothing to fit.")
    return data.loc[complete, columns]


def _number_levels(column: pd.Series) -> tuple[np.ndarray, list]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = column.cat.remove_unused_categories().cat.categories.tolist()
    else:
        levels = sorted(column.drop_duplicates().tolist(), key=lambda level: (str(level).casefold(), str(level)))
    numbers = {level: number for number, level in enumerate(levels)}
    return np.array([numbers[level] for level in column.tolist()]), levels


def _transform_response(rows: pd.DataFrame, formula: Formula) -> FloatArray:
    y = read_numbers(rows, formula.response)
    if formula.transform is None:
        return y
    root = formula.transform == "sqrt"
    if (y < 0 if root else y <= 0).any():
        raise InputError(
            f'{formula.transform} needs values {"of 0 or more" if root else "above 0"}, but "{formula.response}" '
            f"goes down to {y.min():g}. Fit the model without the transform."
        )
    return np.sqrt(y) if root else np.log(y)


def _require_cells(coding: Coding, values: Mapping[str, np.ndarray]) -> None:
    for term in coding.terms:
        if len(term) < 2 or any(name in coding.means for name in term):
            continue
        present = set(zip(*(values[name].tolist() for name in term), strict=True))
        for cell in product(*(range(len(coding.levels[name])) for name in term)):
            if cell not in present:
                where = listed(f'{name} "{coding.levels[name][code]}"' for name, code in zip(term, cell, strict=True))
                raise InputError(
                    f'No row has {where}, so "{":".join(term)}" cannot be estimated. '
                    "Leave out one of those levels, or that interaction."
                )


def _require_full_rank(coding: Coding, x: FloatArray) -> None:
    if len(x) <= x.shape[1]:
        raise InputError(f"{len(x)} rows are too few for {x.shape[1]} coefficients. Use a simpler model.")
    redundant = np.abs(np.diag(np.linalg.qr(x, mode="r"))) <= 1e-7 * np.linalg.norm(x, axis=0)
    if redundant.any():
        owners = [(), *(term for term in coding.terms for _ in coding.name_columns(term))]
        raise InputError(
            f'"{":".join(owners[redundant.argmax()])}" cannot be told apart from the terms before it, '
            "which hold the same information in these rows. Take one of them out of the model."
        )
