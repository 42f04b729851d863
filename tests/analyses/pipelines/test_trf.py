import numpy as np
import pytest
import soundfile
from support.studies import values
from support.trf import analyse, write_study

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.pipelines.trf import reading


def test_a_planted_lag_is_positive_in_both_directions(tmp_path):
    work = analyse(write_study(tmp_path), direction="both")
    for measure in ("peak_latency", "rms_latency", "pattern_latency"):
        assert values(work, measure) == pytest.approx(100, abs=4)
    for measure in ("prediction_r", "reconstruction_r"):
        assert values(work, measure) > 0.95
        assert values(work, measure, "p") == 0.05
        assert abs(values(work, measure, "chance")) < 0.1
    maps = work.tables["maps"].pivot(index="location", columns="measure", values="value").loc[["T7", "C3", "P7"]]
    assert maps["pattern"].to_numpy() == pytest.approx([1, 2, 3], rel=0.1)
    assert (maps["trf"] / maps["trf"].iloc[0]).to_numpy() == pytest.approx([1, 2, 3], rel=0.05)


@pytest.mark.parametrize("sfreq", [50, 100])
def test_the_area_of_a_trf_is_the_planted_gain_at_any_rate(tmp_path, sfreq):
    work = analyse(write_study(tmp_path, gains=(-1, -2, -3)), sfreq=sfreq, response_penalty=0.001)
    curve = work.tables["curves"].query("measure == 'trf'")
    assert curve["value"].sum() / sfreq == pytest.approx(-2, rel=0.05)
    assert set(curve["unit"]) == {"µV/(SD·s)"}
    assert values(work, "trough_latency") == pytest.approx(100, abs=2)


def test_a_noisy_listener_has_the_same_amplitude(tmp_path):
    clean, noisy = (analyse(write_study(tmp_path, noise=noise)) for noise in (0.05, 8.0))
    assert values(noisy, "prediction_r") < 0.5
    assert values(noisy, "peak_amplitude") == pytest.approx(values(clean, "peak_amplitude"), rel=0.2)


def test_features_of_a_sound_file_keep_the_lag(tmp_path):
    study = write_study(tmp_path, audio=16_000)
    assert values(analyse(study, features="Spectrogram"), "peak_latency") == pytest.approx(100, abs=5)
    work = analyse(study, features=["envelope", "onset"], direction="both", response_penalty=0.001)
    table = work.tables["measures"].set_index(["measure", "band"])["value"]
    assert table["peak_latency", "envelope"] == pytest.approx(100, abs=5)
    assert table["peak_amplitude", "onset"] < table["peak_amplitude", "envelope"] / 3
    assert table["reconstruction_r", "envelope"] > table["reconstruction_r", "onset"] > 0.5


def test_empty_bands_and_duplicated_channels_are_named(tmp_path):
    study = write_study(tmp_path, gains=(1, 1, 1), audio=2000, noise=0)
    work = analyse(study, features=["spectrogram"], direction="both")
    notes = " ".join(work.tables["notes"]["message"])
    assert "spectrogram band 8" in notes
    assert "C3 duplicates T7" in notes
    assert np.isfinite(work.tables["measures"]["value"]).all()


def test_signals_that_add_up_to_nothing_give_only_an_rms(tmp_path):
    work = analyse(write_study(tmp_path, preprocessing={"reference": "average"}))
    assert values(work, "rms_latency") == pytest.approx(100, abs=4)
    assert "peak_latency" not in set(work.tables["measures"]["measure"])


def test_other_model_settings_read_no_recording(tmp_path, monkeypatch):
    study = write_study(tmp_path)
    analyse(study)
    monkeypatch.setattr(reading, "open_session", None)
    assert values(analyse(study, permutations=39, lags=[0, 0.3]), "prediction_r", "p") == 0.025


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lags": [0, 250]}, "in seconds"),
        ({"features": ["onset", "Onset"]}, '"onset" is listed twice'),
        ({"features": ["spectrogram"]}, "ready envelope"),
        ({"peak_window": [0.5, 0.6]}, "peak_window"),
        ({"lags": [0, 2], "folds": 20}, "too short for 20 folds"),
        ({"lags": [0, 2], "sfreq": 1000, "direction": "backward"}, "GB"),
    ],
)
def test_settings_that_cannot_work_are_explained(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        analyse(write_study(tmp_path), **settings)


def test_a_silent_sound_is_named(tmp_path):
    study = write_study(tmp_path)
    soundfile.write(tmp_path / "story.wav", np.zeros(4800), 200, "FLOAT")
    with pytest.raises(InputError, match=r"story\.wav"):
        analyse(study)


def test_real_eeg_reconstructs_a_story(data, tmp_path):
    # The study filters at 8 Hz, so half the default rate loses nothing and takes a quarter of the time.
    work = analyse(data / "dtu-speech" / "study.toml", tmp_path / "run" / "trf", sfreq=32, permutations=99)
    assert len(values(work, "reconstruction_r")) == 6
    assert values(work, "reconstruction_r").mean() >= 0.09
    assert np.abs(values(work, "reconstruction_r", "chance")).max() < 0.01
