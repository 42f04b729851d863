"""From the rows of a measure to one value for each participant and cell of a test's design."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.results.schema import MeasureInfo
from entrainlab.analyses.stats.cells import PARTICIPANT
from entrainlab.analyses.stats.lateralization import lateralize
from entrainlab.analyses.study.planned import PlannedTest

_SIMPLE = ("t", "welch", "rank", "tost")


@dataclass(frozen=True, eq=False)
class Sample:
    """One measure of a cohort."""

    measures: pd.DataFrame
    participants: pd.DataFrame
    #: The order of each column's levels, where it is not that of their appearance.
    order: Mapping[str, Sequence[str]] = field(default_factory=dict)
    info: MeasureInfo = field(default_factory=lambda: MeasureInfo(""))
    seed: int = 0
    #: For a dependent measure: its rows of ``pairs``, and whether a pair's score is the "mean" or the "distance".
    pairs: pd.DataFrame | None = None
    pair_score: str = "mean"


@dataclass(frozen=True, eq=False)
class Design:
    """A test whose names are those of the table's columns, and its data."""

    test: PlannedTest
    data: pd.DataFrame
    between: list[str]
    sample: Sample
    notes: list[str]
    #: The selected rows of the measure, before they were averaged into ``data``.
    rows: pd.DataFrame

    def levels(self, data: pd.DataFrame, column: str) -> list[str]:
        present = list(data[column].unique())
        if column == "session" and column in self.test.where:
            given = [each.casefold() for each in self.test.where[column]]
            return sorted(present, key=lambda level: given.index(level.casefold()))
        return list(dict.fromkeys([*(each for each in self.sample.order.get(column, ()) if each in present), *present]))

    def split(self, data: pd.DataFrame, by: Sequence[str]) -> Iterator[tuple[dict[str, str], pd.DataFrame]]:
        """Each combination of the levels of ``by`` with its rows, in the study's order."""
        members: dict[tuple[str, ...], list[int]] = {}
        for row, key in enumerate(zip(*(data[name].tolist() for name in by), strict=True) if by else [()] * len(data)):
            members.setdefault(key, []).append(row)
        ranks = [{level: rank for rank, level in enumerate(self.levels(data, name))} for name in by]
        for key in sorted(members, key=lambda key: [rank[level] for rank, level in zip(ranks, key, strict=True)]):
            yield dict(zip(by, key, strict=True)), data.take(members[key])

    def cells(self) -> Iterator[tuple[dict[str, str], pd.DataFrame]]:
        return self.split(self.data, self.test.by)


def name_cell(cell: Mapping[str, Any]) -> str:
    return ", ".join(f"{column.replace('_', ' ')} {level}" for column, level in cell.items())


@dataclass
class Found:
    """What a test has given so far. Rows that share a ``family`` are corrected together at the end."""

    rows: list[dict[str, Any]] = field(default_factory=list)
    means: list[pd.DataFrame] = field(default_factory=list)
    checks: list[pd.DataFrame] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def absorb(self, other: "Found", cell: dict[str, str]) -> None:
        name = name_cell(cell)
        for row in other.rows:
            self.rows.append(row | {"within": ", ".join(filter(None, [name, row.get("within")]))})
        for own, tables in ((self.means, other.means), (self.checks, other.checks)):
            own += [pd.concat([pd.DataFrame(cell, index=table.index), table], axis=1) for table in tables]
        self.notes += [f"For {name}: {note}" if name else note for note in other.notes]


def find_name(name: str, choices: Sequence[str], what: str) -> str:
    """The one of ``choices`` that ``name`` spells, in any letter case."""
    if name in choices:
        return name
    found = [each for each in choices if each.strip().casefold() == name.strip().casefold()]
    if len(found) != 1:
        raise InputError(f'There is no {what} "{name}". {suggestion(name, choices)}')
    return found[0]


def split_terms(text: str, factors: list[str]) -> tuple[list[str], list[str]]:
    """``a:b | c`` as the factors to compare and those to repeat that for."""

    def names(part: str) -> list[str]:
        words = [part.strip()] if part.strip() in factors else part.replace(",", ":").replace("*", ":").split(":")
        return [find_name(word, factors, "factor in the model called") for word in words if word.strip()]

    compared, _, by = text.partition("|")
    if not names(compared) or set(names(compared)) & set(names(by)):
        raise InputError(f'"{text}" must name a factor, and after any | only other factors.')
    return names(compared), names(by)


