"""What pages need for a measure whose values come from pairs of participants."""

import pandas as pd

from entrainlab.analyses.results.schema import MeasureInfo
from entrainlab.analyses.stats.design.matrices import NOT_INDEPENDENT, average_with_peers
from entrainlab.dashboards.views.view import Results

NO_INTERVALS = f"{NOT_INDEPENDENT}, and have no confidence interval."
#: The limits on permutation tests that a page runs at once are set for this many participants.
_USUAL_COHORT = 50


def weigh_permutations(tests: int, participants: int) -> float:
    """The work of some permutation tests, as a number of tests on a usual cohort. It grows with the pairs."""
    return tests * max(1.0, (participants / _USUAL_COHORT) ** 2)


def pairs_of(results: Results, measure: str) -> pd.DataFrame | None:
    """The pairs of a dependent measure; None for any other."""
    if not (results.info(measure).dependent and results.has("pairs")):
        return None
    pairs = results.table("pairs")
    return pairs[pairs["measure"] == measure]


def drop_intervals(summary: pd.DataFrame, info: MeasureInfo) -> pd.DataFrame:
    """A table from `describe`, without what takes the participants' values to be independent."""
    return summary.assign(**dict.fromkeys(("se", "ci_low", "ci_high"), float("nan"))) if info.dependent else summary


def recompute_means(results: Results, rows: pd.DataFrame) -> tuple[pd.DataFrame, bool]:
    """``rows`` with each dependent value taken over the participants in them, and whether there was any."""
    measures = [each for each in rows.get("measure", pd.Series()).unique() if results.info(each).dependent]
    if not measures:
        return rows, False
    values = rows["value"].copy()
    for measure in measures:
        own = rows[rows["measure"] == measure]
        values.loc[own.index] = average_with_peers(own, pairs_of(results, measure))
    return rows.assign(value=values).dropna(subset="value"), True
