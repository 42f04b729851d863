"""Widgets for a list of controls. They are kept and updated, since making one anew is slow."""

from collections import Counter
from typing import Any

import panel as pn
import panel_material_ui as mui

from entrainlab.dashboards.pages.store import Store
from entrainlab.dashboards.views.view import Control


class Controls:
    def __init__(self, store: Store) -> None:
        self.layout = pn.Column(sizing_mode="stretch_width")
        self._store = store
        self._widgets: dict[str, Any] = {}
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
        state = {
            "options": _label_options(control),
            "value": list(control.chosen) if control.multiple else control.chosen[0],
        }
        if control.name not in self._widgets:
            self._widgets[control.name] = self._make(control, state)
        widget = self._widgets[control.name]
        widget.param.update(**{key: new for key, new in state.items() if getattr(widget, key) != new})
        return widget

    def _make(self, control: Control, state: dict[str, Any]) -> Any:
        looks = {"label": control.label, "sizing_mode": "stretch_width", "margin": (9, 12)}
        widget: Any
        if control.multiple:
            widget = mui.MultiChoice(**state, **looks, size="small", placeholder=control.blank)
        else:
            widget = mui.Select(**state, **looks, size="small")

        def choose(event: Any) -> None:
            if not self._updating:
                self._store.choose(control.name, event.new if control.multiple else [event.new])

        widget.param.watch(choose, "value")
        return widget


def _label_options(control: Control) -> dict[str, str]:
    """Each value by its label; values that share a label are told apart."""
    uses = Counter(control.options.values())
    return {label if uses[label] == 1 else f"{label} ({value})": value for value, label in control.options.items()}
