"""From each participant's value at every signal of a region to the mean maps of the ``maps`` table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.results.schema import MAP_KEYS
from entrainlab.analyses.results.tables import conform
from entrainlab.analyses.signals.channels import UNITS, fold_channel
from entrainlab.analyses.signals.stream import Mixture

#: The rows that `add_signal_values` adds. They are averaged, and never written.
SIGNAL_VALUES = "signal_values"
_KEYS = ("measure", "session", "condition", "region", "band", "unit")
#: Sensors within this many mm of the midline belong to neither hemisphere.
_MIDLINE = 5.0


@dataclass(frozen=True, eq=False)
class Place:
    """Where a region's signals are."""

    #: Channel names, or the template's vertex numbers as text.
    names: tuple[str, ...]
    #: ``scalp`` or ``cortex``.
    space: str
    #: (signals, 3) in mm, in head or MNI coordinates. NaN for a signal whose position is not known.
    positions: FloatArray | None
    #: ``eeg``, ``mag`` or ``grad`` on the scalp.
    sensor: str = ""


def place_of(mixture: Mixture) -> Place:
    """The part of a mixture that maps need, which is small enough to cache."""
    space = mixture.space
    sensor = next((kind for kind, (unit, _) in UNITS.items() if unit == mixture.unit and space == "scalp"), "")
    return Place(mixture.names, space, mixture.positions, sensor)


def add_signal_values(
    rows: Rows,
    place: Place,
    values: FloatArray,
    *,
    measure: str,
    unit: str,
    session: str,
    condition: str,
    region: str,
    band: str = "",
) -> None:
    """Add one participant's ``values``, (signals,), to the maps. A single signal, or no positions, adds nothing."""
    if len(place.names) < 2 or place.positions is None:
        return
    if np.shape(values) != (len(place.names),):
        raise ValueError(f"{measure} has values of shape {np.shape(values)} for {len(place.names)} signals.")
    if not (np.isfinite(values) & np.isfinite(place.positions).all(axis=1)).any():
        return
    keys = dict(zip(_KEYS, (measure, session, condition, region, band, unit), strict=True))
    rows.add(SIGNAL_VALUES, place=place, values=np.asarray(values, dtype=float), **keys)


class MeanMaps:
    """Participants' values, kept as arrays so that a participant who is added twice counts once."""

    def __init__(self, groups: Mapping[str, str]) -> None:
        self._groups = dict(groups)
        self._maps: dict[tuple[str, ...], dict[str, tuple[Place, FloatArray]]] = {}

    def update(self, maps: pd.DataFrame, added: pd.DataFrame, circular: Collection[str] = ()) -> pd.DataFrame:
        """The table ``maps`` with new means for every map that the `SIGNAL_VALUES` rows ``added`` touch."""
        touched = {}
        for row in added.to_dict("records"):
            key = tuple(row[each] for each in _KEYS)
            touched[key] = self._maps.setdefault(key, {})
            touched[key][row.get("participant", "")] = (row["place"], row["values"])
        frames = [
            frame.assign(**dict(zip(_KEYS, key, strict=True)))
            for key, people in touched.items()
            for frame in self._average(people, key[0] in circular)
        ]
        new, keys = conform("maps", pd.concat(frames, ignore_index=True)), list(MAP_KEYS)
        old = maps[~pd.MultiIndex.from_frame(maps[keys]).isin(list(new[keys].drop_duplicates().itertuples(False)))]
        return pd.concat([old, new], ignore_index=True) if len(old) else new

    def _average(self, people: Mapping[str, tuple[Place, FloatArray]], circular: bool) -> list[pd.DataFrame]:
        """The mean of everyone, and of each group that is not everyone."""
        contrasts = {"mean": list(people.values())}
        for group in dict.fromkeys(self._groups.values()):
            own = [each for participant, each in people.items() if self._groups.get(participant) == group]
            if group and 0 < len(own) < len(people):
                contrasts[f"mean, {group}"] = own
        return [_average_places(own, circular).assign(contrast=name) for name, own in contrasts.items()]


def _average_places(people: list[tuple[Place, FloatArray]], circular: bool) -> pd.DataFrame:
    """Each location's mean value and position over the ``n`` participants who have both."""
    space, sensor = people[0][0].space, people[0][0].sensor
    names = np.concatenate([np.array(place.names, dtype=object) for place, _ in people])
    positions = np.vstack([place.positions for place, _ in people if place.positions is not None])
    values = np.concatenate([each for _, each in people])
    known = np.isfinite(values) & np.isfinite(positions).all(axis=1)
    names, positions, values = names[known], positions[known], values[known]
    index = pd.factorize(names if space == "cortex" else np.array([fold_channel(each) for each in names]))[0]
    first, count = np.unique(index, return_index=True)[1], np.bincount(index)

    def mean(each: Any) -> FloatArray:
        return np.bincount(index, each) / count

    if circular:
        value = np.degrees(np.arctan2(mean(np.sin(np.radians(values))), mean(np.cos(np.radians(values)))))
    else:
        value = mean(values)
    x, y, z = (mean(each) for each in positions.T)
    table = {"location": names[first], "hemisphere": _sides(space, x, names[first], positions[first])}
    return pd.DataFrame({"space": space, **table, "x": x, "y": y, "z": z, "value": value, "n": count, "sensor": sensor})


def _sides(space: str, x: FloatArray, names: np.ndarray, positions: FloatArray) -> np.ndarray:
    """Medial vertices cross x = 0, so on the cortex the side comes from the vertex's number."""
    if space == "cortex":
        from entrainlab.analyses.cortex import VERTICES, load_cortex

        vertices = names.astype(int)
        for cortex in (load_cortex(level) for level, count in VERTICES.items() if (vertices < 2 * count).all()):
            if np.allclose(cortex.positions[vertices], positions, atol=0.1):
                return cortex.sides[vertices]
        return np.where(x < 0, "left", "right")
    return name_sides(x)


def name_sides(x: FloatArray) -> np.ndarray:
    """The hemisphere of sensors at ``x`` mm to the right; empty near the midline."""
    return np.select([x < -_MIDLINE, x > _MIDLINE], ["left", "right"], "")
