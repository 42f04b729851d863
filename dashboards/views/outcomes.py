"""The outcome of a test as tables and sentences, for the Groups and Planned tests pages."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import listed
from entrainlab.analyses.stats.apa import apa_paragraphs
from entrainlab.analyses.stats.design import Outcome
from entrainlab.analyses.stats.design.matrices import NOT_INDEPENDENT
from entrainlab.analyses.stats.design.permutations import MANTEL, PERMUTATION
from entrainlab.analyses.study.planned import PlannedTest
from entrainlab.dashboards.blocks import Block, Explanation, Sentence, Table
from entrainlab.dashboards.views.cells import heading, sentences

MODELS = {
    "t": "Student's t",
    "welch": "Welch's t",
    "rank": "Rank tests",
    "tost": "Equivalence (TOST)",
    "anova": "ANOVA",
    "mixed": "Mixed model",
    "robust": "Robust mixed model",
}
ADJUSTMENTS = {"holm": "Holm", "bonferroni": "Bonferroni", "tukey": "Tukey", "fdr": "FDR", "none": "None"}
KINDS = ("effect", "posthoc", "trend")
_TITLES = {
    **dict.fromkeys(("t", "welch"), "t tests"),
    PERMUTATION: "permutation tests",
    **{"rank": "rank tests", "tost": "equivalence tests", "anova": "ANOVA", "correlation": "correlations"},
    **{"mixed": "mixed model", "robust": "robust mixed model", "posthoc": "post hocs", "trend": "linear trends"},
}
_METHODS = {
    "t": "Student's t tests.",
    "welch": "Welch's t tests.",
    PERMUTATION: f"{NOT_INDEPENDENT}: p comes from permuting participants on the pair matrix. No interval is given.",
    "rank": "Mann–Whitney or Wilcoxon tests of two levels; Kruskal–Wallis or Friedman tests of more.",
    "tost": "A small p is evidence that the difference is smaller than the bound.",
    "anova": "Type III ANOVA, with the Greenhouse–Geisser correction for repeated factors.",
    "mixed": "Type III tests, with a random intercept for each participant (REML, Satterthwaite's df).",
    "robust": "A robust model with a random intercept for each participant.",
}
_SIZES = {"d": "d is in pooled SDs.", "dz": "dz is in SDs of the differences."}
_LIMITS = {"ci_low": "95% CI low", "ci_high": "95% CI high"}
_HEADINGS = {"emmean": "Mean", "se": "SE", "response": "Back-transformed", "p": "p", "n": "n", "df": "df", **_LIMITS}
_MOST_NOTES = 4


def outcome_blocks(
    title: str,
    outcome: Outcome,
    test: PlannedTest | None,
    planned: Collection[str],
    scope: str = "",
    most_sentences: int | None = None,
) -> list[Block]:
    """A table and APA sentences for each kind of row, then means and checks. ``planned`` names the planned kinds."""
    blocks: list[Block] = [
        Explanation(note, "info" if note.startswith("The values are") else "warning")
        for note in _shorten(outcome.notes)
    ]
    transformed = f"Values are {test.transform}-transformed." if test and test.transform else ""
    kinds = outcome.tests["kind"].to_numpy()
    for kind in (each for each in KINDS if each in kinds):
        rows = outcome.tests[kinds == kind]
        model = rows["model"].iloc[0]
        name = _TITLES.get(model if kind == "effect" else kind, model)
        name = f"{MANTEL}s" if rows["note"].str.startswith(MANTEL).any() else name
        caption = sentences(_explain(rows, kind, model, test), transformed, scope)
        tag = "Planned" if kind in planned else "Exploratory"
        table = _tabulate(rows)
        if model == PERMUTATION and rows["note"].nunique() == 1:
            table, caption = table.drop(columns="Note"), sentences(f"Each is a {rows['note'].iloc[0]}.", caption)
        blocks.append(Table(f"{title}: {name}", table, caption, tag))
        if most_sentences is not None and len(rows) > most_sentences:
            blocks.append(Explanation(f"Narrow this to {most_sentences} tests or fewer for sentences in APA style."))
        else:
            blocks += map(Sentence, apa_paragraphs(rows))
    if len(outcome.means):
        blocks.append(Table(f"{title}: marginal means", _name(outcome.means), sentences(transformed, scope)))
    if len(outcome.checks):
        caption = sentences("A small p is evidence against the assumption.", scope)
        blocks.append(Table(f"{title}: assumption checks", _name(outcome.checks), caption))
    return blocks


def _shorten(notes: list[str]) -> list[str]:
    """Each reason once, with the cells that it holds for."""
    cells: dict[tuple[str, str], list[str]] = {}
    for note in notes:
        start = next((each for each in ("Not tested for ", "For ") if note.startswith(each) and ": " in note), "")
        cell, _, reason = note.removeprefix(start).partition(": ") if start else ("", "", note)
        cells.setdefault((start, reason), []).append(cell)
    return [f"{start}{_list_cells(own)}: {why}" if start else why for (start, why), own in cells.items()]


def _list_cells(names: list[str]) -> str:
    rest = len(names) - _MOST_NOTES
    return "; ".join(names[:_MOST_NOTES]) + f"; and {rest} more" * (rest > 0)


def _explain(rows: pd.DataFrame, kind: str, model: str, test: PlannedTest | None) -> str:
    paired = model in ("t", "welch") and (rows["effect_size_name"] == "dz").all()
    parts = ["Paired t tests." if paired else _METHODS.get(model, "") if kind == "effect" else ""]
    if test and model == "robust":
        parts.append(f"Tests rest on {test.bootstrap:,} bootstraps." if test.bootstrap else "These are Wald tests.")
    if test and test.covariates and model != "correlation":
        parts.append(f"The model controls for {listed(test.covariates)}.")
    parts += [_SIZES.get(name, "") for name in rows["effect_size_name"].unique()]
    if rows["effect_ci_low"].notna().any():
        parts.append("Limits are 95% confidence limits, uncorrected.")
    if rows["p_adjusted"].notna().any():
        if model in ("mixed", "robust"):
            parts.append("Intervals are simultaneous: Tukey's with his correction, and otherwise Bonferroni's.")
        apart = (rows["adjust"] == "tukey").any() and rows["within"].nunique() > 1
        reach = "the rows of one cell under “For”" if apart else "this table"
        parts.append(f"The correction reaches no further than {reach}.")
    return sentences(*parts, "n counts participants.")


def _tabulate(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of ``tests`` under the headings that a paper would give them, without the empty columns."""
    data = {name: column.to_numpy() for name, column in rows.items()}
    is_f = "F" in data["statistic_name"]
    effects = [each.replace(":", " × ") for each in data["effect"]] if is_f else data["effect"]
    contrasts = all(" − " in each for each in effects)
    table: dict[str, Any] = {"For": data["within"], "Contrast" if contrasts else "Effect": effects, "n": data["n"]}
    table |= {"Difference" if contrasts else "Estimate": data["estimate"], "CI low": data["ci_low"]}
    table |= {"CI high": data["ci_high"], **_spread(data["statistic_name"], data["statistic"])}
    table |= {"df₁" if is_f else "df": data["df"], "df₂": data["df_den"], "p": data["p"]}
    table |= _spread(np.array([f"p ({ADJUSTMENTS.get(each, each)})" for each in data["adjust"]]), data["p_adjusted"])
    size = next(filter(None, data["effect_size_name"]), "")
    table |= _spread(data["effect_size_name"], data["effect_size"])
    table |= {f"{size} low": data["effect_ci_low"], f"{size} high": data["effect_ci_high"], "BF₁₀": data["bf10"]}
    table["Note"] = data["note"]
    return pd.DataFrame({name: values for name, values in table.items() if _is_filled(np.asarray(values))})


def _spread(names: np.ndarray, values: np.ndarray) -> dict[str, np.ndarray]:
    """A column of ``values`` for each name, since an H and a U do not belong under one heading."""
    return {str(name): np.where(names == name, values, np.nan) for name in dict.fromkeys(names) if name}


def _is_filled(values: np.ndarray) -> bool:
    return bool((~pd.isna(values) & (values.astype(object) != "")).any())


def drop_empty(table: pd.DataFrame) -> pd.DataFrame:
    """``table`` without the columns that hold nothing."""
    return table[[name for name, column in table.items() if _is_filled(column.to_numpy())]]


def _name(table: pd.DataFrame) -> pd.DataFrame:
    table = drop_empty(table.drop(columns="test", errors="ignore")).reset_index(drop=True)
    return table.rename(columns=lambda name: _HEADINGS.get(name) or heading(name))
