"""The Overview: who took part, how good their data are, and what was left out."""

import re

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import listed
from entrainlab.analyses.stats import describe, significant_share
from entrainlab.dashboards.blocks import Block, Counts, Explanation, Figure, Table
from entrainlab.dashboards.figures.categories import bar, category_axis, slot
from entrainlab.dashboards.figures.geometry import INK, Axis, Plot, mark
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.cells import heading, sentences, with_unit
from entrainlab.dashboards.views.characteristics import characteristics
from entrainlab.dashboards.views.view import Choices, Results, View

_ALPHA = 0.05
_MOST_WARNINGS = 6
_MOST_BARS = 48
#: An analysis's own tables that describe its input, and not a result.
_ON_INPUT = ("cleaning", "columns")


def build(results: Results, choices: Choices) -> list[Block]:
    people, analysed = _list_people(results)
    return [
        _counts(results, people, analysed),
        *_warnings(results),
        *_participants(results, people, analysed),
        *characteristics(results),
        *_responses(results, choices),
        *_own_tables(results, list(results.record.tables)),
        *_quality(results),
        _exclusions(results),
        *_notes(results),
    ]


def participant_blocks(results: Results, with_characteristics: bool = True) -> list[Block]:
    """The part of the overview on who took part, what was left out, and the quality of the rest."""
    people, analysed = _list_people(results)
    return [
        _counts(results, people, analysed),
        *_warnings(results),
        *_participants(results, people, analysed),
        *(characteristics(results) if with_characteristics else []),
        _exclusions(results),
        *_quality(results),
        *_own_tables(results, [each for each in results.record.tables if each in _ON_INPUT]),
    ]


def response_blocks(results: Results) -> list[Block]:
    """The part of the overview that holds results: significant responses, and the analysis's own tables."""
    own = [each for each in results.record.tables if each not in _ON_INPUT]
    return [*_responses(results, Choices({})), *_own_tables(results, own)]


def note_blocks(results: Results) -> list[Block]:
    """The notes with each message once, warnings first."""
    notes = results.table("notes").sort_values("level", key=lambda level: level != "warning", kind="stable")
    rows = [
        (level, message, listed(people) if (people := [each for each in own["participant"].unique() if each]) else "")
        for (level, message), own in cells.cells_of(notes, ["level", "message"])
    ]
    return [Table("Notes", pd.DataFrame(rows, columns=["Level", "Message", "Participants"]))] if rows else []


