"""The Replication view: earlier findings beside this study's tests of them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from entrainlab.analyses.errors import listed
from entrainlab.analyses.results.schema import MeasureInfo
from entrainlab.analyses.stats.apa import apa_number, apa_p
from entrainlab.analyses.stats.replication import replication_table
from entrainlab.analyses.stats.replication.families import THIS_STUDY, Family, name_measure, pool_families
from entrainlab.analyses.stats.replication.matching import BANDS, order_sessions
from entrainlab.analyses.stats.replication.source import Source, fold
from entrainlab.analyses.stats.replication.verdicts import NOT_TESTABLE, VERDICTS
from entrainlab.analyses.study.findings import read_findings
from entrainlab.analyses.study.replication_settings import Replication
from entrainlab.dashboards.blocks import Block, Counts, Explanation, Figure, Sentence, Table
from entrainlab.dashboards.figures.forest import Effect, forest_plot
from entrainlab.dashboards.figures.geometry import GREY, INK, PALETTE
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.cells import heading, sentences
from entrainlab.dashboards.views.replication_matches import choose_matches, choose_terms
from entrainlab.dashboards.views.view import Choices, Progress, Results, Selection, View

#: With more participants than this, findings on values that come from pairs are tested in the background.
_QUICK_PARTICIPANTS = 100
_SIGNS = {"greater": ">", "less": "<", "equal": "="}
_PERMUTED = (
    "Values that come from pairs of participants get a permutation p and no d, so they cannot show that an effect is "
    "small. Their test is of the matched regions' mean, where an effect in a small cluster may be lost."
)
_INTRODUCTION = Sentence(
    "Each earlier finding is tested on the values of this run that match it by name and rate. Check the matches "
    "before citing a verdict: age, language, recording technique and the sound's carrier are not compared."
)


def build(results: Results, choices: Choices) -> list[Block]:
    findings = stored_findings(results)
    if findings.empty:
        return [Explanation("There are no findings to replicate. Name a table of them under [replication].")]
    sources = [as_source(each) for each in (results.peers or {results.name: results}).values() if each.has("measures")]
    if not sources:
        return [Explanation("This run has no values per participant, so it can test no finding.")]
    sessions = order_sessions(list({name for each in sources for name in each.measures["session"].unique() if name}))
    session = choices.one("session", "Session", {each: each for each in sessions}) if sessions else None
    people = pd.concat([each.measures[["participant"]].drop_duplicates() for each in sources])
    kept, left_out = cells.leave_out(results, people, choices)
    if left_out:
        sources = [
            replace(s, measures=s.measures[s.measures["participant"].isin(kept["participant"])]) for s in sources
        ]
    sources, terms = choose_terms(findings, sources, choices)
    findings, matches = choose_matches(findings, sources, session, choices)
    if (verdicts := _judge_or_defer(findings, sources, session, choices)) is None:
        return [_INTRODUCTION, *left_out, *terms, *matches, Explanation("The verdicts will appear here when done.")]
    verdicts = verdicts.assign(source=findings["source"].to_numpy())
    scope = sentences(*(each.text for each in left_out if isinstance(each, Explanation)))
    counts = verdicts["verdict"].value_counts()
    tested, untested = (verdicts[(verdicts["verdict"] == NOT_TESTABLE) == each] for each in (False, True))
    groups = {name for each in sources for name in each.measures["group"].unique() if name}
    need_groups = (findings["contrast"] == "group").to_numpy()[verdicts["verdict"] == NOT_TESTABLE] & (len(groups) < 2)
    return [
        _INTRODUCTION,
        *left_out,
        *terms,
        *matches,
        Counts({heading(each): int(counts[each]) for each in VERDICTS if each in counts}),
        *_show_tested(tested, verdicts, results.record.simulated, scope),
        *_explain_untested(untested, int(need_groups.sum())),
        *([] if need_groups.all() else [_list_untested(untested[~need_groups])]),
    ]


def _judge_or_defer(
    findings: pd.DataFrame, sources: list[Source], session: str | None, choices: Choices
) -> pd.DataFrame | None:
    """The verdicts, or None while slow work is under way."""
    paired = [each for each in sources if each.pairs is not None and len(each.pairs)]
    if all(each.measures["participant"].nunique() <= _QUICK_PARTICIPANTS for each in paired):
        return replication_table(findings, sources, session)
    key = f"replication {[(each.name, each.chosen) for each in choices.controls]}"
    return choices.slow(key, partial(_judge, findings, sources, session), "Testing earlier findings")


def _judge(findings: pd.DataFrame, sources: list[Source], session: str | None, progress: Progress) -> pd.DataFrame:
    return replication_table(findings, sources, session)


def _explain_untested(untested: pd.DataFrame, need_groups: int) -> list[Block]:
    reasons = {
        "comparing groups, where this study has only one": need_groups,
        "having no match in this run, for reasons that the dashboard lists": len(untested) - need_groups,
    }
    counts = [f"{n} finding{'s' * (n > 1)} for {why}" for why, n in reasons.items() if n]
    return [Explanation(f"Not testable: {'; '.join(counts)}.")] if counts else []


def as_source(results: Results) -> Source:
    measures, bands, pairs = (results.table(name) for name in ("measures", "bands", "pairs"))
    # Unlike ``results.info``, this takes none of the other tables along to a background process.
    info = partial(_describe_measure, results.record.measures)
    return Source(results.name, measures, results.record.study, info, bands, pairs, results.record.seed)


def _describe_measure(known: Mapping[str, MeasureInfo], measure: str) -> MeasureInfo:
    return known.get(measure, MeasureInfo(measure))


def stored_findings(results: Results) -> pd.DataFrame:
    """The stored findings. Results that have none, such as an imported table's, get the shipped ones."""
    for each in (results, *results.peers.values()):
        if each.has("findings"):
            return each.table("findings")
    wanted = (results.record.study.get("replication") or {}).get("literature", True)
    return read_findings(Replication.model_validate({"literature": wanted}), Path())


