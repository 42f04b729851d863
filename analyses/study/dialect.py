"""How a delimited text file is laid out: encoding, separator, header line and decimal mark."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.study.cells import Row, as_text, clean, decimal_marks, is_number
from entrainlab.analyses.study.text import decode, detect_encoding, read_bytes

#: In order of preference where several fit. Commas come late because they also occur inside numbers.
_SEPARATORS = "\t;|,"
#: Stands for any run of spaces.
SPACES = " "
_DECLARATION = re.compile(r'"?sep=(.)"?[ \t;,]*\n', re.IGNORECASE)
_SAMPLE_BYTES = 1 << 18
_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Dialect:
    """What a fast parser needs to know of a file."""

    encoding: str
    #: One character; ``SPACES`` for any run of spaces.
    separator: str
    decimal: str
    #: The header's line, counted from 1. Where the file has no header, the line before the first row.
    header_line: int
    #: One distinct name for each field of a row; ``column 3`` where the header gives none.
    columns: tuple[str, ...]

    def pandas_options(self) -> dict[str, Any]:
        """Keyword arguments with which ``pandas.read_csv`` reads the rows below the header."""
        return {
            "engine": "c",
            "encoding": self.encoding,
            "sep": r"\s+" if self.separator == SPACES else self.separator,
            "decimal": self.decimal,
            "skiprows": self.header_line,
            "header": None,
            "names": list(self.columns),
            "index_col": False,
            "skipinitialspace": True,
        }


def detect_dialect(path: Path | str) -> Dialect:
    """The dialect of a file of numbers, judged by its start, so that it may be of any size."""
    data = read_bytes(path, _SAMPLE_BYTES)
    whole = len(data) < _SAMPLE_BYTES
    text = decode(data, path, whole=whole)
    text = text if whole else text.rpartition("\n")[0]
    if not whole and not text:
        raise InputError(f"{path} begins with a line of over {_SAMPLE_BYTES:,} bytes. Save it with one row per sample.")
    separator = detect_separator(text)
    rows = list(islice(split_rows(text, separator, path), _SAMPLE_ROWS))
    at = find_header(rows, path)
    cells = [cell for _, row in rows[at:] for cell in row]
    marks = decimal_marks(cells)
    if not marks and separator != ",":
        # Measured samples are not written with thousands separators.
        marks = {"," for cell in cells if "," in as_text(cell) and is_number(cell)}
    line, columns = name_signals(rows[at:], path)
    return Dialect(
        encoding=detect_encoding(data, path, whole=whole),
        separator=separator,
        decimal="," if marks == {","} else ".",
        header_line=line,
        columns=tuple(columns),
    )


def name_signals(rows: Sequence[Row], path: Path | str) -> tuple[int, list[str]]:
    """The line above the first sample, and the columns' names, from rows that begin with the header if there is one."""
    line, header = rows[0]
    if all(is_number(cell) for cell in header if cell != ""):
        line, header = line - 1, []
    names = [as_text(cell) for cell in header] + [""] * (max(len(row) for _, row in rows) - len(header))
    return line, name_columns(dict(enumerate(names)), path)


def name_columns(headers: dict[int, str], path: Path | str) -> list[str]:
    """Distinct names for the headers at these positions (from 0)."""
    names = [" ".join(header.split()) or f"column {at + 1}" for at, header in headers.items()]
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f'{path}: {count} columns are called "{name}". Give each a name of its own.')
    return names


def split_rows(text: str, separator: str, path: Path | str, *, check: bool = True) -> Iterator[Row]:
    """The rows that hold anything, each with the number of its first line."""
    lines = io.StringIO(text)
    first = 1
    if _DECLARATION.match(text):
        next(lines)
        first = 2
    source = (each.replace("\t", " ").strip() + "\n" for each in lines) if separator == SPACES else lines
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    line = first
    try:
        for cells in reader:
            # A quotation mark that is never closed swallows the rows below it.
            if check and any("\n" in cell and _holds_row(cell, separator, len(cells)) for cell in cells):
                raise csv.Error
            row = [clean(cell) for cell in cells]
            if any(row):
                yield line, row
            line = first + reader.line_num
    except csv.Error:
        if check:
            raise InputError(
                f'{path}, line {line}: a quotation mark (") is not closed. Close it or remove it.'
            ) from None


def _holds_row(cell: str, separator: str, width: int) -> bool:
    later = cell.split("\n")[1:]
    return separator != SPACES and sum(line.count(separator) >= max(width - 1, 1) for line in later) > (
        0 if cell.endswith("\n") else 1
    )


def detect_separator(text: str) -> str:
    """The declared separator, or else the one that splits most lines."""
    if declared := _DECLARATION.match(text):
        return declared[1]
    text = text[: 16 * _SAMPLE_BYTES]
    samples = {
        each: [row for _, row in islice(split_rows(text, each, "", check=False), _SAMPLE_ROWS)]
        for each in _SEPARATORS + SPACES
    }
    scores = {each: sum(len(row) > 1 for row in samples[each]) for each in _SEPARATORS}
    for each in _SEPARATORS:
        if not any(sum(cell != "" for cell in row) > 1 for row in samples[each]):
            scores[each] = 0
    spaced = samples[SPACES]
    if spaced:
        width, count = Counter(map(len, spaced)).most_common(1)[0]
        header = next(row for row in spaced if len(row) == width)
        plain = all(is_number(cell) or not re.search("[,;|]", as_text(cell)) for cell in header)
        if width > 1 and plain and count > len(spaced) / 2:
            scores[SPACES] = count
    best = max(scores, key=scores.__getitem__)
    whole_lines = samples["\t"]
    one_column_of_numbers = (
        best == "," and len(samples[","][0]) == 1 and all(is_number(row[0]) for row in whole_lines[1:])
    )
    return "\t" if one_column_of_numbers else best


def find_header(rows: Sequence[Row], path: Path | str) -> int:
    """Position in ``rows`` of the header: the first row that is no title or comment."""
    if not rows:
        raise InputError(f"{path} is empty. It needs a row of column names and the rows of values.")
    filled = [[at for at, cell in enumerate(row) if cell != ""] for _, row in rows[:_SAMPLE_ROWS]]
    width = max(map(len, filled))
    left = min(each[0] for each in filled[len(filled) // 2 :])

    def has_numbers(at: int) -> bool:
        return any(map(is_number, rows[at][1]))

    def is_comment(at: int) -> bool:
        return bool(re.match(r"[#%](\s+\S|$)", as_text(rows[at][1][0]))) and (
            len(filled[at]) < width or not has_numbers(at + 1)
        )

    def is_title(at: int) -> bool:
        if width > 1 and len(filled[at]) == 1 and (filled[at][0] <= left or width > 2):
            return True
        # Words above more words, with numbers only further down; or words set apart by an empty line.
        full = next((each for each in range(at + 1, len(filled)) if len(filled[each]) > len(filled[at])), None)
        if full is None or has_numbers(full):
            return False
        if any(len(filled[each]) > 1 and has_numbers(each) for each in range(at + 1, full)) and width < 4:
            return False
        set_apart = rows[full][0] > rows[full - 1][0] + 1 and len(filled[full]) == width and full - at < 10
        return set_apart or (full + 1 < len(filled) and has_numbers(full + 1) and not has_numbers(full - 1))

    return next((at for at in range(len(filled) - 1) if not (is_comment(at) or is_title(at))), len(filled) - 1)
