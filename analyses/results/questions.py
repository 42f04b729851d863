"""The study file's planned tests, answered from an analysis's tables."""

import re
from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.results.record import AnalysisRecord
from entrainlab.analyses.results.schema import MeasureInfo
from entrainlab.analyses.results.tables import conform
from entrainlab.analyses.stats.design import Outcome, Sample, run_test
from entrainlab.analyses.stats.design.matrices import MEMBERS, PAIR_CELL
from entrainlab.analyses.study.ids import match_id
from entrainlab.analyses.study.planned import PlannedTest


def planned_tests(record: AnalysisRecord) -> dict[str, PlannedTest]:
    """The tests that name this analysis, or name none and one of its measures."""
    tests = {name: PlannedTest.model_validate(each) for name, each in (record.study.get("tests") or {}).items()}
    own = {name.casefold() for name in record.measures}
    return {
        name: test
        for name, test in tests.items()
        if (test.analysis.casefold() == record.analysis if test.analysis else test.measure.casefold() in own)
        or record.analysis == "imported"
    }


def _naturally(text: str) -> list[tuple[int, str]]:
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in re.split(r"(\d+)", text)]


def make_sample(record: AnalysisRecord, tables: Mapping[str, pd.DataFrame], measure: str) -> Sample:
    """One measure, with the levels of each column in the study's order."""
    measures = tables["measures"]
    order = {
        "group": record.groups,
        "session": sorted(measures["session"].unique(), key=_naturally),
        "hemisphere": ["left", "right"],
        "condition": list(record.study.get("conditions") or ()),
        "region": list(record.study.get("regions") or ()),
        **record.factors,
    }
    info = {name.casefold(): each for name, each in record.measures.items()}.get(measure.casefold())
    pairs = tables.get("pairs") if info and info.dependent else None
    if pairs is not None and len(pairs):
        pairs = pairs.reindex(columns=["measure", *PAIR_CELL, *MEMBERS, "value"], fill_value="")
        pairs = pairs[pairs["measure"].str.casefold() == measure.casefold()]
    info = info or MeasureInfo(measure)
    return Sample(measures, tables["participants"], order, info, record.seed, pairs, pair_score(record))


def pair_score(record: AnalysisRecord) -> str:
    """How Mantel tests make one score of a pair's two: "mean" or "distance"."""
    return str(record.settings.get("mantel") or "mean")


def answer_questions(
    record: AnalysisRecord, tables: Mapping[str, pd.DataFrame], progress: Callable[[str, int, int], None] | None = None
) -> dict[str, pd.DataFrame]:
    """The tables ``tests``, ``marginal_means`` and ``assumptions``.

    A test that cannot be run gets a row of kind ``failed``, and a remark on one a row of kind ``note``.
    """
    tables = {**tables, "measures": conform("measures", tables["measures"], list(record.factors))}
    parts: dict[str, list[pd.DataFrame]] = {"tests": [], "marginal_means": [], "assumptions": []}
    for name, test in planned_tests(record).items():
        keys = {"model": test.model, "measure": test.measure}
        try:
            outcome = _run(test, record, tables, partial(progress, f"Bootstrap of {name}") if progress else None)
        except InputError as error:
            outcome = Outcome(pd.DataFrame([keys | {"kind": "failed", "note": str(error)}]))
        remarks = pd.DataFrame([keys | {"kind": "note", "note": note} for note in outcome.notes])
        found = [
            ("tests", outcome.tests),
            ("tests", remarks),
            ("marginal_means", outcome.means),
            ("assumptions", outcome.checks),
        ]
        for table, rows in found:
            if len(rows):
                parts[table].append(rows.assign(test=name))
    answers = {table: pd.concat(each, ignore_index=True) for table, each in parts.items() if each}
    return answers | {"tests": conform("tests", answers.get("tests", pd.DataFrame()))}


def _run(
    test: PlannedTest,
    record: AnalysisRecord,
    tables: Mapping[str, pd.DataFrame],
    progress: Callable[[int, int], None] | None,
) -> Outcome:
    ids = list(tables["participants"]["participant"])
    exclude = []
    for given in test.exclude:
        if (participant := match_id(given, ids)) is None:
            raise InputError(f'There is no participant "{given}" to exclude. {suggestion(given, ids)}')
        exclude.append(participant)
    return run_test(test.model_copy(update={"exclude": exclude}), make_sample(record, tables, test.measure), progress)
