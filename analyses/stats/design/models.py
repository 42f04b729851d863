"""Factorial models with their post hocs, marginal means and checks."""

import re
from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.stats.anova import anova
from entrainlab.analyses.stats.apa import apa_number, apa_p
from entrainlab.analyses.stats.assumptions import check_assumptions
from entrainlab.analyses.stats.cells import PARTICIPANT, number_cells
from entrainlab.analyses.stats.descriptives import describe
from entrainlab.analyses.stats.design.comparisons import t_row
from entrainlab.analyses.stats.design.prepare import Design, Found, name_cell, split_terms
from entrainlab.analyses.stats.mixed import mixed_model
from entrainlab.analyses.stats.significance import adjust_p

_MEAN_COLUMNS = ["emmean", "se", "ci_low", "ci_high"]


def _factors(design: Design, data: pd.DataFrame) -> list[str]:
    factors = [*design.between, *design.test.within]
    if not factors:
        raise InputError("The model has no factor: there is one group, and none within participants is chosen.")
    for factor in factors:
        if data[factor].nunique() < 2:
            raise InputError(f"There is only one {factor} ({data[factor].iloc[0]}), so it cannot be a factor.")
    return factors


def _check(residuals: np.ndarray, data: pd.DataFrame, factors: list[str], found: Found) -> None:
    try:
        found.checks.append(check_assumptions(residuals, number_cells(data, factors)[0]))
    except InputError as error:
        found.notes.append(f"The assumptions were not checked: {error}")


def fit_anova(design: Design, data: pd.DataFrame, found: Found, _progress: object = None) -> None:
    """Type III ANOVA, always with Greenhouse and Geisser's correction; post hocs are t tests."""
    factors, within = _factors(design, data), design.test.within
    table = anova(data, within=within, between=design.between)
    if dropped := list(table.attrs.get("dropped", ())):
        found.notes.append(f"Left out for lacking a cell: {listed(dropped, most=50)}. A mixed model would keep them.")
        data = data[~data[PARTICIPANT].isin(dropped)]
    for row in table.itertuples():
        note = ""
        if np.isfinite(row.gg_epsilon):
            note = f"Greenhouse–Geisser ε = {apa_number(row.gg_epsilon, bounded=True)}, uncorrected {apa_p(row.p)}"
        found.rows.append(
            {"effect": row.effect, "statistic_name": "F", "statistic": row.F, "df": row.df_num_gg}
            | {"df_den": row.df_den_gg, "p": row.p_gg, "n": row.n, "note": note}
            | {"effect_size_name": "ηp²", "effect_size": row.eta2_partial}
        )
    for text in design.test.posthoc:
        found.rows += _t_posthocs(design, data, *split_terms(text, factors), found.notes)
    means = describe(data, by=factors).rename(columns={"mean": "emmean"})
    found.means.append(_with_response(means[[*factors, *_MEAN_COLUMNS]], design))
    residuals = data["value"] - data.groupby(factors)["value"].transform("mean")
    if within:
        residuals -= residuals.groupby(data[PARTICIPANT]).transform("mean")
    _check(residuals.to_numpy(), data, factors, found)
    spherical = table[np.isfinite(table["mauchly_w"])]
    if len(spherical):
        names = "Mauchly, " + spherical["effect"]
        found.checks.append(
            pd.DataFrame(
                {"check": names, "statistic": spherical["mauchly_w"], "p": spherical["mauchly_p"], "n": spherical["n"]}
            )
        )


def _t_posthocs(
    design: Design, data: pd.DataFrame, compared: list[str], by: list[str], notes: list[str]
) -> list[dict[str, Any]]:
    if len(compared) > 1:
        raise InputError("An ANOVA's post hocs compare one factor at a time. Write them as `a | b`.")
    factor, adjust = compared[0], design.test.adjust
    kind = "between" if factor in design.between else "within"
    rows = []
    for cell, part in design.split(data, by):
        for pair in combinations(design.levels(part, factor), 2):
            keys = {"kind": "posthoc", "effect": " − ".join(pair), "within": name_cell(cell)}
            try:
                rows.append(t_row(part, {kind: factor, "levels": pair}) | keys)
            except InputError as error:
                notes.append(f"Not tested, {', '.join(filter(None, [keys['effect'], keys['within']]))}: {error}")
    if len(rows) > 1 and adjust != "none":
        for row, p in zip(rows, adjust_p([row["p"] for row in rows], adjust), strict=True):
            row.update(p_adjusted=p, adjust=adjust)
    return rows


