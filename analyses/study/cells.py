"""What a cell of a table means: nothing, a number or text."""

import re
import unicodedata
from collections.abc import Iterable

#: Spreadsheets know which of their cells are numbers; text files hold only text.
Cell = str | float
#: A row's number in its file, and its cells.
Row = tuple[int, list[Cell]]

#: In lower case. "None" is absent, since it is an ordinary name for a group or a condition.
MISSING = frozenset(
    {"", "n/a", "na", "n.a.", "nan", "<na>", "null", "-", "--", "–", "—", ".", "?"}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#null!", "#num!", "#ref!", "#name?"}
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))
#: Full-width digits and signs, the minus sign, and the spaces that group thousands.
_PLAIN_DIGITS = str.maketrans("０１２３４５６７８９．，＋－−\xa0\u202f", "0123456789.,+--  ")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def clean(cell: Cell) -> Cell:
    """A cell without invisible characters, unusual spaces or spaces at its ends."""
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", re.sub("[\xa0\u2009\u202f]", " ", cell.translate(_INVISIBLE)))
    return cell.strip()


def fold(name: str) -> str:
    """A name without the differences of letter case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold())


def is_missing(cell: Cell) -> bool:
    return cell.lower() in MISSING if isinstance(cell, str) else cell != cell


def as_text(cell: Cell) -> str:
    """A cell as a spreadsheet shows it: ``7``, not ``7.0``."""
    return cell if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")


def parse_number(cell: Cell, decimal: str) -> float | None:
    """The cell's value if ``decimal`` is the decimal mark; None if it is then no number."""
    if not isinstance(cell, str):
        return cell
    text = cell if cell.isascii() else cell.translate(_PLAIN_DIGITS)
    if not _NUMBER[decimal].fullmatch(text):
        return None
    return float(re.sub("[, '’]" if decimal == "." else "[. '’]", "", text).replace(",", "."))


def is_number(cell: Cell) -> bool:
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that ``cells`` prove: ``0,5`` proves a comma, while ``1,234`` proves nothing."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            possible = [mark for mark in ".," if parse_number(cell, mark) is not None]
            if len(possible) == 1:
                marks.add(possible[0])
    return marks
