"""The template's source model, against planted dipoles and MNE's own functions."""

import mne
import numpy as np
import pytest
from support.sources import (
    FSAVERAGE,
    LEFT,
    PHASE,
    TRANS,
    coarse_bem,
    make_info,
    make_raw,
    open_first,
    planted_field,
    planted_vertex,
    save,
    write_study,
)
from support.studies import analyse

from entrainlab.analyses.cortex import load_cortex
from entrainlab.analyses.pipelines.core.methods import describe_signals
from entrainlab.analyses.pipelines.core.plan import load_study
from entrainlab.analyses.pipelines.core.source_noise import load_noise
from entrainlab.analyses.pipelines.core.sources import cortex_operator
from entrainlab.analyses.signals.sources.forward import make_forward
from entrainlab.analyses.signals.sources.noise import Noise, prepare_covariance
from entrainlab.analyses.signals.sources.sensors import coregister
from entrainlab.analyses.study.recording import Recording


def measured(work, measure):
    table = work.tables["measures"]
    return table[table["measure"] == measure].groupby("region")["value"].mean()


@pytest.mark.parametrize(("kind", "noise"), [("mag", {"empty_room": "empty.fif"}), ("eeg", {"baseline": [-4, 0]})])
def test_planted_dipoles_phase_and_side_are_recovered(tmp_path, kind, noise):
    save(make_raw(kind), tmp_path / "01" / "run1_raw.fif")
    save(make_raw(seed=1, active=False), tmp_path / "empty.fif")
    work = analyse(write_study(tmp_path, {"level": 3} | noise))
    assert measured(work, "amplitude")["left"] > 4 * measured(work, "amplitude")["right"]
    assert measured(work, "phase")["left"] == pytest.approx(PHASE, abs=3)


def test_minimum_norm_of_meg_peaks_at_the_planted_dipole(tmp_path):
    save(make_raw(), tmp_path / "01" / "run1_raw.fif")
    job, (opened,), _ = open_first(write_study(tmp_path, {"level": 3, "noise": "diagonal"}, regions={}))
    operator = cortex_operator(job, opened)
    strength = operator.morph @ np.linalg.norm(operator.kernel @ operator.stream.read(400, 900), axis=(1, 2))
    positions = load_cortex(3).positions
    assert np.linalg.norm(positions[strength.argmax()] - positions[planted_vertex()]) < 15


def test_eeg_forward_model_gives_the_planted_field(tmp_path):
    study, info = load_study(write_study(tmp_path, {"level": 3})), make_info("eeg")
    forward, space = make_forward(study, Recording("01", tmp_path), info, TRANS["trans"])
    assert len(space.points) == 1284
    field = mne.convert_forward_solution(forward, force_fixed=True, verbose="error")["sol"]["data"][:, planted_vertex()]
    assert np.corrcoef(field, planted_field("eeg"))[0, 1] > 0.95


def test_regions_hold_their_sources_and_averaging_does_not_cancel(tmp_path):
    save(make_raw(), tmp_path / "01" / "run1_raw.fif")
    cortex = load_cortex(3)
    near = np.flatnonzero(np.linalg.norm(cortex.positions - LEFT, axis=1) <= 20)
    regions = {
        "each": {"sphere": {"centre": LEFT, "radius": 20}},
        "mean": {"vertices": near.tolist(), "combine": "signals"},
        "scalp": {"channels": ["MEG 0111"]},
    }
    _, (opened,), rows = open_first(write_study(tmp_path, {"level": 3, "noise": "diagonal"}, regions=regions))
    each, mean, scalp = opened.stream.mixtures.values()
    assert (each.space, each.unit, each.names) == ("cortex", "nAm", tuple(map(str, near)))
    np.testing.assert_allclose(each.positions, cortex.positions[near])
    assert (mean.weights @ planted_field())[0] > 0.8 * np.abs(each.weights @ planted_field()).mean()
    leading = [opened.entry.header.channels.index(name) for name in opened.leading_sensors("mean", "mag")]
    assert np.abs(planted_field()).argmax() in leading and not opened.leading_sensors("scalp", "mag")
    assert scalp.space == "scalp" and scalp.positions[0, 0] < -90
    assert "no digitised fiducials" in rows.rows["notes"][0]["message"]


