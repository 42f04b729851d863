"""One session of the dashboards: pickers for the results, and the visible view."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import panel as pn
import panel_material_ui as mui
import param

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.run import AnalysisResults
from entrainlab.dashboards.blocks import SIMULATED_NOTICE, Block, Explanation
from entrainlab.dashboards.catalogue import Catalogue
from entrainlab.dashboards.figures.static import escape
from entrainlab.dashboards.pages.cards import Cards, Text
from entrainlab.dashboards.pages.controls import Controls
from entrainlab.dashboards.pages.page import Page, Place
from entrainlab.dashboards.pages.progress import Background
from entrainlab.dashboards.pages.report import AddButton, ReportPage
from entrainlab.dashboards.pages.runs import RunsPage
from entrainlab.dashboards.pages.store import Store, to_query
from entrainlab.dashboards.served import Served, find_served
from entrainlab.dashboards.views import VIEWS
from entrainlab.dashboards.views.view import Choices, Runner, Selection, Shown, View

#: The tabs that follow those of the views.
PAGES: dict[str, type[Page]] = {page.name: page for page in (RunsPage, ReportPage)}

_TICK_MS = 1000
_THEME = {
    # Without a graphics card, a menu's animation takes longer than the redraw that it competes with.
    "components": {
        "MuiButtonBase": {"defaultProps": {"disableRipple": True}},
        "MuiMenu": {"defaultProps": {"transitionDuration": 0}},
        "MuiPopover": {"defaultProps": {"transitionDuration": 0}},
    },
    "palette": {"primary": {"main": "#17476b"}},
    "typography": {"fontFamily": 'system-ui, -apple-system, "Segoe UI", Roboto, sans-serif', "fontSize": 13},
}
_TABS = {
    "flexWrap": "wrap",
    "& .MuiToggleButton-root": {
        "color": "#d5e3ee",
        "border": 0,
        "textTransform": "none",
        "fontSize": 14,
        "padding": "5px 10px",
        "whiteSpace": "nowrap",
        "flex": "none",
        "width": "auto",
        "borderRadius": "6px",
    },
    "& .Mui-selected": {"color": "#fff !important", "backgroundColor": "#ffffff2e !important"},
}


class App:
    """Redraws the visible page whenever the store changes. Other pages cost nothing."""

    def __init__(self, served: Sequence[Served | Path], location: Any = None, read_only: bool = False) -> None:
        self._catalogue = Catalogue([each if isinstance(each, Served) else find_served(each) for each in served])
        self._read_only = read_only
        self.store = Store(location.search if location else "", self._redraw)
        self._location = location
        self._place: dict[str, str] = {}
        self.pages: dict[str, Page] = {}
        self._visible: Page | None = None
        self._holder = pn.Column(margin=(10, 0, 0, 0), sizing_mode="stretch_width")
        self._pickers, self._controls, self._cards = Controls(self.store), Controls(self.store), Cards(self.store)
        self._heading, self.add_button = Text(), AddButton(read_only)
        self._background = Background(self._redraw)
        self._tabs = mui.RadioButtonGroup(
            options={view.title: name for name, view in (VIEWS | PAGES).items()},
            sx=_TABS,
            margin=(0, 0, 0, 16),
            align="center",
        )
        self._redraw()
        # On loading, the browser's address replaces the one just written.
        pn.state.onload(self._write_address)
        self._tabs.param.watch(lambda event: self.store.choose("page", [event.new]), "value")
        if pn.state.curdoc and pn.state.curdoc.session_context:
            pn.state.onload(self._start_ticking)
            # Whatever may still refer to a closed session, its runs and their tables are let go.
            pn.state.on_session_destroyed(lambda context: vars(self).clear())

    def _start_ticking(self) -> None:
        pn.state.add_periodic_callback(self.tick, _TICK_MS)

    def tick(self) -> None:
        """Take in runs that have appeared or gone, and let the visible page follow its work."""
        if self._catalogue.refresh():
            # A newer run must not take the place of the one that is being looked at.
            self.store.selection |= {
                key: [name] for key, name in self._place.items() if key not in self.store.selection
            }
            self._redraw()
        elif self._visible:
            with pn.io.hold():
                self._visible.tick()

    def page(self) -> mui.Page:
        parts = (self.add_button.layout, self._heading, self._background.layout, self._cards.layout, self._holder)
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
        # Each change of ``busy`` draws the whole page again, four times for one click. Setting it ends its
        # link to the server's state; from panel-material-ui 0.17 on, it cannot be set.
        with suppress(TypeError), param.edit_constant(page):
            page.busy = False
        return page

    def _redraw(self) -> None:
        with pn.io.hold():
            notices: list[Block] = [Explanation(each, "warning") for each in self._catalogue.problems]
            if not self._catalogue.studies:
                self._visible, self._holder.objects = None, []
                self._cards.show([*notices, Explanation("There is no finished run to show.")], False)
                return
            selection = self.store.selection
            pickers = Choices(selection, even_single=True)
            place, names = self._pick(pickers)
            results = place.results
            tabs = dict.fromkeys(VIEWS | PAGES, "")
            tab = Choices(selection).one("page", "Page", tabs, None if results else RunsPage.name)
            shown, simulated = self._show_tab(tab, place), bool(results and results.record.simulated)
            self.add_button.offer(place, shown)
            self._tabs.value = tab
            self._heading.html = _heading(results, names)
            self._pickers.show(pickers.controls)
            self._controls.show(shown.controls)
            notices += [*_missing(selection, names), *[SIMULATED_NOTICE] * simulated]
            self._cards.show([*notices, *shown.blocks], simulated)
            self._place = names
            self._write_address()

    def _show_tab(self, tab: str, place: Place) -> Shown:
        """The blocks and controls of a view. A `Page` has none, and shows itself."""
        results, self._visible = place.results, None
        shown = Shown(tab, [], [])
        with self._background.serving(f"{results.folder} {results.record.created}" if results else "") as runner:
            if tab in PAGES and (results or not PAGES[tab].needs_run):
                shown.blocks.extend(self._show_page(tab, place))
            elif results:
                shown = _show(VIEWS[tab], results, self.store.selection, runner)
            else:
                shown.blocks.append(Explanation("This study has no run yet. Start one on the Runs page."))
        layouts: list[Any] = [self._visible.layout] if self._visible else []
        if layouts != self._holder.objects:
            self._holder.objects = layouts
        return shown

    def _show_page(self, tab: str, place: Place) -> list[Block]:
        if tab not in self.pages:
            self.pages[tab] = PAGES[tab](self.store, self._read_only)
        try:
            self.pages[tab].show(place)
        except InputError as error:
            return [Explanation(str(error), "warning")]
        self._visible = self.pages[tab]
        return []

    def _pick(self, choices: Choices) -> tuple[Place, dict[str, str]]:
        """What the pickers have chosen, and its names in the address."""
        names = {"study": choices.one("study", "Study", {name: name for name in self._catalogue.studies})}
        study = self._catalogue.studies[names["study"]]
        if not study.runs:
            return Place(study.home, None, None), names
        names["run"] = choices.one("run", "Run", {name: name for name in study.runs})
        run = study.runs[names["run"]]
        titles = {name: each.record.title for name, each in run.analyses.items()}
        names["analysis"] = choices.one("analysis", "Analysis", titles)
        return Place(study.homes[names["run"]], run, run.analyses[names["analysis"]], study.runs), names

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


def _heading(results: AnalysisResults | None, place: dict[str, str]) -> str:
    detail = f"{results.record.title} · run {place['run']}" if results else ""
    return f'<div class="el-heading"><b>{escape(place["study"])}</b>{escape(detail)}</div>'


def _missing(selection: Selection, place: dict[str, str]) -> list[Block]:
    """A link to results that are not served must not pass others off as them."""
    return [
        Explanation(f'There is no {key} "{selection[key][0]}" here. This is "{name}".', "warning")
        for key, name in place.items()
        if selection.get(key) and selection[key][0] != name
    ]
