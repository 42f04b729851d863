"""Validating a table of the study file, with messages that a student can act on."""

import types
from collections.abc import Iterator
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from entrainlab.analyses.errors import InputError, suggestion

Model = TypeVar("Model", bound=BaseModel)


def fold_key(key: str) -> str:
    """A setting's name as the models spell it."""
    return key.strip().lower().replace("-", "_").replace(" ", "_")


def validate(model: type[Model], data: dict[str, Any], where: str = "") -> Model:
    """``data`` as a ``model``, or an `InputError` with one line for each problem.

    ``where`` is the table's dotted name in the study file.
    """
    problems: list[str] = []
    data = _known_keys(model, data, where, problems)
    try:
        settings = model.model_validate(data)
    except ValidationError as error:
        problems.extend(_describe(error, data, where))
    if problems:
        raise InputError("\n".join(problems))
    return settings


def _dotted(*parts: object) -> str:
    return ".".join(str(part) for part in parts if part != "")


def _known_keys(annotation: Any, value: Any, where: str, problems: list[str]) -> Any:
    """``value`` with settings' names folded to lower case, and unknown ones reported and dropped."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Annotated, Union, types.UnionType):
        for option in arguments[:1] if origin is Annotated else arguments:
            value = _known_keys(option, value, where, problems)
        return value
    if origin is dict and isinstance(value, dict):
        if get_origin(arguments[0]) is Literal:
            keys = [fold_key(key) for key in value]
            if len(set(keys)) < len(keys):
                problems.append(f"{where}: a key is given twice, in different spellings. Keep one.")
            value = dict(zip(keys, value.values(), strict=True))
        return {k: _known_keys(arguments[1], v, _dotted(where, k), problems) for k, v in value.items()}
    if origin is list and isinstance(value, list):
        return [_known_keys(arguments[0], v, _dotted(where, i), problems) for i, v in enumerate(value)]
    if not (origin is None and isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return value
    if not isinstance(value, dict):
        return value
    fields = {name: field for name, field in annotation.model_fields.items() if not field.exclude}
    known = {}
    for key, item in value.items():
        name = fold_key(key)
        if name not in fields:
            problems.append(f"{_dotted(where, key)}: unknown key. {suggestion(name, fields)}")
        elif name in known:
            problems.append(f"{_dotted(where, name)}: given twice, in different spellings. Keep one.")
        elif item is not None:
            known[name] = _known_keys(fields[name].annotation, item, _dotted(where, name), problems)
    return known


def _describe(error: ValidationError, data: dict[str, Any], where: str) -> Iterator[str]:
    by_key: dict[str, list[Any]] = {}
    for each in error.errors():
        key = _dotted(where, *_key_path(each["loc"], data))
        if each["type"] == "missing":
            yield f"{_dotted(key, each['loc'][-1])}: missing. Add it."
        else:
            by_key.setdefault(key, []).append(each)
    for key, errors in by_key.items():
        # A setting that takes several forms fails once for each.
        reasons = dict.fromkeys(_reason(each["msg"]) for each in errors)
        value = errors[0]["input"]
        got = "" if isinstance(value, dict) else f", but is {value!r}"
        yield f"{key}: {', or '.join(reasons)}{got}."


def _reason(message: str) -> str:
    return message.removeprefix("Value error, ").removeprefix("Input ")


def _key_path(location: tuple[int | str, ...], data: Any) -> Iterator[int | str]:
    """The part of pydantic's error location that is in the file, without the names of types."""
    for part in location:
        in_table = isinstance(data, dict) and part in data
        if in_table or (isinstance(data, list) and isinstance(part, int) and part < len(data)):
            data = data[part]
            yield part
