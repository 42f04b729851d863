import mne
import mne_bids
import numpy as np
import pytest

from entrainlab.analyses.simulation import behaviour, bids, meg, meg_bids
from entrainlab.analyses.study.staircases import find_reversals


@pytest.fixture(scope="module")
def head():
    return meg.place_head(np.random.default_rng(0), 200.0)


def test_fields_agree_with_the_sphere_model_of_mne(head):
    positions = np.array([[-0.05, 0.01, 0.05], [0.03, -0.03, 0.08]])
    moments = np.array([[0.0, 0.6, 0.8], [1.0, 0.0, 0.0]])
    space = mne.setup_volume_source_space(pos={"rr": positions, "nn": moments}, verbose="error")
    sphere = mne.make_sphere_model(meg.ORIGIN, head_radius=None, verbose="error")
    gain = mne.make_forward_solution(head.info, None, space, sphere, verbose="error")["sol"]["data"]
    expected = 1e-9 * np.einsum("cdk,dk->cd", gain.reshape(306, 2, 3), moments)
    found = head.dipole_fields(positions, moments)
    # MNE integrates over each coil's area, and the simulation takes its centre.
    for kind in (head.is_gradiometer, ~head.is_gradiometer):
        assert np.linalg.norm((found - expected)[kind]) < 0.05 * np.linalg.norm(expected[kind])


def test_every_head_fits_in_the_helmet():
    for seed in range(30):
        info = meg.place_head(np.random.default_rng(seed), 200.0, "mag").info
        sensors = mne.transforms.apply_trans(info["dev_head_t"], [channel["loc"][:3] for channel in info["chs"]])
        scalp = np.array([point["r"] for point in info["dig"]])
        assert 0.004 < np.linalg.norm(sensors[:, None] - scalp, axis=2).min() < 0.03


def test_mne_bids_reads_what_was_written(head, tmp_path):
    rng = np.random.default_rng(0)
    raw = meg.record(rng, head, head.patch_fields(meg.AUDITORY), rng.normal(0, 10, (2, 1000)))
    room = meg_bids.write_empty_room(tmp_path, meg.record_empty_room(rng, head, 2))
    file = meg_bids.write_meg(tmp_path, raw, "01", "hear", [meg_bids.Event(1.5, 0.6, "tone", 3)], "2", room)
    bids.write_description(tmp_path, "Simulated", [{"participant": "01"}], {})
    path = mne_bids.get_bids_path_from_fname(file)
    back = mne_bids.read_raw_bids(path, verbose="error")
    steps = np.array([[channel["cal"]] for channel in back.info["chs"]])
    assert abs((back.get_data() - raw.get_data()) / steps).max() < 0.51
    assert back.orig_format == "short"
    assert (back.annotations.onset[0], back.annotations.description[0]) == (1.5, "tone")
    assert path.find_empty_room(verbose="error").fpath == room
    np.testing.assert_allclose(back.info["dev_head_t"]["trans"], head.info["dev_head_t"]["trans"], atol=1e-6)


def test_the_staircase_ends_near_the_listeners_threshold():
    rng = np.random.default_rng(0)
    tracks = [np.array(list(behaviour.run_staircase(rng, -15)), dtype=float).T for _ in range(200)]
    reversals = np.array([find_reversals(*track) for track in tracks])
    assert reversals.shape == (200, 16)
    assert reversals[:, -10:].mean() == pytest.approx(-15, abs=0.75)
