"""The Brain–behaviour view: a matrix of correlations over participants, and the scatter of one of its cells."""

from functools import partial

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import listed
from entrainlab.analyses.results.questions import pair_score
from entrainlab.analyses.stats import adjust_p
from entrainlab.dashboards.blocks import Block, Explanation, Figure, Table
from entrainlab.dashboards.figures.categories import row_axis
from entrainlab.dashboards.figures.geometry import Axis, Plot, Tiles
from entrainlab.dashboards.figures.matrices import diverging_scale, tile_outline, tile_target, tile_text
from entrainlab.dashboards.formats import format_p
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.brain_values import choose_brain_values
from entrainlab.dashboards.views.cells import NO_GROUP, sentences
from entrainlab.dashboards.views.corrections import choose_correction
from entrainlab.dashboards.views.dependence import weigh_permutations
from entrainlab.dashboards.views.emphasis import list_plans
from entrainlab.dashboards.views.relations import QUICK_MANTELS, Correlator
from entrainlab.dashboards.views.scatter import (
    ALPHA,
    MANTEL_NUMBERS,
    METHODS,
    NUMBERS,
    Relation,
    format_r,
    scatter_blocks,
)
from entrainlab.dashboards.views.view import Choices, Results, Selection, View

_FIRST_SCORES, _MOST_SCORES, _MOST_CATEGORIES = 10, 24, 6
_NO_SCORES = Explanation(
    "There are no behavioural scores to correlate. Add columns of numbers to the participant table, "
    "or name a table of scores under behaviour in the study file's [participants]."
)


def build(results: Results, choices: Choices) -> list[Block]:
    if not results.has("measures"):
        return [Explanation("This analysis has no values per participant, so there is nothing to correlate.")]
    people = results.table("participants").replace([np.inf, -np.inf], np.nan)
    if not (numeric := _list_scores(people)):
        return [_NO_SCORES]
    brain = choose_brain_values(results, choices)
    people = cells.name_blanks(results, people[people["participant"].isin(brain.values.index)])
    if len(people) < 3:
        return [*brain.notices, Explanation(f"A correlation needs at least three participants, not {len(people)}.")]
    wanted = (
        choices.some("scores", "Scores", {each: each for each in numeric}, numeric[:_FIRST_SCORES], "all") or numeric
    )
    method = choices.one("method", "Correlation", METHODS, "spearman" if brain.matrices else None)
    offered = {k: name for k, name in _list_covariates(people, numeric).items() if k == "group" or not brain.matrices}
    covariates = choices.some("partial", "Control for", offered, [], "nothing")
    correction = choose_correction(choices, "fdr")
    scores, notices = _keep_usable(people, wanted, covariates)
    notices = [*brain.notices, *notices]
    if not 0 < len(scores) <= _MOST_SCORES:
        return [*notices, Explanation(f"Choose from 1 to {_MOST_SCORES} scores that vary and are not controlled for.")]
    names = {each: f"{each} (brain)" if each in people else each for each in brain.values}
    data = people.join(brain.values.rename(columns=names), on="participant")
    # Having no group is not a group of its own to control for.
    data = data.assign(group=data["group"].mask(data["group"] == NO_GROUP))
    rows = list(names.values())
    matrices = {names[name]: each for name, each in brain.matrices.items()}
    correlator = Correlator(method, matrices, pair_score(results.record), results.record.seed)
    if (tests := _correlate(correlator, data, rows, scores, covariates, choices)) is None:
        return [*notices, Explanation("The Mantel tests will appear here when they are done.")]
    # A column of an imported table can be both measure and score.
    itself = np.isclose(tests["r"], 1, rtol=0, atol=1e-12)
    tests.loc[itself, ["r", "ci_low", "ci_high", "t", "p", "note"]] = [*[np.nan] * 5, "They hold the same values."]
    tests = tests.assign(adjusted=adjust_p(tests["p"], correction.method))
    options = {_name_cell(row, score): (row, score) for row in rows for score in scores}
    first = list(options)[int(np.argmax(tests["r"].notna()))]
    row, score = options[choices.one("cell", "Scatter of", {each: each for each in options}, first)]
    axis = brain.axes[list(names)[rows.index(row)]]
    relation = Relation(data, row, score, axis, correlator, covariates)
    how = sentences(
        f"{METHODS[method]} over the participants of all groups{relation.controlling}.",
        correlator.describe(),
        correction.describe(tests["p"].count(), "correlations of the matrix"),
    )
    marked = f"* marks p < .05{'' if correction.method == 'none' else ' after correction'}."
    caption = sentences(how, marked, "The framed cell is shown below; on the dashboard, click another.", brain.scope)
    headings = {
        "x": "Measure",
        "y": "Score",
        **(MANTEL_NUMBERS if len(matrices) == len(rows) else NUMBERS),
        **correction.column,
    }
    return [
        *notices,
        *_explain_gaps(tests),
        Figure(
            brain.chosen.title("Brain and behaviour"), _plot_matrix(results, tests, rows, scores, relation), caption
        ),
        *scatter_blocks(results, relation, brain.chosen.title(_name_cell(row, score)), brain.scope, choices),
        Table(
            brain.chosen.title("Brain and behaviour", "all correlations"),
            tests[list(headings)].rename(columns=headings),
            sentences(how, "Tests are two-sided; n counts participants.", brain.scope),
            "Exploratory",
        ),
    ]


