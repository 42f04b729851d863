"""The report's Jinja2 template, or a lab's own, with its faults as messages."""

import traceback
from pathlib import Path
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined, Template, TemplateNotFound, TemplateSyntaxError, nodes

from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.study.text import read_text
from entrainlab.dashboards.figures.static import asset

#: The name under which a lab's template extends ours. It cannot be taken for a file of the lab's.
BUILT_IN = "entrainlab/report.html"


def load_template(path: Path | None) -> Template:
    """The template in ``path``, which may include files from its folder; by default the built-in one."""

    def read(name: str) -> tuple[str, str, None] | None:
        if name == BUILT_IN:
            return asset("report.html"), BUILT_IN, None
        file = path.parent / name if path else None
        return (read_text(file), str(file), None) if file and file.is_file() else None

    if path and not path.is_file():
        raise InputError(f"The template {path} is not a file. Check --template.")
    environment = Environment(loader=FunctionLoader(read), autoescape=True, undefined=StrictUndefined)
    try:
        template = environment.get_template(path.name if path else BUILT_IN)
    except (TemplateSyntaxError, OSError) as error:
        raise _explain(error, path) from error
    if path:
        _check_blocks(environment, path)
    return template


def fill_template(template: Template, **values: Any) -> str:
    if template.name == BUILT_IN:
        return template.render(values)
    try:
        text = template.render(values)
    except Exception as error:
        raise _explain(error, Path(template.filename or "")) from error
    if not text.strip():
        raise InputError(f'{template.filename} gives an empty report. Start it with {{% extends "{BUILT_IN}" %}}.')
    return text


def _check_blocks(environment: Environment, path: Path) -> None:
    """Jinja2 drops a misspelt block without a word."""
    tree = environment.parse(read_text(path))
    parent = tree.find(nodes.Extends)
    if parent is None or getattr(parent.template, "value", None) != BUILT_IN:
        return
    known = environment.get_template(BUILT_IN).blocks
    for node in tree.body:
        if isinstance(node, nodes.Block) and node.name not in known:
            raise InputError(
                f'{path}, line {node.lineno}: the report has no block "{node.name}". {suggestion(node.name, known)}'
            )


def _explain(error: Exception, path: Path | None) -> InputError:
    if isinstance(error, TemplateSyntaxError):
        place, cause = f"{error.filename}, line {error.lineno}", str(error.message)
    else:
        lines = [each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == str(path)]
        place, cause = f"{path}, line {lines[-1]}" if lines else str(path), str(error)
    if isinstance(error, TemplateNotFound):
        cause = f'there is no template "{error.name}" beside it'
    if isinstance(error, TemplateNotFound | RecursionError):
        cause += f'. The built-in one is "{BUILT_IN}"'
    return InputError(f"{place}: {cause.rstrip('.')}. Mend the template, or leave out --template.")
