"""From a view on the screen to a saved one, and from that to a section of the report."""

import contextlib
from collections.abc import Mapping, Sequence

from entrainlab.analyses.errors import InputError, listed
from entrainlab.dashboards.blocks import Block, Explanation, Sentence
from entrainlab.dashboards.report.saved import SavedView
from entrainlab.dashboards.report.sections import Section
from entrainlab.dashboards.views import VIEWS
from entrainlab.dashboards.views.view import Choices, Control, Results, Shown


def capture_view(shown: Shown, results: Results) -> SavedView:
    """``shown`` to be saved, with the questions that have only one answer here, since another run may offer more."""
    selection = {each.name: list(each.chosen) for each in shown.controls}
    choices = Choices(selection, even_single=True, runner=lambda key, work, label: None)
    with contextlib.suppress(InputError):
        VIEWS[shown.view].build(results, choices)
    whole = {each.name: list(each.chosen) for each in choices.controls} | selection
    return SavedView(analysis=results.name, view=shown.view, selection=whole, summary=_describe(shown.controls))


def name_view(saved: SavedView) -> str:
    return VIEWS[saved.view].title if saved.view in VIEWS else saved.view


def rebuild_view(saved: SavedView, analyses: Mapping[str, Results]) -> Section:
    """The saved view on a run's ``analyses``, or why they cannot give it."""
    try:
        blocks = _build(saved, analyses)
    except InputError as error:
        blocks = [Explanation(f"This added view cannot be shown. {error}", "warning")]
    several = len(analyses) > 1 and saved.analysis in analyses
    return Section(name_view(saved) + (f": {analyses[saved.analysis].record.title}" if several else ""), blocks)


def _build(saved: SavedView, analyses: Mapping[str, Results]) -> list[Block]:
    if saved.analysis not in analyses:
        raise InputError(f'This run has no analysis "{saved.analysis}".')
    if saved.view not in VIEWS:
        raise InputError(f'There is no page "{saved.view}".')
    choices = Choices(saved.selection, even_single=True)
    blocks = VIEWS[saved.view].build(analyses[saved.analysis], choices)
    controls = {each.name: each for each in choices.controls}
    lost = []
    for name, values in saved.selection.items():
        control = controls.get(name)
        if gone := [f'"{each}"' for each in values if control is None or each not in control.chosen]:
            lost.append(f"{listed(gone)} for {control.label if control else name}")
    if lost:
        raise InputError(f"This run does not offer {'; '.join(lost[:3])}. Remove the view, or add it again.")
    summary = _describe([each for each in choices.controls if each.multiple or len(each.options) > 1])
    return [Sentence(summary), *blocks] if summary else blocks


def _describe(controls: Sequence[Control]) -> str:
    return " · ".join(
        f"{each.label}: {', '.join(each.options.get(value, value) for value in each.chosen) or each.blank}"
        for each in controls
    )
