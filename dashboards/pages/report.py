"""The Report page, and the button that adds a view to the report."""

from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as mui

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.run import AnalysisResults, Run
from entrainlab.dashboards.blocks import Explanation
from entrainlab.dashboards.figures.static import block_body, escape
from entrainlab.dashboards.formats import file_name
from entrainlab.dashboards.pages.actions import Actions
from entrainlab.dashboards.pages.cards import Text
from entrainlab.dashboards.pages.jobs import Job
from entrainlab.dashboards.pages.page import Page, Place
from entrainlab.dashboards.pages.store import Store
from entrainlab.dashboards.report.added import capture_view, name_view
from entrainlab.dashboards.report.download import build_download
from entrainlab.dashboards.report.saved import SavedView, add_view, locate_list, read_views, remove_view
from entrainlab.dashboards.views.view import Shown

_READ_ONLY = "This server is read-only, so the report's views cannot be changed."
_BUTTON: dict[str, Any] = {"size": "small", "sx": {"textTransform": "none"}, "margin": (0, 10, 0, 0)}
_BOX = {"border": "1px solid #dfe3e8", "border-radius": "8px", "padding": "14px 16px", "gap": "10px"}


class AddButton:
    """Adds the view that is on the screen. It is plain HTML, since a widget would slow every redraw."""

    def __init__(self, read_only: bool) -> None:
        self._read_only = read_only
        self._offered: tuple[Run, AnalysisResults, Shown] | None = None
        self.layout = Actions(styles={"height": "0", "z-index": "2"})

    def offer(self, place: Place, shown: Shown) -> None:
        """A page that only says why it is empty has nothing to add."""
        if place.run and place.results and not all(isinstance(each, Explanation) for each in shown.blocks):
            self._offered = (place.run, place.results, shown)
            self._say("")
        else:
            self._offered = None
            self.layout.draw("")

    def add(self) -> None:
        if self._offered is None:
            return
        run, results, shown = self._offered
        try:
            if self._read_only:
                raise InputError(_READ_ONLY)
            add_view(locate_list(run), capture_view(shown, results))
        except InputError as error:
            self._say(str(error))
        else:
            self._say("Added, as exploratory")

    def _say(self, message: str) -> None:
        button = "" if self._read_only else self.layout.button("Add to report", "add", self.add)
        self.layout.draw(f'<div class="el-add"><span role="status">{escape(message)}</span>{button}</div>')


class ReportPage(Page):
    """Lists the added views, and builds the report in a process of its own."""

    name, title = "report", "Report"

    def __init__(self, store: Store, read_only: bool) -> None:
        super().__init__(store, read_only)
        self._run: Run | None = None
        self._job: Job | None = None
        self._file_name = self._refusal = ""
        self._list, self._status = Actions(), Actions()
        self._no_ids = mui.Checkbox(label="Leave out participant ids", size="small", margin=0)
        self._buttons = [
            mui.Button(label="Download report", on_click=lambda _: self.build("html"), **_BUTTON),
            mui.Button(
                label="Figures and tables (ZIP)", variant="outlined", on_click=lambda _: self.build("zip"), **_BUTTON
            ),
        ]
        intro = Text(
            html='<p class="el-title">Report</p><p>One HTML file that opens offline, with this run\'s figures, '
            "tables, methods and provenance. The ZIP holds the figures at journal widths, and the tables as CSV, "
            "XLSX and LaTeX.</p>"
        )
        box = partial(pn.Column, sizing_mode="stretch_width", styles=_BOX, margin=(0, 0, 14, 0))
        making = box(intro, self._no_ids, pn.Row(*self._buttons, margin=0), self._status)
        self.layout = pn.Column(making, box(self._list), sizing_mode="stretch_width", margin=0)
        if pn.state.curdoc and pn.state.curdoc.session_context:
            pn.state.on_session_destroyed(lambda context: self._job.cancel() if self._job else None)

    def show(self, place: Place) -> None:
        self._run, self._refusal = place.run, ""
        self.tick()

    def tick(self) -> None:
        self._show_list()
        job = self._job
        if job and job.finished.is_set():
            self._end(block_body(Explanation(job.error, "warning")) if job.error else f"Saved {self._file_name}")
            if not job.error:
                self._status.download(self._file_name, job.value)
        elif job:
            self._status.draw(_describe_progress(*job.steps, self._status.button("Cancel", "cancel", self._cancel)))

    def remove(self, key: str) -> None:
        assert self._run
        try:
            if self.read_only:
                raise InputError(_READ_ONLY)
            remove_view(locate_list(self._run), key)
        except InputError as error:
            self._refusal = str(error)
        self._show_list()

    def build(self, format: str) -> None:
        """Start on the report (``html``) or its files (``zip``). Nothing is written on the server."""
        if self._job or self._run is None:
            return
        run, no_ids = self._run, bool(self._no_ids.value)
        # A run's name may say who was left out of it.
        title = "report without ids" if no_ids else f"{run.study_name} {run.name} report"
        self._file_name = file_name(title, format, run.simulated)
        alone = not any(each.find_other_runs() for each in run.analyses.values())
        self._job = Job(partial(build_download, run.folder, alone, format, no_ids))
        for button in self._buttons:
            button.disabled = True
        self.tick()

    def _cancel(self) -> None:
        if self._job:
            self._job.cancel()
            self._end("Cancelled")

    def _end(self, html: str) -> None:
        self._job = None
        self._status.draw(html)
        for button in self._buttons:
            button.disabled = False

    def _show_list(self) -> None:
        if self._run is None:
            return
        try:
            views, problem = read_views(locate_list(self._run)), self._refusal
        except InputError as error:
            views, problem = [], str(error)
        rows = "".join(_describe_view(each, self._run, self._offer_removal(each)) for each in views)
        advice = _READ_ONLY if self.read_only else "“Add to report”, at the top of a page, adds what it shows."
        self._list.draw(
            '<p class="el-title">Added views</p>'
            + (block_body(Explanation(problem, "warning")) if problem else "")
            + (f"<table>{rows}</table>" if rows else "<p>None so far.</p>")
            + f'<p class="el-caption">{advice} These views end the report of every run, marked as exploratory.</p>'
        )

    def _offer_removal(self, view: SavedView) -> str:
        return "" if self.read_only else self._list.button("Remove", view.key, partial(self.remove, view.key))


def _describe_view(view: SavedView, run: Run, button: str) -> str:
    results = run.analyses.get(view.analysis)
    analysis = results.record.title if results else f"{view.analysis} (not in this run)"
    return (
        f"<tr><td><b>{escape(name_view(view))}</b><br>{escape(analysis)}</td>"
        f'<td>{escape(view.summary)}</td><td><span class="el-downloads">{button}</span></td></tr>'
    )


def _describe_progress(done: int, total: int, cancel: str) -> str:
    text, state = (f"Drawing: {done} of {total}", f'value="{done}" max="{total}"') if total else ("Gathering…", "")
    return f'<span class="el-downloads">{cancel}</span>{text}<progress {state} style="width:100%"></progress>'
