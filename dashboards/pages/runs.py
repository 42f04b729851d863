"""The Runs page: what is waiting, running and done, its notebooks, and the form for a new run."""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import panel as pn

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.execution.queue import RunQueue, read_progress
from entrainlab.analyses.execution.tickets import Ticket
from entrainlab.analyses.results.cache import fingerprint
from entrainlab.analyses.results.record import spell_value
from entrainlab.analyses.results.run import Run
from entrainlab.analyses.study.load import read_study
from entrainlab.dashboards.blocks import Explanation
from entrainlab.dashboards.figures.static import block_body, escape
from entrainlab.dashboards.notebook_html import render_notebook
from entrainlab.dashboards.pages.actions import Actions
from entrainlab.dashboards.pages.page import Page, Place
from entrainlab.dashboards.pages.run_form import RunForm
from entrainlab.dashboards.pages.store import Store

_COLUMNS = ("Run", "State", "Time", "Analyses", "Changes to the study file", "")


class RunsPage(Page):
    name, title, needs_run = "runs", "Runs", False

    def __init__(self, store: Store, read_only: bool) -> None:
        super().__init__(store, read_only)
        # Progress stands apart from the list, whose buttons would otherwise be replaced in the middle of a click.
        self.listing, self.progress, self.reader = Actions(), Actions(), Actions()
        self.form: RunForm | None = None
        self._holder = pn.Column(margin=0, sizing_mode="stretch_width")
        parts = (self.listing, self.progress, self.reader, self._holder)
        self.layout = pn.Column(*parts, margin=0, sizing_mode="stretch_width")
        self._origin: tuple[object, ...] = ()

    def show(self, place: Place) -> None:
        served = place.served
        self._place, self._queue = place, RunQueue(served.results, served.study, self.read_only)
        origin = (served, place.run and place.run.folder, served.study and fingerprint(served.study))
        if origin != self._origin:
            self._origin = origin
            self.reader.draw("")
            self._make_form()
        self.tick()

    def tick(self) -> None:
        tickets = self._queue.list_tickets()
        if any(each.active for each in tickets):
            self._queue.resume()
        made = {self._queue.results / each.name: each for each in tickets if each.name and each.state == "finished"}
        ended = [(each.submitted, self._ticket_row(each)) for each in tickets if each.state in ("failed", "cancelled")]
        ended += [
            (run.created, self._run_row(name, run, made.get(run.folder))) for name, run in self._place.runs.items()
        ]
        rows = [self._ticket_row(each) for each in tickets if each.active]
        self.listing.draw(_table([*rows, *(row for _, row in sorted(ended, reverse=True))]))
        self.progress.draw("".join(_bar(each) for each in tickets if each.state == "running"))

    def _make_form(self) -> None:
        self.form = None
        notice = Explanation(self._queue.refusal)
        try:
            if self._queue.study and not self._queue.refusal:
                self.form = RunForm(self._queue, read_study(self._queue.study), self._place.run, self.tick)
        except InputError as error:
            notice = Explanation(str(error), "warning")
        self._holder.objects = [
            self.form.layout if self.form else Actions(html=f"<h2>New run</h2>{block_body(notice)}")
        ]

    def _ticket_row(self, ticket: Ticket) -> str:
        key, buttons = str(ticket.number) + ticket.submitted, ""
        if ticket.active and not self._queue.refusal:
            buttons = self.listing.button("Cancel", f"cancel {key}", partial(self._cancel, ticket.number))
        elif ticket.state == "failed":
            notes = [ticket.message, *ticket.warnings]
            read = partial(self._read, f"Why {_label(ticket)} failed", notes, sorted(ticket.folder.glob("*.ipynb")))
            buttons = self.listing.button("Read the failure", f"failure {key}", read)
        return _row(_label(ticket), ticket.state, ticket.submitted, ticket.analyses, ticket.overrides, buttons)

    def _run_row(self, name: str, run: Run, ticket: Ticket | None) -> str:
        buttons = self.listing.button("Results", f"open {name}", partial(self._open, name))
        paths = [each.folder / f"{each.name}.ipynb" for each in run.analyses.values()]
        if notebooks := [path for path in paths if path.is_file()]:
            read = partial(self._read, f"Run {name}", ticket.warnings if ticket else [], notebooks)
            buttons += self.listing.button("Notebook", f"read {name}", read)
        known = [each.record.overrides for each in run.analyses.values() if each.record.overrides is not None]
        overrides = dict(ChainMap(*known)) if known else None
        return _row(name, "finished", run.created, list(run.analyses), overrides, buttons)

    def _open(self, run: str) -> None:
        self.store.choose_all({"run": [run], "page": ["overview"]})

    def _cancel(self, number: int) -> None:
        self._queue.cancel(number)
        self.tick()

    def _read(self, title: str, notes: Sequence[str], notebooks: Sequence[Path], shown: Path | None = None) -> None:
        """Show messages above one of ``notebooks``, by default the first."""
        button, buttons = self.reader.button, ""
        body = "".join(block_body(Explanation(each, "warning")) for each in notes)
        if shown := shown or next(iter(notebooks), None):
            for path in (each for each in notebooks if each != shown):
                buttons += button(path.name, f"show {path.name}", partial(self._read, title, notes, notebooks, path))
            buttons += button(f"Download {shown.name}", "download", partial(self._download, shown))
            try:
                body += render_notebook(shown)
            except InputError as error:
                body += block_body(Explanation(str(error), "warning"))
        buttons += button("Close", "close", partial(self.reader.draw, ""))
        head = f'<span class="el-downloads">{buttons}</span><p class="el-title">{escape(title)}</p>'
        self.reader.draw(f'<div class="el-box el-reader">{head}{body}</div>')

    def _download(self, path: Path) -> None:
        if path.is_file():
            self.reader.download(path.name, path.read_bytes())


def _label(ticket: Ticket) -> str:
    return ticket.name or f"unnamed {ticket.number}"


def _row(
    name: str, state: str, time: str, analyses: Sequence[str], overrides: Mapping[str, Any] | None, buttons: str
) -> str:
    changes = [
        f"{key.removeprefix('analyses.')} = {'not set' if value is None else spell_value(value)}"
        for key, value in (overrides or {}).items()
    ]
    cells = (
        f"<b>{escape(name)}</b>",
        f'<span class="el-state el-{escape(state)}">{escape(state.capitalize())}</span>',
        _format_time(time),
        escape(", ".join(analyses)),
        "not known" if overrides is None else escape("; ".join(changes) or "none"),
        f'<span class="el-downloads">{buttons}</span>',
    )
    return f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"


def _format_time(time: str) -> str:
    try:
        return f"{datetime.fromisoformat(time).astimezone():%Y-%m-%d %H:%M}"
    except ValueError:
        return escape(time)


def _table(rows: Sequence[str]) -> str:
    if not rows:
        return block_body(Explanation("This study has no run yet."))
    head = "".join(f"<th>{each}</th>" for each in _COLUMNS)
    return f'<div class="el-box"><div class="el-runs"><table><tr>{head}</tr>{"".join(rows)}</table></div></div>'


def _bar(ticket: Ticket) -> str:
    task, done, total = read_progress(ticket)
    # Between one counted task and the next, the notebook is at work on statistics and figures.
    state = f' value="{int(done)}" max="{int(total)}"' if done < total else ""
    count = f": {done:,} of {total:,}" if total else "…"
    text = f"<b>{escape(_label(ticket))}</b> · {escape(task)}{count}"
    return f'<div class="el-box el-progress">{text}<progress{state}></progress></div>'
