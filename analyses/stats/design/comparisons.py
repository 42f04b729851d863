"""Tests of one difference or one correlation at a time."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.stats.bayes import bayes_factor
from entrainlab.analyses.stats.cells import PARTICIPANT
from entrainlab.analyses.stats.correlation import correlate
from entrainlab.analyses.stats.design.prepare import Design, Found, find_name
from entrainlab.analyses.stats.equivalence import tost
from entrainlab.analyses.stats.rank_tests import rank_test
from entrainlab.analyses.stats.samples import split_samples
from entrainlab.analyses.stats.t_tests import estimate_difference, judge_estimate


def compare(design: Design, data: pd.DataFrame, found: Found, _progress: object = None) -> None:
    """t, rank or equivalence tests: of each pair of one factor's levels, or against a value."""
    test, factors = design.test, [*design.between, *design.test.within]
    if len(factors) > 1:
        raise InputError(f"This test compares one factor, not {listed(factors)}. Move the others to `by`.")
    against = 0.0 if test.against == "chance" else float(test.against or 0)
    if not factors:
        if test.levels:
            raise InputError("`levels` needs the factor that they belong to. Name it in `within` or `between`.")
        reference = "chance" if test.against == "chance" else f"{against:g}"
        effect = f"{'LI' if test.lateralization else 'mean'} − {reference}"
        found.rows.append(_compare_once(design, data, {"against": against}) | {"effect": effect})
        return
    levels = design.levels(data, factors[0])
    if test.levels:
        levels = [find_name(level, levels, factors[0]) for level in test.levels]
    if len(levels) < 2:
        raise InputError(f"There is only one {factors[0]} ({levels[0]}), so there is nothing to compare.")
    how: dict[str, Any] = {"between" if design.between else "within": factors[0], "against": against}
    if test.model == "rank" and len(levels) > 2 and test.alternative == "two-sided":
        found.rows.append(_rank_row(data, how, "two-sided") | {"effect": factors[0], "family": "omnibus"})
    failures = []
    for pair in combinations(levels, 2):
        effect = " − ".join([*pair, *([f"{against:g}"] if against else [])])
        try:
            found.rows.append(_compare_once(design, data, how | {"levels": pair}) | {"effect": effect})
        except InputError as error:
            failures.append(error)
            found.notes.append(f"Not tested, {effect}: {error}")
    if not found.rows:
        raise failures[0]


def _compare_once(design: Design, data: pd.DataFrame, how: dict[str, Any]) -> dict[str, Any]:
    test = design.test
    if test.model == "rank":
        row = _rank_row(data, how, test.alternative)
    elif test.model == "tost":
        row = _tost_row(data, how, test.bound)
    else:
        row = t_row(data, how, test.alternative, test.model == "t")
    sided = f"one-sided, {test.alternative}" if test.alternative != "two-sided" else row.get("note", "")
    return row | {"family": "comparisons", "note": sided}


def _count(result: dict[str, Any], how: dict[str, Any]) -> float:
    return result["n1"] + (result["n2"] if "between" in how else 0)


def t_row(
    data: pd.DataFrame, how: dict[str, Any], alternative: str = "two-sided", student: bool = True
) -> dict[str, Any]:
    """A t test as a row of ``tests``. The Bayes factor takes the variances to be equal, as d does."""
    samples = split_samples(data, "value", how.get("between"), how.get("within"), how.get("levels"))
    result = judge_estimate(estimate_difference(samples, "within" in how, student), how.get("against", 0), alternative)
    n1, n2 = result["n1"], result["n2"] if "between" in how else None
    pooled_t = result["d"] * np.sqrt(n1 * n2 / (n1 + n2) if n2 else n1)
    return {key: result[key] for key in ("df", "p", "se", "ci_low", "ci_high")} | {
        "statistic_name": "t",
        "statistic": result["t"],
        "estimate": result["difference"],
        "effect_size_name": "dz" if "within" in how else "d",
        "effect_size": result["d"],
        "effect_ci_low": result["d_ci_low"],
        "effect_ci_high": result["d_ci_high"],
        "bf10": bayes_factor(pooled_t, n1, n2, alternative),
        "n": _count(result, how),
    }


def _rank_row(data: pd.DataFrame, how: dict[str, Any], alternative: str) -> dict[str, Any]:
    result = rank_test(data, alternative=alternative, **how).iloc[0].to_dict()
    kept = ("statistic_name", "statistic", "df", "p", "effect_size_name", "effect_size")
    omnibus = np.isfinite(result["df"])
    return {key: result[key] for key in kept} | {"n": result["n1"] if omnibus else _count(result, how)}


def _tost_row(data: pd.DataFrame, how: dict[str, Any], bound: float) -> dict[str, Any]:
    result = tost(data, bound=bound, **how).iloc[0].to_dict()
    weaker = "t_lower" if result["p_lower"] > result["p_upper"] else "t_upper"
    return t_row(data, how) | {
        "statistic": result[weaker],
        "p": result["p"],
        "note": f"two one-sided tests against d = ±{bound:g}",
    }


def relate(design: Design, data: pd.DataFrame, found: Found, _progress: object = None) -> None:
    """Correlations with each score: pooled, and with several groups also within each and net of group."""
    test = design.test
    if test.within or design.between:
        raise InputError("A correlation takes one value from each participant. Use `by` in place of factors.")
    found.rows += _correlations(design, data, test.covariates, "")
    groups = [each for each in design.levels(data, "group") if each] if "group" in data else []
    if len(groups) > 1 and "group" not in test.covariates:
        found.rows += _correlations(design, data[data["group"] != ""], [*test.covariates, "group"], "")
        for group in groups:
            found.rows += _correlations(design, data[data["group"] == group], test.covariates, f"group {group}")
    if not any(np.isfinite(row["p"]) for row in found.rows):
        raise InputError(found.rows[0]["note"])


def _correlations(design: Design, data: pd.DataFrame, covariates: Sequence[str], within: str) -> list[dict[str, Any]]:
    test = design.test
    columns = list(dict.fromkeys([PARTICIPANT, "value", *test.scores, *covariates]))
    options: dict[str, Any] = {"method": test.method, "covariates": covariates, "alternative": test.alternative}
    name, net = "ρ" if test.method == "spearman" else "r", f", controlling for {listed(covariates)}," * bool(covariates)
    sided = f"one-sided, {test.alternative}" * (test.alternative != "two-sided")
    return [
        {"effect": f"{row.y}{net}".rstrip(","), "within": within, "family": within + net or "pooled"}
        | {"statistic_name": name, "statistic": row.r, "df": row.df, "p": row.p, "n": row.n, "note": row.note or sided}
        | {"effect_size_name": name, "effect_size": row.r, "effect_ci_low": row.ci_low, "effect_ci_high": row.ci_high}
        for row in correlate(data[columns], ["value"], list(test.scores), **options).itertuples()
    ]
