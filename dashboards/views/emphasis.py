"""Which of an analysis's measures a report leads with."""

from entrainlab.analyses.results.questions import planned_tests
from entrainlab.analyses.study.planned import PlannedTest
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.view import Results

_FEWEST, _MOST_IMPORTED = 2, 8


def list_plans(results: Results) -> list[tuple[str, PlannedTest]]:
    """Each planned test of a measure that has values, with the measure as the tables spell it."""
    spelt = {name.casefold(): name for name in cells.measures_in(results, "measures")}
    plans = planned_tests(results.record).values()
    return [(spelt[each.measure.casefold()], each) for each in plans if each.measure.casefold() in spelt]


def list_main_measures(results: Results) -> list[str]:
    """The measures with a planned test, then the analysis's first, and up to two with those that have a p value.

    Nothing says which of an imported table's measures matter, so it gives its first few.
    """
    names, rows = list(cells.measures_in(results, "measures")), results.table("measures")
    planned = [measure for measure, _ in list_plans(results)]
    first = _MOST_IMPORTED if results.record.analysis == "imported" else 1
    main = list(dict.fromkeys([*planned, *names[:first]]))
    tested = set(rows.loc[rows["p"].notna(), "measure"].unique())
    others = [each for each in names if each in tested and each not in main and results.info(each).scale != "circular"]
    return main + others[: max(_FEWEST - len(main), 0)]