def _with_response(means: pd.DataFrame, design: Design) -> pd.DataFrame:
    if design.test.transform is None:
        return means
    return means.assign(response=means["emmean"] ** 2 if design.test.transform == "sqrt" else np.exp(means["emmean"]))


def fit_mixed(design: Design, data: pd.DataFrame, found: Found, progress: Callable[[int, int], None] | None) -> None:
    """A random-intercept model of all the factors' interactions, plus the covariates."""
    test, factors = design.test, _factors(design, data)
    complete = (data[test.covariates].notna() & (data[test.covariates] != "")).all(axis=1)
    if lost := sorted(set(data.loc[~complete, PARTICIPANT])):
        found.notes.append(f"Left out for lacking a covariate: {listed(lost, most=50)}.")
    data = data[complete]
    data = data.assign(**{name: pd.Categorical(data[name], design.levels(data, name)) for name in factors})
    terms = [" * ".join(f"`{name}`" for name in factors), *(f"`{name}`" for name in test.covariates)]
    model = mixed_model(data, f"value ~ {' + '.join(terms)} + (1|participant)", robust=test.model == "robust")
    if model.fit["singular"].iloc[0]:
        found.notes.append("The fit is singular: participants differ no more than the residual noise explains.")
    if test.model == "robust" and test.bootstrap:
        model = model.bootstrap(test.bootstrap, design.sample.seed, progress)
    n = data[PARTICIPANT].nunique()
    found.rows += [
        {"effect": row.effect, "statistic_name": "F", "statistic": row.F, "df": row.df_num, "df_den": row.df_den}
        | {"p": row.p, "effect_size_name": "ηp²", "effect_size": row.eta2_partial, "n": n}
        for row in model.anova().itertuples()
    ]
    for text in test.posthoc:
        compared, by = split_terms(text, factors)
        # Tukey's method is defined for one set of means; the others correct over all that the line asks for.
        table = model.contrasts(compared, by, test.adjust, across=test.adjust != "tukey")
        corrected = {"adjust": test.adjust} if len(table) > 1 and test.adjust != "none" else {"p_adjusted": np.nan}
        for row in table.to_dict("records"):
            own = {
                "kind": "posthoc",
                "effect": row["contrast"].replace(" - ", " − "),
                "p": row["p_unadjusted"],
                "p_adjusted": row["p_adjusted"],
            }
            found.rows.append(_contrast_row(row, by, n) | own | corrected)
    for text in test.trends:
        over, by = split_terms(text, factors)
        order = design.levels(data, over[0])
        if over[0] == "session" and "session" not in test.where and not all(re.search(r"\d", each) for each in order):
            raise InputError(
                f"The order of the sessions {listed(order)} is not known, so there is no trend over them. List them "
                "in order in a planned test's `where.session`."
            )
        found.rows += [row | {"note": f"in the order {', '.join(order)}"} for row in _trends(model, over, by, n)]
    found.means.append(
        _with_response(model.emmeans(factors)[[*factors, *_MEAN_COLUMNS]].astype(dict.fromkeys(factors, str)), design)
    )
    _check(np.asarray(model.residuals), data, factors, found)


def _contrast_row(row: dict[str, Any], by: list[str], n: int) -> dict[str, Any]:
    return {key: row.get(key, np.nan) for key in ("estimate", "se", "df", "ci_low", "ci_high", "p")} | {
        "within": name_cell({name: row[name] for name in by}),
        "statistic_name": "t",
        "statistic": row["t"],
        "n": n,
    }


def _trends(model: Any, factor: list[str], by: list[str], n: int) -> list[dict[str, Any]]:
    if len(factor) > 1 or len(by) > 1:
        raise InputError("A trend runs over one factor, at each level of at most one other.")
    effect = f"linear trend over {factor[0]}"
    rows = [_contrast_row(row, by, n) | {"effect": effect} for row in model.trend(factor[0], by).to_dict("records")]
    for row in model.trend_difference(factor[0], by[0]).to_dict("records") if by else ():
        pair = row[f"{by[0]}_pairwise"].replace(" - ", " − ")
        rows.append(_contrast_row(row, [], n) | {"effect": f"difference in {effect}, {pair}"})
    return [row | {"kind": "trend"} for row in rows]
