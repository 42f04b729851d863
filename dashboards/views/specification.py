"""The specification curve of a sweep (Simonsohn, Simmons and Nelson, 2020)."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from entrainlab.analyses.errors import listed
from entrainlab.analyses.results.record import SweepPlace, spell_value
from entrainlab.analyses.stats.apa import apa_p
from entrainlab.analyses.stats.conclusions import ESTIMATE, summarise_specifications
from entrainlab.dashboards.blocks import Block, Explanation, Figure, Sentence, Table
from entrainlab.dashboards.figures.specification import Specification, specification_plot
from entrainlab.dashboards.formats import format_number
from entrainlab.dashboards.views.cells import sentences
from entrainlab.dashboards.views.outcomes import drop_empty
from entrainlab.dashboards.views.specification_effects import Effect, choose_effect, collect_effects
from entrainlab.dashboards.views.view import Choices, Results

_QUICK_RUNS, _LONGEST_LEVEL = 24, 24
NOT_INDEPENDENT = Explanation(
    "The specifications are not independent tests: all analyse the same recordings. The share that is significant is "
    "not a p value or a rate of replication, and the best of them must not be reported as if it were the only one.",
    "warning",
)


def specification_blocks(
    results: Results, others: Mapping[str, Mapping[str, Results]], choices: Choices
) -> list[Block]:
    """One chosen effect in every finished run of the sweep that ``results`` belongs to."""
    sweep = results.record.sweep
    assert sweep is not None
    if not results.run:
        return [Explanation("The specification curve needs the sweep's other runs, which this copy does not hold.")]
    runs, places = _find_runs(results, sweep, others)
    total = math.prod(len(values) for values in sweep.grid.values())
    blocks: list[Block] = []
    if len(runs) < total:
        text = (
            f'Only {len(runs)} of the {total} runs of the sweep "{sweep.name}" are here. The others failed, have not '
            "finished or were deleted, or one run was opened in place of its results folder."
        )
        blocks.append(Explanation(text, "warning"))
    if len(runs) < 2:
        return blocks
    effect = choose_effect(results, choices)
    work = partial(collect_effects, effect, runs)
    key = f"curve {[each.chosen for each in choices.controls]} {[each.record.created for each in runs]}"
    found = choices.slow(key, work, "Reading the sweep") if effect.slow or len(runs) > _QUICK_RUNS else work()
    if found is None:
        return [*blocks, Explanation("The curve will appear here when every run has been read.")]
    for reason, own in found[found["reason"] != ""].groupby("reason", sort=False):
        blocks.append(Explanation(f"Not on the curve: {listed(own['run'])}. {reason}", "warning"))
    found = found[found["reason"] == ""]
    if found.empty:
        return blocks
    rows = found.sort_values(["size", "run"]).reset_index(drop=True)
    summary = summarise_specifications(rows)
    return [
        *blocks,
        _summarise(rows, summary, sweep),
        NOT_INDEPENDENT,
        _draw(results, effect, rows, places, summary["median"]),
        _tabulate(effect, rows, places),
    ]


def _find_runs(
    results: Results, sweep: SweepPlace, others: Mapping[str, Mapping[str, Results]]
) -> tuple[list[Results], dict[str, SweepPlace]]:
    """This run, then one for each other combination, and their places by name. A copy of a run does not count twice."""
    runs, places = {sweep.number: results}, {results.run: sweep}
    for each in (analyses[results.name] for analyses in others.values() if results.name in analyses):
        place = each.record.sweep
        if place and (place.name, place.digest) == (sweep.name, sweep.digest) and place.number not in runs:
            runs[place.number], places[each.run] = each, place
    return list(runs.values()), places


def _shorten_keys(grid: Mapping[str, list[Any]]) -> dict[str, str]:
    """The last part of each key that varies, or all of it where two would be alike."""
    ends = {key: key.rpartition(".")[2] for key, values in grid.items() if len(values) > 1}
    return {key: end if list(ends.values()).count(end) == 1 else key for key, end in ends.items()}


def _name_level(values: list[Any], value: Any) -> str:
    """A long value is cut short, and numbered so that it stays distinct."""
    text = spell_value(value)
    return text if len(text) <= _LONGEST_LEVEL else f"{text[: _LONGEST_LEVEL - 5]}… ({values.index(value) + 1})"


def _summarise(rows: pd.DataFrame, summary: Mapping[str, float], sweep: SweepPlace) -> Sentence:
    name, word = rows["size_name"].iloc[0], _name_outcomes(rows)[0].lower()
    median, lowest, highest = (format_number(summary[key]) for key in ("median", "lowest", "highest"))
    both = summary["positive"] and summary["negative"]
    return Sentence(
        sentences(
            f'Over {summary["count"]} specifications of the sweep "{sweep.name}", the median {name} is {median}',
            f"(from {lowest} to {highest}). The effect is {word} in {summary['significant']} of them",
            f"({summary['share']:.0%}).",
            f"Of those, {summary['positive']} are positive and {summary['negative']} negative." * bool(both),
        )
    )


def _name_outcomes(rows: pd.DataFrame) -> tuple[str, str]:
    equivalence = rows["model"].iloc[0] == "tost"
    return ("Equivalent", "Not shown equivalent") if equivalence else ("Significant", "Not significant")


def _explain_p(rows: pd.DataFrame) -> str:
    within = "corrected within a run as its test plans, but not" if rows["corrected"].any() else "not corrected"
    return f"{_name_outcomes(rows)[0]} means p < .05, {within} for the number of specifications."


def _draw(results: Results, effect: Effect, rows: pd.DataFrame, places: dict[str, SweepPlace], median: float) -> Figure:
    grid, name = places[results.run].grid, rows["size_name"].iloc[0]
    keys = _shorten_keys(grid)
    levels = {short: [_name_level(grid[key], each) for each in grid[key]] for key, short in keys.items()}
    runs = []
    for row in rows.to_dict("records"):
        own = {short: _name_level(grid[key], places[row["run"]].combination[key]) for key, short in keys.items()}
        hover = f"{row['run']}: {name} = {format_number(row['size'])}, {apa_p(row['p'])}"
        current = row["run"] == results.run
        runs.append(Specification(row["size"], row["low"], row["high"], row["significant"], own, hover, current))
    plot = specification_plot(runs, levels, name, median, _name_outcomes(rows), results.record.simulated)
    caption = sentences(
        f"Each column is one run: above, its {name}",
        "with its 95% confidence interval;" if rows["low"].notna().any() else "(this test gives no interval);",
        "below, its settings.",
        "The estimate is on the scale of the tested values." * (name == ESTIMATE),
        "ηp² has no sign, so it does not show whether the effect keeps its direction." * (name == "ηp²"),
        _explain_p(rows),
        effect.caption,
    )
    return Figure(f"Specification curve: {effect.title}", plot, caption)


def _tabulate(effect: Effect, rows: pd.DataFrame, places: dict[str, SweepPlace]) -> Table:
    grid = next(iter(places.values())).grid
    columns: list[tuple[str, Any]] = [("Rank", range(1, len(rows) + 1)), ("Run", rows["run"])]
    for key, short in _shorten_keys(grid).items():
        columns.append((short, [spell_value(places[run].combination[key]) for run in rows["run"]]))
    columns += [("n", rows["n"]), (rows["size_name"].iloc[0], rows["size"])]
    columns += [("95% CI low", rows["low"]), ("95% CI high", rows["high"]), ("p", rows["p"])]
    columns.append((_name_outcomes(rows)[0], rows["significant"].map({True: "yes", False: "no"})))
    caption = sentences(_explain_p(rows), "n counts participants.", effect.caption)
    tag = "Planned" if effect.planned else "Exploratory"
    return Table(f"Specifications: {effect.title}", drop_empty(pd.DataFrame(dict(columns))), caption, tag)