def _show_tested(tested: pd.DataFrame, verdicts: pd.DataFrame, simulated: bool, scope: str) -> list[Block]:
    if tested.empty:
        return [Explanation("No finding has a match yet.")]
    families = [each for each in pool_families(verdicts) if each.match]
    permuted = tested["t"].isna()
    remarks = (_PERMUTED * bool(permuted.any()), "On simulated values, verdicts are only an illustration." * simulated)
    return [
        _list_verdicts(tested, sentences(scope, *remarks)),
        *(_draw_family(each, simulated, scope) for each in families),
        *([] if permuted.all() else [_list_tests(tested[~permuted], scope)]),
        _lay_out_by_band(tested, scope),
        _list_matches(tested),
    ]


def _count(verdicts: pd.DataFrame) -> str:
    """Tall rows make even a short table scroll, so its tag says how long it is."""
    return f"{len(verdicts)} finding{'s' * (len(verdicts) > 1)}"


def _predict(row: Any) -> str:
    side = "" if row.hemisphere == "both" else f" on the {row.hemisphere}"
    return f"{row.first} {_SIGNS[row.direction]} {row.second}{side}"


def _state(row: Any) -> str:
    rate = f" ({row.original_rate:g} Hz)" if math.isfinite(row.original_rate) and "Hz" not in row.frequency else ""
    parts = (name_measure(row.measure), row.stimulus, row.frequency + rate)
    return f"{', '.join(filter(None, parts))}: {_predict(row)}"


def _name_effect(d: float, low: float, high: float) -> str:
    # Spaces that do not break keep an interval on one line.
    return "–" if math.isnan(d) else f"{apa_number(d)}\xa0[{apa_number(low)},\xa0{apa_number(high)}]"


def _name_sizes(n1: float, n2: float) -> str:
    return "\xa0+\xa0".join(f"{each:g}" for each in (n1, n2) if math.isfinite(each))


def _list_verdicts(tested: pd.DataFrame, scope: str) -> Table:
    rows: list[Any] = list(tested.itertuples())
    table = {
        "Study": tested["citation"],
        "Finding": [_state(each) for each in rows],
        "Original d [95% CI]": [_name_effect(r.original_d, r.original_ci_low, r.original_ci_high) for r in rows],
        "Our d [95% CI]": [_name_effect(each.d, each.ci_low, each.ci_high) for each in rows],
        "p": tested["p"],
        "By p alone": tested["p_verdict"],
        "Verdict": tested["verdict"],
    }
    caption = (
        "d is the first level minus the second, in pooled SDs between groups and in SDs of the differences within "
        "participants. Values are first averaged within each participant. p is one-sided for a predicted direction, "
        "and is not corrected for the number of findings, several of which may rest on the same values."
    )
    return Table("Verdicts", pd.DataFrame(table).reset_index(drop=True), sentences(caption, scope), _count(tested))


def _list_tests(tested: pd.DataFrame, scope: str) -> Table:
    names = {"id": "Finding", "d": "Our d", "t": "t", "df": "df", "p": "p", "bound": "Bound (d)"}
    names |= {"p_bound": "p (below bound)", "bf10": "BF10", "power": "Power", "n_for_80": "n for 80%"}
    table = tested[list(names)].rename(columns=names).reset_index(drop=True)
    table.insert(1, "Original n", list(map(_name_sizes, tested["original_n1"], tested["original_n2"])))
    table.insert(2, "Our n", list(map(_name_sizes, tested["n1"], tested["n2"])))
    caption = (
        "The bound is the d at which the original had 33% power or, for a predicted null, the equivalence bound. "
        "BF10 weighs an effect against none, with a Cauchy prior of scale 0.707. Power is this study's for the "
        "original d, and n is per group; both are optimistic, since published effects tend to be too large. All "
        "three are one-sided for a predicted direction."
    )
    return Table("Tests and power", table, sentences(caption, scope))


