"""The table that describes a study's participants and compares its groups."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.stats.assumptions import check_normality, compare_means
from entrainlab.analyses.stats.cells import CONFIDENCE, PARTICIPANT, ROUNDING, list_columns, require_columns
from entrainlab.analyses.stats.rank_tests import compare_ranks
from entrainlab.analyses.stats.samples import assign_levels, average_scores, holds_numbers, number_participants
from entrainlab.analyses.stats.significance import adjust_p

Row = dict[str, Any]
_RESAMPLES = 5000
_NORMALITY_ALPHA = 0.05
#: Text with more levels than this, such as names or comments, is described only on request.
_MOST_LEVELS = 12
_SUMMARIES = ("n", "mean", "sd", "count", "percent")
_TESTS = (
    *("test", "statistic_name", "statistic", "df", "df_den", "p", "p_fdr"),
    *("difference", "ci_low", "ci_high", "d", "note"),
)
_TEXT = ("level", "test", "statistic_name", "note")


def describe_participants(
    participants: pd.DataFrame,
    columns: str | Sequence[str] | None = None,
    group: str | None = "group",
    groups: Sequence[Any] | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """One row for each score, and for each level of a category, in a table with one column for each variable.

    After variable and level, each group G has n_G, mean_G and sd_G, or count_G and percent_G for a level.
    ``groups`` chooses and orders them, and ``attrs["groups"]`` lists them. With no groups, everyone is in "all".

    Two or more groups add: test, statistic_name, statistic, df, df_den, p, p_fdr (over the variables), difference,
    ci_low, ci_high, d and note. A score gets Student's t or an ANOVA if every group passes the Shapiro-Wilk test,
    and otherwise Mann-Whitney or Kruskal-Wallis. A category gets Pearson's χ², on its first row. The difference
    of two groups is the first mean minus the second, with a 95% percentile bootstrap interval.
    """
    people, ids = number_participants(participants)
    members = _find_members(participants, group, groups, people, ids)
    names = [c for c in participants.columns if c not in (PARTICIPANT, group)] if columns is None else columns
    require_columns(participants, list_columns(names))
    rows = []
    for name in list_columns(names):
        if holds_numbers(participants[name]):
            scores = average_scores(participants, name, people)
            rows.append({"variable": name} | _describe_score(scores, members, seed))
            continue
        codes, levels = assign_levels(participants[name], people, ids)
        if columns is not None or len(levels) <= _MOST_LEVELS:
            rows += [{"variable": name} | row for row in _describe_category(codes, levels, members)]
    for row, p in zip(rows, adjust_p([row.get("p", math.nan) for row in rows], "fdr"), strict=True):
        row["p_fdr"] = p
    header = ["variable", "level", *(f"{kind}_{name}" for name in members for kind in _SUMMARIES)]
    header += _TESTS if len(members) > 1 else ()
    table = pd.DataFrame([[row.get(c, "" if c in _TEXT else math.nan) for c in header] for row in rows], columns=header)
    table.attrs["groups"] = list(members)
    return table


def _find_members(
    participants: pd.DataFrame, group: str | None, groups: Sequence[Any] | None, people: IntArray, ids: pd.Index
) -> dict[Any, IntArray]:
    """The participants' numbers in each group."""
    everyone = {"all": np.arange(len(ids))}
    if group is None or (group == "group" and group not in participants.columns and groups is None):
        return dict(everyone)
    require_columns(participants, [group])
    codes, levels = assign_levels(participants[group], people, ids)
    chosen = levels if groups is None else list_columns(groups)
    for name in chosen:
        if name not in levels:
            raise InputError(f'No participant has {group} "{name}". The table has {listed(levels)}.')
    return {name: np.flatnonzero(codes == levels.index(name)) for name in chosen} or dict(everyone)