def prepare(test: PlannedTest, sample: Sample) -> Design:
    if sample.info.scale == "circular":
        raise InputError(f"{sample.info.label} is an angle, so it has no ordinary mean and no such test.")
    rows = sample.measures
    if "measure" in rows:
        rows = rows[rows["measure"] == find_name(test.measure, list(rows["measure"].unique()), "measure")]
    people = sample.participants.set_index(PARTICIPANT)
    test = _spell(test, list(dict.fromkeys([*rows.columns, *people.columns])))
    wanted = [*test.where, *test.by, *test.within, *(test.between or ()), *test.covariates, *test.scores]
    rows = rows.assign(**{name: rows[PARTICIPANT].map(people[name]) for name in wanted if name not in rows})
    notes: list[str] = []
    rows = _select(rows[np.isfinite(rows["value"])], test, notes)
    between = _choose_between(test, rows)
    factors = [*test.by, *between, *test.within]
    if repeated := {name for name in factors if factors.count(name) > 1}:
        raise InputError(f"{listed(sorted(repeated))} is given twice among by, between and within.")
    rows = _drop_unlabelled(rows, factors, notes)
    _require_one_scale(rows, test, factors)
    data = _average(rows, test, sample.info, factors, notes)
    extra = [name for name in dict.fromkeys([*test.covariates, *test.scores, "group"]) if name not in data]
    source = rows.drop_duplicates(PARTICIPANT).set_index(PARTICIPANT)
    data = data.assign(**{name: data[PARTICIPANT].map(source[name]) for name in extra if name in source})
    return Design(test, _transform(data, test), between, sample, notes, rows)


def _spell(test: PlannedTest, columns: list[str]) -> PlannedTest:
    update: dict[str, Any] = {"where": {find_name(key, columns, "column"): kept for key, kept in test.where.items()}}
    for key in ("by", "within", "between", "covariates", "scores"):
        if names := getattr(test, key):
            update[key] = [find_name(name, columns, "column") for name in names]
    return test.model_copy(update=update)


def _as_levels(column: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(column):
        return column.map(lambda value: f"{value:g}" if np.isfinite(value) else "")
    return column.fillna("").astype(str)


def _select(rows: pd.DataFrame, test: PlannedTest, notes: list[str]) -> pd.DataFrame:
    keep = np.ones(len(rows), dtype=bool)
    for column, kept in test.where.items():
        levels = _as_levels(rows[column])
        keep &= levels.isin([find_name(level, list(levels.unique()), column) for level in kept]).to_numpy()
    if test.exclude:
        keep &= ~rows[PARTICIPANT].isin(test.exclude).to_numpy()
        notes.append(f"Left out of this test: {listed(test.exclude, most=50)}.")
    if not keep.any():
        raise InputError("No value is left to test. Widen the choice of levels.")
    return rows[keep]


def _choose_between(test: PlannedTest, rows: pd.DataFrame) -> list[str]:
    if test.between is not None:
        return list(test.between)
    groups = set(rows["group"]) - {""} if "group" in rows else set()
    alone = test.model == "correlation" or (test.model in _SIMPLE and (test.within or test.against is not None))
    return ["group"] if len(groups) > 1 and "group" not in test.by and not alone else []


def _drop_unlabelled(rows: pd.DataFrame, factors: list[str], notes: list[str]) -> pd.DataFrame:
    """Rows with no level of a factor are not part of the design; a participant who has none is named."""
    for factor in factors:
        levels = _as_levels(rows[factor])
        blank = levels.to_numpy() == ""
        if blank.all():
            raise InputError(f"No value has a {factor}, so it cannot be a factor.")
        rows = rows.assign(**{factor: levels})
        if blank.any():
            if lost := sorted(set(rows[PARTICIPANT]) - set(rows.loc[~blank, PARTICIPANT])):
                notes.append(f"Left out for having no {factor}: {listed(lost, most=50)}.")
            rows = rows[~blank]
    return rows


def _require_one_scale(rows: pd.DataFrame, test: PlannedTest, factors: list[str]) -> None:
    for column, apart in (("unit", test.by), ("band", factors)):
        if column in rows and column not in apart and rows[column].nunique() > 1:
            counts = rows.groupby(list(apart))[column].nunique() if apart else pd.Series([2])
            if counts.max() > 1:
                raise InputError(
                    f"The test would average over {column}s ({listed(rows[column].unique())}). Keep one with "
                    "`where`, or test them apart with `by`."
                )


def _average(
    rows: pd.DataFrame, test: PlannedTest, info: MeasureInfo, factors: list[str], notes: list[str]
) -> pd.DataFrame:
    if test.against == "chance":
        if test.lateralization or test.transform or "chance" not in rows or rows["chance"].isna().any():
            raise InputError("Only plain values that all have a chance level can be tested against it.")
        rows = rows.assign(value=rows["value"] - rows["chance"])
    if test.lateralization:
        data = lateralize(rows, info.scale, factors)
        notes.append(f"The values are each participant's {data.attrs['formula']}.")
        return data
    cells = rows.groupby([PARTICIPANT, *factors], sort=False)["value"].agg(["mean", "size"]).reset_index()
    most = cells.groupby(factors)["size"].transform("max") if factors else cells["size"].max()
    if not info.dependent and (short := sorted(set(cells.loc[cells["size"] < most, PARTICIPANT]))):
        notes.append(f"Some of the values that are averaged are missing for {listed(short)}.")
    return cells.drop(columns="size").rename(columns={"mean": "value"})


def _transform(data: pd.DataFrame, test: PlannedTest) -> pd.DataFrame:
    if test.transform is None:
        return data
    lowest = data["value"].min()
    if lowest < 0 or (lowest == 0 and test.transform == "log"):
        raise InputError(f"The lowest value is {lowest:.3g}, which has no {test.transform}. Remove the transform.")
    return data.assign(value=getattr(np, test.transform)(data["value"]))
