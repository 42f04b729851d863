"""The tests of the Groups view."""

import hashlib
from functools import partial

import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.stats.design import Outcome, Sample, run_test
from entrainlab.analyses.stats.design.matrices import PAIR_CELL
from entrainlab.analyses.study.planned import PlannedTest
from entrainlab.dashboards.blocks import Block, Explanation
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.cells import NO_GROUP, Chosen, with_unit
from entrainlab.dashboards.views.dependence import pairs_of, weigh_permutations
from entrainlab.dashboards.views.models import FACTORIAL, choose_permutation, choose_test, find_planned
from entrainlab.dashboards.views.outcomes import outcome_blocks
from entrainlab.dashboards.views.view import Choices, Results

PENDING = Explanation("The tests will appear here when they are done.")
_MOST_SENTENCES = 16
#: Beyond the first of each pair the work goes to the background, and beyond the second it is refused.
_TESTS, _MODEL_CELLS = (200, 20_000), (100, 1200)
_QUICK_PERMUTATIONS = 40


def contrast_blocks(
    results: Results, chosen: Chosen, split: list[str], measure: str, scope: str, choices: Choices
) -> list[Block]:
    """The chosen test of the groups and of ``split``, or the reason for there being none."""
    info = results.info(measure)
    if info.scale == "circular":
        return [Explanation(f"{info.label} is an angle, so it has no ordinary mean and no t test or model.")]
    if chosen.rows["participant"].nunique() < 2:
        return [Explanation("There is only one participant, so there is no spread and no test.")]
    rows, blocks = _keep_grouped(results, chosen.rows)
    # A difference between bands says little, as their values do not share a scale.
    factors = cells.varying(rows, ["group", *(each for each in split if each != "band")])
    if "group" not in factors:
        blocks.append(Explanation("There is only one group here, so there is no contrast between groups."))
    if not factors and not info.dependent:
        return blocks
    bands = [each for each in split if each == "band"]
    if info.dependent:
        test = choose_permutation(measure, factors, bands, choices)
    else:
        test = choose_test(results, measure, factors, bands, choices)
    order = {each: cells.levels(results, rows, each) for each in (*bands, *factors)}
    rows = rows[list(dict.fromkeys(["participant", *order, *PAIR_CELL * info.dependent, "value"]))]
    sample = Sample(rows, results.table("participants"), order, info, results.record.seed, pairs_of(results, measure))
    try:
        outcome = run_or_defer(test, sample, choices)
        if outcome is None and test.bootstrap:
            test = test.model_copy(update={"bootstrap": 0})
            blocks.append(Explanation("The bootstrap is running. Until it ends, the tables hold Wald tests."))
            outcome = run_or_defer(test, sample, choices)
    except InputError as error:
        return [*blocks, Explanation(f"Not tested. {error}", "warning")]
    if outcome is None:
        return [*blocks, PENDING]
    planned = find_planned(results, test, sample)
    title = chosen.title(with_unit(info.label, chosen.unit))
    return [*blocks, *outcome_blocks(title, outcome, test, planned, scope, _MOST_SENTENCES)]


def _keep_grouped(results: Results, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Block]]:
    ungrouped = rows["group"] == NO_GROUP
    if ungrouped.all() or not ungrouped.any():
        return rows, []
    people = listed(cells.levels(results, rows[ungrouped], "participant"), most=30)
    return rows[~ungrouped], [Explanation(f"Left out of the tests for having no group: {people}.", "warning")]


def run_or_defer(test: PlannedTest, sample: Sample, choices: Choices) -> Outcome | None:
    """The outcome, or None while slow work is under way."""
    size = 1
    for name, levels in sample.order.items():
        compared = test.model not in FACTORIAL and name not in test.by
        size *= len(levels) * (len(levels) - 1) // 2 if compared else len(levels)
    (quick, most), what = (_MODEL_CELLS, "cells") if test.model in FACTORIAL else (_TESTS, "tests")
    if size > most:
        raise InputError(f"These choices make {size:,} {what}. Choose fewer levels or factors.")
    permuting = weigh_permutations(size, sample.measures["participant"].nunique())
    if (permuting <= _QUICK_PERMUTATIONS if sample.info.dependent else size <= quick) and not test.bootstrap:
        return run_test(test, sample)
    values = hashlib.sha256(pd.util.hash_pandas_object(sample.measures, index=False).to_numpy().tobytes()).hexdigest()
    label = "Bootstrapping" if test.bootstrap else f"Working through {size:,} {what}"
    return choices.slow(f"{test.model_dump_json()} {values}", partial(run_test, test, sample), label)
