"""Accuracy against lag: its curves, its means in windows, and the clusters in which groups differ."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.measures.randomisation import exceedance_p
from entrainlab.analyses.pipelines.decoding.measure import Sweep
from entrainlab.analyses.pipelines.decoding.settings import DecodingSettings
from entrainlab.analyses.results.rows import Rows

CHANCE = 0.5
CELL = ["session", "condition", "region", "band"]


def list_edges(settings: DecodingSettings) -> FloatArray:
    """(windows, 2): the first and last lag of each window of the sweep, in ms."""
    return 1000 * np.array(settings.sweep_windows) / settings.sfreq


def name_window(feature: str, window: Sequence[float]) -> str:
    return f"{feature} {1000 * window[0]:g}–{1000 * window[1]:g} ms"


def add_sweep(sweep: Sweep, settings: DecodingSettings, rows: Rows) -> None:
    """The curve, and an ``accuracy`` for each of the ``windows``."""
    tested, edges = bool(sweep.null.size), np.array(settings.sweep_windows)
    chance = sweep.null.mean(axis=1) if tested else np.full(len(edges), CHANCE)
    labels = {"measure": "accuracy_by_lag", "axis": "lag", "x_unit": "ms", "unit": ""}
    rows.add_curve(list_edges(settings).mean(axis=1), sweep.accuracy, chance=chance, **labels, **sweep.keys)
    for name, window in {name_window(sweep.keys["band"], each): each for each in settings.windows}.items():
        first, last = settings.samples(window)
        inside = (edges[:, 0] >= first) & (edges[:, 1] <= last)
        value = float(sweep.accuracy[inside].mean())
        p = exceedance_p(value, sweep.null[inside].mean(axis=0)) if tested else np.nan
        keys = sweep.keys | {"band": name, "measure": "accuracy", "unit": ""}
        rows.add("measures", value=value, n=sweep.items, chance=chance[inside].mean(), p=p, **keys)


def find_lag_clusters(
    curves: pd.DataFrame, groups: Sequence[str], settings: DecodingSettings, seed: int
) -> pd.DataFrame:
    """A row for each cluster of each pair of groups in each cell, or one that says that there is none."""
    found: list[dict[str, object]] = []
    for cell, rows in curves[curves["measure"] == "accuracy_by_lag"].groupby(CELL, sort=False):
        by_group = {
            group: own.pivot_table(index="participant", columns="x", values="value").to_numpy()
            for group, own in rows.groupby("group")
        }
        keys = dict(zip([*CELL[:-1], "feature"], cell, strict=True))
        for pair in combinations([each for each in groups if len(by_group.get(each, ())) > 1], 2):
            found += (keys | row for row in _test_pair({each: by_group[each] for each in pair}, settings, seed))
    columns = [*CELL[:-1], "feature", "difference", "start (ms)", "end (ms)", "mass", "p", "n", "note"]
    return pd.DataFrame(found, columns=columns)


def _test_pair(pair: Mapping[str, FloatArray], settings: DecodingSettings, seed: int) -> Iterator[dict[str, object]]:
    from entrainlab.analyses.stats.clusters import cluster_two_groups, connect_lags

    (first, second), edges = pair.values(), list_edges(settings)
    rng, permutations = np.random.default_rng(seed), settings.cluster_permutations
    clusters = cluster_two_groups(first, second, connect_lags(len(edges)), rng=rng, permutations=permutations)
    shared = {"difference": " − ".join(pair), "n": f"{len(first)} and {len(second)}"}
    if clusters.table.empty:
        yield shared | {"note": "No cluster"}
    for row in clusters.table.to_dict("records"):
        own = edges[clusters.labels[0] == row["cluster"]]
        yield shared | {"start (ms)": own.min(), "end (ms)": own.max(), "mass": row["mass"], "p": row["p"], "note": ""}
