"""One measure against one score: the scatter with its fits, and the correlation by group, pooled and partial."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.stats.correlation import fit_line
from entrainlab.dashboards.blocks import Block, Explanation, Figure, Table
from entrainlab.dashboards.figures.geometry import GREY, INK, Mark, Plot, mark, value_axis
from entrainlab.dashboards.formats import format_number
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.cells import NO_GROUP, sentences
from entrainlab.dashboards.views.dependence import weigh_permutations
from entrainlab.dashboards.views.pair_figures import describe_drawn_pairs, plot_pair_scatter
from entrainlab.dashboards.views.relations import QUICK_MANTELS, Correlator
from entrainlab.dashboards.views.view import Choices, Progress, Results

ALPHA = 0.05
METHODS = {"pearson": "Pearson's r", "spearman": "Spearman's ρ"}
NUMBERS = {"n": "n", "r": "r", "ci_low": "95% CI low", "ci_high": "95% CI high", "t": "t", "df": "df", "p": "p"}
MANTEL_NUMBERS = {"n": "n", "r": "r", "p": "p"}
POOLED, PARTIAL, WITHIN = "Pooled", "Pooled, controlling for group", "Pooled, permuting within group"
#: A partial correlation that is not significant and keeps less than this share of the pooled one is remarked on.
_SHARE_KEPT = 2 / 3


@dataclass(frozen=True, eq=False)
class Relation:
    """Two columns of ``data``, which has a row per participant. ``axis`` labels the brain's values."""

    data: pd.DataFrame
    brain: str
    score: str
    axis: str
    correlator: Correlator
    covariates: list[str]

    @property
    def method(self) -> str:
        return self.correlator.method

    @property
    def matrix(self) -> pd.DataFrame | None:
        """The pair matrix, where the brain's values come from pairs."""
        return self.correlator.matrices.get(self.brain)

    @property
    def controlling(self) -> str:
        return f", controlling for {listed(self.covariates)}" if self.covariates else ""


def format_r(r: float) -> str:
    """A correlation in APA style."""
    if math.isnan(r):
        return format_number(r)
    return "−" * (round(r, 2) < 0) + f"{abs(r):.2f}".removeprefix("0")


def scatter_blocks(results: Results, relation: Relation, title: str, scope: str, choices: Choices) -> list[Block]:
    """The figure and table of one cell of the matrix."""
    data = relation.data.dropna(subset=[relation.brain, relation.score])
    if data.empty:
        return [Explanation(f"No participant has both {relation.brain} and {relation.score}.")]
    labels = data["group"].fillna(NO_GROUP)
    groups = {each: data[labels == each] for each in cells.levels(results, labels.to_frame(), "group")}
    if relation.matrix is None:
        plot = _plot_scatter(results, relation, data, groups)
        guide = "Each point is a participant. Lines are least-squares fits with 95% confidence bands."
    else:
        people = data.assign(group=labels).set_index("participant")
        kept = relation.matrix.index.intersection(people.index)
        matrix, how = relation.matrix.loc[kept, kept], relation.correlator.pair_score
        plot = plot_pair_scatter(results, matrix, people, relation.score, how, relation.axis)
        guide = "Each point is a pair of participants. The line is a least-squares fit, and only describes."
        guide = sentences(guide, describe_drawn_pairs(len(matrix)))
    raw = (
        "Fits use the raw values, whatever the kind of correlation."
        if relation.covariates or relation.method != "pearson"
        else ""
    )
    caption = sentences(guide, raw, scope)
    missing = cells.levels(results, relation.data.drop(data.index), "participant")
    lacking = f"One of the two values is missing for {listed(missing)}." if missing else ""
    figure = Figure(title, plot, sentences(caption, lacking))
    work = partial(_tabulate, relation, data, groups, title, scope)
    # The pooled tests are two, and the groups' own are much smaller.
    if relation.matrix is None or weigh_permutations(2, len(data)) <= QUICK_MANTELS:
        return [figure, *work()]
    key = relation.correlator.identify(data.to_csv(), relation.brain, relation.score, relation.covariates, title, scope)
    pending = Explanation("The Mantel tests by group will appear here when they are done.")
    return [figure, *(choices.slow(key, work, "Running Mantel tests by group") or [pending])]


