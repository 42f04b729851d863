"""The rows of the brain–behaviour matrix: one value per participant for each measure and cell chosen."""

from dataclasses import dataclass, field

import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.stats import describe
from entrainlab.analyses.stats.design.matrices import pair_matrix
from entrainlab.analyses.stats.lateralization import lateralize
from entrainlab.dashboards.blocks import Block, Explanation
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.cells import NO_LEVEL, Chosen, heading, sentences, with_unit
from entrainlab.dashboards.views.dependence import pairs_of
from entrainlab.dashboards.views.sides import name_index, paired_rows, two_sided_cells
from entrainlab.dashboards.views.view import Choices, Results

_MOST_ROWS = 60
_FORMS = {"value": "Values", "index": "Lateralization index"}
_SIDE_KEYS = ("region", "hemisphere")


@dataclass(frozen=True, eq=False)
class BrainValues:
    """``values`` is (participants, rows of the matrix), by id and by name. ``axes`` is each row's axis label."""

    values: pd.DataFrame
    axes: dict[str, str]
    chosen: Chosen
    scope: str
    notices: list[Block]
    #: The pair matrix of each row whose measure is dependent.
    matrices: dict[str, pd.DataFrame] = field(default_factory=dict)


def choose_brain_values(results: Results, choices: Choices) -> BrainValues:
    """Offer the measures and cells. Raises `InputError` with the reason where they give nothing."""
    measures, notices = _choose_measures(results, choices)
    rows = pd.concat([cells.rows_of(results, "measures", each) for each in measures], ignore_index=True)
    rows = cells.name_blanks(results, rows)
    if rows.empty:
        raise InputError("No participant has a value of these measures. The overview lists exclusions.")
    paired = paired_rows(results, rows)
    as_index = not paired.empty and choices.one("form", "Measures as", _FORMS) == "index"
    rows = _choose_pairs(paired, choices) if as_index else rows
    # Correlations have no unit, so units stand in rows of their own instead of being chosen.
    chosen = cells.choose_rows(
        results, rows.assign(unit="", region="" if as_index else rows["region"]), choices, _MOST_ROWS
    )
    split = _choose_split(chosen, as_index, choices)
    kept, gone = cells.leave_out(results, rows.loc[chosen.rows.index], choices)
    if kept.empty:
        raise InputError(cells.NOTHING_CHOSEN.text)
    notices += [*gone, *([Explanation(chosen.hint)] if chosen.hint else [])]
    if absent := [results.info(each).label for each in measures if not (kept["measure"] == each).any()]:
        notices.append(Explanation(f"These choices leave no {'index' if as_index else 'value'} of {listed(absent)}."))
    pairs = f"Pair: {listed(kept['pair'].unique())}." if as_index and paired["pair"].nunique() > 1 else ""
    return _gather(results, kept, split, as_index, BrainValues(pd.DataFrame(), {}, chosen, pairs, notices))


def _gather(results: Results, rows: pd.DataFrame, split: list[str], as_index: bool, start: BrainValues) -> BrainValues:
    """``start`` with the values of each measure, unit and cell of ``split``."""
    columns: dict[str, pd.Series] = {}
    matrices: dict[str, pd.DataFrame] = {}
    axes, words, notices = {}, [start.chosen.scope, start.scope], list(start.notices)
    parts = cells.cells_of(rows, ["measure", "unit"])
    for ((measure, unit), own), label in zip(parts, _label_measures(results, [key for key, _ in parts]), strict=True):
        info, by = results.info(measure), [each for each in split if (own[each] != NO_LEVEL).any()]
        sources = dict(cells.cells_of(own, by)) if info.dependent else {}
        if as_index:
            people = lateralize(own, info.scale, by)
            label, axis = f"LI of {label}", f"{info.label}, {name_index(people.attrs['formula'], unit)}"
            words.append(f"{label} is {people.attrs['formula']}.")
            own = two_sided_cells(results, own)
        else:
            people = describe(own, by=[*by, "participant"]).rename(columns={"mean": "value"})
            axis = with_unit(info.label, unit)
        averaged, warnings = cells.averaging(own, by)
        words.append(averaged)
        notices += [each for each in warnings if each not in notices]
        for key, cell in cells.cells_of(cells.in_order(results, people, by), by):
            name = " · ".join([label, *key])
            columns[name], axes[name] = cell.set_index("participant")["value"], axis
            if info.dependent:
                matrices[name] = pair_matrix(sources[key], pairs_of(results, measure), as_index)
        if len(columns) > _MOST_ROWS:
            raise InputError(f"A matrix holds up to {_MOST_ROWS} rows. Choose fewer measures or levels.")
    return BrainValues(pd.DataFrame(columns), axes, start.chosen, sentences(*dict.fromkeys(words)), notices, matrices)


def _label_measures(results: Results, keys: list[tuple[str, ...]]) -> list[str]:
    """A label for each measure and unit; those that would share one are told apart."""
    labels = [results.info(measure).label for measure, _ in keys]
    return [
        label if labels.count(label) == 1 else with_unit(label, ", ".join(filter(None, key)))
        for label, key in zip(labels, keys, strict=True)
    ]


def _choose_measures(results: Results, choices: Choices) -> tuple[list[str], list[Block]]:
    options = cells.measures_in(results, "measures")
    linear = [each for each in options if results.info(each).scale != "circular"]
    chosen = choices.some("measures", "Measures", options, linear[:1] or list(options)[:1])
    if not chosen:
        raise InputError("Choose at least one measure.")
    angles = [options[each] for each in chosen if each not in linear]
    why = f"Left out: {listed(angles)}. An angle wraps round, so it has no ordinary correlation."
    if len(angles) == len(chosen):
        raise InputError(why)
    return [each for each in chosen if each in linear], [Explanation(why)] if angles else []


def _choose_pairs(rows: pd.DataFrame, choices: Choices) -> pd.DataFrame:
    pairs = {each: each for each in rows["pair"].unique()}
    chosen = choices.some("pair", "Pairs of regions", pairs, list(pairs)[:1], "all") if len(pairs) > 1 else []
    return rows[rows["pair"].isin(chosen)] if chosen else rows


def _choose_split(chosen: Chosen, as_index: bool, choices: Choices) -> list[str]:
    """The dimensions whose levels get a row each. Bands always do, and so do the pairs of an index."""
    always = [each for each in ("band", "pair")[: 1 + as_index] if each in chosen.free]
    hidden = ("band", "pair", *_SIDE_KEYS) if as_index else ("band",)
    options = {each: heading(each) for each in chosen.free if each not in hidden}
    default = [each for each in ("session", "condition", "region") if each in options]
    return [*always, *choices.some("split", "A row for each", options, default, "none")]
