"""Taking ids and file names out of text. An id gives way to a mark, never to a code: it may be a plain number."""

import re
from collections.abc import Iterable

ID, FILE = "[id]", "[file]"

_START, _END = r"(?<![^\W_])", r"(?![^\W_])"
_UNIT = r" ?%| (?:ms|s|Hz|dB|mm|µV|fT|nAm|times|epochs|trials|permutations)\b"
_PREFIX = r"(?:sub|subj|subject|participant|pp|vp|id)s?[-_ #]?"
#: A word with an extension, an absolute path, or a path of three or more parts. Units such as fT/cm are none.
_FILES = re.compile(
    r"""(?<![^\s"'(“])(?:[^\s"'(“]*[\w\]})*]\.[A-Za-z][A-Za-z0-9]{1,7}\b"""
    r"""|(?:~?/|[A-Za-z]:\\|\.\.?/)\w[^\s"',;)”]*|[^\s"'(“/]+/[^\s/]+/[^\s"',;)”]+)"""
)
_LABELLED = re.compile(rf"{_START}sub-[^\W_]+", re.IGNORECASE)


class Redactor:
    """Knows the ``ids`` of a study, and the paths of its input ``files``."""

    def __init__(self, ids: Iterable[str], files: Iterable[str]) -> None:
        ids = {each for each in ids if each}
        names = {name for path in files for name in (path, re.split(r"[/\\]", path)[-1]) if "." in name}
        # Only names with spaces or brackets escape the general pattern.
        self._files = _any_of(re.escape(name) for name in names if not _FILES.fullmatch(name))
        plain = {each for each in ids if (each.isdecimal() and each[0] != "0") or (each.isalpha() and len(each) < 3)}
        self._clear = _any_of([*map(_spell, ids - plain), *(_spell(each, prefixed=True) for each in plain)])
        self._all = _any_of(map(_spell, ids))

    def redact_remark(self, text: str) -> str:
        """A reason or a note, without file names or anything that might be an id."""
        return self._all.sub(ID, _LABELLED.sub(ID, self.redact_files(text)))

    def redact_files(self, text: str) -> str:
        return _FILES.sub(FILE, self._files.sub(FILE, text))

    def redact_ids(self, text: str) -> str:
        """Text in which a plain number, such as the 4 of "4 Hz", is no id unless it is called one."""
        return self._clear.sub(ID, _LABELLED.sub(ID, text))


def _spell(id: str, prefixed: bool = False) -> str:
    """A pattern for ``id`` in any letter case, with any punctuation between its parts."""
    if id.isdecimal():
        prefix = f"(?:{_PREFIX})" + "?" * (not prefixed)
        alone = rf"{_START}(?<!\d[.:])(?<!\s\.)(?<!^\.){prefix}0*{id}{_END}(?![.:]\d|{_UNIT})"
        return rf"{alone}|{_START}{_PREFIX}0*{int(id)}{_END}"
    if id.isalpha() and len(id) < 3:
        return f"{_START}(?:{_PREFIX}){'?' * (not prefixed)}(?-i:{id}){_END}"
    body = r"[\W_]?".join(re.findall(r"\d+|[^\W\d_]+", id)) or re.escape(id)
    if len(id) >= 5 and re.search(r"\d", id):
        # Too distinctive to be part of another word by chance.
        return f"{re.escape(id)}(?!\\d)|{body}(?!\\d)"
    return f"{_START}(?:{_PREFIX})?(?:{re.escape(id)}|{body}){_END}"


def _any_of(patterns: Iterable[str]) -> re.Pattern[str]:
    return re.compile("|".join(sorted(patterns, key=len, reverse=True)) or "(?!)", re.IGNORECASE)
