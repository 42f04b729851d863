"""Choosing rows of a result table, and naming, ordering and colouring the cells that they fall in."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import listed
from entrainlab.analyses.stats.design import matrices
from entrainlab.dashboards.blocks import Block, Explanation
from entrainlab.dashboards.figures.geometry import GREY, PALETTE
from entrainlab.dashboards.views.dependence import recompute_means
from entrainlab.dashboards.views.view import Choices, Results, Selection

NO_GROUP, EVERYONE, NO_LEVEL = "(no group)", "All participants", matrices.NO_LEVEL
NOTHING_CHOSEN = Explanation("No values match these choices together. Widen one of them.")
#: With the band, these tell one of a participant's values from another; the other dimensions follow from them.
_REPEATS = ("session", "condition", "region")
_MANY_LEVELS, _FIRST_LEVELS = 16, 6


def heading(column: str) -> str:
    """``nominal_rate`` as ``Nominal rate``."""
    return column[:1].upper() + column[1:].replace("_", " ")


def name_columns(columns: Sequence[str]) -> str:
    """Such as ``Session, condition and region``."""
    return heading(listed(columns)) if columns else ""


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def measures_in(results: Results, table: str) -> dict[str, str]:
    """The label of each measure of a table, in the analysis's order."""
    present = list(results.table(table)["measure"].unique())
    names = dict.fromkeys([*(each for each in results.record.measures if each in present), *present])
    return {name: results.info(name).label for name in names}


def dimensions(results: Results) -> list[str]:
    """The columns along which a participant may have several values."""
    return ["session", "condition", *results.record.factors, "region", "hemisphere", "pair", "band"]


