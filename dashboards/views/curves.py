"""The Curves view: spectra, lag functions and waveforms, as means over participants' own lines."""

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from entrainlab.analyses.results.schema import MeasureInfo
from entrainlab.analyses.stats import describe
from entrainlab.dashboards.blocks import Block, Explanation, Figure, Sentence, Table
from entrainlab.dashboards.figures.geometry import INK, Axis, Mark, Plot, mark, value_axis
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.cells import NO_LEVEL, Chosen, heading, sentences, with_unit
from entrainlab.dashboards.views.dependence import NO_INTERVALS, drop_intervals
from entrainlab.dashboards.views.view import Choices, Results, Selection, View

_MOST_PANELS, _MOST_REPORTED_PAGES = 24, 4
_MOST_REGIONS_APART = 4
_LINES = {"all": "Means and participants", "means": "Means only"}
#: In a cohort larger than the first number, only the second number of participants have a thin line by default.
_CROWD, _FEW = 100, 20
_POINTS: WeakKeyDictionary[Results, dict[str, pd.DataFrame]] = WeakKeyDictionary()


def build(results: Results, choices: Choices) -> list[Block]:
    if not results.has("curves"):
        return [Explanation("This analysis has no spectra, lag functions or other curves.")]
    measure = choices.one("curve", "Curve", cells.measures_in(results, "curves"))
    info, rows = results.info(measure), _points_of(results, measure)
    if rows.empty:
        return [Explanation(f"No participant has a curve of {info.label}. The overview lists exclusions.")]
    rows, x_label = _choose_axis(rows, choices)
    chosen = cells.choose_rows(results, rows, choices)
    if chosen.rows.empty:
        return [cells.NOTHING_CHOSEN]
    colour, split = _choose_layout(chosen, choices)
    individuals = _choose_individuals(chosen.rows, choices)
    by = [*split, colour]
    keys = cells.in_order(results, chosen.rows[by].drop_duplicates(), by)
    panels = [key for key, _ in cells.cells_of(keys, split)]
    colours = cells.colours(results, cells.levels(results, keys, colour), are_groups=colour == "group")
    rows_by_panel = dict(cells.cells_of(chosen.rows[[*by, "participant", "x", "value", "chance"]], split))
    pages = {
        str(number): f"{start + 1} to {min(start + _MOST_PANELS, len(panels))} of {len(panels)}"
        for number, start in enumerate(range(0, len(panels), _MOST_PANELS), 1)
    }
    page = choices.one("panels.page", "Panels", pages)
    shown = panels[(int(page) - 1) * _MOST_PANELS :][:_MOST_PANELS]
    means = {key: _summarise(rows_by_panel[key], [colour], info) for key in shown}
    marks = {key: _draw(rows_by_panel[key], means[key], colour, colours, info, individuals) for key in shown}
    averaged, warnings = cells.averaging(chosen.rows, by)
    if len(panels) > _MOST_PANELS:
        warnings.append(Explanation(f"These are panels {pages[page]}.", "warning"))
    pooled = "Groups are pooled." if "group" not in by and chosen.rows["group"].nunique() > 1 else ""
    chosen = replace(chosen, scope=sentences(chosen.scope, averaged, pooled, _describe_few(chosen, individuals)))
    return [
        Sentence(sentences(info.description, _guide(chosen, bool(individuals), info))),
        *warnings,
        *_figures(results, marks, colours, info, x_label, chosen, shared="band" not in split),
        _counts(results, chosen, means, by, info),
    ]


def _points_of(results: Results, measure: str) -> pd.DataFrame:
    """A curve's rows, with categories for text: each key repeats at every point, and codes filter far faster."""
    kept = _POINTS.setdefault(results, {})
    if measure not in kept:
        rows = cells.rows_of(results, "curves", measure)
        rows = rows[np.isfinite(rows["x"])].reset_index(drop=True)
        kept[measure] = rows.astype(dict.fromkeys(rows.select_dtypes(exclude="number"), "category"))
    return kept[measure]


