"""From rows of the ``maps`` table to what is drawn: one value at each place."""

import numpy as np
import pandas as pd

from entrainlab.analyses.cortex import load_cortex
from entrainlab.analyses.errors import InputError
from entrainlab.dashboards.figures.pictures import Layer
from entrainlab.dashboards.formats import format_number
from entrainlab.dashboards.views.view import Results

SENSORS = {"eeg": "EEG", "mag": "magnetometers", "grad": "gradiometers"}
#: Neuromag names a site's magnetometer …1, and its planar gradiometers …2 and …3.
_MAGNETOMETER, _PLANAR = r"(?i)MEG ?\d{3}1", r"(?i)MEG ?\d{3}[23]"
_FIELD_GRADIENT = "fT/cm"
_XYZ = ["x", "y", "z"]
#: The median distance in mm from the template's vertices beyond which a map is not of that level.
_FURTHEST = 15


def is_mean(contrast: str) -> bool:
    return contrast == "mean" or contrast.startswith("mean, ")


def name_sensors(rows: pd.DataFrame) -> pd.Series:
    """Each row's type of sensor where it is known, so that types are kept apart in measures without a unit."""
    kinds = rows["sensor"].fillna("") if "sensor" in rows else pd.Series("", index=rows.index)
    if (rows["space"] == "cortex").all():
        return kinds
    names = rows["location"].str
    return kinds.mask(names.fullmatch(_MAGNETOMETER), "mag").mask(names.fullmatch(_PLANAR), "grad")


def find_level(results: Results, rows: pd.DataFrame) -> int:
    """The template's level. Raises `InputError` if the rows' vertices are not of it."""
    level = int((results.record.study.get("sources") or {}).get("level", 4))
    positions = load_cortex(level).positions
    sample = rows.iloc[:: len(rows) // 500 + 1]
    vertices = pd.to_numeric(rows["location"], errors="coerce")
    if vertices.isin(range(len(positions))).all():
        distances = np.linalg.norm(positions[sample["location"].astype(int)] - sample[_XYZ].to_numpy(), axis=1)
        if not np.median(distances) > _FURTHEST:
            return level
    raise InputError(
        f"This map's vertices are not those of the template cortex at sources.level = {level}, so it cannot be "
        "drawn. Run the analysis again."
    )


def make_layer(title: str, rows: pd.DataFrame) -> tuple[Layer, list[str]]:
    """One map from rows that also have ``shown``, ``outlined`` and ``peak``, with sentences on what was combined."""
    rows, notes = _merge_regions(rows)
    labels: tuple[str, ...] = ()
    if rows["space"].iloc[0] == "cortex":
        places = rows["location"].astype(int).to_numpy()
    else:
        rows, combined = _combine_pairs(rows)
        notes, places = notes + combined, rows[_XYZ].to_numpy()
        labels = tuple(
            f"{name}: {format_number(value)} {unit}".strip()
            for name, value, unit in zip(rows["location"], rows["value"], rows["unit"], strict=True)
        )
    peaks = {int(index): rows["peak"].iloc[index] for index in np.flatnonzero(rows["peak"] != "")}
    shown, outlined = rows["shown"].to_numpy(bool), rows["outlined"].to_numpy(bool)
    return Layer(title, places, rows["value"].to_numpy(float), shown, outlined, peaks, labels), notes


def _merge_regions(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    if not rows["location"].duplicated().any():
        return rows, []
    rows = rows.iloc[np.argsort(-rows.groupby("region")["value"].transform("size").to_numpy(), kind="stable")]
    by_place = rows.groupby("location", sort=False)
    marked = rows.assign(**{each: by_place[each].transform("max") for each in ("shown", "outlined", "peak")})
    return marked.drop_duplicates("location"), ["Where regions overlap, values come from the region with more places."]


def _combine_pairs(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    planar = rows["location"].str.fullmatch(_PLANAR)
    sites = rows["location"].mask(planar, rows["location"].str[:-1])
    if not sites.duplicated().any():
        return rows, []
    rules = dict.fromkeys([*_XYZ, "value"], "mean") | dict.fromkeys(["shown", "outlined", "peak", "unit"], "max")
    field = rows["unit"].iloc[0] == _FIELD_GRADIENT and is_mean(rows["contrast"].iloc[0])
    by_site = rows.assign(value=rows["value"] ** (2 if field else 1)).groupby(sites.to_numpy(), sort=False)
    pairs = by_site.agg(rules).assign(location=by_site["location"].agg(" + ".join))
    note = f"Each pair of planar gradiometers is drawn as its {'root mean square' if field else 'mean'}."
    return (pairs.assign(value=np.sqrt(pairs["value"])) if field else pairs), [note]
