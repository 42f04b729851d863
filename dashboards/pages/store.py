"""The one place that holds a session's selection, which is also its URL."""

from collections.abc import Callable, Sequence
from urllib.parse import parse_qs, urlencode

from entrainlab.dashboards.views.view import Selection

#: Another study has other runs and participants, and another run may have other analyses.
_BELOW = {"study": ("run", "analysis", "exclude"), "run": ("analysis",)}


def to_query(selection: Selection) -> str:
    """``?name=value&…``, with a name repeated for each of its values, and blank where it has none."""
    return "?" + urlencode([(name, value) for name, values in selection.items() for value in values or [""]])


def from_query(query: str) -> dict[str, list[str]]:
    pairs = parse_qs(query.removeprefix("?"), keep_blank_values=True)
    return {name: [value for value in values if value] for name, values in pairs.items()}


class Store:
    """All pages share the selection, so a session or region chosen on one holds on the next."""

    def __init__(self, query: str, changed: Callable[[], None]) -> None:
        self.selection = from_query(query)
        self._changed = changed

    def choose(self, name: str, values: Sequence[str]) -> None:
        self.choose_all({name: values})

    def choose_all(self, chosen: Selection) -> None:
        """Several choices, in their order, for one redraw."""
        before = dict(self.selection)
        for name, values in chosen.items():
            if self.selection.get(name) != list(values):
                for lower in _BELOW.get(name, ()):
                    self.selection.pop(lower, None)
                self.selection[name] = list(values)
        if self.selection != before:
            self._changed()