def _plot_scatter(results: Results, relation: Relation, data: pd.DataFrame, groups: dict[str, pd.DataFrame]) -> Plot:
    legend, marks = cells.colours(results, list(groups)), []
    for name, rows in groups.items():
        x, y = rows[relation.brain].astype(float), rows[relation.score].astype(float)
        labels = [
            f"{who}: {format_number(a)}, {format_number(b)}"
            for who, a, b in zip(rows["participant"], x, y, strict=True)
        ]
        marks.append(mark("participant", x, y, legend[name], *labels))
        if name != NO_GROUP or len(groups) == 1:
            marks += _draw_fit(relation, rows, name, legend[name])
    if len(groups) > 1 and (pooled := _draw_fit(relation, data, POOLED, INK)):
        marks, legend = [*pooled, *marks], legend | {POOLED: INK}
    across = value_axis(relation.axis, [mark(each.role, each.y, each.x, INK) for each in marks])
    # The band of a very small group would squeeze the points.
    up = value_axis(relation.score, [each for each in marks if each.role != "wash"])
    return Plot(across, up, marks, legend, results.record.simulated)


def _draw_fit(relation: Relation, rows: pd.DataFrame, name: str, colour: str) -> list[Mark]:
    try:
        line = fit_line(rows, relation.brain, relation.score)
    except InputError:
        # The table says why.
        return []
    x, low, high = (line[each].to_numpy() for each in ("x", "ci_low", "ci_high"))
    band = mark("wash", np.r_[x, x[::-1]], np.r_[low, high[::-1]], GREY if colour == INK else colour)
    return [band, mark("mean", x, line["y"], colour, name)]


def _tabulate(
    relation: Relation,
    data: pd.DataFrame,
    groups: dict[str, pd.DataFrame],
    title: str,
    scope: str,
    progress: Progress | None = None,
) -> list[Block]:
    others = [each for each in relation.covariates if each != "group"]
    mantel = relation.matrix is not None

    def test(name: str, rows: pd.DataFrame, covariates: list[str]) -> dict[Any, Any]:
        result = relation.correlator.run(rows, [relation.brain], [relation.score], covariates)
        return {"Participants": name} | result.to_dict("records")[0]

    named = {name: rows for name, rows in groups.items() if name != NO_GROUP}
    if len(named) > 1:
        pooled, net = test(POOLED, data, others), test(WITHIN if mantel else PARTIAL, data, ["group", *others])
        tests = [*(test(name, rows, others) for name, rows in named.items()), pooled, net]
        remarks = _remark_on_strata(pooled, net) if mantel else _remark_on_groups(pooled, net)
    else:
        tests = [test(POOLED if len(groups) > 1 else next(iter(groups)), data, others)]
        remarks = [Explanation("There is only one group here, so there is no correlation by group.")]
    table = pd.DataFrame(tests)
    names = {"Participants": "Participants", **(MANTEL_NUMBERS if mantel else NUMBERS)}
    names |= {"note": "Note"} if table["note"].fillna("").any() else {}
    how = f"{METHODS[relation.method]}{f', in every row controlling for {listed(others)}' if others else ''}."
    caption = sentences(
        how,
        "Mantel tests, which permute participants." * mantel,
        "These p values are two-sided and not corrected.",
        scope,
    )
    return [Table(f"{title}: correlations", table[list(names)].rename(columns=names), caption, "Exploratory"), *remarks]


def _remark_on_strata(pooled: dict[Any, Any], within: dict[Any, Any]) -> list[Block]:
    text = (
        f"The pooled correlation ({format_r(pooled['r'])}) may be only the difference between the groups: "
        "it is not significant when participants are permuted within their groups."
    )
    return [Explanation(text, "warning")] if pooled["p"] < ALPHA <= within["p"] else []


def _remark_on_groups(pooled: dict[Any, Any], partial: dict[Any, Any]) -> list[Block]:
    if not pooled["p"] < ALPHA:
        return []
    kept = partial["r"] / pooled["r"]
    if not (kept <= 0 or (kept < _SHARE_KEPT and partial["p"] >= ALPHA)):
        return []
    text = (
        f"The pooled correlation ({format_r(pooled['r'])}) may be only the difference between the groups: "
        f"controlling for group, it is {format_r(partial['r'])}."
    )
    return [Explanation(text, "warning")]
