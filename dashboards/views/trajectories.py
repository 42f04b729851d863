"""A measure over sessions: a thin line for each participant, and a thick one for each group's mean."""

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import listed
from entrainlab.analyses.results.schema import MeasureInfo
from entrainlab.analyses.stats import describe
from entrainlab.dashboards.blocks import Figure
from entrainlab.dashboards.figures.categories import category_axis
from entrainlab.dashboards.figures.geometry import INK, Axis, Mark, Plot, mark, value_axis
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.cells import Chosen, sentences, with_unit
from entrainlab.dashboards.views.dependence import NO_INTERVALS
from entrainlab.dashboards.views.view import Results

_MOST_CELLS, _MOST_TICKS = 16, 12


def trajectory_figure(
    results: Results, chosen: Chosen, split: list[str], summary: pd.DataFrame, info: MeasureInfo, scope: str
) -> Figure:
    """``summary`` describes each group in each cell of ``split``. Sessions run along each cell of the rest."""
    others = [each for each in split if each != "session"]
    sessions = cells.levels(results, summary, "session")
    panels = cells.cells_of(cells.in_order(results, summary, [*others, "session"]), others)
    if len(panels) > _MOST_CELLS:
        scope = sentences(f"These are the first {_MOST_CELLS} of {len(panels)} cells; the tables have all.", scope)
        panels = panels[:_MOST_CELLS]
    colours = cells.colours(results, cells.levels(results, summary, "group"))
    people = dict(cells.cells_of(describe(chosen.rows, by=[*split, "group", "participant"]), [*others, "group"]))
    steps = (np.arange(len(sessions)) - (len(sessions) - 1) / 2) * (0.85 / len(sessions) if others else 1)
    gap = 0.3 * (steps[1] - steps[0]) / len(colours) if len(steps) > 1 else 0.1
    marks: list[Mark] = []
    for place, (key, panel) in enumerate(panels):
        for (group,), means in cells.cells_of(panel, ["group"]):
            shift = (list(colours).index(group) - (len(colours) - 1) / 2) * gap
            at = dict(zip(sessions, place + steps + shift, strict=True))
            marks += _draw_people(people[(*key, group)], at, colours[group])
            marks += _draw_means(means, at, colours[group], group)
    y = value_axis(with_unit(info.label, chosen.unit), marks, floor=0 if info.scale == "ratio" else None)
    x = _session_axis(others, [key for key, _ in panels], dict(zip(sessions, steps, strict=True)))
    caption = sentences(
        "Thin lines are participants; a point is one with a single session.",
        f"Thick lines show the mean of those measured in each session. {NO_INTERVALS}"
        if info.dependent
        else "Thick lines and bars show the mean of those measured in each session and its 95% confidence interval.",
        "Dashes show the mean chance level." if summary["chance"].notna().any() else "",
        scope,
    )
    return Figure(
        chosen.title(f"{info.label} over sessions"), Plot(x, y, marks, colours, results.record.simulated), caption
    )


def _draw_people(people: pd.DataFrame, at: dict[str, float], colour: str) -> list[Mark]:
    x, y = np.array([at[each] for each in people["session"]]), people["mean"].to_numpy()
    marks = []
    for person, rows in people.groupby("participant").indices.items():
        own = rows[np.argsort(x[rows])]
        marks.append(mark("individual" if len(own) > 1 else "participant", x[own], y[own], colour, str(person)))
    return marks


def _draw_means(means: pd.DataFrame, at: dict[str, float], colour: str, group: str) -> list[Mark]:
    x = [at[each] for each in means["session"]]
    marks = [mark("mean", x, means["mean"], colour, group), mark("centre", x, means["mean"], colour)]
    intervals = zip(x, means["ci_low"], means["ci_high"], strict=True)
    marks += [mark("interval", [at, at], [low, high], colour) for at, low, high in intervals if np.isfinite(low)]
    if means["chance"].notna().any():
        marks.append(mark("chance", x, means["chance"], INK))
    return marks


def _session_axis(others: list[str], keys: list[tuple[str, ...]], steps: dict[str, float]) -> Axis:
    """A tick for each session where they fit, and else one for each cell."""
    if others and len(keys) * len(steps) > _MOST_TICKS:
        return category_axis(f"{cells.name_columns(others)} (in each, sessions {listed(steps)})", keys)
    places = [place + step for place in range(len(keys)) for step in steps.values()]
    named = category_axis("", [(session, *key) for key in keys for session in steps]).ticks or {}
    margin = 0.3 if others else 0.5
    ticks = dict(zip(map(float, places), named.values(), strict=True))
    return Axis(cells.name_columns(["session", *others]), (places[0] - margin, places[-1] + margin), ticks=ticks)
