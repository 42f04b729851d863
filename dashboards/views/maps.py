"""The Maps view: scalp topographies and the cortex, with their clusters."""

import numpy as np
import pandas as pd

from entrainlab.analyses.results.schema import MeasureInfo
from entrainlab.dashboards.blocks import Block, Explanation, Figure, Sentence
from entrainlab.dashboards.figures.pictures import choose_scale
from entrainlab.dashboards.figures.scalp import plot_scalps
from entrainlab.dashboards.views import cells, map_clusters
from entrainlab.dashboards.views.cells import NO_LEVEL, heading, sentences, with_unit
from entrainlab.dashboards.views.map_pairs import pair_blocks
from entrainlab.dashboards.views.view import Choices, Results, Selection, View

NO_MAPS = Explanation(
    "This analysis has no maps. A map needs a region of several channels or sources that are measured one by one "
    '(combine = "measures"), and the position of each. A region that is averaged into one signal has a single value.'
)
_SIDE_BY_SIDE = "groups side by side"
#: By space: the conditions shown at first, and the most maps in a figure.
_FIRST_CONDITIONS, _MOST_MAPS = {"scalp": 4, "cortex": 1}, {"scalp": 16, "cortex": 6}
_MOST_REPORTED = 12
_GUIDES = {
    "scalp": "Seen from above, nose at the top. Dots are sensors; colour is interpolated, and only near them.",
    "cortex": "Inflated template cortex, with sulci darker. Grey has no value on show.",
}


def build(results: Results, choices: Choices) -> list[Block]:
    rows = _drawable(results)
    if rows.empty:
        return [NO_MAPS]
    present = set(rows["measure"].unique())
    options = {name: label for name, label in cells.measures_in(results, "maps").items() if name in present}
    measure = choices.one("map", "Measure", options)
    info = results.info(measure)
    if info.scale == "circular":
        return [Explanation(f"{info.label} is an angle, which these colour scales would misrepresent.")]
    rows = _choose_rows(results, rows[rows["measure"] == measure], choices)
    if rows.empty:
        return [cells.NOTHING_CHOSEN]
    clusters = map_clusters.choose_clusters(results, rows, choices)
    title = _title(info, rows)
    return [
        *([Sentence(info.description)] if info.description else []),
        *_figures(results, map_clusters.mark_clusters(rows, clusters), info, map_clusters.explain_marks(clusters)),
        *([] if clusters.chosen is None else pair_blocks(results, clusters.chosen, title, choices)),
        *map_clusters.cluster_blocks(clusters, rows, title),
    ]


def _drawable(results: Results) -> pd.DataFrame:
    rows = results.table("maps")
    placed = (rows["space"] == "cortex") | ((rows["space"] == "scalp") & rows[["x", "y", "z"]].notna().all(axis=1))
    keep = placed & np.isfinite(rows["value"])
    return rows if keep.all() else rows[keep]


def _options(results: Results, rows: pd.DataFrame, column: str) -> dict[str, str]:
    return {each or NO_LEVEL: each or NO_LEVEL for each in cells.levels(results, rows, column)}


def _keep(rows: pd.DataFrame, column: str, chosen: list[str]) -> pd.DataFrame:
    return rows[rows[column].isin(["" if each == NO_LEVEL else each for each in chosen])] if chosen else rows


def _choose_rows(results: Results, rows: pd.DataFrame, choices: Choices) -> pd.DataFrame:
    """Each picker opens on the strongest significant cluster that the pickers before it leave."""
    found = map_clusters.rank_significant(results)
    found = found[found["measure"].isin(rows["measure"].iloc[:1])]
    for column in ("session", "band"):
        options = _options(results, rows, column)
        chosen = [choices.one(column, heading(column), options, _find_first(found, column, options))]
        rows, found = _keep(rows, column, chosen), _keep(found, column, chosen)
    contrasts = _options(results, rows, "contrast")
    groups = [each for each in contrasts if each.startswith("mean, ")]
    options = ({_SIDE_BY_SIDE: _SIDE_BY_SIDE} if len(groups) > 1 else {}) | contrasts
    default = _find_first(found, "contrast", options)
    default = _SIDE_BY_SIDE if default in groups and len(groups) > 1 else default
    contrast = choices.one("contrast", "Contrast", {key: _name_contrast(key) for key in options}, default)
    rows = _keep(rows, "contrast", groups if contrast == _SIDE_BY_SIDE else [contrast])
    first = min(_FIRST_CONDITIONS[each] for each in rows["space"].unique())
    for column, count in (("condition", first), ("region", 0)):
        if len(options := _options(results, rows, column)) > 1:
            best = _find_first(found[found["contrast"].isin(rows["contrast"].unique())], column, options)
            start = sorted(options, key=lambda each: each != best)[:count]
            chosen = choices.some(column, heading(column), options, start, blank="all")
            rows = _keep(rows, column, chosen)
    return rows


def _find_first(clusters: pd.DataFrame, column: str, options: dict[str, str]) -> str | None:
    return next((each or NO_LEVEL for each in clusters[column] if (each or NO_LEVEL) in options), None)


