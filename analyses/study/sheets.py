"""Rows of Excel and SPSS files."""

import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.study.cells import Cell, Row, as_text, clean, fold, is_missing
from entrainlab.analyses.study.dialect import find_header
from entrainlab.analyses.study.limits import check_merged_cells, check_table_bytes, check_table_shape
from entrainlab.analyses.study.text import read_bytes

#: How an XLSX file begins, whatever it is called.
WORKBOOK_MARK = b"PK\x03\x04"
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)""")


def read_excel_rows(path: Path, notes: list[str]) -> list[Row]:
    """The rows that hold anything, from the first visible sheet that has any. ``notes`` learns of the other sheets."""
    values, formulas = _open_workbook(path)
    sheets = [each for each in values.worksheets if each.sheet_state == "visible"]
    filled: dict[str, list[Row]] = {}
    for sheet in sheets:
        if not filled:
            _check_formulas(sheet, formulas[sheet.title], path)
        if rows := _read_sheet(sheet, path):
            filled[sheet.title] = rows
    if len(filled) > 1:
        notes.append(_describe_sheets(filled, path))
    return next(iter(filled.values()), [])


def _describe_sheets(sheets: dict[str, list[Row]], path: Path) -> str:
    headers = {
        f'"{title}"': {fold(as_text(cell)) for cell in rows[find_header(rows, path)][1]} - {""}
        for title, rows in sheets.items()
    }
    first, *others = headers
    if alike := [title for title in others if headers[title] == headers[first]]:
        raise InputError(
            f"{path}: the sheets {listed([first, *alike])} have the same columns, and only one can be read. "
            "Join them, or hide those that do not count."
        )
    return f"{path.name}: only the sheet {first} is read, not {listed(others)}."


def _read_sheet(sheet: Any, path: Path) -> list[Row]:
    # Iterating over the sheet would create every cell up to the furthest that was ever formatted.
    cells = {place: value for place, cell in sheet._cells.items() if (value := _excel_cell(cell)) != ""}
    for merged in sheet.merged_cells.ranges:
        if (top := cells.get((merged.min_row, merged.min_col))) is not None:
            cells.update({(row, merged.min_col): top for row in range(merged.min_row, merged.max_row + 1)})
    lines, width = sorted({row for row, _ in cells}), max((column for _, column in cells), default=0)
    check_table_shape(path, len(lines), width)
    return [(line, [cells.get((line, column), "") for column in range(1, width + 1)]) for line in lines]


def _open_workbook(path: Path) -> tuple[Any, Any]:
    """The workbook with its formulas' results, and with the formulas."""
    import openpyxl

    check_table_bytes(path, path.stat().st_size)
    data = io.BytesIO(read_bytes(path))
    try:
        _check_unpacked_size(data, path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which hold no values.
            return openpyxl.load_workbook(data, data_only=True), openpyxl.load_workbook(data)
    except InputError:
        raise
    except Exception as error:  # The zip and XML readers have no common error.
        raise InputError(f"{path} cannot be read as a workbook ({error}). Save it as XLSX or CSV.") from None


def _check_unpacked_size(data: io.BytesIO, path: Path) -> None:
    from openpyxl.worksheet.cell_range import CellRange

    with zipfile.ZipFile(data) as archive:
        check_table_bytes(path, sum(each.file_size for each in archive.infolist()), "bytes when unpacked")
        sheets = [name for name in archive.namelist() if "worksheets/" in name]
        # Loading creates each cell of a merged range, however few bytes describe it.
        merged = [CellRange(each.decode()).size for name in sheets for each in _MERGED.findall(archive.read(name))]
    check_merged_cells(path, sum(size["rows"] * size["columns"] for size in merged))


def _check_formulas(values: Any, formulas: Any, path: Path) -> None:
    for cell in formulas._cells.values():
        if cell.data_type == "f" and (stored := values[cell.coordinate]).value is None and stored.data_type == "n":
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
        _, about = pyreadstat.read_sav(str(path), metadataonly=True)
        check_table_shape(path, about.number_rows or 0, about.number_columns or 0)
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
