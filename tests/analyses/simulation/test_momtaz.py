import numpy as np
import pandas as pd
import pytest
from support.reports import check_report

from entrainlab.analyses import Analysis
from entrainlab.analyses.pipelines.phase_locking import measure_phase_locking
from entrainlab.analyses.simulation import simulate

KEYS = ["participant", "condition", "region"]


def run(folder, participants, null=False, **settings):
    study = simulate("momtaz", folder / "cohort", participants, null=null)
    work = Analysis("phase_locking", study, settings={"surrogates": 19} | settings, jobs=1)
    measure_phase_locking(work)
    work.run_tests()
    return work


def read_truth(work, measure):
    truth = pd.read_csv(work.study.file.parent / "truth.csv", dtype={"participant": str})
    return truth[truth["measure"] == measure].set_index(KEYS)["value"]


def row(work, test, effect, within=""):
    return (
        work.tables["tests"].set_index(["test", "effect", "within"]).sort_index().loc[[(test, effect, within)]].iloc[0]
    )


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    return run(tmp_path_factory.mktemp("planted"), 24, max_frequency=16)


def test_planted_plvs_come_back(planted):
    found = planted.tables["measures"].query("measure == 'plv'").set_index(KEYS)
    error = found["value"] - read_truth(planted, "plv")
    assert error.count() == 24 * 18 * 2
    # A peak over noisy estimates lies a little above the long-run value.
    assert -0.01 < error.mean() < 0.05
    assert error.std() < 0.1
    assert (found["p"] <= 0.05).mean() > 0.9
    assert planted.tables["exclusions"].empty


def test_lags_come_back_within_one_step(planted):
    curves = planted.tables["curves"].query("measure == 'xcorr' and jitter != '0%'")
    found = curves.groupby(["participant", "x"])["value"].mean().unstack().idxmax(axis=1)
    assert (found - read_truth(planted, "lag").groupby("participant").first()).abs().max() <= 5


def test_the_planned_models_find_the_pattern_on_the_papers_degrees_of_freedom(planted):
    for test, effect in [("rate", "rate:stimulus"), ("rate", "hemisphere"), ("jitter", "jitter:stimulus")]:
        assert row(planted, test, effect)["df_den"] == pytest.approx(437)
        assert row(planted, test, effect)["p"] < 0.01
    sides = planted.tables["measures"].query("measure == 'plv'").groupby("hemisphere")["value"].mean()
    assert sides["right"] - sides["left"] == pytest.approx(0.06, abs=0.02)
    trends = planted.tables["tests"].query("kind == 'trend'")
    assert list(trends["p"] < 0.01) == [False, True, True]
    assert trends["estimate"].iloc[1] < 0


def test_the_planted_correlation_comes_back(planted):
    scores = planted.tables["participants"].set_index("participant")["tmtf"]
    true = read_truth(planted, "plv").groupby("participant").mean().corr(scores)
    found = planted.tables["tests"].query("test == 'modulation_threshold'").iloc[0]
    assert found["effect_size"] == pytest.approx(true, abs=0.12)
    assert found["effect_size"] > 0
    assert found["p"] < 0.05


def test_without_a_response_five_percent_are_significant(tmp_path):
    measures = run(tmp_path, 8, null=True).tables["measures"]
    for _, rows in measures.groupby("measure"):
        assert np.mean(rows["p"] <= 0.05) == pytest.approx(0.05, abs=0.035)
        assert rows["value"].mean() == pytest.approx(rows["chance"].mean(), rel=0.07)


def test_the_report_opens_offline_with_the_stored_numbers(planted, page):
    planted.write()
    check_report(page, planted.output.parent)