def _choose_axis(rows: pd.DataFrame, choices: Choices) -> tuple[pd.DataFrame, str]:
    pairs = rows[["axis", "x_unit"]].drop_duplicates().itertuples(index=False)
    axes = {with_unit(heading(axis), unit): (axis, unit) for axis, unit in pairs}
    label = choices.one("axis", "Axis", {each: each for each in axes})
    axis, unit = axes[label]
    return rows[(rows["axis"] == axis) & (rows["x_unit"] == unit)], label


def _choose_layout(chosen: Chosen, choices: Choices) -> tuple[str, list[str]]:
    """What colours tell apart, and what panels do. Bands are never averaged."""
    free = [*cells.varying(chosen.rows, ["group"]), *chosen.free]
    default = next((each for each in ("group", "region", "condition") if each in free), None)
    colour = choices.one("colour", "Colour by", {each: heading(each) for each in free or ["group"]}, default)
    options = {each: heading(each) for each in free if each not in (colour, "band")}
    apart: list[str] = [each for each in ("session", "condition") if each in options]
    # Left and right have a useful mean. Other regions may overlap, as "both" does with either side.
    sided = chosen.rows["hemisphere"].isin(("left", "right")).all()
    if "region" in options and not sided and chosen.rows["region"].nunique() <= _MOST_REGIONS_APART:
        apart.append("region")
    bands = ["band"] if "band" in free and colour != "band" else []
    return colour, [*bands, *choices.some("panels", "Panels by", options, apart)]


def _choose_individuals(rows: pd.DataFrame, choices: Choices) -> list[str]:
    """Who gets a thin line. A few out of a crowd are evenly spaced by group and id, whatever their values."""
    people = list(
        rows[["group", "participant"]]
        .drop_duplicates("participant")
        .sort_values(["group", "participant"])["participant"]
    )
    few = {"few": f"Means and {_FEW} participants"} if len(people) > _CROWD else {}
    lines = choices.one("lines", "Lines", few | _LINES)
    if lines == "few":
        return [people[at] for at in np.linspace(0, len(people) - 1, _FEW, dtype=int)]
    return people if lines == "all" else []


def _summarise(rows: pd.DataFrame, by: list[str], info: MeasureInfo) -> pd.DataFrame:
    """`describe` at each point, in order of x."""
    summary = describe(rows, by=[*by, "x"], circular=info.scale == "circular")
    return drop_intervals(summary, info).sort_values("x", kind="stable")


def _draw(
    rows: pd.DataFrame, means: pd.DataFrame, by: str, colours: dict[str, str], info: MeasureInfo, individuals: list[str]
) -> list[Mark]:
    marks = []
    for (name,), series in cells.cells_of(rows[["participant", by, "x", "value", "chance"]], [by]):
        summary, colour = means[means[by] == name], colours[name]
        x, spread = summary["x"].to_numpy(), summary.dropna(subset=["ci_low", "ci_high"])
        marks.append(mark("mean" if len(x) > 1 else "centre", x, summary["mean"], colour, name))
        if len(spread):
            outline = np.r_[spread["ci_low"], spread["ci_high"][::-1]]
            marks.append(mark("band", np.r_[spread["x"], spread["x"][::-1]], outline, colour))
        if individuals and series["participant"].nunique() > 1:
            marks += _draw_people(series[series["participant"].isin(individuals)], colour, info)
        if series["chance"].notna().any():
            chance = describe(series, "chance", by="x").sort_values("x")
            marks.append(mark("chance", chance["x"], chance["mean"], colour))
    return _merge_chance(marks)


def _draw_people(rows: pd.DataFrame, colour: str, info: MeasureInfo) -> list[Mark]:
    if rows.empty:
        return []
    people = _summarise(rows, ["participant"], info)
    x, means, lines = people["x"].to_numpy(), people["mean"].to_numpy(), people.groupby("participant").indices
    return [mark("individual", x[own], means[own], colour, str(person)) for person, own in lines.items()]


