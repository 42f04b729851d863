"""Exploratory tests of a lateralization index: against zero in each group, and between groups."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations
from typing import Any

import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.stats import adjust_p, t_test
from entrainlab.analyses.stats.bayes import bayes_factor
from entrainlab.analyses.stats.design import Sample
from entrainlab.analyses.stats.design.permutations import NO_DIFFERENCE_WITHIN
from entrainlab.analyses.study.planned import PlannedTest
from entrainlab.dashboards.blocks import Block, Explanation, Table
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.cells import NO_GROUP, heading, sentences
from entrainlab.dashboards.views.contrasts import PENDING, run_or_defer
from entrainlab.dashboards.views.corrections import Correction, choose_correction
from entrainlab.dashboards.views.dependence import pairs_of
from entrainlab.dashboards.views.outcomes import outcome_blocks
from entrainlab.dashboards.views.view import Choices, Results

_MOST_SENTENCES = 16
_ZERO = {"n1": "n", "difference": "Mean"}
_BETWEEN = {"n1": "n₁", "n2": "n₂", "difference": "Difference"}
_TEST = {"ci_low": "CI low", "ci_high": "CI high", "t": "t", "df": "df", "p": "p"}
_EFFECT = {"d": "d", "d_ci_low": "d low", "d_ci_high": "d high", "bf10": "BF₁₀"}
_READING = "Limits are 95%. BF₁₀ has a Cauchy prior of scale 0.707 on d, and is not corrected."
#: The words that name a test by column, its rows, and the arguments of `t_test`.
Question = tuple[dict[str, str], pd.DataFrame, dict[str, Any]]


def index_tests(
    results: Results, index: pd.DataFrame, split: list[str], title: str, scope: str, choices: Choices
) -> list[Block]:
    """The tables of tests on ``index``, which has a row per participant and cell, or why there are none."""
    if index["participant"].nunique() < 2:
        return [Explanation("There is only one participant, so there is no spread and no t test.")]
    correction, ungrouped = choose_correction(choices, "holm"), index["group"] == NO_GROUP
    blocks: list[Block] = []
    if ungrouped.any() and not ungrouped.all():
        people = listed(cells.levels(results, index[ungrouped], "participant"), most=30)
        blocks.append(Explanation(f"Left out of the tests for having no group: {people}.", "warning"))
        index = index[~ungrouped]
    by = [*split, "group"]
    zero: list[Question] = [(_name_cell(by, key), cell, {}) for key, cell in cells.cells_of(index, by)]
    method = "Two-sided one-sample t tests over participants; d is the mean in SDs."
    blocks += _tabulate(zero, _ZERO, correction, f"{title}: tests against zero", method, scope)
    groups = cells.levels(results, index, "group")
    if len(groups) < 2:
        return [*blocks, Explanation("There is only one group here, so there is no contrast between groups.")]
    between: list[Question] = [
        (_name_cell(split, key) | {"Contrast": " − ".join(two)}, cell, {"between": "group", "levels": two})
        for key, cell in cells.cells_of(index, split)
        for two in combinations(groups, 2)
    ]
    method = "Two-sided Student's t tests over participants; d is in pooled SDs."
    return [*blocks, *_tabulate(between, _BETWEEN, correction, f"{title}: tests between groups", method, scope)]


def permute_sides(
    results: Results, rows: pd.DataFrame, split: list[str], title: str, scope: str, choices: Choices
) -> list[Block]:
    """The groups' contrast in a dependent measure's right-minus-left pair matrix. ``rows`` are of one pair."""
    blocks: list[Block] = [Explanation(NO_DIFFERENCE_WITHIN)]
    measure, rows = rows["measure"].iloc[0], rows.assign(group=rows["group"].replace(NO_GROUP, ""))
    if len(set(rows["group"]) - {""}) < 2:
        return [*blocks, Explanation("There is only one group here, so there is no contrast between groups.")]
    how = {
        "by": split,
        "between": ["group"],
        "lateralization": True,
        "adjust": choose_correction(choices, "holm").method,
    }
    test = PlannedTest.model_validate({"measure": measure, "model": "t", **how})
    order = {each: cells.levels(results, rows, each) for each in (*split, "group")}
    people, pairs = results.table("participants"), pairs_of(results, measure)
    sample = Sample(rows, people, order, results.info(measure), results.record.seed, pairs)
    try:
        outcome = run_or_defer(test, sample, choices)
    except InputError as error:
        return [*blocks, Explanation(f"Not tested. {error}", "warning")]
    if outcome is None:
        return [*blocks, PENDING]
    notes = [each for each in outcome.notes if not each.startswith("The values are")]
    return [*blocks, *outcome_blocks(title, replace(outcome, notes=notes), test, (), scope, _MOST_SENTENCES)]


def _name_cell(columns: list[str], key: tuple[str, ...]) -> dict[str, str]:
    return dict(zip(map(heading, columns), key, strict=True))


def _tabulate(
    questions: Iterable[Question], first: dict[str, str], correction: Correction, title: str, method: str, scope: str
) -> list[Block]:
    keys, done = [], []
    failed: dict[str, list[str]] = {}
    for key, rows, how in questions:
        try:
            test = t_test(rows, **how).to_dict("records")[0]
        except InputError as error:
            failed.setdefault(str(error), []).append(" / ".join(key.values()))
        else:
            keys.append(key)
            done.append(test | {"bf10": bayes_factor(test["t"], test["n1"], test["n2"] if how else None)})
    failures: list[Block] = [
        Explanation(f"Not tested: {listed(names, 4)}. {why}", "warning") for why, names in failed.items()
    ]
    if not done:
        return failures
    tests, names = pd.DataFrame(done), first | _TEST | correction.column | _EFFECT
    numbers = tests.assign(adjusted=adjust_p(tests["p"], correction.method))[list(names)].rename(columns=names)
    caption = sentences(method, _READING, correction.describe(len(tests), "tests in this table"), scope)
    return [Table(title, pd.concat([pd.DataFrame(keys), numbers], axis=1), caption, "Exploratory"), *failures]
