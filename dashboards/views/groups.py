"""The Groups view: one measure, participant by participant, in each group and cell."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from entrainlab.analyses.results.schema import MeasureInfo
from entrainlab.analyses.stats import describe
from entrainlab.dashboards.blocks import Block, Explanation, Figure, Table
from entrainlab.dashboards.figures.categories import Sample, category_axis, raincloud, slot
from entrainlab.dashboards.figures.geometry import Axis, Mark, Plot, mark, value_axis
from entrainlab.dashboards.formats import format_number
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.cells import Chosen, heading, sentences, with_unit
from entrainlab.dashboards.views.contrasts import contrast_blocks
from entrainlab.dashboards.views.dependence import NO_INTERVALS, drop_intervals
from entrainlab.dashboards.views.trajectories import trajectory_figure
from entrainlab.dashboards.views.view import Choices, Results, Selection, View

#: Beyond the first number, cells are dealt out over several figures; beyond the last, the rest are in tables only.
_ONE_FIGURE, _CELLS_IN_A_CUT, _MOST_CELLS = 16, 12, 96
#: A report has a figure for each session when one for all would have more cells than this.
_READABLE_CELLS = 32
_ANGLES = Axis("", (-190, 190), ticks={float(a): format_number(a).split(".")[0] for a in range(-180, 181, 90)})
_INTERVAL = {"ci_low": "95% CI low", "ci_high": "95% CI high"}
_LINEAR = {"n": "n", "mean": "Mean", "sd": "SD", **_INTERVAL, "median": "Median", "iqr": "IQR"}
_CIRCULAR = {"n": "n", "mean": "Circular mean", "sd": "Circular SD", **_INTERVAL}


def build(results: Results, choices: Choices) -> list[Block]:
    if not results.has("measures"):
        return [Explanation("This analysis has no values per participant, so there is nothing to compare.")]
    measure = choices.one("measure", "Measure", cells.measures_in(results, "measures"))
    info, rows = results.info(measure), cells.rows_of(results, "measures", measure)
    if rows.empty:
        return [Explanation(f"No participant has a value of {info.label}. The overview lists exclusions.")]
    chosen = cells.choose_rows(results, rows, choices, _MOST_CELLS)
    rows, left_out = cells.leave_out(results, chosen.rows, choices)
    if rows.empty:
        return [*left_out, cells.NOTHING_CHOSEN]
    chosen = replace(chosen, rows=rows, free=cells.varying(rows, chosen.free) if left_out else chosen.free)
    split = _choose_split(chosen, choices)
    summary = summarise(results, chosen.rows, [*split, "group"], info)
    averaged, warnings = cells.averaging(chosen.rows, split)
    # A downloaded or reported table has to say by itself who is missing.
    scope = sentences(chosen.scope, averaged, *(each.text for each in left_out if isinstance(each, Explanation)))
    hint = sentences(chosen.hint, "The dashboard can show and test the others.")
    return [
        *left_out,
        *([Explanation(hint)] if chosen.hint else []),
        *warnings,
        *_figures(results, chosen, split, summary, info, sentences(scope, info.description)),
        *contrast_blocks(results, chosen, split, measure, scope, choices),
        _descriptives(summary, split, info, chosen, scope),
    ]


def _choose_split(chosen: Chosen, choices: Choices) -> list[str]:
    """The dimensions whose levels stand apart. Bands always do: their values do not share a scale."""
    options = {each: heading(each) for each in chosen.free if each != "band"}
    default = [each for each in ("session", "condition", "region") if each in options]
    return [
        *(each for each in chosen.free if each == "band"),
        *choices.some("split", "Factors", options, default),
    ]


def summarise(results: Results, rows: pd.DataFrame, by: Sequence[str], info: MeasureInfo) -> pd.DataFrame:
    """`describe` in the study's order, with each cell's mean ``chance``."""
    summary = drop_intervals(describe(rows, by=by, circular=info.scale == "circular"), info)
    if "chance" in rows and rows["chance"].notna().any():
        chance = describe(rows, "chance", by)[[*by, "mean"]].rename(columns={"mean": "chance"})
        summary = summary.merge(chance, how="left", on=list(by))
    else:
        summary = summary.assign(chance=np.nan)
    return cells.in_order(results, summary, by)


def _figures(
    results: Results, chosen: Chosen, split: list[str], summary: pd.DataFrame, info: MeasureInfo, scope: str
) -> list[Block]:
    """One figure, or several with one value axis."""
    keys = [key for key, _ in cells.cells_of(summary, split)]
    if not keys:
        return [Explanation("These angles cancel, so there is no mean direction to draw.")]
    if "session" in split and info.scale != "circular":
        return [trajectory_figure(results, chosen, split, summary, info, scope)]
    if len(keys) > _MOST_CELLS:
        scope = sentences(f"These are the first {_CELLS_IN_A_CUT} of {len(keys)} cells; the tables have all.", scope)
        keys = keys[:_CELLS_IN_A_CUT]
    count = 1 if len(keys) <= _ONE_FIGURE else math.ceil(len(keys) / _CELLS_IN_A_CUT)
    size = math.ceil(len(keys) / count)
    figures = [_figure(results, chosen, split, summary, info, scope, keys[at * size :][:size]) for at in range(count)]
    if count == 1:
        return [*figures]
    limits = [limit for each in figures for limit in each.plot.y.limits]
    y = replace(figures[0].plot.y, limits=(min(limits), max(limits)))
    return [
        replace(each, title=f"{each.title} ({number} of {count})", plot=replace(each.plot, y=y))
        for number, each in enumerate(figures, 1)
    ]


def _figure(
    results: Results,
    chosen: Chosen,
    split: list[str],
    summary: pd.DataFrame,
    info: MeasureInfo,
    scope: str,
    keys: list[tuple[str, ...]],
) -> Figure:
    places, circular = {key: place for place, key in enumerate(keys)}, info.scale == "circular"
    colours = cells.colours(results, cells.levels(results, summary, "group"))
    people = describe(chosen.rows, by=[*split, "group", "participant"], circular=circular)
    members = people.groupby([*split, "group"], sort=False).indices
    values, ids = people["mean"].to_numpy(), people["participant"].to_numpy()
    marks: list[Mark] = []
    for cell in summary.to_dict("records"):
        key, group = tuple(cell[each] for each in split), cell["group"]
        if key not in places:
            continue
        own = members[(*key, group) if split else group]
        labels = [f"{ids[i]}: {format_number(values[i])} {chosen.unit}".strip() for i in own]
        sample = Sample(values[own], labels, cell["mean"], (cell["ci_low"], cell["ci_high"]), cell["chance"])
        centre, width = slot(places[key], list(colours).index(group), len(colours))
        marks += raincloud(sample, centre, width, colours[group], cloud=not circular)
    label = with_unit(info.label, chosen.unit)
    if circular:
        marks, y = _wrap_intervals(marks), Axis(label, _ANGLES.limits, ticks=_ANGLES.ticks)
    else:
        y = value_axis(label, marks, floor=0 if info.scale == "ratio" else None)
    x = category_axis(cells.name_columns(split), list(places))
    caption = sentences(
        "Each point is a participant.",
        f"Open circles show the mean. {NO_INTERVALS}"
        if info.dependent
        else f"Open circles and bars show the {'circular ' * circular}mean and its 95% confidence interval.",
        "Dashes show the mean chance level." if summary["chance"].notna().any() else "",
        scope,
    )
    return Figure(chosen.title(info.label), Plot(x, y, marks, colours, results.record.simulated), caption)


def _wrap_intervals(marks: list[Mark]) -> list[Mark]:
    """An interval that leaves the axis at ±180° comes back in at the other end."""
    beyond = [each for each in marks if each.role == "interval" and np.abs(each.y).max() > 180]
    again = [mark("interval", each.x, each.y - 360 * np.sign(each.y.mean()), each.colour) for each in beyond]
    return [*marks, *again]


def _descriptives(summary: pd.DataFrame, split: list[str], info: MeasureInfo, chosen: Chosen, scope: str) -> Table:
    names = {each: heading(each) for each in (*split, "group")}
    names |= _CIRCULAR if info.scale == "circular" else _LINEAR
    names = {key: name for key, name in names.items() if not (info.dependent and key in _INTERVAL)}
    if summary["chance"].notna().any():
        names["chance"] = "Chance"
    table = summary[list(names)].rename(columns=names)
    return Table(
        chosen.title(with_unit(info.label, chosen.unit), "descriptives"),
        table,
        sentences("n counts participants.", scope),
    )


def _reported(results: Results) -> list[Selection]:
    """Every measure in each of its units, with its sessions together where one figure can hold them."""
    selections: list[Selection] = []
    for each in cells.every_selection(results, "measures", "measure"):
        together = {**each, "only.session": []}
        if each and _count_cells(results, together) <= _READABLE_CELLS:
            selections += [together] * (together not in selections)
        else:
            selections.append(each)
    return selections


def _count_cells(results: Results, selection: Selection) -> int:
    rows = cells.rows_of(results, "measures", selection["measure"][0])
    rows = cells.choose_rows(results, rows, Choices(selection), _MOST_CELLS).rows
    return len(rows[["band", "session", "condition", "region"]].drop_duplicates())


GROUPS = View("groups", "Groups", build, _reported)
