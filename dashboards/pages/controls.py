"""Widgets for a list of controls. They are kept and updated, since making one anew is slow."""

from collections import Counter
from typing import Any

import panel as pn
import panel_material_ui as mui

from entrainlab.dashboards.pages.store import Store
from entrainlab.dashboards.views.view import Control

_MOST_PILLS, _MOST_LETTERS = 12, 120
_LOOKS: dict[type, dict[str, Any]] = {
    mui.Select: {"size": "small", "margin": (12, 12, 6, 12)},
    mui.MultiChoice: {"margin": (12, 12, 6, 12)},
    mui.MultiPill: {"size": "small", "variant": "filled", "margin": (6, 12), "sx": {"gap": 0.6}},
}


class Controls:
    def __init__(self, store: Store) -> None:
        self.layout = pn.Column(sizing_mode="stretch_width")
        self._store = store
        self._widgets: dict[tuple[str, type], Any] = {}
        self._updating = False

    def show(self, controls: list[Control]) -> None:
        self._updating = True
        try:
            widgets = [self._update(each) for each in controls]
        finally:
            self._updating = False
        if widgets != self.layout.objects:
            self.layout.objects = widgets

    def _update(self, control: Control) -> Any:
        state: dict[str, Any] = {
            "label": control.label if control.chosen else f"{control.label}: {control.blank}",
            "options": _label_options(control),
            "value": list(control.chosen) if control.multiple else control.chosen[0],
        }
        kind = _choose_widget(control)
        if kind is not mui.MultiPill:
            state["searchable"] = len(control.options) > _MOST_PILLS
        if (control.name, kind) not in self._widgets:
            self._widgets[control.name, kind] = self._make(control, kind, state)
        widget = self._widgets[control.name, kind]
        widget.param.update(**{key: new for key, new in state.items() if getattr(widget, key) != new})
        return widget

    def _make(self, control: Control, kind: Any, state: dict[str, Any]) -> Any:
        widget = kind(**state, **_LOOKS[kind], sizing_mode="stretch_width")

        def choose(event: Any) -> None:
            if not self._updating:
                self._store.choose(control.name, event.new if control.multiple else [event.new])

        widget.param.watch(choose, "value")
        return widget


def _choose_widget(control: Control) -> Any:
    if not control.multiple:
        return mui.Select
    short = len(control.options) <= _MOST_PILLS and sum(map(len, control.options.values())) <= _MOST_LETTERS
    return mui.MultiPill if short else mui.MultiChoice


def _label_options(control: Control) -> dict[str, str]:
    """Each value by its label; values that share a label are told apart."""
    uses = Counter(control.options.values())
    options = control.options.items()
    return {label if uses[label] == 1 else f"{label} ({value})": value for value, label in options}
