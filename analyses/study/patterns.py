"""Paths with ``{fields}`` and ``*``. Every other character, ``[`` and ``]`` too, stands for itself."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.study.companions import list_folder

FIELDS = ("participant", "session", "run", "condition")
_TOKEN = re.compile(r"(\{[^{}/]*\}|\*+)")


@dataclass(frozen=True)
class Match:
    """A path that fits a pattern, with the text that each field and each ``*`` stood for."""

    path: Path
    fields: Mapping[str, str]
    stars: tuple[str, ...] = ()


def list_fields(pattern: str, setting: str) -> set[str]:
    """The fields that ``pattern`` uses. ``setting`` names it in the error for an unknown one."""
    names = {token[1:-1] for token in _TOKEN.findall(pattern) if token[0] == "{"}
    for name in sorted(names.difference(FIELDS)):
        raise InputError(f'{setting} "{pattern}" has the unknown field {{{name}}}. {suggestion(name, FIELDS)}')
    return names


def fill_pattern(pattern: str, fields: Mapping[str, str]) -> str:
    """``pattern`` with the given fields written out."""
    return _TOKEN.sub(lambda token: fields.get(token[0][1:-1], token[0]), pattern)


def match_pattern(
    folder: Path, pattern: str, known: Mapping[str, str] | None = None, conditions: Sequence[str] = ()
) -> list[Match]:
    """Every path under ``folder`` that fits ``pattern``, in any letter case.

    ``known`` fixes the value of some fields. Where a name can be split in several ways, the split that
    makes ``{condition}`` one of ``conditions`` wins.
    """
    matches = [Match(folder, known or {})]
    for part in Path(pattern.replace("\\", "/")).expanduser().parts:
        matches = [longer for match in matches for longer in _extend(match, part, conditions)]
    return matches


def _extend(match: Match, part: str, conditions: Sequence[str]) -> list[Match]:
    if not _TOKEN.search(part) and (match.path / part).exists():
        return [Match(match.path / part, match.fields, match.stars)]
    preferred, general = (_compile(part, match.fields, choices) for choices in (conditions, ()))
    longer = []
    for path in list_folder(match.path):
        if found := preferred.fullmatch(path.name) or general.fullmatch(path.name):
            groups = found.groupdict()
            fields = {name: text for name, text in groups.items() if name in FIELDS}
            stars = tuple(text for name, text in groups.items() if name not in FIELDS)
            longer.append(Match(path, {**match.fields, **fields}, match.stars + stars))
    return longer


def _compile(part: str, known: Mapping[str, str], conditions: Sequence[str]) -> re.Pattern[str]:
    tokens = [token for token in _TOKEN.split(part) if token]
    pieces = []
    for index, (token, following) in enumerate(zip(tokens, [*tokens[1:], ""], strict=True)):
        name = token[1:-1]
        if token[0] == "*":
            pieces.append(f"(?P<star{index}>.*{'?' if following.startswith('{') else ''})")
        elif not _TOKEN.fullmatch(token):
            pieces.append(re.escape(token))
        elif name in known:
            # Participant 1 must not claim the files of participant 10.
            pieces.append(re.escape(known[name]) + (r"(?![^\W_])" if following.startswith("*") else ""))
        elif token in tokens[:index]:
            pieces.append(f"(?P={name})")
        elif name == "condition" and conditions:
            choices = "|".join(map(re.escape, sorted(conditions, key=len, reverse=True)))
            pieces.append(f"(?P<condition>{choices})" + (r"(?![^\W_])" if following.startswith("*") else ""))
        elif following.startswith("*"):
            pieces.append(rf"(?P<{name}>(?:sub-)?[^\W_]+)")
        else:
            pieces.append(f"(?P<{name}>.+?)")
    return re.compile("".join(pieces), re.IGNORECASE)
