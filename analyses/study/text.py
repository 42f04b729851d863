"""Text files as editors and spreadsheets save them."""

import codecs
from contextlib import suppress
from pathlib import Path

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.study.code_pages import choose_code_page, find_foreign_line

#: UTF-32 first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = "is not a text file, or is damaged. Save it again as UTF-8 text."


def read_bytes(path: Path | str, most: int = -1) -> bytes:
    """The first ``most`` bytes of a file, or all of it."""
    try:
        with Path(path).open("rb") as file:
            return file.read(most)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the spelling of the path.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be opened ({error.strerror}). Check that it is a file that you may read."
        ) from None


def detect_encoding(data: bytes, path: Path | str, *, whole: bool = True) -> str:
    """The codec of ``data``, which may end inside a character unless it is ``whole``. ``path`` is for messages."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(data[:4096]) // 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    with suppress(UnicodeDecodeError):
        codecs.getincrementaldecoder("utf-8")().decode(data, final=whole)
        return "utf-8"
    if b"\0" in data:
        raise InputError(f"{path} {_NOT_TEXT}")
    if code_page := choose_code_page(data):
        return code_page
    raise InputError(
        f"{path}, line {find_foreign_line(data)}: the text is in an unknown encoding, "
        'or in a mixture. Save the file as UTF-8 ("CSV UTF-8" in Excel).'
    )


def decode(data: bytes, path: Path | str, *, whole: bool = True) -> str:
    """The text in ``data``, with ``\\n`` for every kind of line ending. ``path`` is for messages."""
    problem = f"{path} {_NOT_TEXT}"
    encoding = detect_encoding(data, path, whole=whole)
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(data, final=whole)
    except UnicodeError:
        raise InputError(problem) from None
    if "\0" in text:
        raise InputError(problem)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path | str) -> str:
    """The text of a file in UTF-8, UTF-16 or a Windows code page, with ``\\n`` for every kind of line ending."""
    return decode(read_bytes(path), path)
