"""Cluster tests over a cell's vertices or channels, as the tables ``maps``, ``clusters`` and ``cluster_pairs``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.cortex import load_cortex
from entrainlab.analyses.errors import listed
from entrainlab.analyses.pipelines.core.maps import name_sides
from entrainlab.analyses.pipelines.isc.cohort import Design, list_pairs
from entrainlab.analyses.pipelines.isc.correlating import Cell, Correlations
from entrainlab.analyses.pipelines.isc.questions import Question
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.stats.clusters import connect_channels
from entrainlab.analyses.stats.pairs import PairClusters

#: Besides the significant clusters, this many of each map's strongest others keep their pairs.
_OTHER_CLUSTERS = 2


def map_cell(
    cell: Cell,
    bands: Mapping[str, Correlations],
    questions: list[Question],
    design: Design,
    level: int,
    atlas: np.ndarray,
    rows: Rows,
) -> None:
    """Add a cell's maps, if it has several signals with positions. ``atlas`` labels the vertices of ``level``."""
    points = _choose_points(cell, bands, rows)
    if len(points) < 2:
        return
    places, adjacency = _describe_points(cell, points, level, atlas)
    maps = [each.z if len(points) == cell.size else each.z[:, points] for each in bands.values()]
    for question in questions:
        if found := question.answer(maps, cell, design, rows, adjacency):
            _tabulate(cell, dict(zip(bands, maps, strict=True)), question, found, places, design.settings.alpha, rows)


def _choose_points(cell: Cell, bands: Mapping[str, Correlations], rows: Rows) -> IntArray:
    """The signals that have a position, and that every pair has."""
    if cell.place is None:
        return np.arange(cell.size)
    if not cell.place.space or cell.place.positions is None or cell.size < 2:
        return np.zeros(0, dtype=int)
    placed = np.isfinite(cell.place.positions).all(axis=1)
    whole = np.all([np.isfinite(each.z).all(axis=0) for each in bands.values()], axis=0)
    if lost := [name for name, lacks in zip(cell.place.names, placed & ~whole, strict=True) if lacks]:
        fix = " Set cleaning.interpolate to keep them." * (cell.place.space == "scalp")
        rows.warn(f"The maps leave out {listed(lost)}, which some participants lack.{fix}", **cell.keys)
    return np.flatnonzero(placed & whole)


def _describe_points(cell: Cell, points: IntArray, level: int, atlas: np.ndarray) -> tuple[pd.DataFrame, Any]:
    """The columns that say where each point is, and which are neighbours."""
    place = cell.place
    if place and place.space == "scalp":
        assert place.positions is not None
        positions, names = place.positions[points], np.array(place.names)[points]
        sides = name_sides(positions[:, 0])
        columns = {"space": "scalp", "location": names, "hemisphere": sides, "sensor": place.sensor, "label": ""}
        adjacency = connect_channels(positions) if np.ptp(positions, axis=0).any() else np.ones((len(points),) * 2)
    else:
        cortex, vertices = load_cortex(level), np.array(place.names)[points].astype(int) if place else points
        positions, adjacency = cortex.positions[vertices], cortex.adjacency()[vertices][:, vertices]
        columns = {"space": "cortex", "location": vertices.astype(str), "hemisphere": cortex.sides[vertices]}
        columns |= {"sensor": "", "label": atlas[vertices]}
    return pd.DataFrame(columns | dict(zip("xyz", positions.T, strict=True))), adjacency


def _tabulate(
    cell: Cell,
    maps: Mapping[str, FloatArray],
    question: Question,
    found: PairClusters,
    places: pd.DataFrame,
    alpha: float,
    rows: Rows,
) -> None:
    shape = (len(maps), len(question.contrasts), -1)
    values, labels, p = (each.reshape(shape) for each in (question.report(found.observed), found.labels, found.p))
    for index, (band, z) in enumerate(maps.items()):
        for number, (contrast, score) in enumerate(question.contrasts):
            keys = {"measure": "isc", **cell.keys, "band": band, "contrast": contrast}
            own, value = labels[index, number], values[index, number]
            inside = {"cluster": np.where(own, own, np.nan), "p": np.where(own, p[index, number], np.nan)}
            columns = {"value": value, "unit": question.unit, "n": np.ravel(found.n)[number], **inside}
            rows.add_frame("maps", places.drop(columns="label").assign(**keys, **columns).dropna(subset="value"))
            table = found.table[(found.table["map"] == index) & (found.table["score"] == number)]
            if table.empty:
                continue
            peaks = places.drop(columns="sensor").assign(value=value).iloc[table["peak"]].reset_index(drop=True)
            clusters = table[["cluster", "size", "mass", "p"]].reset_index(drop=True).join(peaks)
            rows.add_frame("clusters", clusters.assign(**keys, score=score, test=question.test, alpha=alpha))
            for cluster in table["cluster"][: int((table["p"] <= alpha).sum()) + _OTHER_CLUSTERS]:
                mean = z[:, own == cluster].mean(axis=1, dtype=float)
                rows.add_frame("cluster_pairs", list_pairs(cell, mean, **keys, cluster=float(cluster)))
