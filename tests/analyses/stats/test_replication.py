import json
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from entrainlab.analyses.results.schema import MeasureInfo
from entrainlab.analyses.stats.replication import Source, replication_table
from entrainlab.analyses.stats.replication.families import pool_families
from entrainlab.analyses.stats.replication.matching import match_finding
from entrainlab.analyses.stats.replication.verdicts import SMALLER, judge_finding
from entrainlab.analyses.study.findings import read_findings
from entrainlab.analyses.study.replication_settings import Replication

FINDINGS = read_findings(Replication(), Path()).set_index("id", drop=False)
GAMMA, NULL = "mcanally1997-gamma", "poelmans2012-snr-theta"
RATES = {"am2": 2, "am5": 5, "am30": 30}


def plant(d=0.0, sizes=(20, 19), groups=("control", "dyslexic"), rates=RATES, measure="snr", bands=("",), **study):
    """Values whose Cohen's d between the first two groups is exactly ``d`` in every cell."""
    people = [
        (f"{group}{i}", group, z + d * (group == groups[0]))
        for group, n in zip(groups, sizes, strict=True)
        for i, z in enumerate(stats.zscore(np.arange(n), ddof=1))
    ]
    cells = [(c, s, s, b) for c, s, b in product(rates, ("left", "right"), bands)]
    rows = pd.DataFrame(people, columns=["participant", "group", "value"]).merge(
        pd.DataFrame(cells, columns=["condition", "region", "hemisphere", "band"]), how="cross"
    )
    conditions = {name: {"rate": rate} for name, rate in rates.items()}
    return Source("test", rows.assign(measure=measure), {"conditions": conditions, **study})


def judge(name, source, **match):
    finding = FINDINGS.loc[[name]].assign(match=json.dumps(match))
    return replication_table(finding, [source]).iloc[0]


def with_rows(source, rows):
    return Source(source.name, rows, source.study)


@pytest.mark.parametrize(
    ("name", "d", "n", "verdict", "by_p"),
    [
        (GAMMA, 0.6, 20, "replicated", "replicated"),
        (GAMMA, -0.8, 20, "opposite", "not replicated"),
        (GAMMA, -0.6, 20, SMALLER, "not replicated"),
        (GAMMA, 0.3, 20, "inconclusive", "not replicated"),
        ("devos2017-gamma", -0.6, 20, "replicated", "replicated"),
        ("devos2017-gamma", 0.8, 20, "opposite", "not replicated"),
        ("devos2017-gamma", 0.3, 20, SMALLER, "not replicated"),
        (NULL, 0.0, 40, "equivalent", "replicated"),
        (NULL, -0.8, 20, "difference found", "not replicated"),
        (NULL, 0.0, 20, "inconclusive", "replicated"),
        ("molinaro2016-delta", 1, 20, "not testable", ""),
    ],
)
def test_each_verdict_is_reached_by_a_planted_case(name, d, n, verdict, by_p):
    row = judge(name, plant(d, (n, n)))
    assert (row["verdict"], row["p_verdict"]) == (verdict, by_p)


def test_the_numbers_of_a_row_of_table_2():
    row = judge("hamalainen2012-delta", plant(-1.61 * np.sqrt(1 / 20 + 1 / 19), measure="itc"))
    assert row["match"] == "itc: control − dyslexic; condition am2; region right"
    assert row[["t", "df", "p", "d"]].tolist() == pytest.approx([-1.61, 37, 0.94, -0.52], abs=0.005)
    shift, critical = row["bound"] * np.sqrt(110 / 21), stats.t.isf(0.025, 19)
    assert stats.nct.sf(critical, 19, shift) + stats.nct.cdf(-critical, 19, shift) == pytest.approx(1 / 3)
    assert row["p_bound"] == pytest.approx(stats.nct.cdf(-1.61, 37, row["bound"] * np.sqrt(380 / 39)))
    assert row["power"] == pytest.approx(stats.nct.sf(stats.t.isf(0.05, 37), 37, 0.95 * np.sqrt(380 / 39)))
    powers = [stats.nct.sf(stats.t.isf(0.05, 2 * n - 2), 2 * n - 2, 0.95 * np.sqrt(n / 2)) for n in (14, 15)]
    assert powers[0] < 0.8 < powers[1]
    assert row["n_for_80"] == 15


