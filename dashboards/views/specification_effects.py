"""Choosing one effect, and finding it in each run of a sweep."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.results.questions import planned_tests
from entrainlab.analyses.stats.conclusions import ESTIMATE, ROW_KEYS, draw_conclusions
from entrainlab.analyses.stats.design import run_test
from entrainlab.analyses.study.planned import PlannedTest
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.cells import EVERYONE, NO_GROUP, sentences
from entrainlab.dashboards.views.compare_conclusions import sample_groups
from entrainlab.dashboards.views.view import Choices, Progress, Results

_GROUPS = "(groups)"


@dataclass(frozen=True)
class Effect:
    """``find`` gives a run's row of `draw_conclusions` with its ``scale``, or raises `InputError` with the reason."""

    title: str
    find: Callable[[Results], dict[str, Any]]
    caption: str
    planned: bool
    #: Each run takes a permutation test.
    slow: bool = False


def choose_effect(results: Results, choices: Choices) -> Effect:
    """Offer each row of the planned tests, and the group difference of any measure."""
    rows = draw_conclusions(results.table("tests"))
    options = {name: f"Planned: {name}" for name in rows["test"]} | {_GROUPS: "Group difference of a measure"}
    test = choices.one("effect", "Effect", options)
    if test == _GROUPS:
        return _choose_difference(results, choices)
    own = {_name_row(row): row for row in rows[rows["test"] == test].to_dict("records")}
    name = choices.one("effect_row", "Row of the test", {each: each for each in own})
    key = [own[name][column] for column in ROW_KEYS]
    return Effect(f"{test}, {name}", partial(_find_planned, key), "", planned=True)


def _name_row(row: Mapping[Any, Any]) -> str:
    return row["effect"] + f" ({row['within']})" * bool(row["within"]) + f", {row['repeat'] + 1}" * bool(row["repeat"])


def _find_planned(key: list[Any], results: Results) -> dict[str, Any]:
    rows = draw_conclusions(results.table("tests"))
    found: list[Any] = rows[(rows[ROW_KEYS] == key).all(axis=1)].to_dict("records")
    if not found:
        raise InputError("The planned test has no such row.")
    row, plan = found[0], planned_tests(results.record).get(key[0])
    scale = [row["size_name"], row["model"] == "tost"]
    if row["size_name"] == ESTIMATE and plan:
        measures = results.table("measures")
        units = measures.loc[measures["measure"].str.casefold() == plan.measure.casefold(), "unit"]
        scale += [plan.measure.casefold(), plan.transform, plan.lateralization, sorted(units.unique())]
    return row | {"scale": repr(scale)}


def _choose_difference(results: Results, choices: Choices) -> Effect:
    measures = cells.measures_in(results, "measures")
    linear = {name: label for name, label in measures.items() if results.info(name).scale != "circular"}
    if not linear:
        raise InputError("This analysis has no measure whose group difference could be drawn.")
    measure = choices.one("measure", "Measure", linear)
    rows = cells.rows_of(results, "measures", measure)
    groups = [each for each in cells.levels(results, rows, "group") if each not in (NO_GROUP, EVERYONE)]
    pairs = {" − ".join(pair): list(pair) for pair in combinations(groups, 2)}
    if not pairs:
        raise InputError("There are no two groups to contrast. For a curve of another effect, plan it under [tests].")
    contrast = choices.one("contrast", "Groups", {each: each for each in pairs})
    # Bands do not share a scale, so they are never averaged.
    band = choices.one("band", "Band", {each: each for each in cells.levels(results, rows, "band")})
    rows = rows[rows["band"] == band]
    chosen = cells.choose_rows(results, rows, choices)
    if chosen.rows.empty:
        raise InputError(cells.NOTHING_CHOSEN.text)
    where = {"unit": [chosen.unit], "band": [band], "session": list(chosen.rows["session"].unique())}
    where |= {
        each.name.removeprefix("only."): list(each.chosen)
        for each in choices.controls
        if each.name.startswith("only.") and 0 < len(each.chosen) < len(each.options)
    }
    dependent = results.info(measure).dependent
    method = "Permutation tests." if dependent else "Student's t tests; d is in pooled SDs."
    caption = sentences(method, cells.averaging(chosen.rows, [])[0], f"Band: {band}." * bool(band), chosen.scope)
    test = PlannedTest(measure=measure, model="t", between=["group"], levels=pairs[contrast])
    title = chosen.title(f"{linear[measure]}, {contrast}")
    return Effect(title, partial(_find_difference, test, where), caption, planned=False, slow=dependent)


def _find_difference(test: PlannedTest, where: Mapping[str, list[str]], results: Results) -> dict[str, Any]:
    rows = cells.rows_of(results, "measures", test.measure)
    for column, levels in where.items():
        if lacking := [each for each in levels if column not in rows or not (rows[column] == each).any()]:
            raise InputError(f"There is no value for the {column} {listed(each or '(none)' for each in lacking)}.")
        rows = rows[rows[column].isin(levels)]
    tests = run_test(test, sample_groups(results, rows, test.measure)).tests
    found: list[Any] = draw_conclusions(tests).to_dict("records")
    if not found:
        raise InputError("The values do not vary, so there is no test.")
    return found[0] | {"scale": found[0]["size_name"]}


def collect_effects(effect: Effect, runs: Sequence[Results], progress: Progress | None = None) -> pd.DataFrame:
    """A row for each run: its effect, or the ``reason`` for having none. All are on the scale of the first found."""
    rows: list[dict[str, Any]] = []
    scale = None
    for done, run in enumerate(runs, 1):
        try:
            row = effect.find(run)
            scale = scale or row["scale"]
            if row["scale"] != scale:
                raise InputError(f"The effect is on another scale ({row['size_name']}, from the model {row['model']}).")
            rows.append(row | {"run": run.run, "reason": ""})
        except InputError as error:
            rows.append({"run": run.run, "reason": str(error)})
        if progress:
            progress(done, len(runs))
    return pd.DataFrame(rows)