@pytest.mark.parametrize(("method", "loose"), [("MNE", 0.2), ("dSPM", 0.2), ("dSPM", 0.0)])
def test_operator_equals_mnes(tmp_path, method, loose):
    raw, cortex = make_raw(), load_cortex(2)
    raw.add_proj(mne.compute_proj_raw(make_raw(seed=2, active=False), n_mag=2, verbose="error"), verbose="error")
    raw.info["bads"] = ["MEG 0121"]
    save(raw, tmp_path / "01" / "run1_raw.fif")
    covariance = mne.compute_raw_covariance(make_raw(seed=1, active=False), verbose="error")
    covariance.save(tmp_path / "01-cov.fif", verbose="error")

    bem = coarse_bem()
    mne.write_bem_solution(tmp_path / "bem-sol.fif", bem, verbose="error")
    settings = {"method": method, "loose": loose, "snr": 2, "covariance": "{participant}-cov.fif", "bem": "bem-sol.fif"}
    job, (opened,), _ = open_first(write_study(tmp_path, settings))
    operator = cortex_operator(job, opened)
    ours = operator.kernel @ operator.stream.read(400, 450) * (1e-9 if method == "MNE" else 1)

    src = mne.setup_volume_source_space(pos={"rr": cortex.positions / 1000, "nn": cortex.normals}, verbose="error")
    forward = mne.make_forward_solution(raw.info, TRANS, src, bem, verbose="error")
    inverse = mne.minimum_norm.make_inverse_operator(raw.info, forward, covariance, loose, 0.8, verbose="error")
    evoked = mne.EvokedArray(raw.get_data(start=400, stop=450), raw.info, verbose="error")
    theirs = mne.minimum_norm.apply_inverse(evoked, inverse, 1 / 4, method, verbose="error").data
    tolerance = 1e-4 * np.abs(theirs).max()
    np.testing.assert_allclose(np.linalg.norm(ours, axis=1) if loose else ours[:, 0], theirs, atol=tolerance)
    if loose:
        vectors = mne.minimum_norm.apply_inverse(evoked, inverse, 1 / 4, method, "vector", verbose="error").data
        normal = np.einsum("sk,skt->st", forward["src"][0]["nn"][forward["src"][0]["vertno"]], vectors)
        np.testing.assert_allclose(ours[:, 2], normal, atol=tolerance)


def test_runs_at_different_head_positions_get_their_own_operators(tmp_path):
    for run, shift in enumerate((0.0, 0.012), start=1):
        save(make_raw(shift=shift), tmp_path / "01" / f"run{run}_raw.fif")
    _, opened, _ = open_first(write_study(tmp_path))
    first, second = (each.stream.mixtures["left"].weights[0] for each in opened)
    right, own, borrowed = (
        first @ planted_field(),
        second @ planted_field(shift=0.012),
        first @ planted_field(shift=0.012),
    )
    assert abs(own - right) < abs(borrowed - right) / 2


def test_operator_is_shared_until_something_that_determines_it_changes(tmp_path):
    save(make_raw(), tmp_path / "01" / "run1_raw.fif")
    save(make_raw(seed=1, active=False), tmp_path / "empty.fif")

    def count(**tables):
        job = open_first(write_study(tmp_path, {"empty_room": "empty.fif"}, **tables), tmp_path / "cache")[0]
        assert "empty.fif" in job.inputs
        return len(list((tmp_path / "cache" / "sources.operator").iterdir()))

    assert count() == count(regions={"one": {"vertices": [3]}}, conditions={"other": {"duration": 2}}) == 1
    assert count(preprocessing={"lowpass": 20}) == 2
    save(make_raw(seed=2, active=False), tmp_path / "empty.fif")
    assert count() == 3


@pytest.mark.parametrize("noise", [{"empty_room": "empty.fif"}, {"baseline": [-4, 0]}])
def test_dspm_of_filtered_noise_has_about_unit_variance(tmp_path, noise):
    # A covariance from less noise than this is overfitted, which inflates the variance of other samples.
    raw = make_raw(active=False, seconds=200).set_annotations(mne.Annotations(np.arange(5, 180, 5), 0.0, "1"))
    save(raw, tmp_path / "01" / "run1_raw.fif")
    save(make_raw(seed=1, active=False, seconds=150), tmp_path / "empty.fif")
    job, (opened,), _ = open_first(write_study(tmp_path, {"method": "dspm"} | noise, preprocessing={"lowpass": 20}))
    operator = cortex_operator(job, opened)
    power = np.sum((operator.kernel @ operator.stream.read(18500, 19500)) ** 2, axis=1).mean()
    # Regularisation takes a tenth off; an unfiltered covariance would take off more than half.
    assert power == pytest.approx(1 / 1.1, abs=0.06)


