"""The Compare view: this run beside another, or among the runs of its sweep."""

from collections.abc import Mapping

from entrainlab.analyses.errors import InputError
from entrainlab.dashboards.blocks import SIMULATED_NOTICE, Block, Explanation, Sentence
from entrainlab.dashboards.views.compare_conclusions import contrast_changes, planned_changes, verdict_changes
from entrainlab.dashboards.views.compare_settings import setting_blocks
from entrainlab.dashboards.views.compare_values import match_values, value_blocks
from entrainlab.dashboards.views.specification import specification_blocks
from entrainlab.dashboards.views.view import Choices, Results, Selection, View

_MODES = {"curve": "Specification curve", "two": "Two runs"}
_ALONE = Explanation(
    "There is no other run of this study to compare with. Make one with a changed setting; if there is one already, "
    "open the whole results folder and not one run."
)


def build(results: Results, choices: Choices) -> list[Block]:
    others = results.find_other_runs()
    # A link that names another run is to the comparison with it.
    default = "two" if choices.asked("other") else "curve"
    if results.record.sweep and choices.one("compare", "Show", _MODES, default) == "curve":
        return specification_blocks(results, others, choices)
    other = _choose_other(results, others, choices)
    if other is None:
        return [_ALONE]
    blocks: list[Block] = [Sentence(f'This run is "{results.run}", and the other is "{other.run}".')]
    if other.record.simulated and not results.record.simulated:
        blocks.append(Explanation(f"The other run holds {SIMULATED_NOTICE.text.lower()}", "warning"))
    if other.name != results.name:
        text = f'This compares different analyses: "{results.name}" of this run with "{other.name}" of the other.'
        blocks.append(Explanation(text, "warning"))
    settings, appendix = setting_blocks(results, other)
    blocks += settings
    planned = results.has("tests") or other.has("tests")
    try:
        matched = match_values(results, other, choices)
    except InputError as error:
        blocks.append(Explanation(str(error), "warning"))
    else:
        blocks += value_blocks(results, other, matched)
        if not (results.has("tests") and other.has("tests")):
            blocks += contrast_changes(results, other, matched, choices)
    blocks += planned_changes(results, other) if planned else []
    return [*blocks, *verdict_changes(results, other), *appendix]


def _choose_other(results: Results, others: Mapping[str, Mapping[str, Results]], choices: Choices) -> Results | None:
    """By default the last run before this one that has the same analysis."""
    options = {name: name for name in others}
    gone = [name for name in choices.asked("other")[:1] if name not in others and name != results.run]
    options |= {name: f"{name} (not found)" for name in gone}
    if not options:
        return None
    alike = [name for name, analyses in others.items() if results.name in analyses]
    earlier = [name for name in alike if others[name][results.name].record.created <= results.record.created]
    name = choices.one("other", "Compare with", options, [*earlier, *reversed(alike), *options][0], always=True)
    if name not in others:
        raise InputError(f'The run "{name}" is not among this study\'s runs: it may have been deleted. Choose another.')
    analyses = others[name]
    if results.name in analyses:
        return analyses[results.name]
    return analyses[choices.one("other_analysis", "Its analysis", {key: key for key in analyses})]


def _reported(results: Results) -> list[Selection]:
    """Only a sweep's curve: which two runs to compare is for a user to say."""
    return [{"compare": ["curve"]}] if results.record.sweep else []


COMPARE = View("compare", "Compare", build, _reported)
