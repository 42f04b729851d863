"""Two-group, paired and one-sample t tests, with effect sizes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.stats.cells import (
    CONFIDENCE,
    PARTICIPANT,
    average_cells,
    keep_measured,
    require_columns,
)
from entrainlab.analyses.stats.effect_size import bound_noncentrality, correct_bias

ALTERNATIVES = ("two-sided", "greater", "less")
#: A spread below this share of the values' size is rounding error.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class _Estimate:
    """A difference and its error. ``sd`` standardises it, and ``size`` is the n behind that ratio."""

    test: str
    n1: int
    n2: float
    difference: float
    se: float
    df: float
    sd: float
    sd_df: int
    size: float


def t_test(
    data: pd.DataFrame,
    value: str = "value",
    *,
    between: str | None = None,
    within: str | None = None,
    levels: Sequence[Any] | None = None,
    against: float = 0.0,
    equal_variance: bool = True,
    alternative: str = "two-sided",
) -> pd.DataFrame:
    """Compare two groups (``between``), two conditions (``within``), or one mean with ``against``.

    The difference is the first of ``levels`` minus the second, and ``greater`` predicts that it exceeds
    ``against``. By default the levels are sorted. A paired test uses the participants who have both levels.

    The one row has: test (student, welch, paired or one-sample), alternative, n1, n2 (NaN for one sample),
    difference, se, t, df, p, ci_low, ci_high, d, d_ci_low, d_ci_high and hedges_g. ``against`` is subtracted
    from the difference and its interval. d is in pooled SDs for two groups, also with Welch's test, and in
    SDs of the differences (d_z) for pairs. Its 95% interval is from the noncentral t, and always two-sided.
    """
    if alternative not in ALTERNATIVES:
        raise InputError(f'There is no alternative "{alternative}". {suggestion(alternative, ALTERNATIVES)}')
    if between is not None and within is not None:
        raise InputError("A t test compares one factor: give between or within, not both.")
    if not math.isfinite(against):
        raise InputError(f"against must be a finite number, not {against}.")
    if between is not None:
        estimate = _compare_groups(*_split_levels(data, value, between, levels), between, equal_variance)
    elif within is not None:
        estimate = _compare_pairs(*_split_levels(data, value, within, levels))
    else:
        rows, values = keep_measured(data, value, [])
        means = _average_participants(rows[PARTICIPANT].to_numpy(), values).to_numpy()
        estimate = _estimate_mean(means, means, "one-sample")
    return pd.DataFrame([_test_estimate(estimate, against, alternative)])


def _average_participants(ids: np.ndarray, values: FloatArray, name: object = None) -> pd.Series:
    people, names = pd.factorize(ids)
    return pd.Series(average_cells(values, people), index=names, name=name)


def _choose_levels(column: pd.Series, levels: Sequence[Any] | None) -> list[Any]:
    if levels is None:
        # Empty text is how the result tables say that a key is not known.
        found = [level for level in column.dropna().drop_duplicates().sort_values() if level != ""]
        if len(found) != 2:
            raise InputError(f'A t test compares two levels of "{column.name}", but it has {listed(found)}.')
        return found
    if isinstance(levels, str) or len(levels) != 2 or levels[0] == levels[1]:
        raise InputError(f'Choose two different levels of "{column.name}", not {levels!r}.')
    return list(levels)


def _split_levels(
    data: pd.DataFrame, value: str, factor: str, levels: Sequence[Any] | None
) -> tuple[pd.Series, pd.Series]:
    """The participants' means at each of two levels, named after the level."""
    require_columns(data, [factor])
    rows, values = keep_measured(data, value, [factor])
    ids = rows[PARTICIPANT].to_numpy()
    samples = []
    for level in _choose_levels(data[factor], levels):
        chosen = rows[factor].isin([level]).to_numpy()
        if not chosen.any():
            found = listed(rows[factor].dropna().unique())
            raise InputError(f'No participant has a value for {factor} "{level}". There are values for {found}.')
        samples.append(_average_participants(ids[chosen], values[chosen], level))
    return samples[0], samples[1]


