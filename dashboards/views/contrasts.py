"""Exploratory t tests for the cells of the Groups view."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.results.schema import MeasureInfo
from entrainlab.analyses.stats import adjust_p, t_test
from entrainlab.dashboards.blocks import Block, Explanation, Table
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.cells import NO_GROUP, Chosen, heading, sentences, with_unit
from entrainlab.dashboards.views.view import Choices, Results

_MOST_TESTS = 150
_VARIANCES = {"student": "Student's t", "welch": "Welch's t"}
_COLUMNS = {
    "n1": "n₁",
    "n2": "n₂",
    "difference": "Difference",
    "t": "t",
    "df": "df",
    "p": "p",
    "adjusted": "p (Holm)",
    "d": "d",
    "d_ci_low": "d low",
    "d_ci_high": "d high",
}
#: The cell's levels by column, its rows, and the two levels to compare.
Contrast = tuple[dict[str, str], pd.DataFrame, tuple[str, str]]


def contrast_blocks(
    results: Results, chosen: Chosen, split: list[str], info: MeasureInfo, scope: str, choices: Choices
) -> list[Block]:
    """The t tests between groups, or between levels within each group, or the reason for there being none."""
    if info.scale == "circular":
        return [Explanation(f"{info.label} is an angle, so it has no ordinary mean and no t test.")]
    if chosen.rows["participant"].nunique() < 2:
        return [Explanation("There is only one participant, so there is no spread and no t test.")]
    ungrouped = chosen.rows["group"] == NO_GROUP
    rows = chosen.rows if ungrouped.all() else chosen.rows[~ungrouped]
    blocks: list[Block] = []
    if len(rows) < len(chosen.rows):
        people = listed(cells.levels(results, chosen.rows[ungrouped], "participant"), most=30)
        blocks.append(Explanation(f"Left out of the tests for having no group: {people}.", "warning"))
    options = {"group": "Groups"} if rows["group"].nunique() > 1 else {}
    if not options:
        blocks.append(Explanation("There is only one group here, so there is no contrast between groups."))
    # A difference between bands says little, as their values do not share a scale.
    options |= {each: f"{heading(each)} (paired)" for each in reversed(split) if each != "band"}
    if not options:
        return blocks
    factor = choices.one("compare", "Compare", options)
    test = choices.one("test", "Test", _VARIANCES) if factor == "group" else "paired"
    contrasts = list(_list_contrasts(results, rows, split, factor))
    if len(contrasts) > _MOST_TESTS:
        return [*blocks, Explanation(f"These choices make {len(contrasts)} tests. Choose fewer levels.")]
    table, failures = _run_tests(contrasts, factor, test)
    if not table.empty:
        title = chosen.title(with_unit(info.label, chosen.unit), "t tests")
        blocks.append(Table(title, table, sentences(_caption(test, len(table)), scope), tag="Exploratory"))
    return [*blocks, *failures]


def _list_contrasts(results: Results, rows: pd.DataFrame, split: list[str], factor: str) -> Iterator[Contrast]:
    by = [each for each in (*split, "group") if each != factor]
    by = [each for each in by if each != "group" or rows["group"].nunique() > 1]
    pairs = list(combinations(cells.levels(results, rows, factor), 2))
    rows = cells.in_order(results, rows[["participant", "value", factor, *by]], by)
    for key, cell in cells.cells_of(rows, by):
        for pair in pairs:
            yield dict(zip(by, key, strict=True)), cell, pair


def _run_tests(contrasts: list[Contrast], factor: str, test: str) -> tuple[pd.DataFrame, list[Block]]:
    how: dict[str, Any] = {"between": factor, "equal_variance": test == "student"}
    how = {"within": factor} if test == "paired" else how
    done: list[dict[str, Any]] = []
    failed: dict[str, list[str]] = {}
    for key, rows, pair in contrasts:
        name = " − ".join(pair)
        try:
            result = t_test(rows, levels=pair, **how).iloc[0].to_dict()
        except InputError as error:
            failed.setdefault(str(error), []).append(" / ".join([*key.values(), name]))
        else:
            done.append({"_key": {heading(k): level for k, level in key.items()} | {"Contrast": name}, **result})
    failures: list[Block] = [
        Explanation(f"Not tested: {listed(names, 4)}. {why}", "warning") for why, names in failed.items()
    ]
    if not done:
        return pd.DataFrame(), failures
    tests = pd.DataFrame(done)
    numbers = tests.assign(adjusted=adjust_p(tests["p"]))[list(_COLUMNS)].rename(columns=_COLUMNS)
    if test == "paired":
        numbers = numbers.drop(columns="n₂").rename(columns={"n₁": "Pairs"})
    return pd.concat([pd.DataFrame(list(tests["_key"])), numbers], axis=1), failures


def _caption(test: str, count: int) -> str:
    name = {"student": "Student's", "welch": "Welch's", "paired": "Paired"}[test]
    scale = "SDs of the differences" if test == "paired" else "pooled SDs"
    return sentences(
        f"{name} t tests over participants, two-sided, not planned in advance.",
        f"Cohen's d is in {scale}, with its 95% confidence limits.",
        f"Holm's correction covers the {count} tests in this table only." if count > 1 else "",
    )