def _name_contrast(contrast: str) -> str:
    """Only our own words get a capital: a group's name stays as it was typed."""
    return heading(contrast) if contrast in ("mean", _SIDE_BY_SIDE) else contrast.replace("mean, ", "Mean, ", 1)


def _title(info: MeasureInfo, rows: pd.DataFrame) -> str:
    """The measure, and the keys that all of ``rows`` share."""
    parts = [info.label]
    for column, start in (("contrast", ""), ("condition", ""), ("band", ""), ("session", "session ")):
        if len(found := rows[column].unique()) == 1 and found[0] not in ("", "mean"):
            parts.append(start + found[0])
    return ", ".join(parts)


def _figures(results: Results, rows: pd.DataFrame, info: MeasureInfo, marks: str) -> list[Block]:
    """A figure, with one colour scale, for each space, unit and type of sensor."""
    # Imported here because the template cortex brings in SciPy's geometry, which other pages do not need.
    from entrainlab.dashboards.figures.cortex import plot_cortices
    from entrainlab.dashboards.views.map_layers import SENSORS, find_level, is_mean, make_layer, name_sensors

    blocks: list[Block] = []
    for (space, unit, sensor), own in cells.cells_of(
        rows.assign(sensor=name_sensors(rows)), ["space", "unit", "sensor"]
    ):
        by = ["contrast", "condition"]
        panels = cells.cells_of(cells.in_order(results, own, by), by)
        if len(panels) > (most := _MOST_MAPS[space]):
            blocks.append(Explanation(f"These are the first {most} of {len(panels)} maps.", "warning"))
        made = [make_layer(_name_panel(each), each) for _, each in panels[:most]]
        layers, contrast = [layer for layer, _ in made], own["contrast"].iloc[0]
        label = with_unit(info.label if is_mean(contrast) else f"{info.label}, {contrast}", unit)
        scale = choose_scale(label, np.concatenate([each.values for each in layers]), signed=not is_mean(contrast))
        if space == "cortex":
            plot = plot_cortices(layers, find_level(results, own), scale, results.record.simulated)
        else:
            conditions = own["condition"].nunique()
            plot = plot_scalps(layers, scale, conditions if conditions > 1 else len(layers), results.record.simulated)
        notes = dict.fromkeys(note for _, each in made for note in each)
        shared = "All maps share one colour scale." * (len(layers) > 1)
        caption = sentences(_GUIDES[space], shared, *notes, marks)
        title = f"{_title(info, own)}: {SENSORS.get(sensor, space)}"
        blocks.append(Figure(title, plot, caption, half=space == "scalp" and len(layers) == 1))
    return blocks


def _name_panel(rows: pd.DataFrame) -> str:
    """The condition over the group or contrast, with the participants behind it where they are known."""
    contrast, counts = rows["contrast"].iloc[0], rows["n"].dropna() if "n" in rows else ()
    who = "All participants" if contrast == "mean" else contrast.removeprefix("mean, ")
    if len(counts):
        low, high = int(np.min(counts)), int(np.max(counts))
        who += f" (n = {low})" if low == high else f" (n = {low}–{high})"
    return f"{rows['condition'].iloc[0]}\n{who}".strip()


def _reported(results: Results) -> list[Selection]:
    """Each measure's means, the maps with the most significant clusters, and the pairs of the best of each kind."""
    maps, selections = results.table("maps"), list[Selection]()
    for measure in cells.measures_in(results, "maps"):
        own = maps[maps["measure"] == measure]
        start = {each: list(_options(results, own, each))[:1] for each in ("session", "band")}
        contrasts = own["contrast"].unique()
        several = sum(each.startswith("mean, ") for each in contrasts) > 1
        selections.append({"map": [measure], "contrast": [_SIDE_BY_SIDE if several else contrasts[0]], **start})
    names = {"measure": "map"} | {each: each for each in ("session", "band", "contrast", "condition")}
    found = map_clusters.rank_significant(results)
    kinds = ["measure", *(["test"] if "test" in found else [])]
    best = found.drop_duplicates(kinds).index if results.has("cluster_pairs") else pd.Index([])
    alone, first = ~found.duplicated(list(names), keep=False), found.drop_duplicates(list(names)).index
    for index, row in found.iterrows():
        selection = {control: [row[column] or NO_LEVEL] for column, control in names.items()}
        if index in first[:_MOST_REPORTED] and not (index in best and alone[index]):
            together = row["contrast"].startswith("mean, ") and len(results.record.groups) > 1
            selections.append(selection | {"contrast": [_SIDE_BY_SIDE]} if together else selection)
        if index in best:
            selections.append(selection | {"region": [row["region"] or NO_LEVEL], "cluster": [f"{row['cluster']:.0f}"]})
    return list({_identify(results, each): each for each in selections}.values())


def _identify(results: Results, selection: Selection) -> str:
    """The same text for selections that come to the same maps."""
    rows, choices = _drawable(results), Choices(selection)
    rows = rows[rows["measure"] == selection["map"][0]]
    if len(rows):
        _choose_rows(results, rows, choices)
    return repr((selection["map"], selection.get("cluster"), choices.controls))


MAPS = View("maps", "Maps", build, _reported)
