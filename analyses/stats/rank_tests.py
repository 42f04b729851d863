"""Mann-Whitney, Wilcoxon signed-rank, Kruskal-Wallis and Friedman tests."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.stats.cells import ROUNDING, require_choice, require_finite
from entrainlab.analyses.stats.samples import split_samples
from entrainlab.analyses.stats.significance import ALTERNATIVES

#: As in R, samples below this size get an exact p, unless there are ties.
_EXACT_BELOW = 50
_COLUMNS = (
    *("test", "alternative", "method", "n1", "n2", "statistic_name", "statistic", "U", "p"),
    *("effect_size_name", "effect_size", "df"),
)
Row = dict[str, Any]


def rank_test(
    data: pd.DataFrame,
    value: str = "value",
    *,
    between: str | None = None,
    within: str | None = None,
    levels: Sequence[Any] | None = None,
    against: float = 0.0,
    alternative: str = "two-sided",
) -> pd.DataFrame:
    """Compare groups (``between``), conditions (``within``), or one sample with ``against``, by ranks.

    The arguments are those of `t_test`. The one row has: test, alternative, method (exact, normal_continuity
    or chi_squared), n1, n2, statistic_name, statistic, U, p, effect_size_name, effect_size and df.

    - mann-whitney, two groups: U of the first group, and the rank-biserial r.
    - wilcoxon, pairs or one sample: V, the sum of the positive ranks, and the rank-biserial r. Differences of
      zero count in n1, but are not ranked.
    - kruskal-wallis, more groups: H and ε². n1 counts everyone.
    - friedman, more conditions: χ² and Kendall's W, over the n1 participants who have them all.
    """
    require_choice("alternative", alternative, ALTERNATIVES)
    require_finite("against", against)
    samples = split_samples(data, value, between, within, levels, several=True)
    if len(samples) > 2 and (alternative != "two-sided" or against != 0):
        raise InputError("A test of more than two levels has no direction and no value to test against. Choose two.")
    if between is not None:
        row = compare_ranks([sample.to_numpy() for sample in samples], against, alternative)
    else:
        values = pd.concat(samples, axis=1, join="inner").to_numpy()
        if len(values) < 2:
            having = f" with {listed(sample.name for sample in samples)}" if within else ""
            raise InputError(f"A rank test needs at least two participants{having}, but it has {len(values)}.")
        row = _friedman(values) if len(samples) > 2 else _signed_rank(values, against, alternative)
    row["alternative"] = alternative
    return pd.DataFrame([{name: row.get(name, math.nan) for name in _COLUMNS}])


def compare_ranks(groups: Sequence[FloatArray], against: float = 0.0, alternative: str = "two-sided") -> Row:
    """The Mann-Whitney test of two independent samples, or the Kruskal-Wallis test of more."""
    sizes = np.array([len(group) for group in groups])
    values, n = np.concatenate([groups[0] - against, *groups[1:]]), int(sizes.sum())
    if n <= len(groups):
        raise InputError("A rank test needs more than one participant a group.")
    ranks, tied = _rank(values, np.abs(values) + abs(against))
    spread = float(ranks.var(ddof=1))
    if spread == 0:
        raise InputError("Every participant has the same value, so there is no rank test.")
    sums = np.add.reduceat(ranks, sizes.cumsum() - sizes)
    if len(groups) > 2:
        h = float(((sums - sizes * (n + 1) / 2) ** 2 / sizes).sum() / spread)
        return _omnibus("kruskal-wallis", n, "H", h, len(groups) - 1, "epsilon_squared", h / (n - 1))
    n1, n2 = sizes.tolist()
    u = float(sums[0] - n1 * (n1 + 1) / 2)
    null = _tabulate_u(n1, n2) if not tied and max(n1, n2) < _EXACT_BELOW else None
    names = {"test": "mann-whitney", "n1": n1, "n2": n2, "statistic_name": "U", "U": u}
    return names | _test_sum(u, n1 * n2, spread * n1 * n2 / n, null, alternative)


def _signed_rank(values: FloatArray, against: float, alternative: str) -> Row:
    """``values`` is (participants, 1), or (participants, 2) for pairs."""
    n, paired = len(values), values.shape[1] == 2
    differences = (values[:, 0] - values[:, 1] if paired else values[:, 0]) - against
    sizes = np.abs(values).max(axis=1) + abs(against)
    kept = np.abs(differences) > ROUNDING * sizes
    if not kept.any():
        raise InputError("Every difference is zero, so there is no rank test.")
    ranks, tied = _rank(np.abs(differences[kept]), sizes[kept])
    null = _tabulate_v(n) if not tied and kept.all() and n < _EXACT_BELOW else None
    v = float(ranks[differences[kept] > 0].sum())
    names = {"test": "wilcoxon", "n1": n, "n2": n if paired else math.nan, "statistic_name": "V"}
    return names | _test_sum(v, float(ranks.sum()), float(ranks @ ranks) / 4, null, alternative)


def _friedman(values: FloatArray) -> Row:
    n, k = values.shape
    ranks = np.array([_rank(row, np.abs(row))[0] for row in values]) - (k + 1) / 2
    if not ranks.any():
        raise InputError("No participant's values differ between the levels, so there is no rank test.")
    chi2 = float((k - 1) * (ranks.sum(axis=0) ** 2).sum() / (ranks**2).sum())
    return _omnibus("friedman", n, "χ²", chi2, k - 1, "kendall_w", chi2 / (n * (k - 1)))


def _omnibus(test: str, n: int, name: str, statistic: float, df: int, effect_name: str, effect: float) -> Row:
    return {
        "test": test,
        "method": "chi_squared",
        "n1": n,
        "statistic_name": name,
        "statistic": statistic,
        "p": special.chdtrc(df, statistic),
        "effect_size_name": effect_name,
        "effect_size": effect,
        "df": df,
    }


def _rank(values: FloatArray, sizes: FloatArray) -> tuple[FloatArray, bool]:
    """Mid-ranks, and whether any are tied. Values tie when they differ by the rounding error of their ``sizes``."""
    order = np.argsort(values)
    apart = np.diff(values[order]) > ROUNDING * np.maximum(sizes[order][1:], sizes[order][:-1])
    runs = np.concatenate([[0], apart.cumsum()])
    lengths = np.bincount(runs)
    ranks = np.empty(len(values))
    ranks[order] = (lengths.cumsum() - (lengths - 1) / 2)[runs]
    return ranks, not apart.all()


def _test_sum(statistic: float, most: float, variance: float, null: FloatArray | None, alternative: str) -> Row:
    """Test a statistic whose null distribution is symmetric from 0 to ``most``; ``null`` is its exact CDF."""
    less, greater = (
        special.ndtr((s + 0.5 - most / 2) / math.sqrt(variance)) if null is None else null[round(s)]
        for s in (statistic, most - statistic)
    )
    return {
        "method": "normal_continuity" if null is None else "exact",
        "statistic": statistic,
        "p": {"less": less, "greater": greater}.get(alternative, min(2 * min(less, greater), 1.0)),
        "effect_size_name": "rank_biserial",
        "effect_size": 2 * statistic / most - 1,
    }


@lru_cache(maxsize=64)
def _tabulate_u(n1: int, n2: int) -> FloatArray:
    # The counts are the coefficients of ∏ (1 − q^(n2+i)) / (1 − q^i). Whole numbers keep the subtractions exact.
    counts = np.zeros(n1 * n2 + 1, dtype=object)
    counts[0] = 1
    for i in range(1, n1 + 1):
        counts[n2 + i :] = counts[n2 + i :] - counts[: -(n2 + i)]
        for start in range(i):
            counts[start::i] = counts[start::i].cumsum()
    return (counts.cumsum() / math.comb(n1 + n2, n1)).astype(float)


def _tabulate_v(n: int) -> FloatArray:
    counts = np.zeros(n * (n + 1) // 2 + 1)
    counts[0] = 1
    for rank in range(1, n + 1):
        counts[rank:] = counts[rank:] + counts[:-rank]
    return counts.cumsum() / 2.0**n
