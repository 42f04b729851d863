"""Write the tables of settings in study-file.md from the settings models: ``python docs/reference.py``."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel

from entrainlab.analyses.pipelines import ANALYSES, get_pipeline
from entrainlab.analyses.study.model import Study

PAGE = Path(__file__).with_name("study-file.md")
MARK = "<!-- The rest of this page is written by docs/reference.py. -->\n"


def nested_models(annotation: Any, path: str) -> Iterator[tuple[str, type[BaseModel]]]:
    """The settings models inside an annotation, each with the name of its table."""
    origin = getattr(annotation, "__origin__", None)
    if origin is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield path, annotation
    for argument in get_args(annotation):
        yield from nested_models(argument, {dict: f"{path}.NAME", list: f"[{path}]"}.get(origin, path))


def describe(path: str, model: type[BaseModel]) -> Iterator[str]:
    fields = {name: field for name, field in model.model_fields.items() if not field.exclude}
    yield f"\n### `[{path}]`\n" if path else "\n### At the top\n"
    yield "| Key | Default | Meaning |\n|---|---|---|"
    for name, field in fields.items():
        if field.description:
            default = None if field.is_required() else field.get_default(call_default_factory=True)
            unset = default is None or isinstance(default, BaseModel) or default in ([], {})
            shown = "required" if field.is_required() else "" if unset else f"`{json.dumps(default)}`"
            yield f"| `{name}` | {shown} | {field.description.replace('|', '&#124;')} |"
    for name, field in fields.items():
        for inner in nested_models(field.annotation, f"{path.strip('[]')}.{name}".lstrip(".")):
            yield from describe(*inner)


def page() -> str:
    lines = [*describe("", Study)]
    for name in ANALYSES:
        lines += describe(f"analyses.{name}", get_pipeline(name).settings)
    return PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