def test_covariance_keeps_only_the_dimensions_of_the_cleaned_data():
    rng, info = np.random.default_rng(0), make_info()
    mixing = rng.normal(size=(102, 102))
    removal = mixing[:, 3:] @ np.linalg.inv(mixing)[3:]
    cleaned = (removal @ rng.normal(0, 1e-13, (102, 2000))).astype(np.float32).astype(float)
    names = tuple(info.ch_names)
    own, diagonal = Noise(np.cov(cleaned), names, 2000), Noise(1e-26 * np.eye(102), names)
    for noise, data in ((own, None), (diagonal, own)):
        covariance, rank = prepare_covariance(noise, info, data)
        assert rank == {"mag": 99} and np.linalg.matrix_rank(covariance.data) == 99
    assert prepare_covariance(diagonal, info, None)[1] == {"mag": 102}


def test_empty_room_is_cleaned_like_the_data(tmp_path):
    save(make_raw(), tmp_path / "01" / "run1_raw.fif")
    save(make_raw(seed=1, active=False), tmp_path / "empty.fif")
    study = write_study(tmp_path, {"empty_room": "empty.fif"}, cleaning={"maxwell": "sss"})
    job, (opened,), rows = open_first(study)
    assert opened.regions == ("left", "right"), rows.rows
    info, kernel = opened.stream.reader.raw().info, cortex_operator(job, opened).kernel.reshape(-1, 102)
    rank = mne.compute_rank(opened.stream.reader.raw(), "info", verbose="error")["mag"]
    noise = load_noise(job, opened.session[0], opened.session, info)
    assert np.linalg.matrix_rank(noise.matrix, rtol=1e-10) == np.linalg.matrix_rank(kernel, rtol=1e-6) == rank < 90


def test_rejection_looks_at_the_sensors(tmp_path):
    raw = make_raw()
    raw[60, 850] = 5e-11
    save(raw, tmp_path / "01" / "run1_raw.fif")
    work = analyse(write_study(tmp_path, preprocessing={"reject": 4000}))
    assert set(work.tables["measures"].query("measure == 'amplitude'")["n"]) == {15}
    text = " ".join(describe_signals(work.plan).paragraphs)
    assert "324 sources lay on the fsaverage cortex" in text and "within 20 mm of MNI (−48, −22, 6)" in text


def test_the_noise_limit_looks_at_the_sensors_that_a_source_region_leans_on(tmp_path):
    save(make_raw(), tmp_path / "01" / "run1_raw.fif")
    noisy = make_raw(seed=1)
    strongest = int(np.ptp(noisy.get_data(), axis=1).argmax())
    save(noisy.apply_function(lambda values: 100 * values, picks=[strongest]), tmp_path / "02" / "run1_raw.fif")
    work = analyse(write_study(tmp_path), {"analyses.assr.noise_limit": 20})
    assert set(work.tables["measures"]["participant"]) == {"01"}
    assert "too noisy" in work.tables["exclusions"]["reason"][0]


def test_dipole_regions_need_no_covariance_and_take_positions_from_a_montage(tmp_path):
    save(make_raw("eeg").set_montage(None), tmp_path / "01" / "run1_raw.fif")
    regions = {"left": {"dipole": [-37, -18, 17]}, "right": {"dipole": [37, -18, 17]}}
    work = analyse(write_study(tmp_path, {"montage": "BioSemi64"}, regions=regions))
    assert measured(work, "amplitude")["left"] > 4 * measured(work, "amplitude")["right"]
    assert measured(work, "phase")["left"] == pytest.approx(PHASE, abs=3)


def test_fiducials_place_the_template(tmp_path):
    points = mne.io.read_fiducials(FSAVERAGE / "fsaverage-fiducials.fif", verbose="error")[0]
    moved = mne.transforms.translation(0.01, 0, 0.02) @ mne.transforms.rotation(0.1, 0, 0.2)
    info = {"dig": [dict(each, r=mne.transforms.apply_trans(moved, each["r"])) for each in points]}
    found = coregister(load_study(write_study(tmp_path)), Recording("01", tmp_path), info)
    np.testing.assert_allclose(found @ moved, np.eye(4), atol=1e-6)


def test_templates_inner_skull_agrees_with_the_sphere(tmp_path):
    save(make_raw(), tmp_path / "01" / "run1_raw.fif")
    sphere, skull = (
        open_first(write_study(tmp_path, {"noise": "diagonal", "head_model": model}))[1][0].stream.mixtures["left"]
        for model in ("sphere", "bem")
    )
    assert 0.9 < np.corrcoef(sphere.weights, skull.weights)[0, 1] < 1 - 1e-6
