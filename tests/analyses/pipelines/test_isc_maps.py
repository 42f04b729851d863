"""The inter-subject correlation on the cortex and the scalp."""

import mne
import nibabel
import numpy as np
import pytest
from scipy import signal, stats
from support import sources
from support.isc import analyse, theta, wander, write_study

from entrainlab.analyses.cortex import load_cortex
from entrainlab.analyses.measures.band_envelopes import factor_kernel
from entrainlab.analyses.pipelines.core.sources import cortex_operator
from entrainlab.analyses.results.schema import MAP_KEYS

PEOPLE, SECONDS = 14, 50
CORTEX = {"cortex": True, "bands": {"theta": [4, 8], "beta": [15, 25]}, "scores": ["reading", "same"]}


def write_cohort(folder, settings, kind="mag", **tables):
    """Controls, who read better, share a theta envelope in the left auditory cortex. The others have their own."""
    rng, samples, people = np.random.default_rng(0), round(SECONDS * sources.SFREQ), ["participant,group,reading,same"]
    for number in range(1, PEOPLE + 1):
        raw, is_control = sources.make_raw(kind, seed=number, active=False, seconds=SECONDS), number % 2
        source = theta(rng, wander(0 if is_control else number, samples, sources.SFREQ), sources.SFREQ)
        field = sources.planted_field(kind)
        raw[:] = raw.get_data() + 0.7 * raw.get_data().std() * np.outer(field / np.abs(field).max(), source)
        sources.save(raw, folder / f"{number:02}" / "run1_raw.fif")
        score = "" if number == 2 else round(10 * is_control + rng.normal(), 2)
        people.append(f"{number:02},{'control' if is_control else 'dyslexic'},{score},1")
    return write_study(folder, settings, people, **tables)


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    folder = tmp_path_factory.mktemp("isc")
    for side in ("lh", "rh"):
        colours = np.array([[9, 9, 9, 0]])
        nibabel.freesurfer.write_annot(folder / f"{side}.a.annot", np.zeros(10242, dtype=int), colours, [f"all {side}"])
    settings = CORTEX | {"atlas": ["rh.a.annot", "lh.a.annot"]}
    return analyse(write_cohort(folder, settings, regions={}, sources={"level": 2, "noise": "diagonal"}), tests=True)


def test_clusters_are_where_the_envelope_was_planted(work):
    clusters = work.tables["clusters"]
    found = clusters[clusters["p"] <= 0.05].sort_values("mass").groupby("contrast").last()
    assert set(found.index) == {"mean, control", "control − dyslexic", "Mantel, reading"}
    assert (found["value"] > 0).all() and set(found["band"]) == {"theta"} and set(found["label"]) == {"all lh"}
    maps = work.tables["maps"].merge(found.reset_index()[[*MAP_KEYS, "cluster"]])
    nearest = np.linalg.norm(load_cortex(2).positions - sources.LEFT, axis=1).argmin()
    assert (maps["location"] == str(nearest)).sum() == 3
    assert found.loc["Mantel, reading", ["test", "score"]].tolist() == ["mantel", "reading"]


def test_the_tables_hold_every_vertex_and_pair(work):
    tables = work.tables
    assert tables["maps"].groupby(["band", "contrast"]).size().tolist() == [324] * 8
    assert tables["pairs"].groupby(["region", "band"]).size().tolist() == [91] * 4
    sides = tables["measures"][["region", "hemisphere", "pair"]].drop_duplicates().to_numpy().tolist()
    assert sides == [["left cortex", "left", "cortex"], ["right cortex", "right", "cortex"]]
    kept = tables["cluster_pairs"].groupby([*MAP_KEYS, "cluster"]).size()
    significant = tables["clusters"].query("p <= 0.05").set_index([*MAP_KEYS, "cluster"]).index
    assert (kept[significant] == 91).all()
    assert len(work.write()) and "Sources were estimated" in " ".join(work.record().methods)