def name_blanks(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """``rows`` with a name for the empty group, and for an empty level beside other levels."""
    blank = {each: (rows[each] == "").to_numpy() for each in ("group", *dimensions(results)) if each in rows}
    names = {each: NO_LEVEL for each, empty in blank.items() if empty.any() and not empty.all()}
    if blank["group"].any():
        grouped = results.record.groups or (results.table("participants")["group"] != "").any() or "group" in names
        names["group"] = NO_GROUP if grouped else EVERYONE
    return rows.assign(**{key: rows[key].mask(blank[key], name) for key, name in names.items()})


def rows_of(results: Results, table: str, measure: str) -> pd.DataFrame:
    """The rows of one measure that have a value."""
    rows = results.table(table)
    return name_blanks(results, rows[(rows["measure"] == measure) & np.isfinite(rows["value"])])


def _naturally(text: str) -> list[str | int]:
    return [int(part) if odd else part for odd, part in zip(cycle((0, 1)), re.split(r"(\d+)", text))]


def levels(results: Results, rows: pd.DataFrame, column: str) -> list[str]:
    """The levels in ``rows``, in the study's order where it has one."""
    record, present = results.record, list(rows[column].unique())
    if column in ("session", "participant", "hemisphere"):
        return sorted(present, key=_naturally)
    known = {
        "group": record.groups,
        "condition": record.study.get("conditions") or (),
        "region": record.study.get("regions") or (),
        **record.factors,
    }
    ordered = dict.fromkeys([*(each for each in known.get(column, ()) if each in present), *present])
    return sorted(ordered, key=lambda level: level in (NO_GROUP, NO_LEVEL))


def in_order(results: Results, table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """``table`` sorted by the `levels` of ``columns``."""
    if not columns or table.empty:
        return table
    ranks = [pd.Index(levels(results, table, each)).get_indexer(table[each]) for each in reversed(columns)]
    return table.iloc[np.lexsort(ranks)].reset_index(drop=True)


def varying(rows: pd.DataFrame, columns: Iterable[str]) -> list[str]:
    return [each for each in columns if rows[each].nunique() > 1]


def cells_of(table: pd.DataFrame, columns: Sequence[str]) -> list[tuple[tuple[str, ...], pd.DataFrame]]:
    """Each combination of levels with its rows, in order of appearance; with no columns, one cell."""
    return list(table.groupby(list(columns), sort=False)) if columns else [((), table)]


def colours(results: Results, names: Sequence[str], are_groups: bool = True) -> dict[str, str]:
    """A colour for each name. A group has the same colour in every figure."""
    known = [*results.record.groups, *sorted(set(results.table("participants")["group"]) - {""})]
    order = dict.fromkeys([*known, *names] if are_groups else names)
    given = dict(zip(order, cycle(PALETTE))) | {NO_GROUP: GREY}
    return {name: given[name] for name in names}


@dataclass(frozen=True, eq=False)
class Chosen:
    """The rows that pass the filters, which share one unit."""

    rows: pd.DataFrame
    unit: str
    #: The dimensions that still have several levels.
    free: list[str]
    #: Such as "Region: left.", for each dimension that was narrowed. A single session is named in titles.
    scope: str
    #: Says so where the default is only the first of very many levels.
    hint: str = ""

    def title(self, start: str, end: str = "") -> str:
        """A title that names the session, where the rows are of one."""
        sessions = self.rows["session"].unique()
        session = f", session {sessions[0]}" if len(sessions) == 1 and sessions[0] else ""
        return f"{start}{session}{end and ': '}{end}"


def choose_rows(results: Results, rows: pd.DataFrame, choices: Choices, most_cells: float = np.inf) -> Chosen:
    """Offer a filter for each dimension with several levels. The default is all of the first session.

    Where a session has more than ``most_cells``, a dimension with very many levels starts with its first ones.
    """
    units = {each or NO_LEVEL: each or "No unit" for each in rows["unit"].unique()}
    unit = choices.one("unit", "Unit", units).replace(NO_LEVEL, "")
    rows = rows[rows["unit"] == unit]
    few = len(rows) > most_cells and rows.groupby(["measure", "condition", "region", "band"]).ngroups > most_cells
    keep, scope, hints = np.ones(len(rows), dtype=bool), [], []
    for column in varying(rows, dimensions(results)):
        if column in ("hemisphere", "pair"):
            continue
        options = {each: each for each in levels(results, rows, column)}
        first = 1 if column == "session" else _FIRST_LEVELS if few and len(options) > _MANY_LEVELS else 0
        default = list(options)[:first]
        chosen = choices.some(f"only.{column}", heading(column), options, default, blank="all")
        if 0 < len(chosen) < len(options):
            keep &= rows[column].isin(chosen).to_numpy()
            if column != "session" or len(chosen) > 1:
                among = f" ({len(chosen)} of {len(options)})" * (len(options) > _MANY_LEVELS)
                scope.append(f"{heading(column)}{among}: {listed(chosen)}.")
            if chosen == default and column != "session":
                hints.append(f"These are the first {first} of {len(options)} levels of {heading(column)}.")
    rows = rows[keep]
    regions = rows["region"].unique()
    if len(regions) == 1 and regions[0] not in ("", NO_LEVEL) and not any(e.startswith("Region") for e in scope):
        scope.append(f"Region: {regions[0]}.")
    return Chosen(rows, unit, varying(rows, dimensions(results)), " ".join(scope), " ".join(hints))


def leave_out(results: Results, rows: pd.DataFrame, choices: Choices) -> tuple[pd.DataFrame, list[Block]]:
    """Offer to leave participants out. Gives the others' rows, and a warning that names those who are gone."""
    everyone = {*results.table("participants")["participant"].unique(), *rows["participant"].unique()}
    options = {each: each for each in sorted(everyone, key=_naturally)}
    gone = choices.some("exclude", "Leave out", options, [], blank="nobody") if len(options) > 1 else []
    if not gone:
        return rows, []
    warning = f"Left out by your choice: participant{'s' * (len(gone) > 1)} {listed(gone, most=len(gone))}."
    rows, recomputed = recompute_means(results, rows[~rows["participant"].isin(gone)])
    return rows, [Explanation(warning + " The others' means over pairs are recomputed." * recomputed, "warning")]


def averaging(rows: pd.DataFrame, by: Sequence[str]) -> tuple[str, list[Block]]:
    """A sentence on what is averaged in each cell of ``by``, and a warning if some participants lack part."""
    repeats = [each for each in varying(rows, _REPEATS) if each not in by]
    if not repeats:
        return "", []
    cells = rows[["participant", *by, *repeats]].drop_duplicates().assign(_all="")
    by_cell = cells.groupby([*by, "_all"], sort=False)
    averaged = [each for each in repeats if (by_cell[each].nunique() > 1).any()]
    if not averaged:
        return "", []
    words = listed(f"{each}s" for each in averaged)
    sentence = f"Values are first averaged over {words} within each participant."
    counts = cells.groupby([*by, "_all", "participant"], sort=False).size()
    whole = cells.drop_duplicates([*by, *repeats]).groupby([*by, "_all"], sort=False).size()
    lacking = counts[counts.to_numpy() < whole.reindex(counts.index.droplevel("participant")).to_numpy()]
    if lacking.empty:
        return sentence, []
    people = sorted(lacking.index.unique("participant"), key=_naturally)
    warning = (
        f"Some of the averaged {words} are missing for {listed(people)}. Their means rest on the others, "
        "and may differ for that reason alone."
    )
    return sentence, [Explanation(warning, "warning")]


def sentences(*parts: str) -> str:
    return " ".join(part for part in parts if part)


def every_selection(results: Results, table: str, control: str) -> list[Selection]:
    """A selection for each measure of ``table``, in each of its units and sessions."""
    selections: list[Selection] = []
    for measure in measures_in(results, table):
        keys = in_order(results, rows_of(results, table, measure), ["unit", "session"])[["unit", "session"]]
        selections += [
            {control: [measure], "unit": [unit or NO_LEVEL], "only.session": [session]}
            for unit, session in keys.drop_duplicates().itertuples(index=False)
        ]
    return selections or [{}]
