"""The simulated MEG study from its raw files to the report, against what was planted."""

import numpy as np
import pandas as pd
import pytest
from support.reports import check_report

from entrainlab.analyses.execution.analysis import Analysis
from entrainlab.analyses.pipelines import assr, tracking
from entrainlab.analyses.results.run import read_run
from entrainlab.analyses.simulation import simulate
from entrainlab.analyses.stats.replication import replication_table
from entrainlab.analyses.stats.replication.source import Source
from entrainlab.dashboards.blocks import Table
from entrainlab.dashboards.views import VIEWS

STEPS = {"assr": assr.measure_responses, "tracking": tracking.measure_tracking}
CELL = ["participant", "condition", "region"]
QUICK = {"analyses.tracking.surrogates": 99}


def analyse(study, names, overrides):
    for name in names:
        work = Analysis(name, study, study.parent / "results" / "run" / name, overrides=overrides, jobs=1)
        STEPS[name](work)
        work.write()
    return read_run(study.parent / "results" / "run").analyses


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return simulate("lizarazu", tmp_path_factory.mktemp("lizarazu"), participants=10)


@pytest.fixture(scope="module")
def run(study):
    return analyse(study, STEPS, QUICK)


@pytest.fixture(scope="module")
def truth(study):
    return pd.read_csv(study.parent / "truth.csv", dtype={"participant": str})


def find_test(results, test, effect, within=""):
    rows = results.table("tests")
    (row,) = rows[(rows["test"] == test) & (rows["effect"] == effect) & (rows["within"] == within)].itertuples()
    return row


def test_every_planned_test_runs_on_everyone(run):
    tests = pd.concat([each.table("tests") for each in run.values()])
    assert set(tests.loc[tests["kind"] == "effect", "test"]) == set(run["assr"].record.study["tests"])
    assert not any(each.has("exclusions") for each in run.values())


def test_the_localizer_finds_both_auditory_regions(run, truth):
    found = run["assr"].table("localizer_regions").set_index("region")
    planted = truth[truth["unit"] == "mm"].pivot_table(index="region", columns="measure", values="value")
    assert list(found["found_by"]) == ["cluster", "cluster"]
    centres = found.loc[planted.index, ["centre_x", "centre_y", "centre_z"]].to_numpy()
    assert np.linalg.norm(centres - planted.to_numpy(), axis=1).max() < 15


def test_lags_come_back_within_one_step(run, truth):
    measures = run["tracking"].table("measures")
    lags = measures.merge(truth, on=[*CELL, "measure"], suffixes=("", "_planted")).query("measure == 'lag_phase'")
    error = lags["value"] - lags["value_planted"]
    period = 1000 / 30
    error = error.where(lags["condition"] != "am30", (error + period / 2) % period - period / 2).abs()
    assert lags.groupby(CELL).ngroups == 10 * 5 * 2
    assert error.groupby([lags["condition"], lags["band"]]).median().max() <= 5
    # The peak of a slow band is so flat that a few sentences leave it a step further off now and then.
    assert (error[lags["band"] != "delta"] <= 5).mean() >= 0.9


@pytest.mark.parametrize("condition", ["am2", "am5"])
def test_slow_modulation_is_stronger_on_the_right(run, condition):
    row = find_test(run["assr"], "li_snr", "LI − 0", f"condition {condition}")
    assert row.estimate > 0
    assert row.p_adjusted < 0.05


def test_the_groups_differ_where_it_was_planted(run):
    gamma = find_test(run["assr"], "itc", "control − dyslexic", "condition am30, hemisphere left")
    cell = "condition forward, band delta, hemisphere right"
    speech = find_test(run["tracking"], "speech_coherence", "control − dyslexic", cell)
    assert min(gamma.estimate, speech.estimate) > 0
    assert max(gamma.p, speech.p) < 0.05


def test_phonology_goes_with_the_left_response_within_groups(run):
    row = find_test(run["assr"], "left_30hz", "phonology, controlling for group")
    assert row.statistic > 0
    assert row.p < 0.05


def test_staircases_give_the_planted_thresholds(run, truth):
    planted = truth[truth["unit"] == "dB"].pivot(index="participant", columns="measure", values="value")
    error = run["assr"].table("participants").set_index("participant")[planted.columns] - planted
    assert np.sqrt((error**2).to_numpy().mean()) < 1.5


def test_some_findings_replicate_and_others_do_not(run):
    sources = [
        Source(each.name, each.table("measures"), each.record.study, each.info, each.table("bands"))
        for each in run.values()
    ]
    verdicts = replication_table(run["assr"].table("findings"), sources).set_index("id")["verdict"]
    planted = ["lehongre2011-gamma", "molinaro2016-delta", "lizarazu2021-itc-right", "lizarazu2021-forward-theta"]
    assert set(verdicts[planted]) == {"replicated"}
    assert verdicts["devos2017-gamma"] not in ("replicated", "not testable")
    assert "inconclusive" in set(verdicts)


def test_every_page_shows_the_run_and_one_has_the_papers_third_table(run):
    pages = {(name, key): view.show(run[name], {}).blocks for name in run for key, view in VIEWS.items()}
    assert all(pages.values())
    tables = {block.title: block.data for block in pages["assr", "planned"] if isinstance(block, Table)}
    table = tables["Correlations with behaviour, by group"].set_index("Score")
    assert list(table.index) == ["literacy", "phonology", "ran", "am_detection"]
    assert [name.partition(": ")[2] for name in table] == ["control", "dyslexic", "all"] * 2
    row = find_test(run["assr"], "left_30hz", "phonology", "group control")
    n, r, _ = table.loc["phonology", "left_30hz: control"].split(", ")
    assert (n, float(r)) == ("5", round(row.statistic, 2))


def test_surrogate_tests_seldom_fire_in_a_null_cohort(tmp_path):
    study = simulate("lizarazu", tmp_path, participants=3, null=True)
    # Single sensors add many nearly independent tests at little cost.
    with study.open("a", encoding="utf-8") as file:
        file.writelines(f'[regions.s{at}]\nchannels = "MEG {at}"\n' for at in ("0121", "0621", "1411", "1711", "2531"))
    results = analyse(study, ["tracking"], QUICK | {"analyses.tracking.frequencies": [1, 7]})["tracking"]
    assert set(results.table("localizer_regions")["found_by"]) == {"fallback sphere"}
    rows = results.table("measures").query("not measure.str.startswith('lag')")
    periodic = rows["condition"].str.startswith("am")
    for p in (rows.loc[periodic, "p"], rows.loc[~periodic, "p"]):
        # A cell's measures are correlated, which leaves about 100 independent tests: 3.5 standard errors.
        assert (p <= 0.05).mean() < 0.125
        assert p.mean() == pytest.approx(0.5, abs=0.1)


def test_the_report_opens_offline_with_the_stored_numbers(run, study, page):
    check_report(page, study.parent / "results" / "run")
