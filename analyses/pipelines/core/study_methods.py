"""The methods text on participants and planned tests, written from the tables that a run made."""

from collections.abc import Mapping

import pandas as pd

from entrainlab.analyses.errors import listed
from entrainlab.analyses.results.questions import pair_score, planned_tests
from entrainlab.analyses.results.record import AnalysisRecord
from entrainlab.analyses.stats.design.permutations import MANTEL, PERMUTATION
from entrainlab.analyses.study.planned import PlannedTest

#: The tables that `complete_methods` reads.
TABLES = ("participants", "measures", "exclusions", "tests")
_OPENING = "The analysis included "
_MODELS = {
    "anova": "an ANOVA",
    "mixed": "a linear mixed model",
    "robust": "a robust linear mixed model",
    "t": "Student's t tests",
    "welch": "Welch's t tests",
    "rank": "rank tests",
    "tost": "equivalence tests",
    PERMUTATION: "permutation tests",
}
_CORRECTIONS = {
    "holm": "Holm's (1979) method",
    "bonferroni": "Bonferroni's method",
    "tukey": "Tukey's method, within each set of means",
    "fdr": "the false discovery rate (Benjamini & Hochberg, 1995)",
}
_DETAILS = {
    "anova": "ANOVAs had type III sums of squares, with Greenhouse and Geisser's (1959) correction for any repeated "
    "factor; participants who lacked a cell were left out.",
    "mixed": "Mixed models held all interactions of their factors and a random intercept for each participant. They "
    "were fitted by REML, with type III tests and Satterthwaite's (1946) degrees of freedom.",
    "robust": "Robust models (Koller, 2016) held all interactions of their factors and a random intercept for each "
    "participant.",
    "rank": "Rank tests were Mann–Whitney's or Wilcoxon's for up to two levels, and Kruskal–Wallis's or Friedman's "
    "for more.",
    "tost": "Equivalence was tested by two one-sided t tests (Schuirmann, 1987).",
    PERMUTATION: "Permutation tests rearranged participants on the matrix of pairs, since pairs are not independent.",
}
#: Each work, by the words that cite it.
_REFERENCES = {
    "Holm's (1979)": "Holm, S. (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal "
    "of Statistics, 6(2), 65–70.",
    "Hochberg, 1995": "Benjamini, Y., & Hochberg, Y. (1995). Controlling the false discovery rate: A practical and "
    "powerful approach to multiple testing. Journal of the Royal Statistical Society, Series B, 57(1), 289–300.",
    "Geisser's (1959)": "Greenhouse, S. W., & Geisser, S. (1959). On methods in the analysis of profile data. "
    "Psychometrika, 24(2), 95–112.",
    "Satterthwaite's (1946)": "Satterthwaite, F. E. (1946). An approximate distribution of estimates of variance "
    "components. Biometrics Bulletin, 2(6), 110–114.",
    "Koller, 2016": "Koller, M. (2016). robustlmm: An R package for robust estimation of linear mixed-effects models. "
    "Journal of Statistical Software, 75(6), 1–24.",
    "Schuirmann, 1987": "Schuirmann, D. J. (1987). A comparison of the two one-sided tests procedure and the power "
    "approach for assessing the equivalence of average bioavailability. Journal of Pharmacokinetics and "
    "Biopharmaceutics, 15(6), 657–680.",
    "Mantel, 1967": "Mantel, N. (1967). The detection of disease clustering and a generalized regression approach. "
    "Cancer Research, 27(2), 209–220.",
}


def complete_methods(record: AnalysisRecord, tables: Mapping[str, pd.DataFrame]) -> AnalysisRecord:
    """``record`` with the participants before its methods and the planned tests after them, unless it has them."""
    if tables["measures"].empty or any(each.startswith(_OPENING) for each in record.methods):
        return record
    statistics = _describe_statistics(record, tables["tests"])
    cited = [work for words, work in _REFERENCES.items() if any(words in each for each in statistics)]
    methods = [_describe_participants(record, tables), *record.methods, *statistics]
    return record.model_copy(update={"methods": methods, "references": sorted({*record.references, *cited})})


def _count(n: int, noun: str = "participant") -> str:
    return f"{n} {noun}{'s' * (n != 1)}"


def _describe_participants(record: AnalysisRecord, tables: Mapping[str, pd.DataFrame]) -> str:
    """Counts only: ids and reasons are in the table of exclusions."""
    rows, exclusions = tables["measures"].dropna(subset="value"), tables["exclusions"]
    analysed, enrolled = set(rows["participant"]), set(tables["participants"]["participant"])
    sizes = rows.groupby("group")["participant"].nunique()
    order = [each for each in dict.fromkeys([*record.groups, *sizes.index]) if each in sizes]
    groups = [f'{sizes[each]} in the group "{each}"' if each else f"{sizes[each]} in no group" for each in order]
    people = _count(len(analysed), "simulated participant" if record.simulated else "participant")
    sentences = [f"{_OPENING}{people}{f': {listed(groups, most=40)}' * (len(groups) > 1)}."]
    if len(sessions := rows.groupby("session")["participant"].nunique()) > 1:
        counts = (f"{n} in session {name}" if name else f"{n} in no named session" for name, n in sessions.items())
        sentences.append(f"There were values from {listed(counts, most=40)}.")
    of_channel = exclusions["channel"] != ""
    losses = {
        "The study file excluded a further {}.": set(exclusions["participant"]) - enrolled - analysed - {""},
        "A further {} gave no usable data.": enrolled - analysed,
        "Part of the data was missing or left out for {} of those analysed.": analysed
        & set(exclusions.loc[~of_channel, "participant"]),
        "At least one channel was left out for {}.": analysed & set(exclusions.loc[of_channel, "participant"]),
    }
    return " ".join([*sentences, *(text.format(_count(len(who))) for text, who in losses.items() if who)])


