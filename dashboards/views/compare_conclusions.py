"""Which conclusions differ between two runs: planned tests, group contrasts and replication verdicts."""

import math
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.results.questions import make_sample, planned_tests
from entrainlab.analyses.stats.conclusions import CHANGED, REVERSED, SAME, UNMATCHED, compare_conclusions
from entrainlab.analyses.stats.design import Sample, run_test
from entrainlab.analyses.stats.replication import replication_table
from entrainlab.analyses.stats.replication.verdicts import NOT_TESTABLE
from entrainlab.analyses.study.planned import PlannedTest
from entrainlab.dashboards.blocks import Block, Explanation, Sentence, Table
from entrainlab.dashboards.formats import format_number
from entrainlab.dashboards.views.cells import EVERYONE, NO_GROUP, sentences
from entrainlab.dashboards.views.compare_values import Matched
from entrainlab.dashboards.views.dependence import weigh_permutations
from entrainlab.dashboards.views.outcomes import drop_empty
from entrainlab.dashboards.views.replication import as_source, stored_findings
from entrainlab.dashboards.views.view import Choices, Progress, Results

_QUICK_CELLS, _QUICK_PERMUTED_CELLS = 100, 20
_THRESHOLD = (
    "Significant means p < .05, corrected where the test is. A p that crosses .05 is no evidence that the two runs' "
    "effects differ: compare their sizes."
)
#: Verdicts do not depend on any choice on the page, and take longer than all the rest of it.
_VERDICTS: WeakKeyDictionary[Results, pd.DataFrame] = WeakKeyDictionary()


def planned_changes(this: Results, other: Results) -> list[Block]:
    """The planned tests of both runs, row by row."""
    blocks: list[Block] = []
    for each in (this, other):
        tests = each.table("tests")
        if len(failed := tests.loc[tests["kind"] == "failed", "test"].unique()):
            blocks.append(Explanation(f'In "{each.run}", these tests could not be run: {listed(failed)}.', "warning"))
    ours, theirs = planned_tests(this.record), planned_tests(other.record)
    if edited := [name for name, test in ours.items() if theirs.get(name, test) != test]:
        blocks.append(Explanation(f"The runs define these tests differently: {listed(edited)}.", "warning"))
    changes = compare_conclusions(this.table("tests"), other.table("tests"))
    return [*blocks, *_show_changes(changes, "Planned tests", "planned comparisons", "", "Planned")]


def sample_groups(results: Results, rows: pd.DataFrame, measure: str) -> Sample:
    """``rows`` of a measure, ready for a test between the groups. Raises `InputError` without two groups."""
    rows = rows[~rows["group"].isin(["", NO_GROUP, EVERYONE])]
    if rows["group"].nunique() < 2:
        raise InputError(f'The run "{results.run}" has no two groups to contrast here.')
    tables = {"measures": rows, "participants": results.table("participants")}
    if results.info(measure).dependent:
        tables["pairs"] = results.table("pairs")
    return make_sample(results.record, tables, measure)


def _test_both(test: PlannedTest, samples: list[Sample], progress: Progress | None = None) -> pd.DataFrame:
    return compare_conclusions(*(run_test(test, each).tests for each in samples))


def contrast_changes(this: Results, other: Results, matched: Matched, choices: Choices) -> list[Block]:
    """Exploratory contrasts between the groups, in each chosen cell of both runs."""
    measure, info = matched.measure, this.info(matched.measure)
    test = PlannedTest(measure=measure, model="t", between=["group"], by=matched.by)
    try:
        first, second = map(partial(sample_groups, measure=measure), (this, other), matched.sides)
        # One order of the groups serves both, so that a change of the control group turns no sign.
        work = partial(_test_both, test, [first, replace(second, order=first.order)])
        cells = matched.chosen.rows[["unit", *matched.by]].drop_duplicates()
        permuting = weigh_permutations(len(cells), first.measures["participant"].nunique())
        if permuting <= _QUICK_PERMUTED_CELLS if info.dependent else len(cells) <= _QUICK_CELLS:
            changes = work()
        else:
            key = f"compare {other.run} {other.record.created} {[each.chosen for each in choices.controls]}"
            changes = choices.slow(key, work, "Testing both runs")
    except InputError as error:
        return [Explanation(f"No contrast between groups is compared. {error}")]
    if changes is None:
        return [Explanation("The contrasts between groups will appear here when they are done.")]
    method = "Permutation tests" if info.dependent else "Student's t tests"
    caption = f"{method} on each run's own participants, with Holm's correction over each run's rows."
    title = matched.chosen.title(info.label, "group contrasts")
    return _show_changes(changes, title, "group contrasts", sentences(caption, matched.chosen.scope), "Exploratory")