def _lay_out_by_band(tested: pd.DataFrame, scope: str) -> Table:
    """Studies down and bands across, as in Table 2 of Lizarazu et al. (2021)."""
    table: dict[tuple[str, ...], dict[str, str]] = {}
    rows: list[Any] = list(tested.itertuples())
    for row in rows:
        line, band = (
            table.setdefault((row.citation, row.stimulus, name_measure(row.measure)), {}),
            _name_band(row.frequency),
        )
        test = f"t({row.df:g})\xa0=\xa0{apa_number(row.t)}, " + apa_p(row.p).replace(" ", "\xa0")
        text = f"{'✓' if row.p_verdict == 'replicated' else '✗'} {_predict(row)}: {test}, d\xa0=\xa0{apa_number(row.d)}"
        if math.isnan(row.t):
            text = f"{text.rpartition(': t(')[0]}: permutation " + apa_p(row.p).replace(" ", "\xa0")
        line[band] = f"{line[band]}; {text}" if band in line else text
    bands = [b for b in ("Delta", "Theta", "Alpha", "Beta and gamma", "Other") if any(b in r for r in table.values())]
    lines = [(*key, *(line.get(band, "") for band in bands)) for key, line in table.items()]
    caption = "✓: significant as predicted, or not significant for a predicted null, which does not show equality."
    columns = ["Study", "Stimulus", "Measure", *bands]
    return Table(
        "By p alone, in each band", pd.DataFrame(lines, columns=columns), sentences(caption, scope), _count(tested)
    )


def _name_band(frequency: str) -> str:
    band = fold(frequency)
    if frequency.endswith(" Hz") and frequency[:-3].replace(".", "", 1).isdigit():
        band = next((name for name, (low, high) in BANDS.items() if low <= float(frequency[:-3]) < high), "")
    if band in ("delta", "theta", "alpha"):
        return heading(band)
    return "Beta and gamma" if "beta" in band or "gamma" in band else "Other"


def _list_matches(tested: pd.DataFrame) -> Table:
    table = {"Finding": tested["id"], "Matched values": list(map(sentences, tested["match"] + ".", tested["note"]))}
    table["Source of the finding"] = tested["source"]
    caption = "Several levels of a kind are averaged. The shipped findings' coding is model-labelled."
    return Table("Matches", pd.DataFrame(table).reset_index(drop=True), caption, _count(tested))


def _list_untested(untested: pd.DataFrame) -> Table:
    table = {"Finding": untested["id"], "Prediction": [_state(each) for each in untested.itertuples()]}
    table["Reason"] = untested["note"]
    caption = "To match one by hand, pick it under “Change the match of”."
    return Table("Not testable", pd.DataFrame(table).reset_index(drop=True), caption)


def _draw_family(family: Family, simulated: bool, scope: str) -> Figure:
    effects = []
    rows: list[Any] = list(family.studies.itertuples())
    for row in rows:
        effect, sizes = _name_effect(row.d, row.ci_low, row.ci_high), _name_sizes(row.n1, row.n2)
        hover = f"d = {effect}, n = {sizes}, weight {row.weight_percent:.0f}%"
        colour = PALETTE[0] if row.label == THIS_STUDY else INK
        effects.append(Effect(row.label, row.d, row.ci_low, row.ci_high, colour, hover))
    pooled = family.pooled
    limits = pooled["estimate"], pooled["ci_low"], pooled["ci_high"]
    effects.append(Effect("Pooled", *limits, GREY, f"d = {_name_effect(*limits)}", pooled=True))
    omitted = listed(dict.fromkeys(family.omitted["citation"]))
    nulls = ", and leaving out null results inflates the estimate" * bool(
        (family.omitted["direction"] == "equal").any()
    )
    caption = sentences(
        f"Random effects (REML) over {pooled['k']:g} samples, with normal 95% intervals: d = {_name_effect(*limits)},",
        f"τ² = {apa_number(pooled['tau2'])}, I² = {pooled['i2_percent']:.0f}%.",
        "So few samples say little about their spread." if pooled["k"] < 5 else "",
        f"No d is known for {omitted}{nulls}." if len(family.omitted) else "",
        f"This study: {family.match}.",
        "Its values are simulated, so the pooled d is only an illustration." if simulated else "",
        scope,
    )
    return Figure(family.name, forest_plot(effects, "Cohen's d", simulated), caption, half=True)


def _reported(results: Results) -> list[Selection]:
    """Once for a run, since the page draws on all its analyses."""
    return [{}] if next(iter(results.peers), results.name) == results.name else []


REPLICATION = View("replication", "Replication", build, _reported)