def _list_people(results: Results) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Everyone in the study with their group, and the sessions in which they have a value."""
    tables = (results.table(name) for name in ("measures", "curves"))
    keys = ["participant", "group", "session"]
    analysed = pd.concat([each.loc[each["value"].notna(), keys].drop_duplicates() for each in tables])
    people = pd.concat([results.table("participants")[keys[:2]], analysed[keys[:2]]])
    people = people.drop_duplicates("participant")
    return cells.name_blanks(results, people), cells.name_blanks(results, analysed.drop_duplicates())


def _counts(results: Results, people: pd.DataFrame, analysed: pd.DataFrame) -> Counts:
    measures = results.table("measures")
    used = {*measures["region"].unique(), *results.table("curves")["region"].unique()} - {""}
    counts = {
        "Participants": analysed["participant"].nunique(),
        "Groups": people.loc[people["group"] != cells.NO_GROUP, "group"].nunique(),
        "Sessions": analysed["session"].nunique(),
        "Conditions": measures["condition"].nunique(),
        # A measure between two regions has a name of its own in their column.
        "Regions": len(used & set(results.record.study.get("regions") or ()) or used),
        "Exclusions": len(results.table("exclusions")),
    }
    return Counts(
        {name.removesuffix("s") if n == 1 else name: int(n) for name, n in counts.items() if used or name != "Regions"}
    )


def _warnings(results: Results) -> list[Block]:
    notes = results.table("notes")
    warnings = notes[notes["level"] == "warning"].groupby("message", sort=False)["participant"].unique()
    blocks: list[Block] = []
    for message, people in warnings.head(_MOST_WARNINGS).items():
        named = [each for each in people if each]
        who = f"Participant{'s' * (len(named) > 1)} {listed(named, most=8)}:" if named else ""
        blocks.append(Explanation(sentences(who, str(message)), "warning"))
    if len(warnings) > _MOST_WARNINGS:
        blocks.append(Explanation(f"Notes, below, lists all {len(warnings)} warnings.", "warning"))
    return blocks


def _participants(results: Results, people: pd.DataFrame, analysed: pd.DataFrame) -> list[Block]:
    groups = cells.levels(results, people, "group")
    columns = {"In the study": people, "Analysed": analysed}
    if len(sessions := cells.levels(results, analysed, "session")) > 1:
        columns |= {f"Session {each}": analysed[analysed["session"] == each] for each in sessions}
    table = pd.DataFrame({"Group": groups})
    for name, rows in columns.items():
        table[name] = [rows.loc[rows["group"] == group, "participant"].nunique() for group in groups]
    absent = people.loc[~people["participant"].isin(analysed["participant"]), "participant"]
    caption = f"No values for {listed(absent, most=30)}." if len(absent) else ""
    return [Table("Participants", table, caption)] if groups else []


def _responses(results: Results, choices: Choices) -> list[Block]:
    """How often a single response reached significance, for one of the measures that have p values."""
    if "detection" in results.record.tables and results.has("detection"):
        return []
    table = results.table("measures")
    tested = table[table["p"].notna()]
    names = cells.measures_in(results, "measures")
    names = {name: label for name, label in names.items() if (tested["measure"] == name).any()}
    if not names:
        return []
    measure = choices.one("tested", "Responses tested by", names)
    rows = cells.name_blanks(results, tested[tested["measure"] == measure])
    split = cells.varying(rows, ["band", "condition", "region"])
    shares = cells.in_order(results, significant_share(rows, [*split, "group"], _ALPHA), [*split, "group"])
    columns = {each: heading(each) for each in (*split, "group")}
    columns |= {"n_participants": "Participants", "n": "Responses", "n_significant": "Significant"}
    columns |= {"percent": "Share (%)"}
    title = f"Responses with p < .05: {names[measure]}"
    pooled = "Each session of a participant counts as a response." if rows["session"].nunique() > 1 else ""
    caption = sentences("Each response is tested by itself, uncorrected; noise alone gives about 5%.", pooled)
    figures = [Figure(title, _bars(results, shares, split), caption)] if len(shares) <= _MOST_BARS else []
    return [*figures, Table(title, shares[list(columns)].rename(columns=columns), "" if figures else caption)]


def _bars(results: Results, shares: pd.DataFrame, split: list[str]) -> Plot:
    colours = cells.colours(results, cells.levels(results, shares, "group"))
    categories, marks = cells.cells_of(shares, split), []
    for place, (_, cell) in enumerate(categories):
        for row in cell.to_dict("records"):
            centre, width = slot(place, list(colours).index(row["group"]), len(colours))
            label = f"{row['group']}: {row['n_significant']} of {row['n']}"
            marks.append(bar(row["percent"], centre, width, colours[row["group"]], label))
    x = category_axis(cells.name_columns(split), [key for key, _ in categories])
    marks.append(mark("chance", x.limits, [100 * _ALPHA] * 2, INK))
    return Plot(x, Axis("Significant responses (%)", (0, 109)), marks, colours, results.record.simulated)


def _own_tables(results: Results, names: list[str]) -> list[Block]:
    infos = results.record.tables
    return [Table(infos[n].title, _tidy(results.table(n)), infos[n].caption) for n in names if results.has(n)]


def _tidy(table: pd.DataFrame) -> pd.DataFrame:
    """``table`` without its blank columns, and with headings."""
    filled = [name for name in table if not table[name].isin([""]).all()]
    return table[filled].rename(columns=lambda name: _name_column(str(name)))


def _name_column(name: str) -> str:
    """Symbols such as ``n``, ``df`` and ``p_holm`` stay as they are."""
    name = re.sub(r"_percent$", " (%)", re.sub(r"^ci_", "CI ", name))
    return name if re.match(r"[a-z]{1,2}($|_| \()", name) else heading(name)


def _quality(results: Results) -> list[Block]:
    rows = cells.name_blanks(results, results.table("quality").dropna(subset="value"))
    if rows.empty:
        return []
    labels = {name: results.info(name).label for name in rows["measure"].unique()}
    named = [with_unit(labels[name], unit) for name, unit in zip(rows["measure"], rows["unit"], strict=True)]
    # Penalties are chosen from powers of ten, so their largest would decide an arithmetic mean.
    positive = rows.groupby("measure")["value"].transform("min") > 0
    geometric = (rows["measure"].str.endswith("penalty") & positive).to_numpy()
    named = [f"{name}, geometric mean" if is_log else name for name, is_log in zip(named, geometric, strict=True)]
    rows = rows.assign(measure=named, value=rows["value"].mask(geometric, np.log(rows["value"].where(geometric))))
    logged = list(rows.loc[geometric, "measure"].unique())
    by = ["measure", *cells.varying(rows, ["band"]), "group"]
    names = {each: heading(each) for each in by} | {"n": "n", "mean": "Mean", "sd": "SD"}
    names |= {"median": "Median", "iqr": "IQR"}
    summary = cells.in_order(results, describe(rows, by=by), by)[list(names)].rename(columns=names)
    for spread in ("SD", "IQR"):
        # Equal values leave a spread that is only rounding error.
        summary[spread] = summary[spread].mask(summary[spread] < 1e-12 * summary["Mean"].abs(), 0.0)
    back = summary["Measure"].isin(logged)
    summary.loc[back, ["Mean", "Median"]] = np.exp(summary.loc[back, ["Mean", "Median"]])
    summary.loc[back, ["SD", "IQR"]] = np.nan
    keys = ["participant", "group", *cells.varying(rows, ["session", "band"])]
    people = describe(rows, by=[*keys, "measure"]).pivot(index=keys, columns="measure", values="mean")
    people = people.assign(**{name: np.exp(people[name]) for name in logged})
    people = cells.in_order(results, people[rows["measure"].unique()].reset_index(), keys)
    people = people.rename(columns={each: heading(each) for each in keys}).rename_axis(columns=None)
    return [
        Table("Data quality by group", summary, cells.averaging(rows, by)[0]),
        Table("Data quality by participant", people, cells.averaging(rows, [*keys[1:], "measure"])[0]),
    ]


def _exclusions(results: Results) -> Block:
    if not results.has("exclusions"):
        return Explanation("Nothing was excluded.")
    return Table("Exclusions", _tidy(results.table("exclusions")))


def _notes(results: Results) -> list[Block]:
    notes = results.table("notes").sort_values("level", key=lambda level: level != "warning", kind="stable")
    return [Table("Notes", _tidy(notes))] if len(notes) else []


OVERVIEW = View("overview", "Overview", build, lambda results: [{}])
