"""Pearson, Spearman and partial correlations over participants, and the regression line."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from entrainlab.analyses.arrays import BoolArray, FloatArray, IntArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.cells import CONFIDENCE, ROUNDING, list_columns, require_choice, require_columns
from entrainlab.analyses.stats.samples import assign_levels, average_scores, holds_numbers, number_participants
from entrainlab.analyses.stats.significance import ALTERNATIVES, p_from_t

METHODS = ("pearson", "spearman")
#: What is left of a unit vector after a projection is rounding error below this length.
_COLLINEAR = 1e-9


def correlate(
    data: pd.DataFrame,
    x: str | Sequence[str],
    y: str | Sequence[str],
    *,
    method: str = "pearson",
    covariates: str | Sequence[str] = (),
    alternative: str = "two-sided",
) -> pd.DataFrame:
    """Correlate the columns ``x`` and ``y`` over the participants who have both, and every covariate.

    ``covariates`` make the correlation partial; those that are not numbers, such as group, count as categories.
    Spearman's is Pearson's on ranks, with the covariates ranked too. p is from t and is not corrected. The
    interval is from Fisher's z, with Bonett and Wright's error for Spearman, and one-sided if the test is.

    There is one row for each x and y: x, y, method, n, r, ci_low, ci_high, t, df, p and note. When x or y is a
    list, a pair that cannot be computed has NaN and the reason as its note; a single pair is refused.
    """
    require_choice("correlation", method, METHODS)
    require_choice("alternative", alternative, ALTERNATIVES)
    xs, ys, controls = list_columns(x), list_columns(y), list_columns(covariates)
    require_columns(data, [*xs, *ys, *controls])
    if not xs or not ys:
        raise InputError("Choose at least one column on each side of the correlation.")
    people, ids = number_participants(data)
    if not len(ids):
        raise InputError("There are no participants to correlate.")
    names = [*xs, *ys]
    scores, faults = _read_scores(data, names, people)
    design = _code_covariates(data, controls, people, ids)
    pairs = np.indices((len(xs), len(ys))).reshape(2, -1) + np.array([[0], [len(xs)]])
    used = ~np.isnan(scores[pairs]).any(axis=0) & ~np.isnan(design).any(axis=0)
    r, df, lengths = _correlate_pairs(scores[pairs], design, used, method == "spearman")
    n = used.sum(axis=1)
    notes = [
        faults[i] or faults[j] or _explain((names[i], names[j]), *rest)
        for i, j, *rest in zip(*pairs.tolist(), n.tolist(), df.tolist(), lengths.T.tolist(), strict=True)
    ]
    if isinstance(x, str) and isinstance(y, str) and notes[0]:
        raise InputError(notes[0])
    failed = np.array([bool(note) for note in notes])
    tests = _test_correlations(np.where(failed, np.nan, r), np.where(failed, np.nan, df), method, alternative)
    labels = {"x": [names[i] for i in pairs[0]], "y": [names[j] for j in pairs[1]]}
    return pd.DataFrame({**labels, "method": method, "n": n, **tests, "note": notes})


def fit_line(data: pd.DataFrame, x: str, y: str, points: int = 50) -> pd.DataFrame:
    """The least-squares line over the range of ``x``, with the 95% band of its mean: x, y, ci_low and ci_high."""
    require_columns(data, [x, y])
    people, _ = number_participants(data)
    scores = np.array([average_scores(data, name, people) for name in (x, y)])
    across, up = scores[:, ~np.isnan(scores).any(axis=0)]
    n = len(across)
    if n < 3:
        raise InputError(f'A line needs at least 3 participants with both "{x}" and "{y}", but it has {n}.')
    if np.ptp(across) <= ROUNDING * np.abs(across).max():
        raise InputError(f'"{x}" is the same for every participant, so there is no line.')
    grid = np.linspace(across.min(), across.max(), points)
    centred, offsets = across - across.mean(), grid - across.mean()
    slope = centred @ (up - up.mean()) / (centred @ centred)
    variance = ((up - up.mean() - slope * centred) ** 2).sum() / (n - 2)
    se = np.sqrt(variance * (1 / n + offsets**2 / (centred @ centred)))
    line, margin = up.mean() + slope * offsets, special.stdtrit(n - 2, (1 + CONFIDENCE) / 2) * se
    return pd.DataFrame({"x": grid, "y": line, "ci_low": line - margin, "ci_high": line + margin})


def _read_scores(data: pd.DataFrame, names: list[str], people: IntArray) -> tuple[FloatArray, list[str]]:
    """The participants' means, (columns, participants), and why a column has none."""
    scores, faults = np.full((len(names), people.max() + 1), np.nan), [""] * len(names)
    for place, name in enumerate(names):
        try:
            scores[place] = average_scores(data, name, people)
        except InputError as error:
            faults[place] = str(error)
    return scores, faults


