"""Rows of Excel and SPSS files."""

import datetime
import io
import re
import warnings
from pathlib import Path
from typing import Any

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.study.cells import Cell, Row, clean, is_missing
from entrainlab.analyses.study.text import read_bytes


def read_excel_rows(path: Path) -> list[Row]:
    """The rows that hold anything, from the first visible sheet that has any."""
    values, formulas = (_open_workbook(path, data_only=each) for each in (True, False))
    for sheet in values.worksheets:
        if sheet.sheet_state == "visible":
            _check_formulas(sheet, formulas[sheet.title], path)
            grid = [[_excel_cell(cell) for cell in row] for row in sheet.iter_rows()]
            for merged in sheet.merged_cells.ranges:
                for row in grid[merged.min_row : merged.max_row]:
                    row[merged.min_col - 1] = grid[merged.min_row - 1][merged.min_col - 1]
            if rows := [(at, row) for at, row in enumerate(grid, 1) if any(cell != "" for cell in row)]:
                return rows
    return []


def _open_workbook(path: Path, *, data_only: bool) -> Any:
    import openpyxl

    data = io.BytesIO(read_bytes(path))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which hold no values.
            return openpyxl.load_workbook(data, data_only=data_only)
    except Exception as error:  # The zip and XML readers have no common error.
        raise InputError(f"{path} cannot be read as a workbook ({error}). Save it as XLSX or CSV.") from None


def _check_formulas(values: Any, formulas: Any, path: Path) -> None:
    for row in formulas.iter_rows():
        for cell in row:
            stored = values[cell.coordinate]
            if cell.data_type == "f" and stored.value is None and stored.data_type == "n":
                raise InputError(
                    f"{path}, cell {cell.coordinate}: the formula has no stored result. "
                    "Open the file in a spreadsheet program and save it."
                )


def _excel_cell(cell: Any) -> Cell:
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))
    return _as_cell(cell.value)


def _as_cell(value: object) -> Cell:
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return clean(str(value))


def read_spss_rows(path: Path) -> list[Row]:
    """The variable names as row 0, then the cases. Labels replace codes where every code has one."""
    import pyreadstat

    try:
        table, about = pyreadstat.read_sav(str(path))
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        raise InputError(f"{path} cannot be read as an SPSS file ({error}). Save it again, or as CSV.") from None
    columns = []
    for name in table.columns:
        cells = [_as_cell(value) for value in table[name].tolist()]
        labels: dict[Any, Any] = about.variable_value_labels.get(name, {})
        if all(cell in labels or is_missing(cell) for cell in cells):
            cells = [clean(labels.get(cell, cell)) for cell in cells]
        columns.append([name, *cells])
    rows = enumerate(map(list, zip(*columns, strict=True)))
    return [(at, row) for at, row in rows if any(cell != "" for cell in row)]
