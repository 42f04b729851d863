"""Reading the study file, with any overrides from the command line."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.text import read_text
from entrainlab.analyses.study.typography import straighten
from entrainlab.analyses.study.validation import fold_key, validate

#: Tables whose entries an override may change but not create, so that a misspelt name is no new entry.
_NAMED_ENTRIES = ("conditions", "regions")
#: Settings for which ``none`` is a value. Removing them would bring back a default that does something.
_NONE_IS_A_CHOICE = ("adjust",)


def read_study(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Study:
    """The study in ``path``, whose ``analyses`` tables are not yet validated.

    ``overrides`` maps dotted keys such as ``analyses.assr.epoch`` to values; None removes a key.
    """
    path, data = read_study_data(path, overrides)
    try:
        return validate(Study, data).model_copy(update={"file": path})
    except InputError as error:
        raise in_file(path, str(error).splitlines()) from None


def read_study_data(path: str | Path, overrides: Mapping[str, Any] | None = None) -> tuple[Path, dict[str, Any]]:
    """The study file's absolute path, and its contents with the overrides applied."""
    path = Path(path).expanduser().absolute()
    if path.is_dir():
        path /= "study.toml"
    if not path.is_file():
        raise InputError(f"There is no study file {path}. Write one with `entrainlab init DATA_DIR`.")
    try:
        data = tomllib.loads(straighten(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in straight quotes, and write decimals with a "
            "point and paths with forward slashes."
        ) from None
    for key, value in (overrides or {}).items():
        _override(data, key, value)
    return path, data


def in_file(path: Path, problems: Iterable[str]) -> InputError:
    """One error that lists the problems of a study file."""
    return InputError("\n".join([f"{path} needs mending:", *(f"- {problem}" for problem in problems)]))


def parse_override(text: str) -> tuple[str, Any]:
    """``key=value`` as a pair. The value is read as TOML, else as text; ``none`` removes the key."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f'"{text}" is not KEY=VALUE. Write, for example, -p analyses.assr.epoch=2.')
    if value.lower() in ("none", "true", "false"):
        return key, {"none": None, "true": True, "false": False}[value.lower()]
    try:
        parsed = tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value
    return key, parsed if isinstance(parsed, int | float | str | list | dict) else value


def split_key(key: str) -> list[str]:
    """The parts of a dotted key, in which a part with a dot of its own is quoted as in TOML."""
    try:
        level = tomllib.loads(f"{key} = 0")
    except tomllib.TOMLDecodeError:
        return [part.strip() for part in key.split(".")]
    parts = []
    while isinstance(level, dict) and level:
        name, level = next(iter(level.items()))
        parts.append(name)
    return parts


def _override(data: dict[str, Any], key: str, value: Any) -> None:
    *parents, last = parts = split_key(key)
    table = data
    for depth, part in enumerate(parents):
        name = _spelling(table, part)
        if depth == 1 and fold_key(parts[0]) in _NAMED_ENTRIES and name not in table:
            raise InputError(f"Cannot set {key}: the study has no {parts[0]}.{part}. {suggestion(part, table)}")
        table = table.setdefault(name, {})
        if not isinstance(table, dict):
            raise InputError(f"Cannot set {key}: {part} is not a table. Set the whole of {part} instead.")
    name = _spelling(table, last)
    if value is None and fold_key(last) in _NONE_IS_A_CHOICE:
        table[name] = "none"
    elif value is None and name in table:
        del table[name]
    else:
        # None for a key that the file lacks is left to validation, which catches a misspelt one and drops the rest.
        table[name] = value


def _spelling(table: dict[str, Any], key: str) -> str:
    return key if key in table else next((name for name in table if fold_key(name) == fold_key(key)), key)