def _code_covariates(data: pd.DataFrame, names: list[str], people: IntArray, ids: pd.Index) -> FloatArray:
    """(terms, participants): a row for each score and an indicator for each category, with NaN for missing."""
    terms = []
    for name in names:
        if holds_numbers(data[name]):
            terms.append(average_scores(data, name, people))
        else:
            codes, levels = assign_levels(data[name], people, ids)
            terms += [np.where(codes < 0, np.nan, codes == level) for level in range(max(len(levels) - 1, 1))]
    return np.array(terms).reshape(len(terms), len(ids))


def _standardise(values: FloatArray, used: BoolArray, ranked: bool) -> FloatArray:
    """Centre (…, participants) over those ``used`` and scale to length 1. The rest, and constants, become 0."""
    if ranked:
        from scipy.stats import rankdata

        # Keep twelve digits, so that means which differ only by rounding error tie.
        fraction, exponent = np.frexp(values)
        values = rankdata(np.where(used, np.ldexp(fraction.round(12), exponent), np.inf), axis=-1)
    values = np.where(used, values, 0)
    centred = (values - values.sum(axis=-1, keepdims=True) / np.maximum(used.sum(axis=-1, keepdims=True), 1)) * used
    length = np.linalg.norm(centred, axis=-1, keepdims=True)
    return centred / np.where(length > ROUNDING * np.linalg.norm(values, axis=-1, keepdims=True), length, np.inf)


def _correlate_pairs(
    scores: FloatArray, design: FloatArray, used: BoolArray, ranked: bool
) -> tuple[FloatArray, IntArray, FloatArray]:
    """r and df, (pairs,), of ``scores``, (2, pairs, participants), and the length that covariates leave of each.

    The lengths, (2, pairs), are NaN for a constant score.
    """
    unit = _standardise(scores, used, ranked)
    varies, df = unit.any(axis=-1), used.sum(axis=1) - 2
    if len(design):
        shared = pd.factorize(np.array([row.tobytes() for row in used], dtype=object))[0]
        patterns = used[np.unique(shared, return_index=True)[1], None]
        basis, sizes, _ = np.linalg.svd(_standardise(design, patterns, ranked).mT, full_matrices=False)
        spanned = sizes > _COLLINEAR
        basis, df = (basis * spanned[:, None])[shared], df - spanned.sum(axis=1)[shared]
        unit = unit - (unit[:, :, None] @ basis @ basis.mT)[:, :, 0]
    lengths = np.linalg.norm(unit, axis=-1)
    r = (unit[0] * unit[1]).sum(axis=-1) / np.maximum(lengths, _COLLINEAR).prod(axis=0)
    return np.clip(r, -1, 1), df, np.where(varies, lengths, np.nan)


def _explain(names: tuple[str, str], n: int, df: int, lengths: list[float]) -> str:
    """Why a pair has no correlation, or empty text when it has one."""
    if df < 1:
        return f'This needs at least {n - df + 1} participants with both "{names[0]}" and "{names[1]}", but it has {n}.'
    for name, length in zip(names, lengths, strict=True):
        if length <= _COLLINEAR:
            return f'The covariates account for all of "{name}", so nothing is left to correlate.'
        if not length > 0:
            return f'"{name}" is the same for every participant, so there is no correlation.'
    return ""


def _test_correlations(r: FloatArray, df: FloatArray, method: str, alternative: str) -> dict[str, FloatArray]:
    with np.errstate(divide="ignore"):
        t, z = r * np.sqrt(df / (1 - r**2)), np.arctanh(r)
    se = np.sqrt((1 + r**2 / 2 if method == "spearman" else 1) / np.where(df > 1, df - 1, np.nan))
    margin = special.ndtri((1 + CONFIDENCE) / 2 if alternative == "two-sided" else CONFIDENCE) * se
    open_end = np.where(np.isnan(margin), np.nan, 1.0)
    return {
        "r": r,
        "ci_low": -open_end if alternative == "less" else np.tanh(z - margin),
        "ci_high": open_end if alternative == "greater" else np.tanh(z + margin),
        "t": t,
        "df": df,
        "p": p_from_t(t, df, alternative),
    }
