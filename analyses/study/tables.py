"""The one reader of users' tables. docs/tables.md says what it accepts."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.study.cells import (
    Cell,
    Row,
    as_text,
    decimal_marks,
    fold,
    is_missing,
    is_number,
    parse_number,
)
from entrainlab.analyses.study.code_pages import describe_guess
from entrainlab.analyses.study.dialect import SPACES, detect_separator, find_header, name_columns, split_rows
from entrainlab.analyses.study.limits import check_table_bytes, check_table_shape
from entrainlab.analyses.study.sheets import WORKBOOK_MARK, read_excel_rows, read_spss_rows
from entrainlab.analyses.study.text import decode, detect_encoding, read_bytes
from entrainlab.analyses.study.units_row import fold_unit, holds_units

_SUMMARIES = ("total", "sum", "mean", "average", "median", "stdev")


def read_table(
    path: Path | str, *, text_columns: Collection[str] = (), all_text: bool = False, notes: list[str] | None = None
) -> pd.DataFrame:
    """A CSV, TSV, text, XLSX or SPSS file as columns of floats or of text, with NaN for what is missing.

    The index holds the file's own numbers of the rows, and its name is ``line`` or ``row``.
    ``text_columns`` (in any letter case; they need not exist) are never taken as numbers, nor is any
    column with ``all_text``. ``notes`` is as in `read_cells`.
    """
    cells = read_cells(path, notes)
    refuse_summary_row(cells, path)
    keep = {fold(name) for name in text_columns}
    numeric = [name for name in cells.columns if not all_text and fold(name) not in keep]
    marks = find_decimal_marks(cells[numeric])
    columns = {
        name: convert_column(cells[name], path, marks) if name in numeric else to_text(cells[name])
        for name in cells.columns
    }
    return pd.DataFrame(columns, index=cells.index)


def read_cells(path: Path | str, notes: list[str] | None = None) -> pd.DataFrame:
    """A table's cells, not yet interpreted, for callers that convert its columns one by one.

    What was passed over or guessed in reading the file is added to ``notes``.
    """
    return read_cells_and_units(path, [] if notes is None else notes)[0]


def read_cells_and_units(path: Path | str, notes: list[str]) -> tuple[pd.DataFrame, dict[str, str]]:
    """As `read_cells`, with the columns' units in lower case where a row below the header gives them."""
    rows, at, unit = _read_rows(Path(path), notes)
    header, body = rows[at][1], rows[at + 1 :]
    check_table_shape(path, len(body), len(header))
    for line, row in body:
        if any(cell != "" for cell in row[len(header) :]):
            raise InputError(
                f"{path}, line {line} has {len(row)} values, but the header (line {rows[at][0]}) has "
                f"{len(header)}. Name every column, and quote values that hold the separator."
            )
    grid = [(row + [""] * len(header))[: len(header)] for _, row in body]
    used = {
        column: as_text(name)
        for column, name in enumerate(header)
        if name != "" or not all(is_missing(row[column]) for row in grid)
    }
    names, units = name_columns(used, path), {}
    if grid and holds_units(grid[0], grid[1:50]):
        units = {name: fold_unit(grid[0][column]) for name, column in zip(names, used, strict=True)}
        notes.append(f"{Path(path).name}: {unit} {body[0][0]} is taken to hold units, not values.")
        grid, body = grid[1:], body[1:]
    index = pd.Index([line for line, _ in body], name=unit, dtype=int)
    return pd.DataFrame([[row[column] for column in used] for row in grid], index, names, dtype=object), units


def refuse_summary_row(cells: pd.DataFrame, path: Path | str) -> None:
    """A row of totals under the table would count as one more participant."""
    if len(cells) < 3:
        return
    labels = [fold(as_text(cell)).rstrip(":") for cell in cells.iloc[:, 0]]
    if labels[-1] in _SUMMARIES and labels.count(labels[-1]) == 1:
        raise InputError(
            f'{path}, {cells.index.name} {cells.index[-1]}: "{cells.iloc[-1, 0]}" seems to sum up the '
            "rows above. Delete that row, or rename it if it holds data."
        )


