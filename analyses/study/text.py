"""Text files as editors and spreadsheets save them."""

import codecs
import re
from pathlib import Path

from entrainlab.analyses.errors import InputError

#: UTF-32 first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
#: Four accented letters in a row are another alphabet; ``Ã©`` and its like are UTF-8 in a damaged file.
_NOT_WESTERN = re.compile(rb"[\x80-\x84\x86-\x90\x98-\x9f\xa1-\xff]{4}|[\xc2\xc3][\x80-\xbf]")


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


def detect_encoding(data: bytes, *, whole: bool = True) -> str:
    """The codec of ``data``, which may end inside a character unless it is ``whole``.

    What is not Unicode is taken as Western European Windows text.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(data[:4096]) // 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    for encoding in ("utf-8", "cp1252"):
        try:
            codecs.getincrementaldecoder(encoding)().decode(data, final=whole)
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"


def decode(data: bytes, path: Path | str, *, whole: bool = True) -> str:
    """The text in ``data``, with ``\\n`` for every kind of line ending. ``path`` is for messages."""
    problem = f"{path} is not a text file, or is damaged. Save it again as UTF-8 text."
    encoding = detect_encoding(data, whole=whole)
    if encoding in ("cp1252", "latin-1") and b"\0" not in data and (foreign := _NOT_WESTERN.search(data)):
        raise InputError(
            f"{path}, line {len(data[: foreign.end()].splitlines())}: the text is in an unknown encoding, "
            'or in a mixture. Save the file as UTF-8 ("CSV UTF-8" in Excel).'
        )
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(data, final=whole)
    except UnicodeError:
        raise InputError(problem) from None
    if "\0" in text:
        raise InputError(problem)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path | str) -> str:
    """The text of a file in UTF-8, UTF-16 or Windows-1252, with ``\\n`` for every kind of line ending."""
    return decode(read_bytes(path), path)
