"""The only tests of a dependent measure: those that permute participants on its pair matrix."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.stats.cells import PARTICIPANT, read_numbers
from entrainlab.analyses.stats.design.matrices import NOT_INDEPENDENT, pair_matrix, require_pairs
from entrainlab.analyses.stats.design.prepare import Design, Found, Sample, find_name
from entrainlab.analyses.study.planned import PlannedTest

#: The ``model`` of a row that stands in for a t test, and the start of a Mantel test's ``note``.
PERMUTATION, MANTEL = "permutation", "Mantel test"
_FEWEST = 4
NO_DIFFERENCE_WITHIN = (
    f"{NOT_INDEPENDENT}. Swapping a participant's two values would change everyone else's, so a difference within "
    "participants has no permutation test against zero. Lateralization can still be compared between groups."
)


def require_permutable(test: PlannedTest, sample: Sample) -> None:
    """Refuse what no permutation of participants can test."""
    if test.model not in ("t", "correlation"):
        raise InputError(
            f'{NOT_INDEPENDENT}, and the model "{test.model}" is not valid. Use "t" or "correlation", which then run '
            "as permutation tests."
        )
    require_pairs(sample.pairs)
    if test.within:
        raise InputError(NO_DIFFERENCE_WITHIN)
    if test.transform or test.against:
        raise InputError(f"{NOT_INDEPENDENT}. Their permutation tests take no `transform` or `against`; remove it.")
    if test.lateralization and sample.info.scale != "signed":
        raise InputError(f"{NOT_INDEPENDENT}, and their lateralization index has no permutation test.")


def permute(design: Design, data: pd.DataFrame, found: Found, _progress: object = None) -> None:
    """A contrast between participants, a mean against zero or Mantel tests, in one cell of the test's ``by``."""
    test, rows = design.test, design.rows
    for column in test.by:
        rows = rows[rows[column] == data[column].iloc[0]]
    matrix = pair_matrix(rows, design.sample.pairs, test.lateralization)
    if lacking := sorted(set(rows[PARTICIPANT]) - set(matrix.index)):
        found.notes.append(f"Left out for lacking some of the pairs: {listed(lacking, most=50)}.")
    people = data.drop_duplicates(PARTICIPANT).set_index(PARTICIPANT).reindex(matrix.index)
    if test.model == "correlation":
        _relate(design, matrix, people, found)
    elif design.between:
        _contrast(design, matrix, people, found)
    else:
        _test_mean(design, matrix, found)


def _test_mean(design: Design, matrix: pd.DataFrame, found: Found) -> None:
    from entrainlab.analyses.stats.pairs import permute_mean

    if design.test.lateralization:
        raise InputError(NO_DIFFERENCE_WITHIN)
    result = permute_mean(matrix, alternative=design.test.alternative, rng=np.random.default_rng(design.sample.seed))
    found.rows.append(_as_row(result, design.test, "mean − 0", "z", "sign flips"))


def _contrast(design: Design, matrix: pd.DataFrame, people: pd.DataFrame, found: Found) -> None:
    from entrainlab.analyses.stats.pairs import permute_contrast

    test, (factor, *others) = design.test, design.between
    if others:
        raise InputError(f"This test compares one factor, not {listed(design.between)}. Move the others to `by`.")
    levels = design.levels(people, factor)
    levels = [find_name(level, levels, factor) for level in test.levels] if test.levels else levels
    if len(levels) < 2:
        raise InputError(f"There is only one {factor} ({levels[0]}), so there is nothing to compare.")
    failures = []
    for two in combinations(levels, 2):
        first, second = (people[factor] == level for level in two)
        rng = np.random.default_rng(design.sample.seed)
        try:
            result = permute_contrast(matrix, first, second, alternative=test.alternative, rng=rng)
        except InputError as error:
            failures.append(error)
            found.notes.append(f"Not tested, {' − '.join(two)}: {error}")
        else:
            found.rows.append(_as_row(result, test, " − ".join(two), "pseudo-t", "relabellings"))
    if not found.rows:
        raise failures[0]


def _as_row(result: pd.DataFrame, test: PlannedTest, effect: str, name: str, draws: str) -> dict[str, Any]:
    row = result.iloc[0]
    note = f"permutation test, {row['permutations']:,.0f} {draws} of {row['n']:.0f} participants{_name_side(test)}"
    labels = {"model": PERMUTATION, "effect": effect, "statistic_name": name, "family": "comparisons", "note": note}
    return {key: row[key] for key in ("estimate", "statistic", "p", "n")} | labels


def _name_side(test: PlannedTest) -> str:
    return f"; one-sided, {test.alternative}" * (test.alternative != "two-sided")


def _relate(design: Design, matrix: pd.DataFrame, people: pd.DataFrame, found: Found) -> None:
    """Pooled, and with several groups also permuting within group, and in each."""
    test = design.test
    if design.between:
        raise InputError("A correlation takes one value from each participant. Use `by` in place of factors.")
    groups = [each for each in design.levels(people, "group") if each] if "group" in people else []
    samples = [("", people, test.covariates)]
    if len(groups) > 1 and not test.covariates:
        samples += [("", people, ["group"]), *((f"group {g}", people[people["group"] == g], []) for g in groups)]
    name = "ρ" if test.method == "spearman" else "r"
    how: dict[str, Any] = {"method": test.method, "alternative": test.alternative, "seed": design.sample.seed}
    for within, members, covariates in samples:
        net = ", permuting within group" * bool(covariates)
        for score in test.scores:
            row = correlate_matrix(matrix, members, score, covariates, model=design.sample.pair_score, **how)
            note = row["note"] or (
                f"{MANTEL} on the pair's {design.sample.pair_score}, {row['permutations']:,.0f} permutations of "
                f"{row['n']} participants{_name_side(test)}"
            )
            found.rows.append(
                {"effect": score + net, "within": within, "family": within + net or "pooled", "note": note}
                | {"statistic_name": name, "statistic": row["r"], "p": row["p"], "n": row["n"]}
            )
    if not any(np.isfinite(row["p"]) for row in found.rows):
        raise InputError(found.rows[0]["note"])


def correlate_matrix(
    matrix: pd.DataFrame, people: pd.DataFrame, score: str, covariates: Sequence[str] = (), seed: int = 0, **how: Any
) -> dict[str, Any]:
    """One Mantel test: n, r, p, permutations, and a note that says why where there is no r.

    ``people`` has the score by participant. The covariate "group" keeps the permutations within groups. ``how`` goes
    to `permute_mantel`.
    """
    from entrainlab.analyses.stats.pairs import permute_mantel

    kept = np.isfinite(read_numbers(people, score)) & people.index.isin(matrix.index)
    people = people[kept & (people["group"].fillna("") != "") if "group" in covariates else kept]
    strata = people["group"] if "group" in covariates else None
    try:
        if others := [each for each in covariates if each != "group"]:
            raise InputError(f"{NOT_INDEPENDENT}. Their Mantel test can allow for group, but not for {listed(others)}.")
        if len(people) < _FEWEST:
            raise InputError(f"A Mantel test needs at least {_FEWEST} participants with a score, not {len(people)}.")
        own, rng = matrix.loc[people.index, people.index], np.random.default_rng(seed)
        row = permute_mantel(own, people[score], strata=strata, rng=rng, **how).iloc[0]
    except InputError as error:
        return {"n": len(people), "r": np.nan, "p": np.nan, "permutations": 0, "note": str(error)}
    return {"n": int(row["n"]), "r": row["estimate"], "p": row["p"], "permutations": row["permutations"], "note": ""}