def _compare_groups(first: pd.Series, second: pd.Series, factor: str, equal_variance: bool) -> _Estimate:
    if shared := sorted(set(first.index) & set(second.index), key=str):
        raise InputError(
            f'"{first.name}" and "{second.name}" share participants ({listed(shared, most=4)}), so they are '
            f'not independent groups. Compare "{factor}" within participants, or correct the ids.'
        )
    for group in (first, second):
        if len(group) < 2:
            raise InputError(f'A t test needs at least two participants a group, but "{group.name}" has one.')
    x, y = first.to_numpy(), second.to_numpy()
    n, variances = np.array([len(x), len(y)]), np.array([x.var(ddof=1), y.var(ddof=1)])
    sd_df, size = int(n.sum()) - 2, float(n.prod() / n.sum())
    sd = math.sqrt((n - 1) @ variances / sd_df)
    _require_spread(sd, np.concatenate([x, y]), "The values do not vary within the groups")
    if equal_variance:
        test, se, df = "student", sd / math.sqrt(size), float(sd_df)
    else:
        errors = variances / n
        test, se, df = "welch", math.sqrt(errors.sum()), 1 / ((errors / errors.sum()) ** 2 / (n - 1)).sum()
    return _Estimate(test, len(x), len(y), x.mean() - y.mean(), se, df, sd, sd_df, size)


def _compare_pairs(first: pd.Series, second: pd.Series) -> _Estimate:
    x, y = (each.to_numpy() for each in first.align(second, join="inner"))
    if len(x) < 2:
        raise InputError(
            f'A paired t test needs at least two participants with both "{first.name}" and "{second.name}", '
            f"but there {'is one' if len(x) else 'are none'}."
        )
    return _estimate_mean(x - y, np.concatenate([x, y]), "paired")


def _estimate_mean(values: FloatArray, originals: FloatArray, test: str) -> _Estimate:
    n, paired = len(values), test == "paired"
    if n < 2:
        raise InputError(f"A t test needs at least two participants, but there {'is one' if n else 'are none'}.")
    sd = float(values.std(ddof=1))
    _require_spread(sd, originals, f"Every participant has the same {'difference' if paired else 'value'}")
    return _Estimate(test, n, n if paired else math.nan, float(values.mean()), sd / math.sqrt(n), n - 1.0, sd, n - 1, n)


def _require_spread(sd: float, values: FloatArray, reason: str) -> None:
    if sd <= _ROUNDING * np.abs(values).max():
        raise InputError(f"{reason}, so there is no t test.")


def _test_estimate(estimate: _Estimate, against: float, alternative: str) -> dict[str, Any]:
    difference, df = estimate.difference - against, estimate.df
    t, d, root_n = difference / estimate.se, difference / estimate.sd, math.sqrt(estimate.size)
    sides = 2 if alternative == "two-sided" else 1
    margin = special.stdtrit(df, 1 - (1 - CONFIDENCE) / sides) * estimate.se
    low, high = bound_noncentrality(d * root_n, estimate.sd_df)
    return {
        "test": estimate.test,
        "alternative": alternative,
        "n1": estimate.n1,
        "n2": estimate.n2,
        "difference": difference,
        "se": estimate.se,
        "t": t,
        "df": df,
        "p": sides * special.stdtr(df, {"two-sided": -abs(t), "greater": -t, "less": t}[alternative]),
        "ci_low": -math.inf if alternative == "less" else difference - margin,
        "ci_high": math.inf if alternative == "greater" else difference + margin,
        "d": d,
        "d_ci_low": low / root_n,
        "d_ci_high": high / root_n,
        "hedges_g": correct_bias(d, estimate.sd_df),
    }
