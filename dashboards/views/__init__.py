"""Pure functions from results and a selection to blocks. A new page is one `View`, listed in `VIEWS`."""

from entrainlab.analyses.errors import suggestion
from entrainlab.dashboards.blocks import Block, Explanation
from entrainlab.dashboards.views.behaviour import BEHAVIOUR
from entrainlab.dashboards.views.cells import measures_in
from entrainlab.dashboards.views.compare import COMPARE
from entrainlab.dashboards.views.curves import CURVES
from entrainlab.dashboards.views.groups import GROUPS
from entrainlab.dashboards.views.lateralization import LATERALIZATION
from entrainlab.dashboards.views.maps import MAPS
from entrainlab.dashboards.views.overview import OVERVIEW
from entrainlab.dashboards.views.planned import PLANNED
from entrainlab.dashboards.views.replication import REPLICATION
from entrainlab.dashboards.views.view import Results, Selection

VIEWS = {
    view.name: view
    for view in (OVERVIEW, PLANNED, GROUPS, LATERALIZATION, BEHAVIOUR, REPLICATION, CURVES, MAPS, COMPARE)
}


def overview_blocks(results: Results) -> list[Block]:
    """Who took part, the quality of their data, and what was left out."""
    return OVERVIEW.show(results).blocks


def planned_blocks(results: Results) -> list[Block]:
    """The study file's planned tests, as tables and sentences."""
    return PLANNED.show(results).blocks


def group_blocks(results: Results, measure: str) -> list[Block]:
    """Rainclouds, descriptives and exploratory t tests of one measure, in the first session."""
    return _absence(results, "measures", measure) or GROUPS.show(results, {"measure": [measure]}).blocks


def curve_blocks(results: Results, measure: str, choices: Selection | None = None) -> list[Block]:
    """Mean and individual curves of one measure, in the first session. ``choices`` are as in the page's address."""
    selection = {**(choices or {}), "curve": [measure]}
    return _absence(results, "curves", measure) or CURVES.show(results, selection).blocks


def map_blocks(results: Results, measure: str) -> list[Block]:
    """Scalp or cortical maps of one measure, with their clusters: those of the strongest significant one, if any."""
    absence = _absence(results, "maps", measure) if results.has("maps") else []
    return absence or MAPS.show(results, {"map": [measure]}).blocks


def _absence(results: Results, table: str, measure: str) -> list[Block]:
    """Asked for by name, a missing measure must not give way to the default one."""
    present = measures_in(results, table)
    if measure in present:
        return []
    return [Explanation(f'There are no values of "{measure}". {suggestion(measure, present)}')]
