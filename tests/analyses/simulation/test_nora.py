"""The simulated decoding study from its raw MEG files to the pages, against what was planted."""

import pandas as pd
import pytest
from support.reports import check_report

from entrainlab.analyses.execution.analysis import Analysis
from entrainlab.analyses.pipelines import decoding
from entrainlab.analyses.pipelines.decoding.settings import DecodingSettings
from entrainlab.analyses.results.run import read_run
from entrainlab.analyses.simulation import simulate
from entrainlab.analyses.simulation.starter import read_starter
from entrainlab.analyses.stats.replication import replication_table
from entrainlab.analyses.stats.replication.source import Source
from entrainlab.dashboards.views import VIEWS

QUICK = {"regions": ["both"], "feature_regions": {}, "permutations": 39, "static_permutations": 39}
UNSWEPT = {"sweep": [], "windows": [], "spectrogram_bands": 4}


def analyse(study, name, **settings):
    overrides = {f"analyses.decoding.{key}": value for key, value in (QUICK | settings).items()}
    work = Analysis("decoding", study, study.parent / "results" / name / "decoding", overrides=overrides, jobs=1)
    decoding.decode_items(work)
    decoding.compare_groups(work)
    work.write()
    return read_run(study.parent / "results" / name).analyses["decoding"]


def find_accuracy(results):
    return results.table("measures").query("measure == 'accuracy'")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return simulate("nora", tmp_path_factory.mktemp("nora"), participants=12)


@pytest.fixture(scope="module")
def results(study):
    return analyse(study, "words", conditions=["words"], features=["envelope"])


@pytest.fixture(scope="module")
def planted(study):
    return pd.read_csv(study.parent / "truth.csv").query("condition == 'words'").groupby("measure")["value"].mean()


def test_the_starter_file_has_the_papers_sensors_and_lags():
    study = read_starter("nora").unwrap()
    both, left, right = (study["regions"][name]["channels"] for name in ("both", "left", "right"))
    assert both == left + right
    assert len(set(both)) == 56
    assert len(DecodingSettings.model_validate(study["analyses"]["decoding"]).sweep_windows) == 20


def test_accuracy_peaks_at_the_planted_lag_and_below_the_ceiling(results, planted):
    curve = results.table("curves").query("measure == 'accuracy_by_lag'").groupby("x")["value"].mean()
    # Neighbouring windows share a sample, so the peak is known to one window.
    assert abs(curve.idxmax() - planted["early_lag"]) <= 20
    assert 0.75 < curve.max() < 0.98
    assert not results.has("exclusions")


def test_the_group_cluster_covers_the_planted_window(results, planted):
    cluster = results.table("lag_clusters").sort_values("p").iloc[0]
    assert cluster["difference"] == "TD − DLD"
    assert cluster["mass"] > 0
    assert cluster["p"] < 0.05
    # A flat response leaves the least signal at its ends, so the cluster may stop one window short of them.
    assert planted["early_lag"] < cluster["start (ms)"] <= planted["late_from"] + 20
    assert cluster["end (ms)"] >= planted["late_to"] - 20


def test_the_late_finding_is_matched_and_every_page_shows_the_run(results):
    source = Source(results.name, results.table("measures"), results.record.study, results.info, results.table("bands"))
    verdicts = replication_table(results.table("findings"), [source]).set_index("id")["verdict"]
    assert verdicts["nora2024-late"] == "replicated"
    assert all(view.show(results, {}).blocks for view in VIEWS.values())


def test_a_null_cohort_is_at_chance_in_every_model(tmp_path):
    rows = find_accuracy(analyse(simulate("nora", tmp_path, participants=10, null=True), "null", **UNSWEPT))
    models = rows.groupby("band")["value"]
    assert models.ngroups == 6
    assert ((models.mean() - 0.5).abs() < 3.5 * models.sem()).all()
    # A participant's models are correlated, which leaves about 100 independent tests: 3.5 standard errors.
    assert (rows["p"] <= 0.05).mean() < 0.125
    assert rows["p"].mean() == pytest.approx(0.51, abs=0.1)


def test_the_report_opens_offline_with_the_stored_numbers(results, study, page):
    check_report(page, study.parent / "results" / "words")
