"""Tests of one symmetric matrix of pair values, (participants, participants), whose diagonal is ignored.

A DataFrame's labels are the participants' ids. A Series or a mapping is matched to them by id, and anything else by
position; a group may also be a list of ids. A participant whose row is NaN is left out. Each test returns one row:
``estimate``, ``statistic``, ``p``, ``n`` (participants) and ``permutations``. Without ``rng`` the seed is fixed.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from entrainlab.analyses.arrays import BoolArray, FloatArray, IntArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.stats.pairs import arrangements, statistics
from entrainlab.analyses.stats.significance import ALTERNATIVES

#: The most permutations of a Mantel test that are held at once, and the most values in them.
_STEP, _STEP_VALUES = 256, 1 << 20


def permute_mean(
    matrix: Any,
    members: Any = None,
    *,
    alternative: str = "greater",
    permutations: int = 5000,
    rng: np.random.Generator | None = None,
) -> pd.DataFrame:
    """Test the mean correlation within ``members`` (by default everyone) by flipping participants' signs.

    ``estimate`` is the mean, and ``statistic`` is the mean in standard deviations of the null.
    """
    values, ids, present = _read_matrix(matrix)
    kept = present if members is None else present & _read_group("members", members, ids)
    statistics.require_people("A test of pairs against zero", kept, 2)
    square = _take(values, ids, kept)
    signs = arrangements.flip_signs(len(square), permutations, rng or np.random.default_rng(0))
    sums, spread = _sum_pairs(square, signs), np.sqrt(np.square(square).sum() / 2)
    mean = _upper(square).mean()
    return _report(mean, sums[0] / spread if spread else np.nan, sums, alternative, len(square))


def permute_contrast(
    matrix: Any,
    first: Any,
    second: Any,
    *,
    alternative: str = "two-sided",
    permutations: int = 5000,
    rng: np.random.Generator | None = None,
) -> pd.DataFrame:
    """Test the pairs within ``first`` minus those within ``second`` by permuting group labels.

    ``estimate`` is the difference of means, which is what is permuted. ``statistic`` is Student's t on the pairs.
    """
    values, ids, present = _read_matrix(matrix)
    one, other = present & _read_group("first", first, ids), present & _read_group("second", second, ids)
    statistics.require_groups(one, other)
    square = _take(values, ids, one | other)
    groups = arrangements.shuffle_groups(one[one | other], permutations, rng or np.random.default_rng(0))
    t = statistics.compute_t(_upper(square), groups[0])
    square = square - square[0, 1] * (1 - np.eye(len(square)))
    means = [_sum_pairs(square, 1.0 * side) / statistics.pairs_within(side[0]).sum() for side in (groups, ~groups)]
    differences = means[0] - means[1]
    return _report(differences[0], float(t), differences, alternative, len(square))


def permute_mantel(
    matrix: Any,
    score: Any,
    *,
    model: str = "mean",
    method: str = "spearman",
    strata: Any = None,
    alternative: str = "two-sided",
    permutations: int = 5000,
    rng: np.random.Generator | None = None,
) -> pd.DataFrame:
    """Correlate pair values with each pair's ``mean`` score or its scores' ``distance``. See `mantel_pairs`.

    ``estimate`` and ``statistic`` are both Mantel's r. A participant without a score is left out.
    """
    statistics.require_choice("model", model, statistics.MODELS)
    values, ids, present = _read_matrix(matrix)
    scores = _align("score", score, ids).to_numpy(dtype=float, na_value=np.nan)
    kept = present & np.isfinite(scores)
    statistics.require_people("A Mantel test", kept, 4)
    blocks = arrangements.number_strata(None if strata is None else _align("strata", strata, ids), kept)[kept]
    pairs, expected = _upper(_take(values, ids, kept)), statistics.model_pairs(scores[kept], model)
    return _correlate(pairs, expected, "The score", method, blocks, alternative, permutations, rng)


def mantel(
    a: Any,
    b: Any,
    method: str = "spearman",
    permutations: int = 5000,
    *,
    alternative: str = "two-sided",
    rng: np.random.Generator | None = None,
) -> pd.DataFrame:
    """Mantel's test between two matrices. Two DataFrames are matched by id. R's vegan tests ``greater``."""
    values, ids, present = _read_matrix(a)
    others, other_ids, also = _read_matrix(b)
    if isinstance(a, pd.DataFrame) and isinstance(b, pd.DataFrame):
        where = other_ids.get_indexer(ids)
        others, also = others[np.ix_(where, where)], also[where] & (where >= 0)
    if others.shape != values.shape:
        raise InputError(f"The matrices must have one shape, but have {values.shape} and {others.shape}.")
    kept = present & also
    statistics.require_people("A Mantel test", kept, 4)
    pairs, expected = _upper(_take(values, ids, kept)), _upper(_take(others, ids, kept))
    blocks = np.zeros(kept.sum(), dtype=int)
    return _correlate(pairs, expected, "The second matrix", method, blocks, alternative, permutations, rng)


def _correlate(
    pairs: FloatArray,
    expected: FloatArray,
    name: str,
    method: str,
    strata: IntArray,
    alternative: str,
    permutations: int,
    rng: np.random.Generator | None,
) -> pd.DataFrame:
    statistics.require_choice("method", method, statistics.METHODS)
    pairs, expected = statistics.standardise(pairs, method), statistics.standardise(expected, method)
    if np.isnan(pairs).any():
        raise InputError("All pairs have the same value, so they correlate with nothing. Check the matrix.")
    centred = statistics.centre_model(expected, strata, name)
    orders = arrangements.shuffle_within(strata, permutations, rng or np.random.default_rng(0))
    step = max(1, min(_STEP, _STEP_VALUES // len(pairs)))
    sums = [statistics.permute_model(centred, orders[i : i + step]) @ pairs for i in range(0, len(orders), step)]
    r = float(pairs @ expected)
    return _report(r, r, np.concatenate(sums), alternative, len(strata))


def _report(estimate: float, statistic: float, sums: FloatArray, alternative: str, count: int) -> pd.DataFrame:
    """``sums`` is (1 + permutations,), with the observed one first and mean zero under the null."""
    statistics.require_choice("alternative", alternative, ALTERNATIVES)
    onward = {"two-sided": np.abs(sums), "greater": sums, "less": -sums}[alternative]
    p = np.mean(onward >= onward[0] - 1e-10 * np.abs(sums).max())
    row = {"estimate": estimate, "statistic": statistic, "p": p, "n": count, "permutations": len(sums) - 1}
    return pd.DataFrame([row])


def _sum_pairs(square: FloatArray, factors: FloatArray) -> FloatArray:
    """(arrangements,): the sum of pair values, each multiplied by the factors of its two participants."""
    return np.asarray(np.einsum("ij,ij->i", factors @ square, factors) / 2)


def _upper(square: FloatArray) -> FloatArray:
    return square[np.triu_indices(len(square), 1)]


def _read_matrix(matrix: Any) -> tuple[FloatArray, pd.Index, BoolArray]:
    """The values with NaN on the diagonal, the ids, and who has any value."""
    shape = np.shape(matrix)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"A pair matrix must be (participants, participants), but has shape {shape}.")
    frame = pd.DataFrame(matrix)
    if not frame.index.is_unique or set(frame.index) != set(frame.columns):
        raise InputError("A pair matrix must name each participant once in its rows and once in its columns.")
    values = np.array(frame.reindex(columns=frame.index).to_numpy(dtype=float, na_value=np.nan))
    np.fill_diagonal(values, np.nan)
    finite = np.isfinite(values)
    if not np.allclose(values, values.T, 0, 1e-5 * np.abs(values[finite]).max(initial=0), equal_nan=True):
        raise InputError("A pair matrix must be symmetric. Fill both of its triangles with the same values.")
    return values, frame.index, finite.any(axis=1)


def _take(values: FloatArray, ids: pd.Index, kept: BoolArray) -> FloatArray:
    """The matrix of the ``kept``, with zeros on the diagonal."""
    square = values[np.ix_(kept, kept)]
    np.fill_diagonal(square, 0)
    if not np.isfinite(square).all():
        one, other = ids[kept][np.argwhere(~np.isfinite(square))[0]]
        raise InputError(f"The pair of {one} and {other} has no value. Leave one of the two out.")
    return square


def _align(name: str, values: Any, ids: pd.Index) -> pd.Series:
    if isinstance(values, pd.Series | Mapping):
        series = pd.Series(values)
        if not series.index.is_unique or not series.index.isin(ids).any():
            raise InputError(f"{name} must be labelled once each with the matrix's ids ({listed(ids)}), or be a list.")
        return series.reindex(ids)
    if np.shape(values) != (len(ids),):
        raise InputError(f"{name} needs a value for each of {len(ids)} participants, but has shape {np.shape(values)}.")
    return pd.Series(values)


def _read_group(name: str, group: Any, ids: pd.Index) -> BoolArray:
    items = list(group.values() if isinstance(group, Mapping) else group)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        return _align(name, group, ids).eq(True).to_numpy(dtype=bool, na_value=False)
    if unknown := [item for item in items if item not in ids]:
        raise InputError(f"{name} names {listed(unknown)}, but the matrix has only {listed(ids)}.")
    if len(set(items)) < len(items):
        raise InputError(f"{name} must be True or False for each participant, or name each member once.")
    return np.asarray(ids.isin(items))
