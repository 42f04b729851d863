"""One session of the dashboards: pickers for the results, and the visible view."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import panel as pn
import panel_material_ui as mui
import param

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.run import AnalysisResults, Run, list_runs
from entrainlab.dashboards.blocks import SIMULATED_NOTICE, Block, Explanation
from entrainlab.dashboards.figures.static import escape
from entrainlab.dashboards.pages.cards import Cards, Text
from entrainlab.dashboards.pages.controls import Controls
from entrainlab.dashboards.pages.progress import Background
from entrainlab.dashboards.pages.store import Store, to_query
from entrainlab.dashboards.served import Served, find_served
from entrainlab.dashboards.views import VIEWS
from entrainlab.dashboards.views.view import Choices, Runner, Selection, Shown, View

_THEME = {
    # Without a graphics card, a menu's animation takes longer than the redraw that it competes with.
    "components": {
        "MuiButtonBase": {"defaultProps": {"disableRipple": True}},
        "MuiMenu": {"defaultProps": {"transitionDuration": 0}},
        "MuiPopover": {"defaultProps": {"transitionDuration": 0}},
    },
    "palette": {"primary": {"main": "#17476b"}},
    "typography": {"fontFamily": 'system-ui, -apple-system, "Segoe UI", Roboto, sans-serif', "fontSize": 13},
    # Animations compete with the redraw that the same click asks for.
    "components": {
        "MuiMenu": {"defaultProps": {"transitionDuration": 0}},
        "MuiButtonBase": {"defaultProps": {"disableRipple": True}},
    },
}
_TABS = {
    "& .MuiToggleButton-root": {
        "color": "#d5e3ee",
        "border": 0,
        "textTransform": "none",
        "fontSize": 15,
        "padding": "5px 14px",
        "whiteSpace": "nowrap",
        "flex": "none",
        "width": "auto",
        "borderRadius": "6px",
    },
    "& .Mui-selected": {"color": "#fff !important", "backgroundColor": "#ffffff2e !important"},
}


def find_studies(paths: Sequence[Path]) -> tuple[dict[str, dict[str, Run]], list[Block]]:
    """The runs of each study by name, newest first, and a warning for each path that cannot be read."""
    studies: dict[str, dict[str, Run]] = {}
    problems: list[Block] = []
    for path in paths:
        try:
            runs = list_runs(path)
        except InputError as error:
            problems.append(Explanation(str(error), "warning"))
            continue
        for run in runs:
            own, name = studies.setdefault(run.study_name, {}), run.name
            if name in own and own[name].folder != run.folder:
                name = f"{name} ({run.folder.parent})"
            own[name] = run
    return studies, problems


class App:
    """Redraws the visible page whenever the store changes. Other pages cost nothing."""

    def __init__(self, served: Sequence[Served | Path], location: Any = None, read_only: bool = False) -> None:
        self._served = [each if isinstance(each, Served) else find_served(each) for each in served]
        self._read_only = read_only
        self.store = Store(location.search if location else "", self._redraw)
        self._location = location
        self._place: dict[str, str] = {}
        self._studies, self._problems = find_studies([each.results for each in self._served])
        self._pickers, self._controls, self._cards = Controls(self.store), Controls(self.store), Cards(self.store)
        self._heading = Text()
        self._background = Background(self._redraw)
        self._tabs = mui.RadioButtonGroup(
            options={view.title: name for name, view in VIEWS.items()},
            sx=_TABS,
            margin=(0, 24),
            align="center",
        )
        self._redraw()
        # On loading, the browser's address replaces the one just written.
        pn.state.onload(self._write_address)
        self._tabs.param.watch(lambda event: self.store.choose("page", [event.new]), "value")

    def page(self) -> mui.Page:
        parts = (self._heading, self._background.layout, self._cards.layout)
        main = pn.Column(*parts, sizing_mode="stretch_width", margin=(10, 14, 30, 14))
        page = mui.Page(
            title="entrainlab",
            header=[self._tabs],
            sidebar=[self._pickers.layout, self._controls.layout],
            main=[main],
            sidebar_width=270,
            theme_toggle=False,
            theme_config=_THEME,
            busy_indicator=None,
        )
        # Each change of ``busy`` draws the whole page again, four times for one click.
        with param.edit_constant(page):
            page.busy = False
        return page

    def _redraw(self) -> None:
        with pn.io.hold():
            if not self._studies:
                self._cards.show([*self._problems, Explanation("There is no finished run to show.")], False)
                return
            selection = self.store.selection
            pickers = Choices(selection, even_single=True)
            results, place = self._pick(pickers)
            view = VIEWS[Choices(selection).one("page", "Page", dict.fromkeys(VIEWS, ""))]
            with self._background.serving(f"{results.folder} {results.record.created}") as runner:
                shown, simulated = _show(view, results, selection, runner), results.record.simulated
            self._tabs.value = view.name
            self._heading.html = _heading(results, place)
            self._pickers.show(pickers.controls)
            self._controls.show(shown.controls)
            notices = [*self._problems, *_missing(selection, place), *[SIMULATED_NOTICE] * simulated]
            self._cards.show([*notices, *shown.blocks], simulated)
            self._place = place
            self._write_address()

    def _pick(self, choices: Choices) -> tuple[AnalysisResults, dict[str, str]]:
        study = choices.one("study", "Study", {name: name for name in self._studies})
        run = choices.one("run", "Run", {name: name for name in self._studies[study]})
        analyses = self._studies[study][run].analyses
        analysis = choices.one("analysis", "Analysis", {name: each.record.title for name, each in analyses.items()})
        return analyses[analysis], {"study": study, "run": run, "analysis": analysis}

    def _write_address(self) -> None:
        """The address names the run even when it is the default, so a link outlives newer runs."""
        if self._location is not None:
            self._location.search = to_query(self.store.selection | {key: [name] for key, name in self._place.items()})


def _show(view: View, results: AnalysisResults, selection: Selection, runner: Runner) -> Shown:
    """A view that fails must say so: the last one's numbers would pass for those of the new selection."""
    try:
        return view.show(results, selection, runner)
    except Exception as error:
        logging.getLogger(__name__).exception("The page %s failed", view.name)
        return Shown(view.name, [], [Explanation(f"This page could not be drawn: {error!r}", "warning")])


def _heading(results: AnalysisResults, place: dict[str, str]) -> str:
    return (
        f'<div class="el-heading"><b>{escape(place["study"])}</b>'
        f"{escape(results.record.title)} · run {escape(place['run'])}</div>"
    )


def _missing(selection: Selection, place: dict[str, str]) -> list[Block]:
    """A link to results that are not served must not pass others off as them."""
    return [
        Explanation(f'There is no {key} "{selection[key][0]}" here. This is "{name}".', "warning")
        for key, name in place.items()
        if selection.get(key) and selection[key][0] != name
    ]