def _correlate(
    correlator: Correlator, data: pd.DataFrame, rows: list[str], scores: list[str], net: list[str], choices: Choices
) -> pd.DataFrame | None:
    """The matrix's tests, or None while slow work is under way."""
    work, count = partial(correlator.run, data, rows, scores, net), len(correlator.matrices) * len(scores)
    if weigh_permutations(count, len(data)) <= QUICK_MANTELS:
        return work()
    tests = choices.slow(correlator.identify(data.to_csv(), scores, net), work, f"Running {count} Mantel tests")
    return None if tests is None else tests.copy()


def _list_scores(people: pd.DataFrame) -> list[str]:
    return [each for each in people.select_dtypes("number") if people[each].notna().any()]


def _list_covariates(people: pd.DataFrame, numeric: list[str]) -> dict[str, str]:
    """The group, the scores, and columns of text with few levels, such as sex."""
    levels = people.drop(columns="participant").replace(["", NO_GROUP], np.nan).nunique()
    usable = [
        str(name)
        for name, n in levels.items()
        if n > 1 and (name in numeric or n <= _MOST_CATEGORIES or name == "group")
    ]
    return {each: "Group" if each == "group" else each for each in usable}


def _keep_usable(people: pd.DataFrame, scores: list[str], covariates: list[str]) -> tuple[list[str], list[Block]]:
    constant = [each for each in scores if people[each].nunique() < 2]
    why = f"Left out: {listed(constant)}. A score that does not vary between participants has no correlation."
    return [each for each in scores if each not in (*constant, *covariates)], [Explanation(why)] if constant else []


def _name_cell(row: str, score: str) -> str:
    return f"{row} × {score}"


def _explain_gaps(tests: pd.DataFrame) -> list[Block]:
    """Why some cells are empty, once for each reason."""
    gaps = cells.cells_of(tests[tests["r"].isna()], ["note"])
    return [
        Explanation(f"No correlation for {listed(map(_name_cell, each['x'], each['y']), 3)}. {why}")
        for (why,), each in gaps[:4]
    ]


def _plot_matrix(results: Results, tests: pd.DataFrame, rows: list[str], scores: list[str], chosen: Relation) -> Plot:
    values = tests.pivot(index="x", columns="y", values="r").loc[rows, scores].to_numpy(dtype=float)
    label = "Partial " * bool(chosen.covariates and not chosen.correlator.matrices) + METHODS[chosen.method]
    tiles = Tiles(values, diverging_scale(label, 1))
    marks = [tile_outline(tiles, rows.index(chosen.brain), scores.index(chosen.score))]
    for test in tests.to_dict("records"):
        place, name = (rows.index(test["x"]), scores.index(test["y"])), _name_cell(test["x"], test["y"])
        marks.append(tile_text(tiles, *place, format_r(test["r"]) + "*" * (test["adjusted"] < ALPHA)))
        hover = f"{name}: n {test['n']}, uncorrected p {format_p(test['p'])}"
        marks.append(tile_target(tiles, *place, hover, ("cell", name)))
    x = Axis("", (-0.5, len(scores) - 0.5), ticks={float(at): each for at, each in enumerate(scores)})
    return Plot(x, row_axis(rows), marks, simulated=results.record.simulated, tiles=tiles)


def _reported(results: Results) -> list[Selection]:
    """The measure and scores of the planned correlations, or else the first ones, in each session."""
    linear = [each for each in cells.measures_in(results, "measures") if results.info(each).scale != "circular"]
    if not linear:
        return []
    plans = [(name, plan) for name, plan in list_plans(results) if plan.model == "correlation" and name in linear]
    measure = plans[0][0] if plans else linear[0]
    planned = {score.strip().casefold() for _, plan in plans for score in plan.scores}
    scores = [each for each in _list_scores(results.table("participants")) if each.casefold() in planned]
    common = {"measures": [measure]} | ({"scores": scores[:_MOST_SCORES]} if scores else {})
    sessions = cells.levels(results, cells.rows_of(results, "measures", measure), "session")
    return [common | {"only.session": [each]} for each in sessions]


BEHAVIOUR = View("behaviour", "Brain–behaviour", build, _reported)
