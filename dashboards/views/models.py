"""The controls that put a test together on the Groups page, and whether the study planned that test."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.results.questions import make_sample, planned_tests
from entrainlab.analyses.stats.design import Sample
from entrainlab.analyses.stats.design.prepare import Design, prepare, split_terms
from entrainlab.analyses.study.ids import match_id
from entrainlab.analyses.study.planned import PlannedTest
from entrainlab.dashboards.views.cells import heading
from entrainlab.dashboards.views.outcomes import ADJUSTMENTS, MODELS
from entrainlab.dashboards.views.view import Choices, Results

BOOTSTRAPS = 1000
FACTORIAL, _MIXED = ("anova", "mixed", "robust"), ("mixed", "robust")
_TRANSFORMS = {"none": "None", "sqrt": "Square root", "log": "Logarithm"}
_BOUNDS = (0.2, 0.3, 0.5, 0.8, 1.0)


def choose_test(results: Results, measure: str, factors: list[str], bands: list[str], choices: Choices) -> PlannedTest:
    """A test of ``factors``, which start with "group" if there are several. It is repeated for ``bands``."""
    model = choices.one("model", "Model", MODELS)
    plans = [plan for plan in planned_tests(results.record).values() if plan.model == model]
    parts = (
        _choose_model(results, model, factors, choices) if model in FACTORIAL else _choose_contrast(factors, choices)
    )
    parts["by"] = [*bands, *parts["by"]]
    if model == "tost":
        bounds = {repr(each): f"d = ±{each:g}" for each in sorted({*_BOUNDS, *(plan.bound for plan in plans)})}
        parts["bound"] = float(choices.one("bound", "Equivalence bound", bounds, "0.5"))
    if model not in FACTORIAL or parts["posthoc"]:
        offered = {key: name for key, name in ADJUSTMENTS.items() if key != "tukey" or model in _MIXED}
        parts["adjust"] = choices.one("adjust", "Correction", offered)
    transform = choices.one("transform", "Transform", _TRANSFORMS)
    parts |= {"transform": None if transform == "none" else transform, "bootstrap": 0}
    if model == "robust":
        counts = sorted({BOOTSTRAPS, *(plan.bootstrap for plan in plans)} - {0})
        ways = {"0": "Wald tests"} | {str(count): f"{count:,} bootstraps" for count in counts}
        parts["bootstrap"] = int(choices.one("bootstrap", "Inference", ways))
    return PlannedTest.model_validate({"measure": measure, "model": model, **parts})


def choose_permutation(measure: str, factors: list[str], bands: list[str], choices: Choices) -> PlannedTest:
    """A test of a dependent measure in each cell: between groups, or of each group's mean above zero."""
    options = {"group": "Groups"} if "group" in factors else {}
    parts: dict[str, Any] = {"between": [], "by": [*bands, *factors], "alternative": "greater"}
    if choices.one("compare", "Compare", options | {"zero": "With zero"}) == "group":
        parts = {"between": ["group"], "by": [*bands, *factors[1:]]}
    parts["adjust"] = choices.one("adjust", "Correction", {k: name for k, name in ADJUSTMENTS.items() if k != "tukey"})
    return PlannedTest.model_validate({"measure": measure, "model": "t", "bootstrap": 0, **parts})


def _choose_contrast(factors: list[str], choices: Choices) -> dict[str, Any]:
    """One factor's levels are compared, in each cell of the others."""
    repeated = [each for each in factors if each != "group"]
    grouped = "group" in factors
    options = {"group": "Groups"} if grouped else {}
    factor = choices.one("compare", "Compare", options | {e: f"{heading(e)} (paired)" for e in reversed(repeated)})
    if factor == "group":
        return {"between": ["group"], "by": repeated}
    apart = grouped and choices.one("groups", "Groups", {"apart": "Each by itself", "pooled": "Pooled"}) == "apart"
    return {"between": [], "within": [factor], "by": [e for e in repeated if e != factor] + ["group"] * apart}


