"""The settings that someone at a browser may change: those of a study's analyses, but for paths."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic.fields import FieldInfo

from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.pipelines import get_pipeline
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.validation import fold_key, validate

#: New values of settings, by analysis. An analysis with none runs as in the study file.
Changes = Mapping[str, Mapping[str, Any]]

_MOST_CHARACTERS = 20_000


def is_path(field: FieldInfo) -> bool:
    """Whether a setting names files, which its field says by ``json_schema_extra={"path": True}``."""
    return isinstance(field.json_schema_extra, dict) and bool(field.json_schema_extra.get("path"))


def resolve_analyses(study: Study) -> dict[str, dict[str, Any]]:
    """Every setting of each analysis in the study file, as JSON values."""
    return {
        fold_key(name): validate(get_pipeline(fold_key(name)).settings, table, f"analyses.{name}").model_dump(
            mode="json"
        )
        for name, table in study.analyses.items()
    }


def find_problems(analysis: str, settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, str]:
    """What is wrong with ``changes`` to an analysis's ``settings``, by setting; under "" if it concerns none."""
    model = get_pipeline(analysis).settings
    fields, problems = model.model_fields, {}
    for key in changes:
        if key not in fields:
            problems[key] = f"there is no such setting. {suggestion(str(key), fields)}"
        elif is_path(fields[key]):
            problems[key] = "this is a path, so change it in the study file."
    try:
        validate(model, {**settings, **{key: value for key, value in changes.items() if key not in problems}})
    except InputError as error:
        for line in str(error).splitlines():
            where, _, reason = line.partition(": ")
            # A rule that spans several settings names them in its message.
            words = re.findall(r"\w+", where or reason)
            problems.setdefault(next((word for word in words if word in fields), ""), reason)
    return problems


def make_overrides(study: Study, changes: Changes) -> dict[str, Any]:
    """``changes`` as overrides of the study file. Raises `InputError` unless all are allowed and valid."""
    try:
        size = len(json.dumps(changes))
    except (TypeError, ValueError):
        raise InputError("Settings have to be numbers, text, lists or tables.") from None
    if size > _MOST_CHARACTERS:
        raise InputError(f"These settings are over {_MOST_CHARACTERS:,} characters long. Put them in the study file.")
    if not changes:
        raise InputError("Choose at least one analysis.")
    own = resolve_analyses(study)
    overrides: dict[str, Any] = {}
    for name, values in changes.items():
        if name not in own or not isinstance(values, Mapping):
            raise InputError(f'"{name}" cannot be run from here. The analyses of {study.file.name}: {listed(own)}.')
        if problems := find_problems(name, own[name], values):
            raise InputError("\n".join(f"analyses.{name}.{key}: {reason}" for key, reason in problems.items()))
        valid = validate(get_pipeline(name).settings, own[name] | dict(values)).model_dump(mode="json")
        overrides |= {f"analyses.{name}.{key}": valid[key] for key in values if valid[key] != own[name][key]}
    return overrides


def list_drift(study: Study, recorded: Mapping[str, Any]) -> list[str]:
    """Keys that `Changes` cannot reach, and in which the study file differs from a run's ``recorded`` one."""
    now = study.model_dump(mode="json")
    tables = [table for table in now if table in recorded and table not in ("analyses", "sweep")]
    keys = [key for table in tables for key in _differ(table, now[table], recorded[table])]
    for name, settings in resolve_analyses(study).items():
        then = recorded.get("analyses", {}).get(name, settings)
        fields = get_pipeline(name).settings.model_fields
        keys += [f"analyses.{name}.{key}" for key in fields if is_path(fields[key]) and settings[key] != then.get(key)]
    return keys


def _differ(where: str, one: Any, other: Any) -> Iterator[str]:
    if isinstance(one, dict) and isinstance(other, dict):
        for key in one | other:
            yield from _differ(f"{where}.{key}", one.get(key), other.get(key))
    elif one != other:
        yield where
