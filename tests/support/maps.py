"""Simulated maps with blobs planted at known places."""

import numpy as np
import pandas as pd
from support.results import MEASURES, simulate_tables, write_results

from entrainlab.analyses.cortex import load_cortex
from entrainlab.analyses.results.schema import MeasureInfo

KEYS = {"measure": "isc", "session": "", "condition": "story", "region": "whole", "band": "theta", "unit": ""}


def cap(count=64):
    """Sensors spread evenly over the top of a head, in mm."""
    up, turn = np.linspace(0.99, -0.2, count), np.arange(count) * np.pi * (3 - np.sqrt(5))
    across = np.sqrt(1 - up**2)
    return 95 * np.column_stack([across * np.cos(turn), across * np.sin(turn), up]) + (0, 15, 40)


def blob(positions, centre, width):
    return np.exp(-0.5 * (np.linalg.norm(positions - centre, axis=1) / width) ** 2)


def _rows(positions, columns):
    return pd.DataFrame(KEYS | {"contrast": "mean"} | dict(zip("xyz", positions.T, strict=True)) | columns)


def scalp_map(centre, positions=None, size=1.0, **columns):
    positions = cap() if positions is None else positions
    names = [f"E{number}" for number in range(len(positions))]
    return _rows(
        positions, {"space": "scalp", "location": names, "value": size * blob(positions, centre, 35)} | columns
    )


def cortex_map(centre, level=3, size=1.0, **columns):
    cortex = load_cortex(level)
    values = size * blob(cortex.positions, centre, 12) * (cortex.sides == ("left" if centre[0] < 0 else "right"))
    names = np.arange(len(values)).astype(str)
    where = {"space": "cortex", "location": names, "hemisphere": cortex.sides, "value": values}
    return _rows(cortex.positions, where | columns)


def with_clusters(rows):
    """``rows`` with a significant cluster of high values and one of low values that is not; and their table."""
    rows, peaks = rows.assign(cluster=np.nan, p=np.nan), []
    for number, sign, p, label in ((1, 1, 0.004, "superior temporal"), (2, -1, 0.3, "frontal")):
        inside = sign * rows["value"] > 0.4 * (sign * rows["value"]).max()
        rows.loc[inside, ["cluster", "p"]] = number, p
        extent = {"size": inside.sum(), "mass": rows["value"][inside].sum(), "label": label}
        peaks.append(rows.loc[(sign * rows["value"]).idxmax()].drop("unit").to_dict() | extent)
    return rows, pd.DataFrame(peaks)


def contrast_map(make=cortex_map, high=(-58, -20, 5), low=(40, 40, 20), **columns):
    rows = make(high, contrast="control − dyslexia", **columns)
    return with_clusters(rows.assign(value=rows["value"] - 0.6 * make(low, **columns)["value"]))


def write_maps(folder, maps, clusters=None, level=3):
    tables = simulate_tables(size=3, sessions=("",)) | {"maps": pd.concat(maps, ignore_index=True)}
    tables |= {} if clusters is None else {"clusters": clusters}
    measures = MEASURES | {"isc": MeasureInfo("Inter-subject correlation")}
    return write_results(folder, tables, measures=measures, sources={"level": level})