def _describe_score(scores: FloatArray, members: dict[Any, IntArray], seed: int) -> Row:
    # Sorting keeps the bootstrap the same whatever the order of the rows.
    samples = {name: np.sort(scores[rows][~np.isnan(scores[rows])]) for name, rows in members.items()}
    row: Row = {}
    for name, sample in samples.items():
        row[f"n_{name}"] = len(sample)
        row[f"mean_{name}"] = sample.mean() if len(sample) else math.nan
        row[f"sd_{name}"] = sample.std(ddof=1) if len(sample) > 1 else math.nan
    measured = [sample for sample in samples.values() if len(sample)]
    if len(measured) < 2:
        return row | {"note": "Fewer than two groups have values."}
    if empty := [name for name, sample in samples.items() if not len(sample)]:
        row["note"] = f"Tested without {listed(empty)}, for lack of values."
    try:
        row |= _compare_scores(measured)
    except InputError as error:
        return row | {"note": str(error)}
    return row | (_measure_difference(measured[0], measured[1], seed) if len(samples) == 2 else {})


def _looks_normal(sample: FloatArray) -> bool:
    try:
        return check_normality(sample)[1] >= _NORMALITY_ALPHA
    except InputError:
        return False


def _compare_scores(samples: list[FloatArray]) -> Row:
    if not all(map(_looks_normal, samples)):
        ranks = compare_ranks(samples)
        return {name: ranks[name] for name in _TESTS if name in ranks}
    f, p = compare_means(samples)
    df = sum(map(len, samples)) - len(samples)
    if len(samples) > 2:
        return {"test": "anova", "statistic_name": "F", "statistic": f, "df": len(samples) - 1, "df_den": df, "p": p}
    t = math.copysign(math.sqrt(f), samples[0].mean() - samples[1].mean())
    return {"test": "student", "statistic_name": "t", "statistic": t, "df": df, "p": p}


def _measure_difference(first: FloatArray, second: FloatArray, seed: int) -> Row:
    difference = first.mean() - second.mean()
    if min(len(first), len(second)) < 2:
        return {"difference": difference}
    rng = np.random.default_rng(seed)
    means = [rng.choice(sample, (_RESAMPLES, len(sample))).mean(axis=1) for sample in (first, second)]
    low, high = np.quantile(means[0] - means[1], [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    sd = math.sqrt((len(first) * first.var() + len(second) * second.var()) / (len(first) + len(second) - 2))
    d = difference / sd if sd > ROUNDING * abs(difference) else math.nan
    return {"difference": difference, "ci_low": low, "ci_high": high, "d": d}


def _describe_category(codes: IntArray, levels: list[Any], members: dict[Any, IntArray]) -> list[Row]:
    counts = np.array([np.bincount(codes[rows] + 1, minlength=len(levels) + 1)[1:] for rows in members.values()])
    rows = []
    for place in np.flatnonzero(counts.any(axis=0)):
        row: Row = {"level": str(levels[place])}
        for name, count, n in zip(members, counts[:, place], counts.sum(axis=1), strict=True):
            row |= {f"n_{name}": n, f"count_{name}": count, f"percent_{name}": 100 * count / n if n else math.nan}
        rows.append(row)
    if rows:
        rows[0] |= _compare_counts(counts[counts.any(axis=1)][:, counts.any(axis=0)])
    return rows


def _compare_counts(counts: IntArray) -> Row:
    """Pearson's χ² of ``counts``, (groups, levels), with no continuity correction."""
    if min(counts.shape) < 2:
        return {"note": "A test needs two levels, and two groups with values."}
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    chi2, df = ((counts - expected) ** 2 / expected).sum(), (counts.shape[0] - 1) * (counts.shape[1] - 1)
    note = "Some expected counts are below 5, so p is approximate." if expected.min() < 5 else ""
    p = special.chdtrc(df, chi2)
    return {"test": "chi-squared", "statistic_name": "χ²", "statistic": chi2, "df": df, "p": p, "note": note}
