"""Left and right regions, and the overview of every pair of them."""

import numpy as np
import pandas as pd

from entrainlab.analyses.stats.lateralization import FORMULAS
from entrainlab.analyses.stats.screening import screen_cells
from entrainlab.dashboards.blocks import Block, Figure, Table
from entrainlab.dashboards.figures.categories import category_axis, row_axis
from entrainlab.dashboards.figures.geometry import Axis, Plot, Tiles
from entrainlab.dashboards.figures.matrices import diverging_scale, tile_outline, tile_target, tile_text
from entrainlab.dashboards.formats import format_number, format_p
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.cells import NO_GROUP, NO_LEVEL, heading, sentences, with_unit
from entrainlab.dashboards.views.view import Results

SIDES = ["left", "right"]
_MOST_PAIRS, _MOST_COLUMNS = 12, 16
_COLUMNS = {"n": "n", "mean": "Mean", "ci_low": "95% CI low", "ci_high": "95% CI high"}
_COLUMNS |= {"t": "t", "df": "df", "p": "p", "p_fdr": "p (FDR)"}


def paired_rows(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """The keys and values of the rows whose pair has both a left and a right region."""
    rows = rows.loc[
        rows["hemisphere"].isin(SIDES), ["participant", "group", *cells.dimensions(results), "measure", "unit", "value"]
    ]
    rows = rows.assign(pair=rows["pair"].replace("", NO_LEVEL))
    return rows[rows.groupby(["measure", "pair"])["hemisphere"].transform("nunique") == len(SIDES)]


def two_sided_cells(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of one measure that enter an index, without their regions: a participant's cell needs both sides."""
    keys = [each for each in cells.dimensions(results) if each not in ("region", "hemisphere")]
    sides = rows.groupby(["participant", *keys], sort=False)["hemisphere"].transform("nunique")
    return rows[sides == len(SIDES)].assign(region="")


def name_index(formula: str, unit: str) -> str:
    """An index has no unit; a plain difference keeps the measure's."""
    return with_unit(formula, unit) if formula == FORMULAS["signed"] else "LI"


def overview_blocks(
    results: Results, index: pd.DataFrame, split: list[str], pair: str, title: str, name: str, scope: str
) -> tuple[list[Block], list[Block]]:
    """A figure from which to pick a pair, and the table of every pair's test against zero."""
    by = [*split, *cells.varying(index, ["group"])]
    grouped = index[index["group"] != NO_GROUP]
    tests = cells.in_order(results, screen_cells(index if grouped.empty else grouped, ["pair", *by]), by)
    if tests["p"].isna().all():
        return [], []
    family = f"the false discovery rate (Benjamini and Hochberg) over all {tests['p'].count()} tests"
    ranked = tests.sort_values("p", kind="stable")
    names = {each: heading(each) for each in ("pair", *by)} | _COLUMNS | {"mean": f"Mean {name}"}
    caption = sentences(f"Two-sided t tests against zero, smallest p first, with {family}.", scope)
    table = Table(f"{title}: all pairs", ranked[list(names)].rename(columns=names), caption, "Exploratory")
    if len(cells.cells_of(tests, by)) > _MOST_COLUMNS:
        return [], [table]
    pairs = list(ranked["pair"].unique())
    shown = pairs[:_MOST_PAIRS]
    which = f"the {len(shown)} of {len(pairs)} pairs with the smallest p" if shown != pairs else "each pair"
    caption = (
        f"Red is rightward. * marks p < .05 against zero, with {family}. On the dashboard, click a pair to open it."
    )
    figure = Figure(f"{title}: {which}", _plot_pairs(results, tests, by, shown, pair, name), caption)
    return [figure], [table]


def _plot_pairs(results: Results, tests: pd.DataFrame, by: list[str], pairs: list[str], chosen: str, name: str) -> Plot:
    columns = cells.cells_of(tests, by)
    means = np.column_stack([cell.set_index("pair")["mean"].reindex(pairs) for _, cell in columns])
    tiles, marks = Tiles(means, diverging_scale(f"Mean {name}", float(np.nanmax(np.abs(means))) or 1.0)), []
    for column, (_, cell) in enumerate(columns):
        for test in cell[cell["pair"].isin(pairs)].to_dict("records"):
            row, pair = pairs.index(test["pair"]), test["pair"]
            hover = f"{pair}: n {test['n']}, p (FDR) {format_p(test['p_fdr'])}"
            marks.append(tile_text(tiles, row, column, format_number(test["mean"]) + "*" * (test["p_fdr"] < 0.05)))
            marks.append(tile_target(tiles, row, column, hover, ("pair", pair)))
    if chosen in pairs:
        marks.append(tile_outline(tiles, pairs.index(chosen), 0, len(columns)))
    ticks = category_axis("", [key for key, _ in columns]).ticks
    x = Axis(cells.name_columns(by), (-0.5, len(columns) - 0.5), ticks=ticks)
    return Plot(x, row_axis(pairs), marks, simulated=results.record.simulated, tiles=tiles)