def test_null_cohorts_replicate_one_time_in_twenty_though_hemispheres_correlate():
    rng, finding, runs = np.random.default_rng(0), FINDINGS.loc[GAMMA].to_dict(), 600
    match = match_finding(finding, [plant()])
    people, verdicts = pd.factorize(match.rows["participant"])[0], []
    for _ in range(runs):
        match.rows = match.rows.assign(value=rng.normal(size=39)[people] + rng.normal(0, 0.3, len(people)))
        verdicts.append(judge_finding(finding, match)["verdict"])
    for verdict, rate in {"replicated": 0.05, "opposite": 0.025}.items():
        assert stats.binomtest(verdicts.count(verdict), runs, rate).pvalue > 0.01


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"groups": ("control", "musicians")}, 'stands for "dyslexia"'),
        ({"groups": ("a", "dyslexic")}, 'stands for "control"'),
        ({"groups": ("control",), "sizes": (9,)}, "does not have two"),
        ({"rates": {"flicker30": 30}}, "known to present AM noise"),
        ({"rates": {"am_tone": 30}}, "known to present AM noise"),
        ({"rates": {"am5": 5}}, "rate in the beta/gamma band"),
        ({"rates": {"am_quiet": 30, "am_loud": 30}}, "Choose among the conditions"),
        ({"rates": {"am": None}}, "no band or rate"),
        ({"replication": {"stimuli": {"AM noise": ["am3"]}}}, 'no condition "am3"'),
    ],
)
def test_a_doubtful_match_is_not_testable(settings, reason):
    row = judge(GAMMA, plant(1, **settings))
    assert row["verdict"] == "not testable"
    assert reason in row["note"]


def test_named_groups_and_stimuli_are_used_among_three_groups():
    terms = {"groups": {"Dyslexia": "poor"}, "stimuli": {"am noise": ["fast"]}}
    groups, rates = ("poor", "good", "adhd"), {"fast": 40, "other": 30}
    source = plant(0.7, (10, 12, 14), groups, rates, participants={"control": "good"}, replication=terms)
    row = judge(GAMMA, source)
    assert row[["d", "n1", "n2"]].tolist() == pytest.approx([-0.7, 12, 10])
    assert "condition fast;" in row["match"]


def test_an_imported_table_is_matched_by_its_labels_or_by_hand():
    assert judge(GAMMA, plant(0.7, rates={"AM 40 Hz": None, "AM 4 Hz": None}, measure="SNR"))["d"] == pytest.approx(0.7)
    source = plant(0.7, groups=("1", "2"), rates={"x": None, "y": None}, measure="power")
    row = judge("lehongre2011-gamma", source, measure="power", where={"condition": ["Y"]}, levels=["2", "1"])
    assert row["match"] == "power: 2 − 1; condition y; region left"
    assert row["d"] == pytest.approx(-0.7)


def test_speech_is_matched_by_band_and_never_to_reversed_speech():
    source = plant(0.7, rates={"forward": None, "backward": None}, measure="coherence", bands=("delta", "theta"))
    assert judge("molinaro2016-delta", source)["match"].endswith("condition forward; band delta; region right")
    source = plant(0.7, groups=("TD", "DLD"), rates={"words": None}, measure="accuracy", bands=("envelope", "phonemes"))
    assert judge("nora2024-envelope", source)["d"] == pytest.approx(0.7)
    assert judge("nora2024-late", source)["verdict"] == "not testable"


def test_a_contrast_of_conditions_is_paired_and_skips_jittered_trains():
    rates = {"ba4": 4.5, "click4": 4.5, "ba4_jitter20": 4.5, "ba8": 8.5, "click8": 8.5}
    source = plant(groups=("",), sizes=(12,), rates=rates, measure="plv")
    rows = source.measures.assign(value=np.random.default_rng(0).normal(size=len(source.measures)))
    means = rows.pivot_table("value", "participant", "condition")
    expected = stats.ttest_rel(means["ba4"], means["click4"], alternative="greater")
    row = judge("momtaz2024-rate-4", with_rows(source, rows))
    assert row[["t", "df", "p"]].tolist() == pytest.approx([expected.statistic, 11, expected.pvalue])


def test_dependent_values_get_no_t_test_even_by_hand():
    rows = plant(1, rates={"speech": None}, measure="isc", bands=("delta",)).measures
    source = Source("isc", rows, info=lambda name: MeasureInfo(name, dependent=True))
    assert "not independent" in judge(GAMMA, source, measure="isc")["note"]


def test_a_participant_with_one_hemisphere_is_left_out_and_named():
    source = plant(0.7)
    row = judge(GAMMA, with_rows(source, source.measures.query("participant != 'control3' or region == 'left'")))
    assert row["n1"] == 19
    assert "control3" in row["note"]


def test_a_forest_counts_each_sample_once():
    again = FINDINGS.loc[[GAMMA]].assign(id="again", d=0.76)
    findings = pd.concat([FINDINGS.loc[[GAMMA, "menell1999-gamma", "devos2017-gamma"]], again])
    [family] = pool_families(replication_table(findings, [plant(0.3)]))
    assert family.studies["d"].tolist() == pytest.approx([0.66, 0.47, -0.72, 0.3])
    assert family.pooled["estimate"] == pytest.approx(family.studies["d"] @ family.studies["weight_percent"] / 100)
