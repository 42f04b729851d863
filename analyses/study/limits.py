"""How large a table may be. Anything larger is far more often the wrong file than a real table."""

from pathlib import Path

from entrainlab.analyses.errors import InputError

#: Also what a workbook may unpack to.
MOST_TABLE_BYTES = 250_000_000
MOST_TABLE_ROWS = 2_000_000
MOST_TABLE_COLUMNS = 20_000
MOST_TABLE_CELLS = 50_000_000
MOST_MERGED_CELLS = 2_000_000
#: Recordings saved as text, which are held in memory whole.
MOST_RECORDING_BYTES = 8_000_000_000
MOST_RECORDING_COLUMNS = 2_000

_SMALLER_TABLE = "Check that it is the right file, and keep only the rows and columns that you need."
_SMALLER_RECORDING = "Save it with one row per sample and in shorter runs, or as EDF, BDF or FIF."


def check_table_bytes(path: Path | str, size: int, what: str = "bytes") -> None:
    _refuse_excess(path, size, MOST_TABLE_BYTES, what, _SMALLER_TABLE)


def check_table_shape(path: Path | str, rows: int, columns: int) -> None:
    _refuse_excess(path, rows, MOST_TABLE_ROWS, "rows", _SMALLER_TABLE)
    _refuse_excess(path, columns, MOST_TABLE_COLUMNS, "columns", _SMALLER_TABLE)
    _refuse_excess(path, rows * columns, MOST_TABLE_CELLS, "cells", _SMALLER_TABLE)


def check_merged_cells(path: Path, count: int) -> None:
    _refuse_excess(path, count, MOST_MERGED_CELLS, "merged cells", "Unmerge them, or save it as CSV.")


def check_recording(path: Path, columns: int = 0) -> None:
    _refuse_excess(path, path.stat().st_size, MOST_RECORDING_BYTES, "bytes", _SMALLER_RECORDING)
    _refuse_excess(path, columns, MOST_RECORDING_COLUMNS, "columns", _SMALLER_RECORDING)


def _refuse_excess(path: Path | str, count: int, most: int, what: str, fix: str) -> None:
    if count > most:
        raise InputError(f"{path} has {count:,} {what}, and the limit is {most:,}. {fix}")
