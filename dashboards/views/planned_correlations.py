"""Planned correlations side by side, as papers print them: a row for each score, a column for each test and group."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from entrainlab.analyses.study.planned import PlannedTest
from entrainlab.dashboards.blocks import Block, Table
from entrainlab.dashboards.formats import format_p
from entrainlab.dashboards.views.view import Results


def summarise_correlations(results: Results, plans: Mapping[str, PlannedTest]) -> list[Block]:
    """One table of the plain correlations within each group and pooled; none without several groups."""
    tests, groups = results.table("tests"), results.record.groups
    samples = {f"group {group}": group for group in groups} | {"": "all"}
    columns: dict[str, dict[str, str]] = {}
    legends = []
    for name, plan in plans.items():
        rows = tests[(tests["test"] == name) & (tests["kind"] == "effect")]
        if plan.model != "correlation" or plan.by or plan.covariates or rows["within"].nunique() < 2:
            continue
        legends.append(f"{name}: {_describe(results, plan)}.")
        for within, sample in samples.items():
            columns[f"{name}: {sample}"] = _format_cells(rows[rows["within"] == within], plan.scores)
    if not columns:
        return []
    caption = (
        f"Each cell gives n, the correlation and its uncorrected p. {' '.join(legends)} A correlation in all "
        "participants may only reflect a group difference: each test's own table also controls for group."
    )
    table = pd.DataFrame(columns).fillna("–").rename_axis("Score").reset_index()
    return [Table("Correlations with behaviour, by group", table, caption, "Planned")]


def _describe(results: Results, plan: PlannedTest) -> str:
    parts = [results.info(plan.measure).label, *(" and ".join(levels) for levels in plan.where.values())]
    parts += ["lateralization index"] * plan.lateralization + [f"{plan.transform}-transformed"] * bool(plan.transform)
    parts += [f"{plan.method.title()}'s correlation"] + ["one-sided"] * (plan.alternative != "two-sided")
    return ", ".join(parts)


def _format_cells(rows: pd.DataFrame, scores: Sequence[str]) -> dict[str, str]:
    wanted = {score.strip().casefold() for score in scores}
    return {
        score: f"{n:.0f}, {r:.2f}, {format_p(p)}".replace("-", "−").replace("0.", ".")
        for score, n, r, p in rows[["effect", "n", "statistic", "p"]].to_numpy()
        if score.strip().casefold() in wanted and np.isfinite(r)
    }
