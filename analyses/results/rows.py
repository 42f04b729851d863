"""Collecting the rows of result tables while a participant is analysed."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from entrainlab.analyses.arrays import FloatArray

Cell = TypeVar("Cell")


@dataclass
class Rows:
    """Rows by table name. Group, factors and hemisphere are added later, so that changing them costs nothing."""

    rows: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    frames: dict[str, list[pd.DataFrame]] = field(default_factory=dict)
    #: Each curve's columns, as arrays or single values. A frame for each would cost more than its spectrum.
    curves: list[dict[str, Any]] = field(default_factory=list)
    #: False once a file could not be read, which may pass.
    cacheable: bool = True

    def add(self, table: str, **columns: Any) -> None:
        self.rows.setdefault(table, []).append(columns)

    def add_frame(self, table: str, frame: pd.DataFrame) -> None:
        self.frames.setdefault(table, []).append(frame)

    def add_curve(self, x: FloatArray, value: FloatArray, **columns: Any) -> None:
        self.curves.append({"x": x, "value": value, **columns})

    def exclude(self, reason: str, **keys: str) -> None:
        self.add("exclusions", reason=reason, **keys)

    def warn(self, message: str, **keys: str) -> None:
        self.add("notes", level="warning", message=message, **keys)

    def inform(self, message: str, **keys: str) -> None:
        self.add("notes", level="info", message=message, **keys)

    def extend(self, other: "Rows") -> None:
        for name, rows in other.rows.items():
            self.rows.setdefault(name, []).extend(rows)
        for name, frames in other.frames.items():
            self.frames.setdefault(name, []).extend(frames)
        self.curves += other.curves
        self.cacheable &= other.cacheable

    def tables(self) -> dict[str, pd.DataFrame]:
        parts = {name: [pd.DataFrame(rows)] for name, rows in self.rows.items()}
        for name, frames in self.frames.items():
            parts.setdefault(name, []).extend(frames)
        if self.curves:
            parts.setdefault("curves", []).append(_join_curves(self.curves))
        return {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}


class WithRows:
    """A participant's result that carries `Rows`, and is cached only if they may be."""

    rows: Rows

    @property
    def cacheable(self) -> bool:
        return self.rows.cacheable


@dataclass
class Cells(WithRows, Generic[Cell]):
    """What a participant has in each session, condition and region, and what was left out."""

    cells: list[Cell] = field(default_factory=list)
    rows: Rows = field(default_factory=Rows)


def _join_curves(curves: list[dict[str, Any]]) -> pd.DataFrame:
    def column(name: str) -> np.ndarray:
        kind = object if any(isinstance(each.get(name), str) for each in curves) else None
        return np.concatenate([np.full(len(each["x"]), each.get(name, np.nan), dtype=kind) for each in curves])

    return pd.DataFrame({name: column(name) for name in dict.fromkeys(name for each in curves for name in each)})
