"""Figures of a value that belongs to pairs of participants: its matrix, and its scatter against the pair's score."""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from entrainlab.dashboards.figures.geometry import GREY, INK, PALETTE, Axis, Mark, Plot, Tiles, mark, value_axis
from entrainlab.dashboards.figures.matrices import diverging_scale, sequential_scale
from entrainlab.dashboards.formats import format_number
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.view import Results

_MIXED = ("#9AA2AC", "#5F6772", "#C2B280")
_MOST_PAIRS = 5000


def describe_drawn_pairs(participants: int) -> str:
    """A sentence for the caption of `plot_pair_scatter`, where it leaves pairs out."""
    pairs = participants * (participants - 1) // 2
    return (
        f"A random {_MOST_PAIRS:,} of the {pairs:,} pairs are drawn; the line and all numbers rest on every pair."
        if pairs > _MOST_PAIRS
        else ""
    )


def name_pair_score(score: str, how: str) -> str:
    return f"Difference in {score} within the pair" if how == "distance" else f"Pair's mean {score}"


def plot_pair_matrix(results: Results, matrix: pd.DataFrame, groups: pd.Series, label: str) -> Plot:
    """``matrix`` in its own order, in which each of ``groups``, by participant, stands together."""
    values, count = matrix.to_numpy(), len(matrix)
    reach = float(np.nanmax(np.abs(values))) or 1.0
    scale = sequential_scale(label, reach) if np.nanmin(values) >= 0 else diverging_scale(label, reach)
    marks, middles = [], {}
    labels = groups[matrix.index].to_numpy()
    for group in dict.fromkeys(labels):
        own = np.flatnonzero(labels == group)
        middles[float(own.mean())] = group
        if own[0]:
            border, span = own[0] - 0.5, (-0.5, count - 0.5)
            marks += [mark("edge", [border] * 2, span, INK), mark("edge", span, [count - 1 - border] * 2, INK)]
    x = Axis("", (-0.5, count - 0.5), ticks=middles)
    y = Axis("", x.limits, ticks={count - 1 - at: group for at, group in middles.items()})
    return Plot(x, y, marks, simulated=results.record.simulated, tiles=Tiles(values, scale), true_shape=True)


def plot_pair_scatter(
    results: Results, matrix: pd.DataFrame, people: pd.DataFrame, score: str, how: str, label: str
) -> Plot:
    """Each pair's value against its score. ``people`` has a group and the score for each of ``matrix``, by id."""
    people = people.loc[matrix.index]
    first, second = np.triu_indices(len(matrix), 1)
    scores, groups, ids = people[score].to_numpy(float), people["group"].to_numpy(), list(matrix.index)
    x = np.abs(scores[first] - scores[second]) if how == "distance" else (scores[first] + scores[second]) / 2
    y = matrix.to_numpy()[first, second]
    known = np.isfinite(x) & np.isfinite(y)
    drawn = known & (np.random.default_rng(0).permutation(len(x)) < _MOST_PAIRS)
    colours = cells.colours(results, cells.levels(results, people, "group"))
    marks: list[Mark] = []
    legend: dict[str, str] = {}
    # Mixed pairs are the most numerous, so they lie underneath.
    kinds = sorted(combinations_with_replacement(colours, 2), key=lambda two: two[0] == two[1])
    for number, (one, other) in enumerate(kinds):
        a, b = groups[first], groups[second]
        own = np.flatnonzero(drawn & (((a == one) & (b == other)) | ((a == other) & (b == one))))
        if len(own):
            name = one if one == other else "Mixed pairs" if len(colours) == 2 else f"{one} with {other}"
            legend[name] = colours[one] if one == other else (*_MIXED, *PALETTE[::-1], GREY)[min(number, 11)]
            hover = [f"{ids[first[i]]} with {ids[second[i]]}: {format_number(y[i])}" for i in own]
            marks.append(mark("pair", x[own], y[own], legend[name], *hover))
    if known.sum() > 2 and np.ptp(x[known]) > 0:
        ends = np.array([x[known].min(), x[known].max()])
        marks.append(mark("mean", ends, np.polyval(np.polyfit(x[known], y[known], 1), ends), INK, "All pairs"))
    across = value_axis(name_pair_score(score, how), [mark(each.role, each.y, each.x, INK) for each in marks])
    return Plot(across, value_axis(label, marks), marks, legend, results.record.simulated)