def _read_rows(path: Path, notes: list[str]) -> tuple[list[Row], int, str]:
    """The rows, the header's position among them, and the word for a row. Content counts, not the suffix."""
    start = read_bytes(path, 4)
    check_table_bytes(path, path.stat().st_size)
    if start in (b"$FL2", b"$FL3"):
        return read_spss_rows(path), 0, "row"
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old or password-protected Excel file. Save it as plain XLSX or CSV.")
    if start == WORKBOOK_MARK:
        rows = read_excel_rows(path, notes)
        return rows, find_header(rows, path), "row"
    data = read_bytes(path)
    text = decode(data, path)
    check_table_shape(path, text.count("\n"), 1)
    if guess := describe_guess(data, detect_encoding(data, path)):
        notes.append(f"{path.name}: {guess}")
    separator = detect_separator(text)
    if separator != SPACES:
        lines = text.count("\n") + 1
        check_table_shape(path, lines, text.count(separator) // lines)
    rows = list(split_rows(text, separator, path))
    return rows, find_header(rows, path), "line"


def find_decimal_marks(cells: pd.DataFrame) -> set[str]:
    """The decimal marks that the numeric columns of ``read_cells``' result prove."""
    columns = (cells[name].tolist() for name in cells.columns)
    return {mark for column in columns if is_numeric(column) for mark in decimal_marks(column)}


def is_numeric(cells: Iterable[Cell]) -> bool:
    """At least half are numbers, and none is a code such as ``007``."""
    present = Counter({cell: count for cell, count in Counter(cells).items() if not is_missing(cell)})
    if any(isinstance(cell, str) and re.fullmatch(r"0\d+|\d{16,}", cell) for cell in present):
        return False
    return 2 * sum(count for cell, count in present.items() if is_number(cell)) >= present.total()


def to_text(cells: pd.Series) -> pd.Series:
    """A column of cells as text, with NaN for what is missing."""
    values = [np.nan if is_missing(cell) else as_text(cell) for cell in cells]
    text = pd.Series(values, index=cells.index, name=cells.name, dtype=object)
    return text.infer_objects() if text.notna().any() else text


def convert_column(cells: pd.Series, path: Path | str, marks: Collection[str] = ()) -> pd.Series:
    """A column of cells as floats if it is mostly numbers, else as text."""
    return to_numbers(cells, path, marks) if is_numeric(cells) else to_text(cells)


def to_numbers(cells: pd.Series, path: Path | str, marks: Collection[str] = ()) -> pd.Series:
    """A column of cells or text as floats. ``marks`` are the decimal marks that other columns prove."""
    own = decimal_marks(cells)
    known = own or set(marks)
    decimal = "," if known == {","} else "."
    values = []
    for line, cell in cells.items():
        value = np.nan if is_missing(cell) else parse_number(cell, decimal)
        unsure = len(known) != 1 and isinstance(cell, str) and "," in cell
        if value is None or unsure:
            where = f'{path}, {cells.index.name or "line"} {line}: "{cell}" in column "{cells.name}"'
            raise InputError(f"{where} {_explain(cell, mixed=len(own) > 1)}")
        values.append(value)
    return pd.Series(values, index=cells.index, name=cells.name, dtype=float)


def _explain(cell: str, *, mixed: bool) -> str:
    if not is_number(cell):
        return "is not a number. Correct it, or leave the cell empty if the value is missing."
    if mixed:
        return "has a comma, while other values there have a decimal point. Use one decimal mark throughout."
    plain, pointed = cell.replace(",", ""), cell.replace(",", ".")
    return f"may mean {plain} or {pointed}. Write the one that you mean, or save the table as XLSX."


def match_column(table: pd.DataFrame, names: str | Sequence[str], path: Path | str) -> str | None:
    """The column with the first of ``names`` that the table has, ignoring case and spaces; else None."""
    for name in [names] if isinstance(names, str) else names:
        if name in table.columns:
            return name
        found = [column for column in table.columns if fold(column) == fold(name)]
        if len(found) > 1:
            raise InputError(f'{path}: "{name}" could be any of the columns {listed(found)}. Rename one.')
        if found:
            return found[0]
    return None


def find_column(table: pd.DataFrame, name_or_aliases: str | Sequence[str], path: Path | str) -> str:
    """As ``match_column``, but a column that is absent is an error that suggests the nearest."""
    found = match_column(table, name_or_aliases, path)
    if found is None:
        name = name_or_aliases if isinstance(name_or_aliases, str) else name_or_aliases[0]
        raise InputError(f'{path} has no column "{name}". {suggestion(name, table.columns)}')
    return found


def spelling_key(name: str) -> str:
    """Only case, spaces, full-width forms and a final stop are ignored: ``risk-`` and ``risk`` may be two groups."""
    return re.sub(r"(?<=\w)[.。]$", "", "".join(unicodedata.normalize("NFKC", name).casefold().split()))


def unify_spellings(written: pd.Series, source: str, notes: list[str], what: str = "group") -> pd.Series:
    """Give each level its commonest spelling, or the first of several as common."""
    names = {}
    counted = written.value_counts(sort=False)
    for _, counts in counted.groupby(spelling_key, sort=False):
        names.update(dict.fromkeys(counts.index, counts.idxmax()))
        if len(counts) > 1:
            spellings = listed(f'"{each}"' for each in counts.index)
            notes.append(f'{source}: {spellings} are taken as one {what}, "{counts.idxmax()}".')
    return written.map(names)
