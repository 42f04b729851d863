"""One setting on a form: the widget that suits its type, its help, and what is wrong or changed."""

import tomllib
from collections.abc import Callable, Sequence
from typing import Any

import panel as pn
import panel_material_ui as mui
import tomlkit

from entrainlab.analyses.errors import InputError
from entrainlab.dashboards.figures.static import escape
from entrainlab.dashboards.pages.actions import Actions

_LOOK: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (8, 0, 2, 0)}
#: Gives lists the height of the text boxes beside them.
_COMPACT = """
.MuiSelect-select { padding: 3px 32px 3px 14px !important; min-height: 31px !important; align-content: center; }
.MuiInputLabel-root[data-shrink="false"] { transform: translate(14px, 9px) !important; }
"""
_BOX = {"min-width": "0", "width": "auto", "padding": "4px 10px 8px", "border-radius": "6px"}


class Field:
    """``schema`` is the setting's JSON schema; ``names`` are the study's own choices for it, if it has any."""

    def __init__(
        self, key: str, schema: dict[str, Any], start: Any, changed: Callable[[], object], names: Sequence[str] = ()
    ) -> None:
        forms = schema.get("anyOf", [schema])
        self._schema = next(each for each in forms if each.get("type") != "null")
        self._optional = any(each.get("type") == "null" for each in forms)
        self._help, self.start = schema.get("description", ""), start
        self.widget = self._make_widget(key, names)
        self._untouched = self.widget.value
        self._note = Actions()
        self.layout = pn.Column(self.widget, self._note, margin=0, sizing_mode="stretch_width", styles=_BOX)
        self.widget.param.watch(lambda event: changed(), "value")

    def read(self) -> Any:
        """The JSON value on the form. Raises `InputError` on text that is none."""
        value = self.widget.value
        if value == self._untouched:
            return self.start
        if self._optional and (value is None or value == [] or not str(value).strip()):
            return None
        return parse_value(value, self._schema) if isinstance(self.widget, mui.TextInput) else value

    def mark(self, problem: str, changed: bool) -> None:
        was = format_value(self.start) or "not set"
        notes = {"el-problem": problem[:1].upper() + problem[1:], "el-changed": f"Changed from {was}." * changed}
        html = "".join(f'<p class="{look}">{escape(text)}</p>' for look, text in notes.items() if text)
        self._note.html = f'{html}<p class="el-help">{escape(self._help.replace("`", ""))}</p>'
        self.layout.styles = _BOX | {"background": "#fdf0ee" if problem else "#edf3f8" if changed else "none"}

    def _make_widget(self, key: str, names: Sequence[str]) -> Any:
        schema, start = self._schema, self.start
        if schema.get("type") == "boolean":
            return mui.Switch(label=key, value=bool(start), **_LOOK)
        if "enum" in schema:
            options = list(dict.fromkeys([*schema["enum"], start]))
            return mui.Select(label=key, options=options, value=start, size="small", stylesheets=[_COMPACT], **_LOOK)
        if choices := schema.get("items", {}).get("enum", names):
            options = list(dict.fromkeys([*choices, *(start or ())]))
            return mui.MultiChoice(label=key, options=options, value=list(start or ()), stylesheets=[_COMPACT], **_LOOK)
        # Number widgets would silently drop an entry such as 0,5, and the run would use the old value.
        return mui.TextInput(label=key, value=format_value(start), placeholder=_hint(schema), size="small", **_LOOK)


def format_value(value: Any) -> str:
    """A JSON value as it is typed into a field."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, list) and all(isinstance(each, str) and "," not in each for each in value):
        return ", ".join(value)
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update(value)
        return table.as_string() if value else ""
    text = tomlkit.item(value).as_string()
    return text[1:-1] if isinstance(value, list) and not isinstance(value[0], list | str) else text


def parse_value(text: str, schema: dict[str, Any]) -> Any:
    """What was typed, as a JSON value. Lists and tables are as in the study file, with or without brackets."""
    text, kind = text.strip().replace("\N{MINUS SIGN}", "-"), schema.get("type")
    if kind == "string":
        return text
    if kind in ("number", "integer"):
        return _parse_number(text)
    inner = schema.get("items", {}).get("type")
    if kind == "array" and inner != "array" and not text.startswith("["):
        parts = [each.strip() for each in text.split(",") if each.strip()]
        return parts if inner == "string" else [_parse_number(each) for each in parts]
    if kind == "object" and not text.startswith(("{", "[")):
        text = f"{{{text}}}"
    elif inner == "array" and not text.replace(" ", "").startswith(("[[", "[]")):
        text = f"[{text}]"
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        raise InputError("write this as in the study file, with text in straight quotes.") from None


def _parse_number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        raise InputError("should be a number, with a point for decimals.") from None
    return int(number) if number.is_integer() else number


def _hint(schema: dict[str, Any]) -> str:
    if schema.get("type") == "array":
        return "first, last" if schema.get("maxItems") == 2 else "separated by commas"
    return {"number": "a number", "integer": "a whole number", "object": "name = …"}.get(schema.get("type", ""), "")
