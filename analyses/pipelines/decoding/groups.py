"""The summary of all models, and the comparison of groups in those that decode."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.pipelines.decoding.lags import CELL
from entrainlab.analyses.pipelines.decoding.settings import FEATURES, DecodingSettings
from entrainlab.analyses.stats import adjust_p, t_test, tost

_KEYS = [*CELL[:-1], "feature"]
_FEWEST_PAIRS = 3


def _list_cells(accuracy: pd.DataFrame) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Each cell's keys and rows, with a region's models together."""
    for _, region in accuracy.groupby(["session", "region"], sort=False):
        for cell, rows in region.groupby(CELL, sort=False):
            yield dict(zip(_KEYS, cell, strict=True)), rows


def _most_decode(rows: pd.DataFrame, groups: Sequence[str], alpha: float) -> bool:
    """Whether more than half of any of the groups have a significant accuracy."""
    return any((rows.loc[rows["group"] == group, "p"] < alpha).mean() > 0.5 for group in groups)


def summarise_models(accuracy: pd.DataFrame, groups: Sequence[str], alpha: float) -> pd.DataFrame:
    """A row for each model, and for each group a column such as ``80% (14)``."""
    table = []
    for keys, rows in _list_cells(accuracy[accuracy["band"].isin(FEATURES)]):
        keys["feature"] += "*" * _most_decode(rows, groups, alpha)
        for group in groups:
            own, everyone = rows[rows["group"] == group], accuracy.loc[accuracy["group"] == group, "participant"]
            fewer = f" of {len(own)}" * (len(own) != everyone.nunique())
            text = f"{own['value'].mean():.0%} ({(own['p'] < alpha).sum()}{fewer})" if len(own) else "–"
            keys[f"Group {group} (n = {everyone.nunique()})"] = text
        table.append(keys)
    return pd.DataFrame(table)


def _list_decoding(
    accuracy: pd.DataFrame, pair: Sequence[str], alpha: float
) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """The cells to compare. A window of lags goes with its feature."""
    cells = list(_list_cells(accuracy[accuracy["group"].isin(pair)]))
    passed = [keys for keys, rows in cells if keys["feature"] in FEATURES and _most_decode(rows, pair, alpha)]
    yield from ((keys, rows) for keys, rows in cells if keys | {"feature": keys["feature"].split()[0]} in passed)


def _compare(rows: pd.DataFrame, pair: Sequence[str], bound: float) -> dict[str, Any]:
    counts = [int((rows["group"] == group).sum()) for group in pair]
    shared = {"difference": " − ".join(pair), "n": f"{counts[0]} and {counts[1]}"}
    try:
        test = t_test(rows, between="group", levels=pair).iloc[0]
        equivalence = tost(rows, between="group", levels=pair, bound=bound).iloc[0]
    except InputError as error:
        return shared | {"note": str(error)}
    numbers = {name: float(test[name]) for name in ("t", "df", "d", "p")}
    return shared | numbers | {"estimate": test["difference"], "p (equivalence)": equivalence["p"], "note": ""}


def _tabulate(tests: list[dict[str, Any]]) -> pd.DataFrame:
    """FDR runs over a region's models, and apart from those over its windows of lags."""
    columns = [*_KEYS, "difference", "n", "estimate", "t", "df", "d", "p", "p (FDR)", "p (equivalence)", "note"]
    table = pd.DataFrame(tests, columns=columns)
    if len(table):
        families = table.groupby(["session", "region", "difference", table["feature"].isin(FEATURES)])
        table["p (FDR)"] = families["p"].transform(lambda p: adjust_p(p, "fdr"))
    return table


def compare_models(accuracy: pd.DataFrame, groups: Sequence[str], settings: DecodingSettings) -> pd.DataFrame:
    """t and equivalence tests of each pair of groups, where more than half of either decode."""
    return _tabulate(
        [
            keys | _compare(rows, pair, settings.equivalence_bound)
            for pair in combinations(groups, 2)
            for keys, rows in _list_decoding(accuracy, pair, settings.alpha)
        ]
    )


def match_scores(first: pd.Series, second: pd.Series, tolerance: float) -> list[tuple[str, str]]:
    """As many pairs of ids as lie within ``tolerance`` SDs of all scores, and of those the closest."""
    from scipy.optimize import linear_sum_assignment

    first, second = first.dropna().sort_index(), second.dropna().sort_index()
    if first.empty or second.empty:
        return []
    gaps = np.abs(first.to_numpy(dtype=float)[:, None] - second.to_numpy(dtype=float))
    near = gaps <= tolerance * pd.concat([first, second]).std() + 1e-12
    rows, columns = linear_sum_assignment(np.where(near, gaps, 1 + gaps.sum()))
    return [(first.index[i], second.index[j]) for i, j in zip(rows, columns, strict=True) if near[i, j]]


def compare_matched(
    accuracy: pd.DataFrame, scores: pd.Series, groups: Sequence[str], settings: DecodingSettings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tests of `compare_models` in participants matched on ``scores`` (by id), and who was paired with whom."""
    tests, pairs = [], []
    for pair in combinations(groups, 2):
        first, second = (scores[accuracy.loc[accuracy["group"] == each, "participant"].unique()] for each in pair)
        matches = match_scores(first, second, settings.match_tolerance)
        pairs += [(" − ".join(pair), one, scores[one], other, scores[other]) for one, other in matches]
        for keys, rows in _list_decoding(accuracy, pair, settings.alpha):
            whole = [each for each in matches if set(each) <= set(rows["participant"])]
            if len(whole) < _FEWEST_PAIRS:
                note = "Too few pairs; raise match_tolerance."
                tests.append(
                    keys | {"difference": " − ".join(pair), "n": f"{len(whole)} and {len(whole)}", "note": note}
                )
            else:
                kept = rows[rows["participant"].isin(np.ravel(whole))]
                tests.append(keys | _compare(kept, pair, settings.equivalence_bound))
    return _tabulate(tests), pd.DataFrame(pairs, columns=["groups", "first", "first score", "second", "second score"])
