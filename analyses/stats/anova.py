"""Type III analysis of variance, with factors within and between participants."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.stats.cells import PARTICIPANT, ROUNDING, keep_measured, list_columns, read_numbers
from entrainlab.analyses.stats.samples import assign_levels, number_levels, number_participants

Factors = dict[str, list[Any]]
_COLUMNS = (
    *("effect", "ss", "ss_error", "df_num", "df_den", "mse", "F", "p"),
    *("eta2_partial", "eta2_generalized", "eta2_generalized_group_observed"),
    *("gg_epsilon", "df_num_gg", "df_den_gg", "p_gg", "hf_epsilon", "p_hf", "mauchly_w", "mauchly_p", "n"),
)


@dataclass(frozen=True)
class _Design:
    """``values`` is (complete participants, within cells); ``groups`` is each one's between cell."""

    values: FloatArray
    groups: IntArray
    within: Factors
    between: Factors
    dropped: list[Any]


def anova(
    data: pd.DataFrame, value: str = "value", within: str | Sequence[str] = (), between: str | Sequence[str] = ()
) -> pd.DataFrame:
    """One row for each main effect and interaction (``a:b``), as R's afex gives them with type III sums of squares.

    df_num, df_den and p are uncorrected. The ``_gg`` columns have the Greenhouse-Geisser correction, and repeat
    the uncorrected values where sphericity does not apply, so they can always be reported. p_hf is Huynh-Feldt's.
    eta2_generalized takes every factor as manipulated, and eta2_generalized_group_observed takes the between
    factors as observed, as a diagnosis is.

    Participants who lack a cell or a group are left out and listed in ``attrs["dropped"]``; n counts the others.
    """
    design = _arrange(data, value, list_columns(within), list_columns(between))
    counts = np.bincount(design.groups)
    centred = design.values - design.values.mean()
    means = np.array([centred[design.groups == group].mean(axis=0) for group in range(len(counts))])
    residuals = centred - means[design.groups]
    df, cells = len(centred) - len(counts), centred.shape[1]
    rounding = centred.size * (ROUNDING * np.abs(design.values).max()) ** 2
    rows, outer_terms = [], _list_terms(design.between)
    for inner, basis in _list_terms(design.within):
        scores = residuals @ basis.T
        error = scores.T @ scores
        for outer, contrast in outer_terms:
            if not inner and not outer:
                continue
            effect = ":".join([*outer, *inner])
            if np.trace(error) <= rounding:
                raise InputError(f'The values do not vary between participants, so "{effect}" cannot be tested.')
            estimate = contrast @ means @ basis.T
            ss = float((estimate * np.linalg.solve(contrast / counts @ contrast.T, estimate)).sum())
            rows.append({"effect": effect, "observed": bool(outer)} | _test_effect(ss, len(contrast), error, df, cells))
    _add_generalized_eta(rows, float((residuals**2).sum()))
    table = pd.DataFrame([row | {"n": len(centred)} for row in rows], columns=_COLUMNS)
    table.attrs["dropped"] = design.dropped
    return table


