"""The Lateralization view: each participant's left and right values, their index, and tests of it."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from entrainlab.analyses.errors import listed
from entrainlab.analyses.results.schema import MeasureInfo
from entrainlab.analyses.stats import describe
from entrainlab.analyses.stats.lateralization import lateralize
from entrainlab.dashboards.blocks import Block, Explanation, Figure, Sentence, Table
from entrainlab.dashboards.figures.categories import Sample, category_axis, raincloud, slot
from entrainlab.dashboards.figures.geometry import GREY, INK, Axis, Mark, Plot, mark, value_axis
from entrainlab.dashboards.formats import format_number
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.asymmetry import index_tests, permute_sides
from entrainlab.dashboards.views.cells import NO_LEVEL, Chosen, heading, sentences, with_unit
from entrainlab.dashboards.views.dependence import NO_INTERVALS, drop_intervals
from entrainlab.dashboards.views.emphasis import list_plans
from entrainlab.dashboards.views.sides import SIDES, name_index, overview_blocks, paired_rows, two_sided_cells
from entrainlab.dashboards.views.view import Choices, Results, Selection, View

_MOST_CELLS, _MOST_REPORTED_PAIRS = 24, 4
_NO_SIDES = Explanation(
    "Lateralization needs values from a left and a right region, and there is no such pair here. "
    'In the study file, give one region hemisphere = "left" and another hemisphere = "right".'
)


@dataclass(frozen=True, eq=False)
class _Layout:
    """Where the participants of one pair stand in both figures."""

    index: pd.DataFrame
    split: list[str]
    colours: dict[str, str]
    simulated: bool

    @property
    def x(self) -> Axis:
        return category_axis(cells.name_columns(self.split), [key for key, _ in cells.cells_of(self.index, self.split)])

    def slots(self) -> Iterator[tuple[pd.DataFrame, float, float, str]]:
        """The rows, centre, width and colour of each group in each cell."""
        for place, (_, cell) in enumerate(cells.cells_of(self.index, self.split)):
            for (group,), rows in cells.cells_of(cell, ["group"]):
                yield rows, *slot(place, list(self.colours).index(group), len(self.colours)), self.colours[group]


def build(results: Results, choices: Choices) -> list[Block]:
    measures = _list_measures(results)
    if not measures:
        return [_NO_SIDES]
    measure = choices.one("measure", "Measure", measures, _first_linear(results, measures))
    info = results.info(measure)
    if info.scale == "circular":
        return [Explanation(f"{info.label} is an angle, so it has no lateralization index. Choose another measure.")]
    rows = paired_rows(results, cells.rows_of(results, "measures", measure))
    if rows.empty:
        return [_NO_SIDES]
    pairs = {each: "Regions without a pair" if each == NO_LEVEL else each for each in rows["pair"].unique()}
    pair = choices.one("pair", "Pair of regions", pairs)
    # A region chosen on another page must not take away one of the sides.
    chosen = cells.choose_rows(results, rows.assign(region=""), choices)
    options = {each: heading(each) for each in chosen.free if each not in ("hemisphere", "pair", "band")}
    default = [each for each in ("session", "condition") if each in options]
    split = [*(each for each in chosen.free if each == "band"), *choices.some("split", "Split by", options, default)]
    sided, notices = cells.leave_out(results, rows.loc[chosen.rows.index], choices)
    kept = sided.assign(region="")
    if kept.empty:
        return [*notices, cells.NOTHING_CHOSEN]
    index = lateralize(kept, info.scale, ["pair", *split])
    formula, title = index.attrs["formula"], chosen.title(info.label)
    name = name_index(formula, chosen.unit)
    above: list[Block] = []
    below: list[Block] = []
    # The overview is made of t tests.
    offered = len(pairs) > 1 and not info.dependent
    if offered and choices.one("pairs", "Overview of all pairs", {"show": "Show", "hide": "Hide"}) == "show":
        scope = sentences(f"LI = {formula}.", chosen.scope, cells.averaging(kept, split)[0])
        above, below = overview_blocks(results, index, split, pair, f"LI of {title}", name, scope)
    index = cells.in_order(results, index[index["pair"] == pair], [*split, "group", "participant"])
    if index.empty:
        return [*notices, *above, Explanation("With these choices nobody has both sides of this pair."), *below]
    averaged, warnings = _check_cells(results, kept[kept["pair"] == pair], split)
    scope = sentences(
        _name_regions(rows[(rows["pair"] == pair) & (rows["unit"] == chosen.unit)]), chosen.scope, averaged
    )
    title = chosen.title(f"{info.label}, {pairs[pair]}") if len(pairs) > 1 else title
    picked = f"No p here allows for picking this pair out of {len(pairs)}." if len(pairs) > 1 else ""
    heads = f"LI of {title}", sentences(f"LI = {formula}.", picked, scope)
    if info.dependent:
        tests = permute_sides(results, sided[sided["pair"] == pair], split, *heads, choices)
    else:
        tests = index_tests(results, index, split, *heads, choices)
    return [
        Sentence(f"The lateralization index (LI) of {info.label} is {formula}. Positive values are rightward."),
        *notices,
        *above,
        *warnings,
        *_figures(results, index, split, info, chosen, title, name, scope),
        *tests,
        _list_participants(index, split, chosen.unit, title, name, scope),
        *below,
    ]


def _list_measures(results: Results) -> dict[str, str]:
    """The measures that were taken on both sides."""
    if not results.has("measures"):
        return {}
    rows = results.table("measures")
    left, right = (set(rows.loc[rows["hemisphere"] == side, "measure"].unique()) for side in SIDES)
    return {name: label for name, label in cells.measures_in(results, "measures").items() if name in left & right}


def _first_linear(results: Results, measures: dict[str, str]) -> str | None:
    return next((each for each in measures if results.info(each).scale != "circular"), None)


def _name_regions(rows: pd.DataFrame) -> str:
    regions = [list(rows.loc[rows["hemisphere"] == side, "region"].unique()) for side in SIDES]
    if regions == [["left"], ["right"]]:
        return ""
    return f"L is {listed(regions[0], 4)}; R is {listed(regions[1], 4)}."


def _check_cells(results: Results, rows: pd.DataFrame, split: list[str]) -> tuple[str, list[Block]]:
    """What is averaged, and warnings of participants who lack a side or a cell."""
    whole = two_sided_cells(results, rows)
    averaged, warnings = cells.averaging(whole, split)
    if people := cells.levels(results, rows.drop(whole.index), "participant"):
        text = f"Cells with only one side are left out, for {listed(people, most=30)}."
        warnings = [Explanation(text, "warning"), *warnings]
    return averaged, warnings


def _figures(
    results: Results,
    index: pd.DataFrame,
    split: list[str],
    info: MeasureInfo,
    chosen: Chosen,
    title: str,
    name: str,
    scope: str,
) -> list[Block]:
    count = len(cells.cells_of(index, split))
    if count > _MOST_CELLS:
        return [Explanation(f"A figure holds up to {_MOST_CELLS} cells, not {count}. Choose fewer levels.")]
    colours = cells.colours(results, cells.levels(results, index, "group"))
    layout, half = _Layout(index, split, colours, results.record.simulated), count * len(colours) <= 4
    lines = "Each line joins a participant's left (L) and right (R) values. Open circles show the means."
    points = "Each point is a participant. Open circles and bars show the mean and its 95% confidence interval."
    points = f"Each point is a participant. Open circles show the mean. {NO_INTERVALS}" if info.dependent else points
    sides = _plot_sides(layout, with_unit(info.label, chosen.unit))
    return [
        Figure(f"{title}: left and right", sides, sentences(lines, scope), half),
        Figure(f"{title}: lateralization", _plot_index(layout, name, info), sentences(points, scope), half),
    ]


def _plot_sides(layout: _Layout, label: str) -> Plot:
    marks: list[Mark] = []
    places = []
    for rows, centre, width, colour in layout.slots():
        x, values = [centre - 0.27 * width, centre + 0.27 * width], rows[SIDES].to_numpy()
        people = list(rows["participant"])
        marks += [mark("link", x, both, colour, person) for person, both in zip(people, values, strict=True)]
        for at, side in zip(x, values.T, strict=True):
            labels = [f"{person}: {format_number(value)}" for person, value in zip(people, side, strict=True)]
            marks.append(mark("participant", [at] * len(side), side, colour, *labels))
        if len(rows) > 1:
            marks += [mark(role, x, values.mean(axis=0), INK) for role in ("interval", "centre")]
        places += x
    low, high = value_axis(label, marks).limits
    room = 0.03 * (high - low)
    marks.append(mark("text", places, [low - room / 2] * len(places), INK, *["L", "R"] * (len(places) // 2)))
    return Plot(layout.x, Axis(label, (low - 2 * room, high)), marks, layout.colours, layout.simulated)


def _plot_index(layout: _Layout, name: str, info: MeasureInfo) -> Plot:
    marks = [mark("reference", layout.x.limits, [0, 0], GREY)]
    summary = drop_intervals(describe(layout.index, by=[*layout.split, "group"]), info).to_dict("records")
    for (rows, centre, width, colour), cell in zip(layout.slots(), summary, strict=True):
        values = rows["value"].to_numpy()
        labels = [f"{who}: {format_number(value)}" for who, value in zip(rows["participant"], values, strict=True)]
        marks += raincloud(
            Sample(values, labels, cell["mean"], (cell["ci_low"], cell["ci_high"])), centre, width, colour
        )
    reach = max(map(abs, value_axis(name, marks).limits))
    return Plot(layout.x, Axis(f"{name}, rightward is up", (-reach, reach)), marks, layout.colours, layout.simulated)


def _list_participants(index: pd.DataFrame, split: list[str], unit: str, title: str, name: str, scope: str) -> Table:
    names = {each: heading(each) for each in ("participant", "group", *split)}
    names |= {side: with_unit(heading(side), unit) for side in SIDES} | {"value": name}
    return Table(f"{title}: each participant's index", index[list(names)].rename(columns=names), scope)


def _reported(results: Results) -> list[Selection]:
    """One measure, by preference a planned one, in each session and unit, for each pair unless there are many."""
    measures = _list_measures(results)
    plans = sorted(list_plans(results), key=lambda each: not each[1].lateralization)
    measure = _first_linear(results, {name: measures[name] for name, _ in plans if name in measures} | measures)
    if measure is None:
        return [{}]
    rows = paired_rows(results, cells.rows_of(results, "measures", measure))
    selections: list[Selection] = []
    for (unit, session), part in cells.cells_of(cells.in_order(results, rows, ["session"]), ["unit", "session"]):
        pairs = list(part["pair"].unique())
        common = {"measure": [measure], "unit": [unit or NO_LEVEL], "only.session": [session]}
        for place, pair in enumerate(pairs if len(pairs) <= _MOST_REPORTED_PAIRS else pairs[:1]):
            selections.append(common | {"pair": [pair], "pairs": ["hide" if place else "show"]})
    return selections or [{}]


LATERALIZATION = View("lateralization", "Lateralization", build, _reported)
