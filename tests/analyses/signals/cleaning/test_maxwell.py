import mne
import numpy as np
import pytest
from support.cleaning import SFREQ, brain, clean, error, gains, make_job, pose, save, sensors, simulate

from entrainlab.analyses.pipelines.core.cleaning import clean_noise

WAVE = np.sin(2 * np.pi * 7 * np.arange(500) / SFREQ)


def still(x=0.0, z=0.0):
    return mne.io.RawArray(np.outer(gains("meg", x, z)[:, 0], WAVE), sensors("meg", x, z), verbose="error")


def worst_error(found, expected):
    """The larger of the magnetometers' and the gradiometers'."""
    mags = np.array(sensors("meg").get_channel_types()) == "mag"
    return max(error(found[picks], expected[picks]) for picks in (mags, ~mags))


@pytest.mark.parametrize("method", ["sss", "tsss"])
def test_an_external_field_is_suppressed(tmp_path, method):
    raw, _ = simulate("meg", 10.0, artefacts=False, response=200.0)
    inside = brain(raw)
    uniform = [each["loc"][11] * (each["unit"] == mne.io.constants.FIFF.FIFF_UNIT_T) for each in raw.info["chs"][:306]]
    raw[:306, :] = inside + 2e-11 * np.outer(uniform, np.sin(2 * np.pi * 7 * raw.times))
    save(tmp_path, raw)
    (reader,), _ = clean(tmp_path, {"maxwell": method})
    mags = mne.pick_types(raw.info, meg="mag")
    assert error(brain(raw)[mags], inside[mags]) > 50
    assert error(brain(reader.raw())[mags], inside[mags]) < 0.15


def test_runs_at_two_head_positions_agree_after_alignment(tmp_path):
    runs = still(-6.0, 0.0), still(6.0, 8.0)
    save(tmp_path, *runs)
    settings = {"maxwell": "sss", "align_runs": True}
    readers, tables = clean(tmp_path, settings)
    assert worst_error(*map(brain, runs)) > 0.3
    for raw in (each.raw() for each in readers):
        assert worst_error(brain(raw), brain(still(0.0, 4.0))) < 0.1
        np.testing.assert_allclose(raw.info["dev_head_t"]["trans"], pose(0.0, 4.0), atol=1e-6)
        assert 60 <= mne.compute_rank(raw, "info", verbose="error")["meg"] <= 80
    assert tables["cleaning"].query("step == 'alignment'")["removed"].tolist() == ["7.2 mm"] * 2
    job, room = make_job(tmp_path, settings), runs[0].copy()
    room.info["dev_head_t"] = None
    assert worst_error(brain(clean_noise(job, job.entries, room)), brain(readers[0].raw())) < 1e-4


def test_a_position_file_restores_a_moving_source(tmp_path):
    raw, moved = still(), slice(250, None)
    raw[:, moved] = brain(still(6.0, 8.0))[:, moved]
    save(tmp_path, raw)
    positions = np.zeros((4, 10))
    positions[:, 0] = 0.0, 1.99, 2.0, 3.9
    positions[:, 4:7] = [each[:3, 3] for each in (pose(), pose(), pose(6.0, 8.0), pose(6.0, 8.0))]
    mne.chpi.write_head_pos(tmp_path / "01" / "run1.pos", positions)
    settings = {"maxwell": "sss", "movement": "{participant}/run{run}.pos"}
    (reader,), tables = clean(tmp_path, settings)
    assert worst_error(brain(raw)[:, moved], brain(still())[:, moved]) > 0.25
    assert worst_error(brain(reader.raw())[:, moved], brain(still())[:, moved]) < 0.1
    assert "up to 10.0 mm" in tables["cleaning"]["removed"].tolist()
    assert "01/run1.pos" in make_job(tmp_path, settings).inputs


@pytest.mark.parametrize(("kind", "maxwell"), [("eeg", {}), ("meg", {}), ("meg", {"maxwell": "sss"})])
def test_a_noisy_channel_is_found_in_its_run_alone(tmp_path, kind, maxwell):
    sound, _ = simulate(kind, 10.0)
    noisy, name = sound.copy(), sound.ch_names[7]
    size = 10 * np.median(sound.get_data(sound.get_channel_types()[7]).std(axis=1))
    noisy[7, :] = noisy.get_data([7]) + np.random.default_rng(0).normal(0, size, noisy.n_times)
    save(tmp_path, sound, noisy)
    readers, tables = clean(tmp_path, {"detect_bad": True} | maxwell)
    assert tables["exclusions"][["run", "channel"]].to_numpy().tolist() == [["2", name]]
    assert [each.header.bads for each in readers] == [() if maxwell else (name,)] * 2
