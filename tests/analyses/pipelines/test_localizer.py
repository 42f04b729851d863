import mne
import numpy as np
import pytest
from support.studies import write_study

from entrainlab.analyses import Analysis
from entrainlab.analyses.cortex import load_cortex
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.pipelines import assr
from entrainlab.analyses.pipelines.core import localizer_response
from entrainlab.analyses.pipelines.core.check import check_study
from entrainlab.analyses.pipelines.core.localizer import choose_vertices
from entrainlab.analyses.simulation import meg
from entrainlab.analyses.stats.clusters import cluster_one_sample
from entrainlab.analyses.study.localizer_settings import Localizer

SFREQ, PEOPLE, TRIALS = 100.0, 9, 24
#: Event 1 evokes a response on both sides, event 2 nothing, and event 3 starts a 10 Hz response on the left.
ONSETS = 1 + 0.7 * np.arange(2 * TRIALS)
SPHERE = {"centre": [50, -20, 7], "radius": 15}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("localizer"), np.random.default_rng(0)
    head = meg.place_head(rng, SFREQ, "mag")
    fields, time = head.patch_fields(meg.AUDITORY), np.arange(4200) / SFREQ
    evoked = sum(np.exp(-0.5 * ((time - onset - 0.18) / 0.03) ** 2) for onset in ONSETS[::2])
    for person in range(PEOPLE):
        sources = rng.uniform(30, 50, (2, 1)) * evoked
        sources[0] += 20 * np.sin(2 * np.pi * 10 * time) * (time > 36)
        signals = fields @ sources + meg.make_sensor_noise(rng, head, len(time))
        signals += meg.make_brain_noise(rng, head, len(time)) + rng.normal(0, 2e-12, (len(fields), 1))
        annotations = mne.Annotations([*ONSETS, 36], 0.0, ["1", "2"] * TRIALS + ["3"])
        if person == 0:
            signals[:, round((ONSETS[2] + 0.2) * SFREQ)] += 1e-9
            annotations.append(ONSETS[4], 0.1, "BAD_move")
        meg.make_raw(head, signals).set_annotations(annotations).save(folder / f"{person}_raw.fif", verbose="error")
    return write_study(
        folder,
        recordings={"pattern": "{participant}_raw.fif"},
        preprocessing={"reject": 20000},
        sources={"noise": "diagonal"},
        localizers={"auditory": {"condition": "Noise"}},
        regions={side: {"localizer": "auditory", "hemisphere": side} for side in ("left", "right")},
        conditions={"noise": {"event": 1}, "silence": {"event": 2}, "tone": {"event": 3, "duration": 5, "rate": 10}},
    )


def localized(study, **settings):
    overrides = {f"localizers.auditory.{key}": value for key, value in settings.items()}
    work = Analysis("assr", study, overrides=overrides, jobs=1)
    work.localize()
    return work


@pytest.fixture(scope="module")
def work(study):
    work = Analysis("assr", study, jobs=1)
    assr.measure_responses(work)
    return work


def test_both_auditory_regions_are_found_within_15_mm(work):
    regions = work.tables["localizer_regions"]
    for point in ("centre", "peak"):
        errors = np.linalg.norm(regions[[f"{point}_{axis}" for axis in "xyz"]] - np.array(meg.AUDITORY), axis=1)
        assert (errors < 15).all(), (point, errors)
    assert (regions["p"] == 2.0**-PEOPLE).all()
    assert "warning" not in set(work.tables["notes"]["level"][work.tables["notes"]["region"] != ""])


def test_the_analysis_measures_in_the_regions_found(work):
    regions, measures = work.tables["localizer_regions"].set_index("region"), work.tables["measures"]
    assert ", ".join(map(str, work.jobs[0].study.regions["left"].vertices)) == regions["vertices"]["left"]
    amplitude = measures[measures["measure"] == "amplitude"].groupby("hemisphere")["value"].mean()
    assert amplitude["left"] > 3 * amplitude["right"]
    assert set(measures["condition"]) == {"tone"}
    assert "at least 50% of its rise" in " ".join(work.record().methods)
    assert "all 512 sign patterns" in " ".join(work.record().methods)


