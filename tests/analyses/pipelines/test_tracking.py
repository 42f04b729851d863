import numpy as np
import pytest
import soundfile
from support.tracking import analyse, select, write_study

from entrainlab.analyses import Analysis
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.pipelines import tracking
from entrainlab.analyses.pipelines.tracking import reading
from entrainlab.analyses.pipelines.tracking.bands import find_bands

FIXED = {"delta": [0.5, 3], "theta": [4, 8]}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("tracking"))


def test_a_planted_response_is_found_with_its_lag(study):
    work = analyse(study, surrogate_source="Reversed")
    for condition in ("story", "tone"):
        assert (select(work, "lag_phase", condition)["value"] == 100).all()
        for measure in ("coherence", "xcorr_phase"):
            rows = select(work, measure, condition)
            assert (rows["p"] <= 0.05).all()
            assert (rows["value"] > rows["chance"]).all()
    assert select(work, "coherence", "reversed")["value"].max() < 0.1
    assert work.tables["measures"][["value", "chance", "p"]].notna().all(axis=None)
    assert work.tables["curves"][["value", "chance"]].notna().all(axis=None)


def test_bands_of_one_condition_apply_to_all_but_the_periodic(study):
    work = analyse(study)
    bands = work.tables["bands"].query("measure == 'coherence'")
    assert bands[["band", "low", "high", "origin"]].to_numpy().tolist()[:2] == [
        ["delta", 0.5, 3.5, "data"],
        ["theta", 4, 8, "data"],
    ]
    assert set(select(work, "coherence", "reversed")["band"]) == set(bands["band"])
    assert set(select(work, "coherence", "tone")["band"]) == {""}
    assert set(select(work, "xcorr_phase", "tone", "curves")["x"]) == {3, 4, 5}


def test_without_a_response_the_bands_are_visibly_conventional(study):
    work = analyse(study, band_condition="reversed", alpha=0.01)
    assert set(work.tables["bands"]["origin"]) == {"conventional"}
    assert work.tables["notes"]["message"].str.contains("No frequency of coherence").any()


def test_runs_are_split_at_conventional_edges_and_named_once():
    frequencies = np.arange(1.0, 11)
    bands = find_bands(frequencies, np.where(np.isin(frequencies, [2, 3, 4, 6, 7, 8, 9]), 0.01, 0.5), 0.05)
    expected = [("delta", 2, 3), ("theta 2", 4, 4), ("theta", 6, 8), ("alpha", 9, 9)]
    assert [(band.band, band.low, band.high) for band in bands] == expected


def test_fixed_bands_hold_the_means_of_their_frequencies(study):
    work = analyse(study, bands=FIXED, band_lag="mean")
    for measure in ("coherence", "xcorr_amplitude", "lag_phase"):
        spectra = select(work, measure, "story", "curves").query("4 <= x <= 8")
        theta = select(work, measure, "story").query("band == 'theta'")
        np.testing.assert_allclose(theta["value"], spectra.groupby("participant")["value"].mean())


@pytest.mark.parametrize("signs", [(1, -1, 1), (-1, -1, -1), (-1, -1, 1)])
def test_polarity_does_not_change_the_phase_correlation(study, tmp_path, signs):
    mixed = write_study(tmp_path, signs, bands=FIXED, conditions=["story"])
    upright = select(analyse(study, bands=FIXED), "xcorr_phase", "story")["value"].to_numpy()
    aligned, recorded = analyse(mixed), analyse(mixed, polarity="recorded")
    np.testing.assert_allclose(select(aligned, "xcorr_phase", "story")["value"], upright, rtol=0.05)
    np.testing.assert_allclose(select(aligned, "lag_phase", "story")["value"], 100, atol=5)
    assert select(recorded, "xcorr_phase", "story").query("band == 'delta'")["value"].max() < upright[0] / 2


def test_new_surrogates_bands_and_lags_read_no_recording(study, monkeypatch):
    analyse(study)
    monkeypatch.setattr(reading, "open_session", None)
    work = analyse(study, surrogates=49, bands=FIXED, lags=[-0.05, 0.2])
    assert select(work, "coherence", "story")["p"].min() == 1 / 50


def test_frequencies_beyond_nyquist_are_clipped_with_a_note(study):
    work = analyse(study, frequencies=[90, 120], conditions=["story"])
    assert select(work, "xcorr_phase", "story", "curves")["x"].max() == 98
    assert work.tables["notes"]["message"].str.contains("Nyquist").any()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"surrogate_source": "reverse"}, "surrogate_source.*reversed"),
        ({"band_condition": "tone"}, "band_condition.*without a rate"),
        ({"bands": {"high": [60, 70]}}, "bands.high holds no frequency"),
        ({"lags": [0.1, 0]}, "lower limit first"),
        ({"frequencies": [150, 160]}, "Nyquist"),
    ],
)
def test_bad_settings_are_named(study, settings, message):
    with pytest.raises(InputError, match=message):
        analyse(study, **settings)


def test_a_constant_envelope_is_an_exclusion_and_a_missing_one_an_error(tmp_path):
    study = write_study(tmp_path, participants=["01"])
    soundfile.write(tmp_path / "reversed.wav", np.full(4800, 0.5), 200)
    work = analyse(study)
    assert "reversed" not in set(work.tables["measures"]["condition"])
    assert "reversed.wav" in work.tables["exclusions"]["reason"].iloc[0]
    (tmp_path / "tone.wav").unlink()
    with pytest.raises(InputError, match=r"tone\.wav"):
        analyse(study)


def test_rejecting_every_trial_gives_the_limit(study):
    work = Analysis("tracking", study, overrides={"preprocessing.reject": 0.01}, jobs=1)
    with pytest.raises(InputError, match=r"preprocessing\.reject is 0\.01"):
        tracking.measure_tracking(work)


def test_real_listeners_track_a_story_in_the_delta_band(data, tmp_path):
    folder = data / "dtu-speech"
    (tmp_path / "study.toml").write_text(
        f"""
        recordings.bids = '{folder / "bids"}'
        preprocessing = {{ highpass = 1.0, lowpass = 8.0 }}
        regions.frontocentral = {{ channels = ["Fz", "FCz", "FC1", "FC2", "Cz"], combine = "signals" }}
        conditions.story = {{ event = "story", duration = 50.0, envelope = '{folder / "envelope.wav"}' }}
        [analyses.tracking]
        """
    )
    found = analyse(tmp_path / "study.toml").tables["bands"].query("origin == 'data' and band == 'delta'")
    assert set(found["measure"]) == {"coherence", "xcorr_phase"}
