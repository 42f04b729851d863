"""Each participant's values in one run against those in another."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.stats.agreement import measure_agreement
from entrainlab.dashboards.blocks import Block, Explanation, Figure, Sentence, Table
from entrainlab.dashboards.figures.geometry import GREY, Plot, mark, value_axis
from entrainlab.dashboards.formats import format_number
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.cells import Chosen, heading, sentences, with_unit
from entrainlab.dashboards.views.outcomes import drop_empty
from entrainlab.dashboards.views.view import Choices, Results

CELL = ("session", "condition", "region", "band")
_SIDE, _MOST_CELLS, _MOST_NAMED = "_side", 96, 50
_WHERE = ("this run", "the other run")
_AGREEMENT = {"n": "n", "r": "r", "concordance": "Concordance", "difference": "Mean difference"}
_AGREEMENT |= {"low": "Lower limit", "high": "Upper limit", "largest": "Largest difference"}


@dataclass(frozen=True, eq=False)
class Matched:
    """The chosen cells of a measure that both runs have."""

    measure: str
    chosen: Chosen
    #: Each run's rows, with the participants whom the other lacks.
    sides: tuple[pd.DataFrame, pd.DataFrame]
    #: The columns that tell these cells apart.
    by: list[str]
    notices: list[Block]


def match_values(this: Results, other: Results, choices: Choices) -> Matched:
    """Offer the measures and cells that both runs have. Raises `InputError` with the reason if there are none."""
    ours, theirs = (cells.measures_in(each, "measures") for each in (this, other))
    shared = {name: label for name, label in ours.items() if name in theirs}
    if not shared:
        raise InputError(
            f"The runs have no measure in common, so no values are compared. This run has {listed(ours)}; the other "
            f"has {listed(theirs)}."
        )
    measure = choices.one("measure", "Measure", shared)
    parts = [each.table("measures").assign(**{_SIDE: side}) for side, each in enumerate((this, other))]
    rows = pd.concat([each[(each["measure"] == measure) & each["value"].notna()] for each in parts], ignore_index=True)
    rows = cells.name_blanks(this, rows.fillna(dict.fromkeys(cells.dimensions(this), "")))
    keys = _find_keys(this, rows)
    notes = [*_name_unshared("measure", list(ours), list(theirs))]
    for column in ("unit", *keys):
        notes += _name_unshared(column, *(list(rows.loc[rows[_SIDE] == side, column].unique()) for side in (0, 1)))
    rows = rows[rows.groupby(["unit", *keys])[_SIDE].transform("nunique") == 2]
    if rows.empty:
        raise InputError(sentences(f"The runs have no values of {shared[measure]} of the same kind.", *notes))
    chosen = cells.choose_rows(this, rows, choices, _MOST_CELLS)
    if chosen.rows[_SIDE].nunique() < 2:
        raise InputError(cells.NOTHING_CHOSEN.text)
    first, second = (chosen.rows[chosen.rows[_SIDE] == side] for side in (0, 1))
    notices = [sentences(*notes, "Only what both have is compared.") if notes else "", chosen.hint]
    by = cells.varying(chosen.rows, keys)
    return Matched(measure, chosen, (first, second), by, [Explanation(each) for each in notices if each])


def _find_keys(results: Results, rows: pd.DataFrame) -> list[str]:
    """The columns that name a cell. Factors count only where they must, so that renaming a level loses no match."""
    keys = list(CELL)
    for column in cells.dimensions(results):
        own = [_SIDE, "participant", "unit", *keys]
        if not (repeats := rows.duplicated(own).sum()):
            break
        if column not in keys and rows.duplicated([*own, column]).sum() < repeats:
            keys.append(column)
    return keys


def _name_unshared(what: str, first: list[str], second: list[str]) -> Iterator[str]:
    for where, own, others in zip(_WHERE, (first, second), (second, first), strict=True):
        if alone := [each or "(none)" for each in own if each not in others]:
            yield f"Only {where} has the {what.replace('_', ' ')}{'s' * (len(alone) > 1)} {listed(alone)}."


def value_blocks(this: Results, other: Results, matched: Matched) -> list[Block]:
    """The scatter plot, the agreement in each cell, and who is missing from either run."""
    keys = ["participant", *matched.by]
    first, second = (
        each.groupby(keys, sort=False).agg(value=("value", "mean"), group=("group", "first")).reset_index()
        for each in matched.sides
    )
    both = first.merge(second, how="outer", on=keys, suffixes=("_1", "_2"))
    paired = cells.in_order(this, both.dropna(subset=["value_1", "value_2"]), matched.by)
    blocks = [*matched.notices, *_name_people(both, paired)]
    if paired.empty:
        return [*blocks, Explanation("No participant has these values in both runs.", "warning")]
    if (paired["value_1"] == paired["value_2"]).all():
        blocks.append(Sentence("The values that both runs have here are identical."))
    return [*blocks, _draw(this, other, matched, paired), _tabulate(this, matched, paired)]


def _name_people(both: pd.DataFrame, paired: pd.DataFrame) -> list[Block]:
    people = [set(both.loc[both[column].notna(), "participant"]) for column in ("value_1", "value_2")]
    incomplete = set(both.loc[both["value_1"].isna() | both["value_2"].isna(), "participant"])
    named = {
        "Only in this run": people[0] - people[1],
        "Only in the other run": people[1] - people[0],
        "With some of these values in only one run": incomplete & people[0] & people[1],
        "In a different group in the other run": set(paired.loc[paired["group_1"] != paired["group_2"], "participant"]),
    }
    text = sentences(
        *(
            f"{words}: participant{'s' * (len(ids) > 1)} {listed(sorted(ids), _MOST_NAMED)}."
            for words, ids in named.items()
            if ids
        )
    )
    return [Explanation(text, "warning")] if text else []


def _draw(this: Results, other: Results, matched: Matched, paired: pd.DataFrame) -> Figure:
    info, unit = this.info(matched.measure), matched.chosen.unit
    colours = cells.colours(this, cells.levels(this, paired.rename(columns={"group_1": "group"}), "group"))
    marks = []
    for group, colour in colours.items():
        own = paired[paired["group_1"] == group]
        names = map(", ".join, own[["participant", *matched.by]].to_numpy())
        labels = [
            f"{name}: {format_number(y)} here, {format_number(x)} in the other run"
            for name, y, x in zip(names, own["value_1"], own["value_2"], strict=True)
        ]
        marks.append(mark("participant", own["value_2"], own["value_1"], colour, *labels))
    y = value_axis(with_unit("This run", unit), [*marks, *(replace(each, y=each.x) for each in marks)])
    marks.append(mark("reference", y.limits, y.limits, GREY))
    simulated = this.record.simulated or other.record.simulated
    plot = Plot(replace(y, label=with_unit("Other run", unit)), y, marks, colours, simulated)
    caption = sentences(
        f"Each point is a participant{f' in one {listed(matched.by)}' * bool(matched.by)}.",
        "Points on the line have the same value in both runs.",
        "Angles wrap round, so opposite corners also agree." * (info.scale == "circular"),
        matched.chosen.scope,
    )
    return Figure(matched.chosen.title(info.label, f"{this.run} against {other.run}"), plot, caption)


def _tabulate(this: Results, matched: Matched, paired: pd.DataFrame) -> Table:
    info = this.info(matched.measure)
    circular = info.scale == "circular"
    rows = [
        dict(zip(matched.by, key, strict=True)) | measure_agreement(cell["value_1"], cell["value_2"], circular)
        for key, cell in cells.cells_of(paired, matched.by)
    ]
    names = {each: heading(each) for each in matched.by} | _AGREEMENT
    linear = (
        "The limits of agreement lie 1.96 SDs from the mean difference. Lin's concordance is 1 only for identical "
        "values, whereas Pearson's r ignores a shift or a change of scale."
    )
    caption = sentences(
        "Differences are this run minus the other, over the n participants in both.",
        "They are taken the short way round the circle." if circular else linear,
        matched.chosen.scope,
    )
    table = drop_empty(pd.DataFrame(rows)[list(names)].rename(columns=names))
    return Table(matched.chosen.title(with_unit(info.label, matched.chosen.unit), "agreement"), table, caption)
