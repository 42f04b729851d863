"""Escaped HTML whose buttons call back to the server."""

import html
from collections.abc import Callable
from typing import Any, ClassVar

from entrainlab.dashboards.figures import static
from entrainlab.dashboards.pages.cards import Text


class Actions(Text):
    """Only a button that is on show can be pressed: a browser sends its key, and nothing else is taken from it."""

    _stylesheets: ClassVar[list[Any]] = [static.asset("blocks.css"), static.asset("runs.css")]

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._drawn: dict[str, Callable[[], None]] = {}
        self._shown: dict[str, Callable[[], None]] = {}

    def button(self, label: str, key: str, action: Callable[[], None]) -> str:
        """A button for the next `draw`. ``key`` has to mean the same action for as long as the page is open."""
        self._drawn[key] = action
        return f'<button data-action="{html.escape(key)}">{static.escape(label)}</button>'

    def draw(self, content: str) -> None:
        self._shown, self._drawn = self._drawn, {}
        self.html = content

    def _handle_msg(self, data: Any) -> None:
        if isinstance(data, str) and data in self._shown:
            self._shown[data]()
