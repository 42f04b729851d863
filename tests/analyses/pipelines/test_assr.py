import numpy as np
import pytest
from support.studies import analyse, tone, tone_study, values, write_raw, write_study

from entrainlab.analyses import InputError, check_study


def assert_planted(work, amplitude=2.0, phase=30.0):
    np.testing.assert_allclose(values(work, "amplitude"), amplitude, rtol=0.02)
    np.testing.assert_allclose(values(work, "phase"), phase, atol=2)


@pytest.mark.parametrize(("rate", "epoch", "start"), [(10.0, 1.0, 0), (4.3, 0.6, 0), (40.37, 1.024, 0.33)])
def test_planted_amplitude_and_phase_come_back(tmp_path, rate, epoch, start):
    write_raw(tmp_path / "01/run1_raw.fif", tone(rate=rate, onset=1.012) + 300, 250.0, [1.0])
    study = write_study(
        tmp_path,
        conditions={"tone": {"event": 1, "start": start, "duration": 16.0, "rate": rate}},
        preprocessing={"highpass": 2.0, "reference": "cz"},
    )
    work = analyse(study, {"analyses.assr.epoch": epoch, "recordings.delay": 0.012})
    assert_planted(work)
    assert min(values(work, "itc")) > 0.99
    assert min(values(work, "snr")) > 40
    assert values(work, "ihps")[0] > 0.99


@pytest.mark.parametrize("drift", [1e-4, -1e-3])
@pytest.mark.parametrize(
    ("rate", "duration", "epoch", "count"),
    [
        (19.53125, 204.8, 1.024, 200),
        (19.53125, 1.024, 1.024, 199),
        (19.53125, None, 1.024, 199),
        (19.53125, 204.8, 2.048, 100),
        (19.53125, 204.8, 0.7, 292),
        (20.3, 204.8, 1.024, 200),
    ],
)
def test_a_drifting_clock_with_doubled_and_missing_triggers(tmp_path, drift, rate, duration, epoch, count):
    sfreq = 500.0
    onsets = np.round((1 + 1.024 * np.delete(np.arange(200), 77) * (1 + drift)) * sfreq) / sfreq
    data = tone(215, sfreq, rate / (1 + drift))
    data[:, round((1 + 204.8 * (1 + drift)) * sfreq) :] *= 0.01
    write_raw(tmp_path / "01/run1_raw.fif", data, sfreq, sorted([*onsets, *(onsets[::7] + 0.002)]))
    condition = {"event": 1, "rate": rate} | ({"duration": duration} if duration else {})
    work = analyse(write_study(tmp_path, conditions={"tone": condition}), {"analyses.assr.epoch": epoch})
    assert_planted(work)
    assert set(values(work, "amplitude", "n")) == {count}


def test_triggers_of_unknown_meaning_are_refused_until_their_interval_is_given(tmp_path):
    write_raw(tmp_path / "01/run1_raw.fif", tone(rate=10.2), 250.0, 1 + 1.4 * np.arange(11))
    study = write_study(tmp_path, conditions={"tone": {"event": 1, "duration": 16.0, "rate": 10.2}})
    assert "trigger_interval" in check_study(study)[0].message
    assert_planted(analyse(study, {"conditions.tone.trigger_interval": 1.4}))


def test_a_short_pause_between_trials_is_not_a_drifting_clock(tmp_path):
    onsets, time = 1 + 10.02 * np.arange(5), np.arange(52 * 250) / 250
    data = tone(52, amplitude=0)
    data[:4] += 2 * np.cos(2 * np.pi * 40 * ((time - 1 + 1e-9) % 10.02) + np.radians(30))
    write_raw(tmp_path / "01/run1_raw.fif", data, 250.0, onsets)
    assert_planted(analyse(write_study(tmp_path, conditions={"tone": {"event": 1, "duration": 10.0, "rate": 40.0}})))


@pytest.mark.parametrize(("start", "duration", "count"), [(2, 28, 28), (0, 60, 30)])
def test_no_epoch_is_cut_from_the_silence_after_the_last_trigger(tmp_path, start, duration, count):
    data = tone(70)
    data[:, 31 * 250 :] *= 0.01
    write_raw(tmp_path / "01/run1_raw.fif", data, 250.0, 1.0 + np.arange(30))
    condition = {"event": 1, "start": start, "duration": duration, "rate": 10.0}
    work = analyse(write_study(tmp_path, conditions={"tone": condition}))
    assert_planted(work)
    assert set(values(work, "amplitude", "n")) == {count}


def test_a_missing_duration_is_warned_of(tmp_path):
    assert "no duration" in check_study(tone_study(tmp_path), {"conditions.tone.duration": None})[0].message


def test_a_harmonic_is_not_noise(tmp_path):
    pure = tone(rate=4, noise=0.5)
    for participant, data in (("01", pure), ("02", pure + tone(rate=8, noise=0))):
        write_raw(tmp_path / participant / "run1_raw.fif", data, 250.0, [1.0])
    study = write_study(tmp_path)
    work = analyse(study, {"conditions.tone.rate": 4, "analyses.assr.snr_width": 5})
    for measure in ("snr", "snr_induced"):
        np.testing.assert_allclose(*values(work, measure).reshape(2, 2), atol=0.01)
    crowded = analyse(study, {"conditions.tone.rate": 4, "analyses.assr.epoch": 0.5})
    assert "No snr_induced" in crowded.tables["exclusions"]["reason"][0]