def _describe_statistics(record: AnalysisRecord, tests: pd.DataFrame) -> list[str]:
    """A paragraph on the tests that gave a result, and one on their models."""
    ran = tests[tests["p"].notna()]
    plans = {name: plan for name, plan in planned_tests(record).items() if (ran["test"] == name).any()}
    if not plans:
        return []
    described = [_describe_test(record, name, plan, ran[ran["test"] == name]) for name, plan in plans.items()]
    general = [
        "The participant was the unit of analysis: values that a test did not tell apart were first averaged within "
        "each participant. Tests were two-sided unless stated, at α = .05, and no correction reached across planned "
        "tests.",
        *(text for model, text in _DETAILS.items() if (ran["model"] == model).any()),
    ]
    return [" ".join(general), *described]


def _describe_test(record: AnalysisRecord, name: str, plan: PlannedTest, rows: pd.DataFrame) -> str:
    labels = {key.casefold(): info.label for key, info in record.measures.items()}
    values = labels.get(plan.measure.casefold(), plan.measure)
    values = f"the lateralization index of {values}" if plan.lateralization else values
    values = {"sqrt": "the square root of ", "log": "the logarithm of ", None: ""}[plan.transform] + values
    kept = "; ".join(f"{_words([column])} {listed(levels, most=40)}" for column, levels in plan.where.items())
    sentences = [
        f'The planned test "{name}" analysed {values}{f" ({kept})" * bool(kept)} with '
        f"{_describe_model(record, plan, rows)}{f', separately for each {_words(plan.by)}' * bool(plan.by)}."
    ]
    if plan.alternative != "two-sided":
        sign = "positive" if plan.alternative == "greater" else "negative"
        sentences.append(f"It was one-sided, for a {sign} effect.")
    if plan.model == "robust":
        basis = f"rested on {plan.bootstrap:,} parametric bootstraps" if plan.bootstrap else "were Wald tests"
        sentences.append(f"Its tests {basis}.")
    if correction := _name_correction(rows[rows["kind"] == "effect"]):
        sentences.append(f"Its p values were corrected by {correction}.")
    if len(posthocs := rows[rows["kind"] == "posthoc"]):
        correction = _name_correction(posthocs)
        how = f"each set corrected by {correction}" if correction else "without correction"
        sentences.append(f"Post hocs compared the levels of {_name_terms(plan.posthoc)}, {how}.")
    if (rows["kind"] == "trend").any():
        sentences.append(f"It tested the linear trend of {_name_terms(plan.trends)}, without correction.")
    if plan.exclude:
        sentences.append(f"It left out {_count(len(set(plan.exclude)))} named in the study file.")
    return " ".join(sentences)


def _describe_model(record: AnalysisRecord, plan: PlannedTest, rows: pd.DataFrame) -> str:
    effects = rows[rows["kind"] == "effect"]
    model, names = rows["model"].iloc[0], list(effects["effect"].unique())
    net = f", controlling for {listed(plan.covariates, most=40)}" * bool(plan.covariates)
    if model == "correlation":
        kind = f"{plan.method.title()}'s correlations"
        if effects["note"].str.startswith(MANTEL).any():
            kind = f"Mantel tests (Mantel, 1967) of {kind}, on each pair's {pair_score(record)},"
        grouped = any(each.endswith("group") for each in names) and "group" not in plan.covariates
        apart = ", in all participants, allowing for group, and in each group" * grouped
        return f"{kind} against {listed(plan.scores, most=40)}{net}{apart}"
    if model in ("anova", "mixed", "robust"):
        covariates = {each.casefold() for each in plan.covariates}
        factors = [each for each in names if ":" not in each and each.casefold() not in covariates]
        return f"{_MODELS[model]} of {_words(factors)}{net}"
    is_t = model in ("t", "welch")
    paired = is_t and (effects["effect_size_name"] == "dz").all()
    single = all(each.startswith(("mean − ", "LI − ")) for each in names)
    kind = "paired t tests" if paired else "one-sample t tests" if single and is_t else _MODELS[model]
    compared = f"against {names[0].partition(' − ')[2]}" if single else f"of {listed(names)}"
    return f"{kind} {compared}" + f", with bounds of d = ±{plan.bound:g}" * (model == "tost")


def _name_correction(rows: pd.DataFrame) -> str:
    """The correction that was applied; a single comparison has none, whatever was asked for."""
    return next((_CORRECTIONS[each] for each in rows["adjust"] if each in _CORRECTIONS), "")


def _words(columns: list[str]) -> str:
    return listed((each.replace("_", " ") for each in columns), most=40)


def _name_terms(terms: list[str]) -> str:
    """``a | b:c`` as ``a at each b × c``."""
    spelt = (" at each ".join(part.strip() for part in each.split("|")) for each in terms)
    return "; of ".join(each.replace(":", " × ").replace("_", " ") for each in spelt)
