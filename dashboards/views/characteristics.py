"""The table with which a paper describes its participants."""

import math
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.apa import apa_number
from entrainlab.analyses.stats.participant_table import describe_participants
from entrainlab.dashboards.blocks import Block, Explanation, Table
from entrainlab.dashboards.formats import format_number
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.outcomes import drop_empty
from entrainlab.dashboards.views.view import Results

_made: WeakKeyDictionary[Results, list[Block]] = WeakKeyDictionary()


def characteristics(results: Results) -> list[Block]:
    """Each score and category by group. No choice changes it, so it is made once."""
    if results not in _made:
        _made[results] = _describe(results, results.table("participants"))
    return _made[results]


def _describe(results: Results, people: pd.DataFrame) -> list[Block]:
    people = people[[name for name in people if name in ("participant", "group") or _has_values(people[name])]]
    if people.empty or set(people) <= {"participant", "group"}:
        return []
    groups = [each for each in cells.levels(results, people, "group") if each]
    try:
        table = describe_participants(people, groups=groups or None, seed=results.record.seed)
    except InputError as error:
        return [Explanation(f"The participants cannot be described. {error}", "warning")]
    if table.empty:
        return []
    names, rows = table.attrs["groups"], table.to_dict("records")
    columns: dict[str, Any] = {"Variable": [_name_variable(row) for row in rows]}
    for name in names:
        size = (people["group"] == name).sum() if groups else len(people)
        heading = name if len(names) > 1 else cells.EVERYONE
        columns[f"{heading} (n = {size})"] = [_summarise(row, name, size) for row in rows]
    if "p" in table:
        columns |= {"Test": [_name_test(row) for row in rows], "p": table["p"], "p (FDR)": table["p_fdr"]}
        columns["d"] = table["d"]
    caption = cells.sentences(
        "Mean (SD), or count (%); n is added where some have no value.",
        f"Everyone in the study{' who has a group' * bool(groups)}, analysed or not.",
        "Scores get t or F where every group passes the Shapiro–Wilk test, and else a rank test." * (len(groups) > 1),
        *(f"{row['variable']}: {row['note'].rstrip('.')}." for row in rows if row.get("note")),
    )
    return [Table("Participants' characteristics", drop_empty(pd.DataFrame(columns)), caption)]


def _has_values(column: pd.Series) -> bool:
    return bool((column.notna() & (column != "")).any())


def _name_variable(row: dict[Any, Any]) -> str:
    return f"{row['variable']}: {row['level']}" if row["level"] else str(row["variable"])


def _summarise(row: dict[Any, Any], group: str, size: int) -> str:
    n, mean, sd, count, percent = (
        row.get(f"{key}_{group}", math.nan) for key in ("n", "mean", "sd", "count", "percent")
    )
    if not n > 0:
        return "–"
    text = f"{count:.0f} ({percent:.0f}%)" if row["level"] else f"{format_number(mean)} ({format_number(sd)})"
    return text if n == size else f"{text}, n = {n:.0f}"


def _name_test(row: dict[Any, Any]) -> str:
    if not math.isfinite(row["statistic"]):
        return ""
    dfs = ", ".join(f"{round(row[each], 2):g}" for each in ("df", "df_den") if math.isfinite(row[each]))
    return f"{row['statistic_name']}{f'({dfs})' * bool(dfs)} = {apa_number(row['statistic'])}"