def _merge_chance(marks: list[Mark]) -> list[Mark]:
    """One dark line where all series have the same chance level."""
    lines = [each for each in marks if each.role == "chance"]
    if lines and all(np.array_equal(e.x, lines[0].x) and np.allclose(e.y, lines[0].y, atol=0) for e in lines):
        return [*(each for each in marks if each.role != "chance"), replace(lines[0], colour=INK)]
    return marks


def _figures(
    results: Results,
    panels: dict[tuple[str, ...], list[Mark]],
    colours: dict[str, str],
    info: MeasureInfo,
    x_label: str,
    chosen: Chosen,
    shared: bool,
) -> list[Figure]:
    """A figure for each panel; with ``shared``, all on one value axis."""
    label, floor = with_unit(info.label, chosen.unit), 0 if info.scale == "ratio" else None
    common = value_axis(label, [each for marks in panels.values() for each in marks], info.log_axis, floor)
    figures = []
    for key, marks in panels.items():
        xs = np.concatenate([each.x for each in marks])
        low, high = (float(xs.min()), float(xs.max())) if xs.size else (0.0, 0.0)
        x = Axis(x_label, (low, high) if high > low else (low - 1, high + 1))
        y = common if shared else value_axis(label, marks, info.log_axis, floor)
        if y.log:
            marks = [replace(each, y=np.maximum(each.y, y.limits[0] / 2)) for each in marks]
        drawn = {each.colour for each in marks}
        legend = {name: colour for name, colour in colours.items() if colour in drawn}
        title = chosen.title(info.label, ", ".join(each for each in key if each != NO_LEVEL))
        plot = Plot(x, y, marks, legend, results.record.simulated)
        figures.append(Figure(title, plot, chosen.scope, half=len(panels) > 1))
    return figures


def _guide(chosen: Chosen, individuals: bool, info: MeasureInfo) -> str:
    if chosen.rows["participant"].nunique() == 1:
        return "There is one participant, so there are no confidence intervals."
    thin = ", and thin lines are participants" if individuals else ""
    if info.dependent:
        return f"Thick lines are means{thin}. {NO_INTERVALS}"
    return f"Thick lines are means, bands are their 95% confidence intervals at each point{thin}."


def _describe_few(chosen: Chosen, individuals: list[str]) -> str:
    count = chosen.rows["participant"].nunique()
    sentence = f"Thin lines show {len(individuals)} of the {count} participants; the means rest on all."
    return sentence if 0 < len(individuals) < count else ""


def _counts(
    results: Results, chosen: Chosen, means: dict[tuple[str, ...], pd.DataFrame], by: list[str], info: MeasureInfo
) -> Table:
    """How many participants stand behind each mean, since their curves may differ in length."""
    counts = [
        (*key, *name, own["n"].max(), own["n"].min())
        for key, panel in means.items()
        for name, own in cells.cells_of(panel, by[-1:])
    ]
    points = pd.DataFrame(counts, columns=[*by, "max", "min"])
    names = {each: heading(each) for each in by} | {"max": "Most at a point", "min": "Fewest at a point"}
    table = cells.in_order(results, points, by).rename(columns=names)
    if (points["max"] == points["min"]).all():
        table = table.drop(columns=names["min"]).rename(columns={names["max"]: "Participants"})
    return Table(chosen.title(info.label, "participants in each mean"), table)


def _reported(results: Results) -> list[Selection]:
    """Every curve in each session, without the individual lines that would make a report huge."""
    return [
        {**each, "lines": ["means"], "panels.page": [page]}
        for each in cells.every_selection(results, "curves", "curve")
        for page in _list_pages(results, each)[:_MOST_REPORTED_PAGES]
    ]


def _list_pages(results: Results, selection: Selection) -> list[str]:
    rows = _points_of(results, selection["curve"][0]) if selection else pd.DataFrame()
    if rows.empty:
        return ["1"]
    choices = Choices(selection)
    chosen = cells.choose_rows(results, _choose_axis(rows, choices)[0], choices)
    count = len(cells.cells_of(chosen.rows, _choose_layout(chosen, choices)[1]))
    return [str(number + 1) for number in range(math.ceil(max(count, 1) / _MOST_PANELS))]


CURVES = View("curves", "Curves", build, _reported)
