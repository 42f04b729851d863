"""The simulated speech study from its raw MEG to the maps, against what was planted."""

import numpy as np
import pandas as pd
import pytest
from support.reports import check_report

from entrainlab.analyses.execution.analysis import Analysis
from entrainlab.analyses.pipelines import isc
from entrainlab.analyses.pipelines.isc.settings import BANDS, IscSettings
from entrainlab.analyses.results.run import read_run
from entrainlab.analyses.simulation import simulate
from entrainlab.analyses.simulation.starter import read_starter
from entrainlab.dashboards.views import VIEWS

# With six people a group, flipping signs can give no p between .03 and .06.
PEOPLE = 14
GROUP_MEANS = ["mean, control", "mean, dyslexic"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return simulate("thiede", tmp_path_factory.mktemp("thiede"), participants=PEOPLE)


@pytest.fixture(scope="module")
def results(study):
    folder = study.parent / "results" / "run"
    work = Analysis("isc", study, folder / "isc", overrides={"tests.behaviour.where": {"band": "low_gamma"}}, jobs=1)
    isc.correlate_participants(work)
    isc.permute_participants(work)
    work.write()
    return read_run(folder).analyses["isc"]


@pytest.fixture(scope="module")
def truth(study):
    return pd.read_csv(study.parent / "truth.csv").set_index("band")


def test_the_starter_file_has_the_papers_settings():
    settings = IscSettings.model_validate(read_starter("thiede").unwrap()["analyses"]["isc"])
    assert (settings.bands, settings.permutations, len(settings.scores)) == (BANDS, 5000, 4)


@pytest.mark.parametrize("band", ["delta", "beta", "low_gamma", "high_gamma"])
def test_the_strongest_cluster_covers_its_patch_with_the_right_sign(results, truth, band):
    patch, maps = truth.loc[band], results.table("maps")
    for contrast in GROUP_MEANS if patch["contrast"] == "mean" else [patch["contrast"]]:
        own = maps[(maps["band"] == band) & (maps["contrast"] == contrast)]
        distance = np.linalg.norm(own[list("xyz")].to_numpy() - patch[list("xyz")].to_numpy(float), axis=1)
        inside = own[distance <= patch["radius"]]
        assert set(inside["cluster"]) == {1}
        assert (np.sign(inside["value"]) == patch["sign"]).all()
        assert (inside["p"] < 0.05).all()
        # Source estimates spread, but a cluster that covered everything would pass for any patch.
        assert (own.loc[distance > 90, "cluster"] == 1).mean() < 0.25


def test_correlations_peak_near_the_patches_and_are_absent_in_other_bands(results, truth):
    maps = results.table("maps")
    means = maps[maps["contrast"].isin(GROUP_MEANS)]
    peaks = means.sort_values("value").groupby("band").last().loc[truth.index]
    assert np.linalg.norm(peaks[list("xyz")] - truth[list("xyz")], axis=1).max() < 25
    assert means.groupby("band")["value"].mean()[["theta", "alpha"]].abs().max() < 0.01


def test_the_planned_tests_find_the_same_effects(results):
    tests = results.table("tests").set_index(["effect", "within"])
    assert "failed" not in set(tests["kind"])
    planted = tests.loc[
        [
            ("control − dyslexic", "band delta"),
            ("control − dyslexic", "band beta"),
            ("working_memory", "band low_gamma"),
        ]
    ]
    assert list(np.sign(planted["statistic"])) == [1, -1, 1]
    assert (planted["p"] < 0.05).all()


def test_the_short_recording_missing_part_and_missing_score_are_reported(results, study):
    faults = pd.read_csv(study.parent / "faults.csv", dtype=str).set_index("fault")["participant"]
    short, absent, unscored = faults[["cut short", "missing", "no iq score"]]
    reasons = results.table("exclusions").set_index("participant")["reason"]
    assert set(reasons.index) == {absent}
    assert results.table("notes")["message"].str.contains("shortest, 42 s").any()
    assert "expects event part2" in reasons[absent]
    assert '"iq"' in results.table("notes").set_index("participant").loc[unscored, "message"]
    parts = results.table("measures").groupby("participant")["n"].max()
    assert (len(parts), set(parts.index[parts == 1])) == (PEOPLE, {absent})
    assert parts[short] == 2
    counts = results.table("maps").groupby("contrast")["n"].max()
    assert list(counts[["Mantel, iq", "Mantel, reading"]]) == [PEOPLE - 1, PEOPLE]


def test_the_maps_page_shows_the_run(results):
    assert any("cortex" in getattr(block, "title", "") for block in VIEWS["maps"].show(results, {}).blocks)


def test_a_null_cohort_has_no_isc_in_any_band(tmp_path):
    work = Analysis("isc", simulate("thiede", tmp_path, participants=10, null=True), jobs=1)
    isc.correlate_participants(work)
    means = work.tables["pairs"].groupby("band")["value"].mean()
    assert set(means.index) == set(BANDS)
    assert means.abs().max() < 0.01


def test_the_report_opens_offline_with_the_stored_numbers(results, study, page):
    check_report(page, study.parent / "results" / "run")
