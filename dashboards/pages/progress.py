"""A session's slow work, and its progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import panel as pn

from entrainlab.analyses.errors import InputError
from entrainlab.dashboards.figures.static import escape
from entrainlab.dashboards.pages.cards import Text
from entrainlab.dashboards.pages.jobs import Job
from entrainlab.dashboards.views.view import Runner

_POLL_MS, _MOST_KEPT = 250, 64
_BOX = (
    "position:fixed;right:28px;bottom:20px;z-index:10;width:320px;padding:10px 14px;"
    "background:#fff;border:1px solid #c5ccd3;border-radius:8px;box-shadow:0 2px 10px #0003"
)
#: Finished values, shared by all sessions, so that a reloaded page or a copied address has them at once.
_kept: dict[tuple[str, str], Any] = {}


class Background:
    """Runs what the visible page asks of `Choices.slow`, and calls ``redraw`` when a value is there."""

    def __init__(self, redraw: Callable[[], None]) -> None:
        self.layout = Text(styles={"z-index": "10"})
        self._redraw = redraw
        self._jobs: dict[tuple[str, str], tuple[str, Job]] = {}
        self._failures: dict[tuple[str, str], str] = {}
        self._timer: Any = None
        self._context: Any = pn.state.curdoc.session_context if pn.state.curdoc else None
        self._was_open = False
        if self._context:
            pn.state.on_session_destroyed(lambda context: self._keep_only(set()))

    @contextmanager
    def serving(self, results: str) -> Iterator[Runner]:
        """A runner for one drawing of a page on ``results``. Work that it no longer asks for is cancelled."""
        asked: set[tuple[str, str]] = set()

        def run(key: str, work: Callable[..., Any], label: str) -> Any:
            whole = (results, key)
            if whole in self._failures:
                raise InputError(self._failures[whole])
            if whole not in _kept:
                asked.add(whole)
                if whole not in self._jobs:
                    self._jobs[whole] = (label, Job(work))
            return _kept.get(whole)

        yield run
        self._failures.clear()
        self._keep_only(asked)
        self._show()
        if self._jobs and self._timer is None:
            self._is_closed()
            self._timer = pn.state.add_periodic_callback(self._poll, _POLL_MS)

    def _keep_only(self, keys: set[tuple[str, str]]) -> None:
        for key in self._jobs.keys() - keys:
            self._jobs.pop(key)[1].cancel()

    def _is_closed(self) -> bool:
        """Bokeh ends a session only some time after its tab has closed."""
        is_open = bool(self._context and self._context.session and self._context.session.connection_count)
        self._was_open |= is_open
        return self._was_open and not is_open

    def _poll(self) -> None:
        if self._is_closed():
            self._keep_only(set())
        finished = [key for key, (_, job) in self._jobs.items() if job.finished.is_set()]
        for key in finished:
            job = self._jobs.pop(key)[1]
            if job.error:
                self._failures[key] = job.error
            else:
                _kept[key] = job.value
        for key in list(_kept)[:-_MOST_KEPT]:
            del _kept[key]
        if finished:
            self._redraw()
        elif self._jobs:
            self._show()
        if not self._jobs and self._timer is not None:
            self._timer.stop()
            self._timer = None

    def _show(self) -> None:
        self.layout.html = "".join(_bar(label, *job.steps) for label, job in self._jobs.values())


def _bar(label: str, done: int, total: int) -> str:
    count, state = (f": {done:,} of {total:,}", f' value="{done}" max="{total}"') if total else ("…", "")
    bar = f'<progress{state} style="width:100%"></progress>'
    return f'<div style="{_BOX}">{escape(label)}{count}{bar}</div>'
