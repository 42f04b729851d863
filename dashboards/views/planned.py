"""The Planned tests view: what the study file asked for, as the run stored it."""

import json

import pandas as pd

from entrainlab.analyses.results.questions import planned_tests
from entrainlab.analyses.stats.design import Outcome
from entrainlab.analyses.study.planned import PlannedTest
from entrainlab.dashboards.blocks import Block, Code, Explanation
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.cells import heading, sentences
from entrainlab.dashboards.views.outcomes import KINDS, outcome_blocks
from entrainlab.dashboards.views.planned_correlations import summarise_correlations
from entrainlab.dashboards.views.view import Choices, Results, View

_NONE = "No test was planned for this analysis."


def build(results: Results, choices: Choices) -> list[Block]:
    if not results.has("tests"):
        return _suggest(results)
    names = {name: name for name in results.table("tests")["test"].unique()}
    chosen = choices.some("planned", "Tests", names, [], blank="all") if len(names) > 1 else []
    plans = planned_tests(results.record)
    blocks = [block for name in chosen or names for block in _test_blocks(results, name, plans.get(name))]
    return [*blocks, *summarise_correlations(results, {name: plans[name] for name in chosen or names if name in plans})]


def _suggest(results: Results) -> list[Block]:
    """A test that these results allow: between groups, or else against chance."""
    for measure in cells.measures_in(results, "measures"):
        info, rows = results.info(measure), results.table("measures")
        rows = rows[(rows["measure"] == measure) & rows["value"].notna()]
        grouped = rows.loc[rows["group"] != "", "group"].nunique() > 1
        has_chance = rows["chance"].notna().all() and not info.dependent
        if info.scale == "circular" or rows["participant"].nunique() < 2 or not (grouped or has_chance):
            continue
        keys: dict[str, object] = {"measure": measure, "model": "t"} | ({} if grouped else {"against": "chance"})
        if by := cells.varying(rows, ["unit", "band", "session", "condition", "region"]):
            keys["by"] = by
        lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items()]
        return [
            Explanation(f"{_NONE} To plan one, add a table such as this to the study file, and run the study again."),
            Code("\n".join([f"[tests.{'groups' if grouped else 'response'}]", *lines])),
        ]
    return [Explanation(f"{_NONE} Tests are planned in the study file, as [tests.NAME].")]


def _test_blocks(results: Results, name: str, plan: PlannedTest | None) -> list[Block]:
    rows, means, checks = (_rows_of(results, table, name) for table in ("tests", "marginal_means", "assumptions"))
    failed = rows["kind"] == "failed"
    blocks: list[Block] = [
        Explanation(f'The planned test "{name}" could not be run. {why}', "warning") for why in rows.loc[failed, "note"]
    ]
    if failed.all():
        return blocks
    measure = rows["measure"].iloc[0]
    label = results.info(measure).label
    title = label if name.casefold() in (measure.casefold(), label.casefold()) else f"{label}, test “{name}”"
    outcome = Outcome(rows, means, checks, list(rows.loc[rows["kind"] == "note", "note"]))
    return [*blocks, *outcome_blocks(title, outcome, plan, KINDS, _scope(plan) if plan else "")]


def _rows_of(results: Results, table: str, name: str) -> pd.DataFrame:
    rows = results.table(table)
    return rows[rows["test"] == name] if "test" in rows else pd.DataFrame()


def _scope(plan: PlannedTest) -> str:
    return sentences(
        *(f"{heading(column)}: {', '.join(levels)}." for column, levels in plan.where.items()),
        "Values are lateralization indices." if plan.lateralization else "",
        f"Left out: {', '.join(plan.exclude)}." if plan.exclude else "",
    )


PLANNED = View("planned", "Planned tests", build, lambda results: [{}] if results.has("tests") else [])