def test_missing_and_constant_scores_are_reported(work):
    notes = work.tables["notes"]
    assert notes.loc[notes["message"].str.contains("lack of a score"), "participant"].tolist() == ["02"]
    assert notes["message"].str.contains('no Mantel test of "same"').any()
    assert set(work.tables["maps"].query("contrast == 'Mantel, reading'")["n"]) == {PEOPLE - 1}


def test_maps_agree_with_the_plain_order_of_steps_at_the_full_rate(work):
    job, opened, _ = sources.open_first(work.study.file, work.cache.folder)
    operator, envelopes = cortex_operator(job, opened[0]), []
    vertices = np.arange(0, 324, 9)
    morph = operator.morph[vertices]
    used = np.unique(morph.indices)
    for number in range(1, PEOPLE + 1):
        data = mne.io.read_raw(work.study.path(f"{number:02}/run1_raw.fif"), verbose="error").get_data()
        band = signal.sosfiltfilt(signal.butter(3, [4, 8], "band", fs=100, output="sos"), data)
        size = np.linalg.norm(np.tensordot(operator.kernel[used], signal.hilbert(band)[:, 400:4400], 1), axis=1)
        padded = np.pad(size - size.mean(axis=1, keepdims=True), ((0, 0), (1500, 1500)))
        slow = signal.sosfiltfilt(signal.butter(3, 0.3, fs=100, output="sos"), padded)[:, 1500:-1500]
        envelopes.append(morph[:, used] @ slow)
    first, second = np.triu_indices(PEOPLE, 1)
    z = np.arctanh([np.corrcoef(each)[first, second] for each in np.swapaxes(envelopes, 0, 1)])
    control, other = (z[:, (first % 2 == odd) & (second % 2 == odd)] for odd in (0, 1))
    maps = work.tables["maps"].query("band == 'theta'").pivot(index="location", columns="contrast", values="value")
    maps = maps.loc[vertices.astype(str)]
    np.testing.assert_allclose(maps["mean, control"], np.tanh(control.mean(axis=1)), atol=0.003)
    np.testing.assert_allclose(maps["control − dyslexic"], stats.ttest_ind(control, other, axis=1).statistic, atol=0.1)


def test_a_kernel_of_low_rank_is_factored_without_loss():
    rng = np.random.default_rng(0)
    units = np.repeat([1e13, 1e6], 20)
    kernel = (rng.normal(size=(200, 3, 9)) @ rng.normal(size=(9, 40)) * units).astype(np.float32)
    small, basis = factor_kernel(kernel)
    assert small.shape == (200, 3, 9)
    np.testing.assert_allclose(small @ basis / units, kernel / units, atol=1e-4)


def test_channels_give_scalp_maps_without_those_that_someone_lacks(tmp_path):
    study = write_cohort(tmp_path, {"bands": {"theta": [4, 8]}}, "eeg", preprocessing={"bad_channels": {"03": ["Oz"]}})
    work = analyse(study, tests=True)
    maps, clusters = work.tables["maps"], work.tables["clusters"].query("p <= 0.05")
    assert set(maps["space"]) == {"scalp"} and maps["location"].nunique() == 63
    assert work.tables["notes"]["message"].str.contains("leave out Oz").any()
    strongest = sources.make_info("eeg").ch_names[np.abs(sources.planted_field("eeg")).argmax()]
    assert len(maps.merge(clusters[[*MAP_KEYS, "cluster"]]).query(f"location == '{strongest}'")) == 2


def test_a_region_of_many_sources_is_mapped_like_the_whole_cortex(work):
    region = {"regions": {"left": {"vertices": list(range(162))}}, "analyses.isc.cortex": False}
    maps = analyse(work.study.file, region, tests=True).tables["maps"]
    own, whole = (each.query("band == 'theta' and contrast == 'mean, control'") for each in (maps, work.tables["maps"]))
    both = own.merge(whole, on=["location", "x", "hemisphere"])
    assert len(both) == len(own) > 150
    assert both["value_x"].corr(both["value_y"]) > 0.5
