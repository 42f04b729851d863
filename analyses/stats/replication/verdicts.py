"""One finding against one study's values."""

import math
from collections import Counter
from functools import lru_cache
from typing import Any

import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.stats.apa import ALPHA
from entrainlab.analyses.stats.bayes import bayes_factor
from entrainlab.analyses.stats.design import Outcome, Sample, run_test
from entrainlab.analyses.stats.design.matrices import pair_matrix
from entrainlab.analyses.stats.effect_size import bound_noncentrality, count_sample, noncentral_cdf
from entrainlab.analyses.stats.equivalence import tost
from entrainlab.analyses.stats.power import minimum_d, power, sample_size
from entrainlab.analyses.stats.replication.matching import Finding, Match
from entrainlab.analyses.stats.t_tests import t_test
from entrainlab.analyses.study.planned import PlannedTest

SMALLER, NOT_TESTABLE = "smaller than the original could detect", "not testable"
VERDICTS = ("replicated", "opposite", SMALLER, "equivalent", "difference found", "inconclusive", NOT_TESTABLE)
#: An effect is too small for a study that had less than this power to detect it (Simonsohn 2015).
_SMALL_TELESCOPE = 1 / 3


def judge_finding(finding: Finding, match: Match) -> dict[str, Any]:
    """The verdict and its numbers. Those that do not exist are absent."""
    original = _describe_original(finding["d"], finding["n1"], finding["n2"], finding["direction"])
    if match.reason:
        return original | {"verdict": NOT_TESTABLE, "note": match.reason}
    try:
        rows, note = _keep_complete(match, finding["contrast"] == "group")
        if match.source and match.source.info(match.measure).dependent:
            row = _permute(finding, match, rows)
            return original | row | {"match": match.describe(), "note": f"{row['note']} {note}".strip()}
        return original | _test(finding, match, rows) | {"match": match.describe(), "note": note}
    except InputError as error:
        return original | {"verdict": NOT_TESTABLE, "match": match.describe(), "note": str(error)}


def _describe_original(d: float, n1: float, n2: float, direction: str) -> dict[str, Any]:
    # NaN is not equal to itself, so it makes no key for a cache.
    return {} if math.isnan(d) else _bound_original(d, n1, None if math.isnan(n2) else n2, direction)


@lru_cache(maxsize=512)
def _bound_original(d: float, n1: float, n2: float | None, direction: str) -> dict[str, Any]:
    df, size = count_sample(n1, n2)
    low, high = (each / math.sqrt(size) for each in bound_noncentrality(d * math.sqrt(size), df))
    row = {"original_ci_low": low, "original_ci_high": high}
    if direction != "equal" and abs(d) >= 0.001:
        row["n_for_80"] = sample_size(d, groups=1 if n2 is None else 2, alternative=direction)
    return row


def _keep_complete(match: Match, between: bool) -> tuple[pd.DataFrame, str]:
    """Only participants with every matched cell: a mean over fewer could differ for that reason alone."""
    assert match.source is not None
    keys = ["session", "condition", "region", "hemisphere", "band", *match.source.factors]
    columns = [match.rows[each].to_numpy() for each in keys if not (between and each == match.factor)]
    cells = list(zip(*columns, strict=True))
    counts = Counter(person for person, _ in set(zip(match.rows["participant"].to_numpy(), cells, strict=True)))
    whole = len(set(cells))
    lacking = sorted(person for person, count in counts.items() if count < whole)
    if not lacking:
        return match.rows, ""
    if len(lacking) == len(counts):
        raise InputError("No participant has all the matched values.")
    note = f"Left out for lacking some of the matched values: {listed(lacking)}."
    return match.rows[~match.rows["participant"].isin(lacking)], note


def _permute(finding: Finding, match: Match, rows: pd.DataFrame) -> dict[str, Any]:
    """A dependent measure has a permutation p, and so only the verdicts that need no d."""
    source, direction = match.source, finding["direction"]
    assert source is not None and source.pairs is not None
    pairs = source.pairs[source.pairs["measure"] == match.measure]
    sample = Sample(rows, rows[["participant"]].drop_duplicates(), {}, source.info(match.measure), source.seed, pairs)
    kind = "between" if finding["contrast"] == "group" else "within"

    def run(alternative: str) -> Outcome:
        plan = {"measure": match.measure, "model": "t", kind: [match.factor], "levels": match.levels}
        return run_test(PlannedTest.model_validate(plan | {"alternative": alternative}), sample)

    outcome = run("two-sided" if direction == "equal" else direction)
    test = outcome.tests.iloc[0]
    significant = test["p"] < ALPHA
    if direction == "equal":
        verdicts = {"difference found": significant}
    else:
        against = run("less" if direction == "greater" else "greater").tests["p"].iloc[0]
        verdicts = {"replicated": significant, "opposite": against < ALPHA / 2}
    tested = rows[rows["participant"].isin(pair_matrix(rows, pairs).index)]
    n1, n2 = (tested.loc[tested[match.factor] == level, "participant"].nunique() for level in match.levels)
    return {"n1": n1, "n2": n2, "p": test["p"]} | {
        "p_verdict": "replicated" if significant == (direction != "equal") else "not replicated",
        "verdict": next((name for name, holds in verdicts.items() if holds), "inconclusive"),
        "note": " ".join([f"Difference {test['estimate']:.3g} ({test['note']}).".replace(" -", " −"), *outcome.notes]),
    }


def _test(finding: Finding, match: Match, rows: pd.DataFrame) -> dict[str, Any]:
    between, direction = finding["contrast"] == "group", finding["direction"]
    design: dict[str, Any] = {"between" if between else "within": match.factor, "levels": match.levels}
    alternative = "two-sided" if direction == "equal" else direction
    rows = rows[["participant", match.factor, "value"]]
    test = t_test(rows, alternative=alternative, **design).iloc[0]
    n1, n2 = test["n1"], test["n2"] if between else None
    row = {name: test[name] for name in ("n1", "t", "df", "p", "d")}
    row |= {"n2": math.nan if n2 is None else n2, "ci_low": test["d_ci_low"], "ci_high": test["d_ci_high"]}
    row["bf10"] = bayes_factor(test["t"], n1, n2, alternative)
    significant = test["p"] < ALPHA
    row["p_verdict"] = "replicated" if significant == (direction != "equal") else "not replicated"
    if direction == "equal":
        row["bound"], row["p_bound"] = finding["bound"], tost(rows, bound=finding["bound"], **design)["p"].iloc[0]
        verdicts = {"equivalent": row["p_bound"] < ALPHA, "difference found": significant}
    else:
        original_n2 = finding["n2"] if between else None
        row["bound"] = _find_smallest(finding["n1"], original_n2)
        df, size = count_sample(n1, n2)
        predicted = test["t"] if direction == "greater" else -test["t"]
        row["p_bound"] = noncentral_cdf(predicted, df, row["bound"] * math.sqrt(size))
        # Nobody predicted the opposite, so it has to pass the two-sided test.
        verdicts = {"replicated": significant, "opposite": 1 - test["p"] < ALPHA / 2, SMALLER: row["p_bound"] < ALPHA}
        if math.isfinite(finding["d"]):
            row["power"] = power(finding["d"], n1, n2, alternative)
    return row | {"verdict": next((name for name, holds in verdicts.items() if holds), "inconclusive")}


@lru_cache(maxsize=512)
def _find_smallest(n1: float, n2: float | None) -> float:
    return minimum_d(n1, n2, power=_SMALL_TELESCOPE)