def test_maps_hold_every_vertex_and_agree_with_clusters(work):
    maps, clusters = work.tables["maps"].query("measure == 'localizer'"), work.tables["clusters"]
    assert maps["location"].tolist() == [str(vertex) for vertex in range(5124)]
    assert maps["cluster"].isna().tolist() == maps["p"].isna().tolist()
    by_cluster = maps.groupby("cluster")
    expected = np.column_stack([by_cluster.size(), by_cluster["t"].sum(), by_cluster["value"].max()])
    np.testing.assert_allclose(clusters[["size", "mass", "value"]], expected)


def test_bad_and_rejected_trials_are_dropped(work):
    (note,) = [each for each in work.tables["notes"]["message"] if "The localizer used" in each]
    assert "22 of 24 trials of 0_raw.fif: 1 exceeded preprocessing.reject, 1 were annotated" in note


def test_the_whole_cluster_is_available_without_reading_again(study, work, monkeypatch):
    monkeypatch.setattr(localizer_response, "open_session", None)
    whole = localized(study, keep=0)
    maps, left = whole.tables["maps"], whole.plan.study.regions["left"].vertices
    assert left == np.flatnonzero(maps["cluster"] == whole.tables["localizer_regions"]["cluster"][0]).tolist()
    assert set(left) > set(work.plan.study.regions["left"].vertices)
    assert "the whole of" in " ".join(whole.record().methods)


def test_noise_gives_no_region_but_for_a_fallback(study):
    with pytest.raises(InputError, match=r"no cluster in the left hemisphere has p ≤ 0.01.*`sphere`"):
        localized(study, condition="silence")
    work = localized(study, condition="silence", fallback=SPHERE)
    regions = work.tables["localizer_regions"]
    assert set(regions["found_by"]) == {"fallback sphere"}
    np.testing.assert_allclose(regions["centre_x"], [-50, 50], atol=8)
    assert work.tables["notes"]["message"].str.contains("was not found in the data").sum() == 2
    assert "did not find" in " ".join(work.record().methods)


def test_a_fallback_lets_too_few_participants_run(study, work):
    few = localized(study, alpha=0.001, fallback=SPHERE)
    assert "fewer than 10 participants, and it has 9" in few.warnings[0].message
    assert few.tables["clusters"].empty and few.plan.study.regions["right"].vertices


def test_near_and_keep_choose_among_peaks():
    cortex, rng = load_cortex(3), np.random.default_rng(0)
    bumps = [np.exp(-np.sum((cortex.positions - at) ** 2, axis=1) / 450) for at in [(-45, -20, 5), (-20, -85, 0)]]
    rise = 0.3 + 0.8 * bumps[0] + bumps[1] * 1.5
    clusters = cluster_one_sample(rise + rng.normal(0, 0.01, (8, 1284)), cortex.adjacency(), rng=rng, tail="greater")
    for options, centre in (({"keep": 0.4}, (-20, -85, 0)), ({"near": SPHERE}, (-50, -20, 7))):
        found = choose_vertices(clusters, rise, Localizer(condition="noise", **options), "left", 3)
        assert np.linalg.norm(cortex.positions[found.vertices] - centre, axis=1).max() < 30


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"regions.left.localizer": "auditry"}, 'Did you mean "auditory"'),
        ({"localizers.auditory.condition": "nois"}, 'Did you mean "noise"'),
        ({"conditions.noise.event": 9}, "expects event 9"),
        ({"localizers.auditory.alpha": 0.001}, "fewer than 10 participants, and it has 9. Give the region a `sphere`"),
        ({"localizers.auditory.active": [0.1, 0.5]}, "equally long"),
        ({"localizers.auditory.permutations": 50}, "at least 100 permutations"),
        ({"localizers.auditory.near": {"centre": [0.05, 0.2, 300]}}, "holds no vertex"),
    ],
)
def test_check_names_the_problem(study, overrides, message):
    assert message in " ".join(each.message for each in check_study(study, overrides) if each.level == "error")
