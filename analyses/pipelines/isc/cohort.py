"""The cohort's side of the analysis: who is in which group, and the measures and pairs of each region."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.measures.isc import average_with_others
from entrainlab.analyses.pipelines.isc.correlating import Cell, Correlations
from entrainlab.analyses.pipelines.isc.layout import HEMISPHERES
from entrainlab.analyses.pipelines.isc.settings import IscSettings
from entrainlab.analyses.results.rows import Rows


@dataclass(frozen=True, eq=False)
class Design:
    """What the statistics need besides the correlations."""

    settings: IscSettings
    seed: int
    #: The control group first.
    groups: list[str]
    #: Each participant's group, empty if unknown, and their scores; both indexed by participant.
    membership: pd.Series
    scores: pd.DataFrame

    def rng(self, *labels: str) -> np.random.Generator:
        """Random numbers that depend on the seed and the labels alone."""
        return np.random.default_rng([self.seed, int.from_bytes(hashlib.sha256(repr(labels).encode()).digest()[:16])])

    def groups_of(self, cell: Cell) -> np.ndarray:
        return self.membership[cell.people].to_numpy(dtype=object)

    def number_groups(self, cell: Cell) -> IntArray:
        """A number for each participant's group. One without a group is alone."""
        own = self.groups_of(cell)
        return np.where(own == "", -1 - np.arange(len(own)), pd.factorize(own)[0])


def average_regions(cell: Cell, found: Correlations) -> Iterator[tuple[str, FloatArray]]:
    """Each region of a cell with its pairs' mean Fisher z, (pairs,), over the signals that both have."""
    for region, span in zip([cell.keys["region"]] if cell.place else HEMISPHERES, cell.spans, strict=True):
        own = found.z[:, span]
        count = np.isfinite(own).sum(axis=1)
        yield region, np.nansum(own, axis=1, dtype=float) / np.where(count, count, np.nan)


def list_pairs(cell: Cell, z: FloatArray, **keys: object) -> pd.DataFrame:
    """A row for each pair that has a value, as r."""
    first, second = (np.array(cell.people, dtype=object)[each] for each in np.triu_indices(len(cell.people), 1))
    columns = {"participant_a": first, "participant_b": second, "value": np.tanh(z)}
    return pd.DataFrame({"measure": "isc", **cell.keys, **keys, **columns}).dropna(subset="value")


def tabulate_regions(cell: Cell, bands: Mapping[str, Correlations], design: Design) -> Rows:
    """The rows of ``measures`` and ``pairs``."""
    rows, groups = Rows(), design.number_groups(cell)
    parts = [sum(name in heard for _, heard in cell.parts) for name in cell.people]
    missing: set[tuple[str, str]] = set()
    for band, found in bands.items():
        for span, (region, z) in enumerate(average_regions(cell, found)):
            rows.add_frame("pairs", list_pairs(cell, z, region=region, band=band))
            keys = cell.keys | {"region": region, "band": band}
            chance, p = _shift_in_time([each[span] for each in found.shifted], design, keys)
            values = {"value": np.tanh(average_with_others(z, groups)), "n": parts, "chance": chance, "p": p}
            table = pd.DataFrame({"participant": cell.people, **keys, "measure": "isc", "unit": "", **values})
            if not cell.place:
                table = table.assign(hemisphere=HEMISPHERES[region], pair=cell.keys["region"])
            missing |= {(name, region) for name in table.loc[table["value"].isna(), "participant"]}
            rows.add_frame("measures", table.dropna(subset="value"))
    for name, region in sorted(missing):
        reason = "No one else of this participant's group has the same signals, so there is no mean ISC."
        rows.exclude(reason, participant=name, **cell.keys | {"region": region})
    return rows


def _shift_in_time(parts: list[FloatArray], design: Design, keys: dict[str, str]) -> tuple[FloatArray, FloatArray]:
    """Each participant's mean r under random shifts of each part, and the p of the unshifted one.

    Shifts near zero are drawn too: that keeps the test exact, however slow the signal.
    """
    rng, draws = design.rng("shift", *keys.values()), design.settings.permutations
    observed = np.sum([each[:, :1] for each in parts], axis=0)
    null = np.zeros((len(observed), draws))
    for each in parts:
        null += each[:, rng.integers(each.shape[1], size=draws)]
    return null.mean(axis=1), (1 + (null >= observed).sum(axis=1)) / (1 + draws)