def _name_size(name: str, size: float) -> str:
    # Spaces that do not break keep it on one line.
    return "–" if math.isnan(size) else f"{name}\xa0=\xa0{format_number(size)}"


def _show_changes(changes: pd.DataFrame, title: str, what: str, caption: str, tag: str) -> list[Block]:
    if changes.empty:
        return []
    change = changes["change"]
    words = change.mask(change == CHANGED, "changed: " + changes["conclusion_1"].fillna("") + " only in this run")
    lost = (change == CHANGED) & ~changes["significant_1"].eq(True)
    words = words.mask(lost, "changed: " + changes["conclusion_2"].fillna("") + " only in the other")
    words = words.mask(change == SAME, "same: " + changes["conclusion_1"].fillna(""))
    words = words.mask(change == REVERSED, "changed: significant with opposite signs")
    words = words.mask(changes["p_2"].isna(), "tested only in this run")
    words = words.mask(changes["p_1"].isna(), "tested only in the other")
    table = {"Test": changes["test"], "Effect": changes["effect"], "For": changes["within"], "Conclusion": words}
    for side, name in (("1", "this"), ("2", "other")):
        sizes = list(map(_name_size, changes[f"size_name_{side}"], changes[f"size_{side}"]))
        table |= {f"Size ({name})": pd.Series(sizes), f"p ({name})": changes[f"p_{side}"]}
    table |= {"n (this)": changes["n_1"], "n (other)": changes["n_2"]}
    differing, alone = int(change.isin([CHANGED, REVERSED]).sum()), int((change == UNMATCHED).sum())
    summary = sentences(
        f"The conclusion changed in {differing} of {len(change) - alone} {what}." * (alone < len(change)),
        f"{what.capitalize()} made in only one run: {alone}." * bool(alone),
    )
    return [Sentence(summary), Table(title, drop_empty(pd.DataFrame(table)), sentences(caption, _THRESHOLD), tag)]


def _judge_findings(results: Results) -> pd.DataFrame:
    if results not in _VERDICTS:
        sources = [as_source(each) for each in results.peers.values() if each.has("measures")]
        findings = stored_findings(results)
        _VERDICTS[results] = replication_table(findings if sources else findings.iloc[:0], sources)
    return _VERDICTS[results]


def verdict_changes(this: Results, other: Results) -> list[Block]:
    """The verdicts on earlier findings that either run can test."""
    first, second = (_judge_findings(each)[["id", "citation", "verdict", "d", "p"]] for each in (this, other))
    both = first.merge(second, how="outer", on=["id", "citation"], suffixes=("_1", "_2"))
    both = both.fillna({"verdict_1": NOT_TESTABLE, "verdict_2": NOT_TESTABLE})
    both = both[(both["verdict_1"] != NOT_TESTABLE) | (both["verdict_2"] != NOT_TESTABLE)]
    if both.empty:
        return []
    changed = both[both["verdict_1"] != both["verdict_2"]]
    summary = Sentence(f"The verdict changed for {len(changed)} of {len(both)} earlier findings that can be tested.")
    if changed.empty:
        return [summary]
    names = {"id": "Finding", "citation": "Study"}
    for side, name in (("1", "this"), ("2", "other")):
        names |= {f"verdict_{side}": f"Verdict ({name})", f"d_{side}": f"d ({name})", f"p_{side}": f"p ({name})"}
    caption = "As the Replication page gives them by default: from all of each run's analyses, in its first session."
    table = changed[list(names)].rename(columns=names).reset_index(drop=True)
    return [summary, Table("Replication verdicts that changed", table, caption)]
