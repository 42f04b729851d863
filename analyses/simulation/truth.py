"""The tables of what a simulation planted."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple


class TrueValue(NamedTuple):
    """A row of ``truth.csv``: a measure as the analysis should find it. None: it has no true value."""

    participant: str
    session: str
    group: str
    condition: str
    region: str
    measure: str
    value: float | None
    unit: str


class Fault(NamedTuple):
    """A row of ``faults.csv``: a recording that is ``missing``, or too ``noisy`` to be kept."""

    participant: str
    session: str
    condition: str
    fault: str


def write_truth(folder: Path, values: Iterable[TrueValue], faults: Iterable[Fault]) -> None:
    """Write ``truth.csv`` and ``faults.csv``."""
    for name, header, rows in (("truth", TrueValue._fields, values), ("faults", Fault._fields, faults)):
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([header, *rows])
