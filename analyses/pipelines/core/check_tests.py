"""Misspelt names in the planned tests, found before the work whose results they would test."""

from collections.abc import Iterator

from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.pipelines import ANALYSES, get_pipeline
from entrainlab.analyses.pipelines.core.pipeline import Problem
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.results.schema import KEYS
from entrainlab.analyses.stats.design.prepare import find_name, split_terms
from entrainlab.analyses.study.findings import read_findings
from entrainlab.analyses.study.ids import match_id
from entrainlab.analyses.study.planned import PlannedTest


def check_tests(plan: Plan) -> Iterator[Problem]:
    study = plan.study
    notes: list[str] = []
    try:
        read_findings(study.replication, study.file.parent, notes)
    except InputError as error:
        yield Problem(str(error))
    yield from (Problem(note, "warning") for note in notes)
    for name, test in study.tests.items():
        try:
            _check_names(plan, test)
            analyses = [find_name(test.analysis, ANALYSES, "analysis")] if test.analysis else list(study.analyses)
        except InputError as error:
            yield Problem(f"tests.{name}: {error}")
            continue
        measures = [measure for each in analyses for measure in get_pipeline(each).measures]
        if test.measure.casefold() not in measures:
            # A lab's own notebook may add the measure, provided the test names that notebook's analysis.
            message = f'tests.{name}: no analysis here gives "{test.measure}". {suggestion(test.measure, measures)}'
            yield Problem(message, "warning" if test.analysis else "error")


def _check_names(plan: Plan, test: PlannedTest) -> None:
    study, people = plan.study, plan.cohort.table
    columns = list(dict.fromkeys([*KEYS, "unit", *study.factors, *people.columns]))
    factors = [find_name(name, columns, "column") for name in (*test.within, *(test.between or ["group"]))]
    for name in (*test.by, *test.covariates, *test.scores):
        find_name(name, columns, "column")
    for text in (*test.posthoc, *test.trends):
        split_terms(text, factors)
    pipelines = [get_pipeline(name) for name in study.analyses]
    known = {
        "group": plan.cohort.groups,
        "condition": [
            *study.conditions,
            *(name for each in pipelines for name in each.own_conditions(plan.settings(each))),
        ],
        "hemisphere": ["left", "right"],
        **{name: [each.factors.get(name, "") for each in study.conditions.values()] for name in study.factors},
    }
    for key, levels in test.where.items():
        column = find_name(key, columns, "column")
        for level in levels if column in known else ():
            find_name(level, list(dict.fromkeys(known[column])), column)
    ids = list(people["participant"])
    for given in test.exclude:
        if match_id(given, ids) is None:
            raise InputError(f'There is no participant "{given}" to exclude. {suggestion(given, ids)}')
