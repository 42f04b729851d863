"""Building result tables from rows, and writing them as Parquet with a CSV copy."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from entrainlab.analyses.results.schema import COLUMNS, NUMERIC_COLUMNS, WITH_FACTORS

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def conform(name: str, table: pd.DataFrame, factors: Sequence[str] = ()) -> pd.DataFrame:
    """``table`` with all the columns of the standard table ``name``, in order and of the right type."""
    if name not in COLUMNS:
        return table.reset_index(drop=True)
    columns = list(COLUMNS[name])
    if name in WITH_FACTORS:
        after = columns.index("condition") + 1
        columns[after:after] = factors
    table = table.reindex(columns=[*columns, *(each for each in table if each not in columns)])
    for column in columns:
        if column in NUMERIC_COLUMNS:
            table[column] = table[column].astype(float)
        else:
            table[column] = table[column].astype(object).where(table[column].notna(), "").astype(str)
    return table.reset_index(drop=True)


def as_plain_text(table: pd.DataFrame) -> pd.DataFrame:
    """``table`` with an apostrophe before any text that a spreadsheet would run as a formula."""

    def guarded(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value

    table = table.copy()
    for position, dtype in enumerate(table.dtypes):
        column = table.iloc[:, position]
        if not pd.api.types.is_numeric_dtype(dtype) and any(guarded(v) is not v for v in column.unique()):
            table.isetitem(position, column.astype(object).map(guarded))
    return table.rename(columns=guarded)


def write_table(table: pd.DataFrame, folder: Path, name: str) -> None:
    """Write ``name.parquet``, which is read back, and ``name.csv`` for people."""
    table.to_parquet(folder / f"{name}.parquet", index=False)
    # The byte-order mark makes Excel read µV as written.
    as_plain_text(table).to_csv(folder / f"{name}.csv", index=False, encoding="utf-8-sig")