def _choose_model(results: Results, model: str, factors: list[str], choices: Choices) -> dict[str, Any]:
    by = choices.some("by", "A model for each", {e: heading(e) for e in factors if len(factors) > 1}, [], "one for all")
    factors = [each for each in factors if each not in by]
    within = [each for each in factors if each != "group"]
    parts = {"by": by, "within": within, "between": ["group"] * ("group" in factors)}
    parts["posthoc"] = choices.some("posthoc", "Post hocs", dict(_list_terms(factors, factors, True)), [], "none")
    if model in _MIXED:
        ordered = [each for each in within if each not in ("condition", "region", "hemisphere", "pair")]
        parts["trends"] = choices.some("trends", "Linear trends", dict(_list_terms(ordered, factors)), [], "none")
        people = results.table("participants").drop(columns=["participant", "group"])
        taken = results.table("measures").columns
        scores = {each: each for each in people.select_dtypes("number") if each not in taken}
        parts["covariates"] = choices.some("covariates", "Covariates", scores, [], "none")
    return parts


def _list_terms(firsts: Sequence[str], factors: Sequence[str], cells: bool = False) -> Iterator[tuple[str, str]]:
    """``a`` and ``a | b`` with their labels, and with ``cells`` also ``a`` in each cell of all the rest."""
    for first in firsts:
        yield first, heading(first)
        others = [each for each in factors if each != first]
        for by in [[each] for each in others] + [others] * (cells and len(others) > 1):
            yield f"{first} | {':'.join(by)}", f"{heading(first)} by {listed(by).replace('_', ' ')}"


def find_planned(results: Results, test: PlannedTest, sample: Sample) -> set[str]:
    """The kinds of row (effect, posthoc, trend) in which ``test`` on ``sample`` is a planned test.

    It has to put the same values through the same model, however they were selected.
    """
    kinds: set[str] = set()
    for plan in planned_tests(results.record).values():
        if (plan.measure.casefold(), plan.model) == (test.measure.casefold(), test.model):
            with suppress(InputError):
                kinds |= _shared_kinds(_prepare_plan(results, plan), prepare(test, sample))
    return kinds


def _prepare_plan(results: Results, plan: PlannedTest) -> Design:
    tables = {name: results.table(name) for name in ("measures", "participants")}
    ids = list(tables["participants"]["participant"])
    plan = plan.model_copy(update={"exclude": [match_id(each, ids) or each for each in plan.exclude]})
    return prepare(plan, make_sample(results.record, tables, plan.measure))


def _shared_kinds(planned: Design, own: Design) -> set[str]:
    if not _are_alike(planned, own):
        return set()
    plan, test = planned.test, own.test
    shared = {
        "effect": plan.adjust == test.adjust or not _is_family(planned),
        "posthoc": plan.adjust == test.adjust and _spell(test.posthoc, own) <= _spell(plan.posthoc, planned),
        "trend": _spell(test.trends, own) <= _spell(plan.trends, planned),
    }
    return {kind for kind, same in shared.items() if same}


def _is_family(design: Design) -> bool:
    """Whether the test makes several comparisons."""
    factors = [*design.test.by, *design.between, *design.test.within]
    return design.test.model not in FACTORIAL and len(_tested(design)[factors].drop_duplicates()) > 2


def _spell(terms: Sequence[str], design: Design) -> set[tuple[frozenset[str], ...]]:
    return {tuple(map(frozenset, split_terms(term, [*design.between, *design.test.within]))) for term in terms}


def _tested(design: Design) -> pd.DataFrame:
    data, factors = design.data, [*design.between, *design.test.within]
    if design.test.levels and factors:
        return data[data[factors[0]].str.casefold().isin([each.casefold() for each in design.test.levels])]
    return data


def _outline(design: Design) -> tuple[object, ...]:
    test = design.test
    by = {each for each in test.by if design.data[each].nunique() > 1}
    own = {"tost": test.bound, "robust": test.bootstrap}.get(test.model)
    fixed = (test.transform, test.alternative, test.against or 0, test.lateralization, own)
    return by, set(design.between), set(test.within), set(test.covariates), *fixed


def _are_alike(first: Design, second: Design) -> bool:
    if _outline(first) != _outline(second):
        return False
    by = [each for each in first.test.by if each in second.test.by]
    keys = ["participant", *by, *first.between, *first.test.within]
    both = _tested(first)[[*keys, "value"]].merge(second.data[[*keys, "value"]], on=keys, how="outer")
    return bool(np.allclose(both["value_x"], both["value_y"], rtol=1e-10, atol=0))