def _arrange(data: pd.DataFrame, value: str, within: list[str], between: list[str]) -> _Design:
    if not within and not between:
        raise InputError("An ANOVA needs at least one factor. To compare a mean with a value, use a t test.")
    if both := set(within) & set(between):
        raise InputError(f'"{min(both)}" cannot vary both within and between participants. Choose one.')
    rows, values = keep_measured(data, value, [*within, *between])
    if not len(values):
        raise InputError(f'No participant has a value in "{value}".')
    people, ids = number_participants(rows)
    cells, inner = _cross({name: number_levels(rows[name]) for name in within}, len(rows))
    groups, outer = _cross({name: assign_levels(rows[name], people, ids) for name in between}, len(ids))
    width, known = math.prod(map(len, inner.values())), cells >= 0
    places = people[known] * width + cells[known]
    complete = (np.bincount(np.unique(places) // width, minlength=len(ids)) == width) & (groups >= 0)
    _require_enough(groups, complete, inner, outer)
    sums, counts = (np.bincount(places, w, len(ids) * width).reshape(-1, width) for w in (values[known], None))
    unmeasured = data[PARTICIPANT][np.isnan(read_numbers(data, value))].dropna() if len(rows) < len(data) else []
    dropped = sorted({*ids, *unmeasured} - set(ids[complete]), key=str)
    return _Design(sums[complete] / counts[complete], groups[complete], inner, outer, dropped)


def _cross(factors: dict[str, tuple[IntArray, list[Any]]], length: int) -> tuple[IntArray, Factors]:
    """Cell numbers, with the last factor changing fastest, and −1 where a level is missing."""
    cells = np.zeros(length, dtype=np.int64)
    for name, (codes, levels) in factors.items():
        if len(levels) < 2:
            raise InputError(f'A factor needs at least two levels, but "{name}" has {listed(levels)}. Leave it out.')
        cells = np.where((cells < 0) | (codes < 0), -1, cells * len(levels) + codes)
    return cells, {name: levels for name, (_, levels) in factors.items()}


def _require_enough(groups: IntArray, complete: np.ndarray, within: Factors, between: Factors) -> None:
    advice = f"a value in every cell of {' × '.join(within)}. A mixed model can use participants with missing cells."
    present, kept = set(groups.tolist()), set(groups[complete].tolist())
    for cell, levels in enumerate(itertools.product(*between.values())):
        label = listed(f'{name} "{level}"' for name, level in zip(between, levels, strict=True))
        if cell not in present:
            raise InputError(f"No participant has {label}, so the design has an empty cell. Leave out a factor.")
        if cell not in kept:
            raise InputError(f"No participant {f'with {label} ' if kept else ''}has {advice}")
    n = int(complete.sum())
    if n <= len(kept):
        reason = f"This ANOVA needs at least {len(kept) + 1} participants, but"
        lacking = n < (groups >= 0).sum()
        raise InputError(f"{reason} only {n} of {len(groups)} have {advice}" if lacking else f"{reason} it has {n}.")


def _list_terms(factors: Factors) -> list[tuple[tuple[str, ...], FloatArray]]:
    """Every subset of the factors, from the empty one up, with its orthonormal contrasts, (df, cells)."""
    helmert = {name: linalg.helmert(len(levels), full=True) for name, levels in factors.items()}
    terms = []
    for order in range(len(factors) + 1):
        for term in itertools.combinations(factors, order):
            contrasts: FloatArray = np.ones((1, 1))
            for name, rows in helmert.items():
                contrasts = np.kron(contrasts, rows[1:] if name in term else rows[:1])
            terms.append((term, contrasts))
    return terms


def _test_effect(ss: float, between_df: int, error: FloatArray, df: int, cells: int) -> dict[str, Any]:
    """``error`` holds the residuals' sums of products, (within df, within df), each on ``df`` degrees of freedom."""
    size, ss_error = len(error), float(np.trace(error))
    df_num, df_den = between_df * size, df * size
    f = ss / df_num / (ss_error / df_den)
    gg = hf = math.nan
    if size > 1:
        gg = 1 / (size * float(((error / ss_error) ** 2).sum()))
        room = size * (df - size * gg)
        hf = math.nan if df < 2 else ((df + 1) * size * gg - 2) / room if room > 0 else math.inf
    shrink = gg if size > 1 else 1.0
    p, p_gg, p_hf = (special.fdtrc(df_num * e, df_den * e, f) for e in (1, shrink, np.minimum(hf, 1)))
    w, mauchly_p = _test_sphericity(error / ss_error, df, cells)
    return {
        "ss": ss,
        "ss_error": ss_error,
        "df_num": df_num,
        "df_den": df_den,
        "mse": ss_error / df_den,
        "F": f,
        "p": p,
        "eta2_partial": ss / (ss + ss_error),
        "gg_epsilon": gg,
        "df_num_gg": df_num * shrink,
        "df_den_gg": df_den * shrink,
        "p_gg": p_gg,
        "hf_epsilon": hf,
        "p_hf": p_hf,
        "mauchly_w": w,
        "mauchly_p": mauchly_p,
    }


def _test_sphericity(error: FloatArray, df: int, cells: int) -> tuple[float, float]:
    """Mauchly's W and p for an ``error`` matrix of trace 1, or NaN where it is singular."""
    k = len(error)
    if k < 2 or (roots := np.linalg.eigvalsh(error))[0] <= ROUNDING:
        return math.nan, math.nan
    log_w = min(float(np.log(roots * k).sum()), 0.0)
    scale = df - (2 * k**2 + k + 2) / (6 * k)
    # R has the number of cells in this second-order term, where textbooks have k.
    weight = (k + 2) * (k - 1) * (k - 2) * (2 * k**3 + 6 * k**2 + 3 * cells + 2) / (288 * (k * scale) ** 2)
    first, second = special.chdtrc(k * (k + 1) / 2 - 1 + np.array([0, 4]), -scale * log_w)
    return math.exp(log_w), min(first + weight * (second - first), 1.0)


def _add_generalized_eta(rows: list[dict[str, Any]], all_error: float) -> None:
    observed = sum(row["ss"] for row in rows if row["observed"])
    for row in rows:
        ss = row["ss"]
        row["eta2_generalized"] = ss / (ss + all_error)
        row["eta2_generalized_group_observed"] = ss / ((0 if row["observed"] else ss) + observed + all_error)