def test_noise_is_the_standard_error_of_the_mean_response(tmp_path):
    write_raw(tmp_path / "01/run1_raw.fif", tone(402, noise=10), 250.0, [1.0])
    work = analyse(write_study(tmp_path), {"conditions.tone.duration": 400})
    expected = 2 * 10 / np.sqrt(250 * 400)
    np.testing.assert_allclose(values(work, "noise"), [expected, expected / np.sqrt(2)], rtol=0.08)


def test_the_quietest_epochs_are_kept_and_counts_can_be_made_equal(tmp_path):
    study = tone_study(tmp_path)
    data = tone()
    data[:4, [800, 1800, 2800]] += 900
    write_raw(tmp_path / "01/run1_raw.fif", data, 250.0, [1.0])
    assert_planted(analyse(study, {"analyses.assr.keep_epochs": 13}))
    rejected = analyse(study, {"preprocessing.reject": 100})
    assert_planted(rejected)
    assert list(values(rejected, "itc", "n")) == [13, 13, 16, 16]
    equal = analyse(study, {"preprocessing.reject": 100, "analyses.assr.equal_epochs": True})
    assert set(values(equal, "itc", "n")) == set(values(equal, "ihps", "n")) == {13}


def test_a_recording_with_a_noisy_side_is_left_out(tmp_path):
    study = tone_study(tmp_path)
    data = tone()
    data[2] += np.random.default_rng(0).normal(0, 50, data.shape[1])
    write_raw(tmp_path / "02/run1_raw.fif", data, 250.0, [1.0])
    work = analyse(study, {"analyses.assr.noise_limit": 6})
    assert set(work.tables["measures"]["participant"]) == {"01"}
    assert "too noisy" in work.tables["exclusions"]["reason"][0]


def test_time_to_equal_snr_by_group_and_participant(tmp_path):
    for participant in ("01", "02"):
        for name, amplitude in (("sam", 1.12), ("puls", 2.52)):
            write_raw(
                tmp_path / f"{participant}_{name}_raw.fif",
                tone(amplitude=amplitude, noise=0.01),
                250.0,
                [1.0],
            )
    conditions = {
        name: {"event": 1, "duration": 16.0, "rate": 10.0, "factors": {"shape": name}} for name in ("sam", "puls")
    }
    study = write_study(tmp_path, recordings={"pattern": "{participant}_{condition}_raw.fif"}, conditions=conditions)
    tables = analyse(study, {"analyses.assr.compare": "shape"}).tables
    np.testing.assert_allclose(tables["time_to_equal_snr"]["time_percent"], [19.75], atol=0.05)
    np.testing.assert_allclose(tables["time_to_equal_snr_by_participant"]["time_percent"], [19.75] * 2, atol=0.05)
    assert set(tables["detection"]["phase_locked_percent"]) == {100}


def test_a_single_epoch_is_refused_with_the_reason(tmp_path):
    with pytest.raises(InputError, match="1 of 1 epochs are usable"):
        analyse(tone_study(tmp_path), {"analyses.assr.epoch": 16})


def test_muse_shows_an_induced_response_and_says_that_onsets_jitter(data, tmp_path):
    extra = {"start": 0.5, "duration": 2.0}
    crossed = {
        "conditions.x45": extra | {"event": 2, "rate": 45},
        "conditions.x40": extra | {"event": 1, "rate": 40},
    }
    work = analyse(data / "muse-assr/study.toml", crossed, cache=tmp_path)
    table = work.tables["measures"].set_index(["measure", "condition"]).sort_index()
    np.testing.assert_allclose(table.loc[("snr_induced", "am45"), "value"], [11.3, 6.4], atol=0.7)
    np.testing.assert_allclose(table.loc[("snr_induced", "am40"), "value"], [6.4, 7.4], atol=0.7)
    assert [table.loc[("itc", name), "n"].max() for name in ("am45", "am40")] == [98, 95]
    assert table.loc["snr_induced"].loc[["x45", "x40"], "value"].max() < 1.5
    assert table.loc[["itc", "hotelling_f"]].query("condition in ('am45', 'am40')")["p"].min() > 0.05
    assert work.tables["notes"]["message"].str.contains("jitter").any()


def test_ssvep_gives_the_reference_snr_and_warns_of_its_scale(data, tmp_path):
    work = analyse(data / "ssvep-exo/study.toml", cache=tmp_path)
    table = work.tables["measures"].query("measure == 'snr_induced' and region == 'occipital'")
    expected = {"flicker13": 3.35, "flicker17": 4.35, "flicker21": 3.05, "rest": 0.55}
    assert table.groupby("condition")["value"].mean().to_dict() == pytest.approx(expected, abs=0.5)
    assert set(table["n"]) == {16}
    assert any("too large" in problem.message for problem in work.warnings)
