import mne
import numpy as np
import pytest
from support.cleaning import clean, error, make_job, save, simulate, write_cleaning_study
from support.studies import analyse, tone_study, values

from entrainlab.analyses.pipelines.core.check import check_study
from entrainlab.analyses.pipelines.core.cleaning import open_cleaned
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.signals.cleaning import session

SSP = {"artefacts": "ssp"}


@pytest.fixture
def calls(monkeypatch):
    made, original = [], session.clean_session
    monkeypatch.setattr(session, "clean_session", lambda *given: made.append(given) or original(*given))
    return made


def test_a_session_is_cleaned_once_whatever_is_analysed(tmp_path, calls):
    save(tmp_path, simulate("eeg", 20.0)[0], simulate("eeg", 20.0, seed=1)[0])
    recordings = {"pattern": "{participant}/run{condition}_raw.fif"}
    readers, first = clean(tmp_path, SSP, recordings=recordings, conditions={"1": {}, "2": {}})
    (reader,), second = clean(
        tmp_path, SSP, recordings=recordings, conditions={"2": {"rate": 4.0}}, preprocessing={"lowpass": 30.0}
    )
    assert len(calls) == 1
    assert first["cleaning"].equals(second["cleaning"])
    np.testing.assert_array_equal(reader.read([3, 1], 5, 99), readers[1].raw().get_data([3, 1], 5, 99))
    clean(tmp_path, SSP, recordings=recordings, conditions={"1": {}}, preprocessing={"bad_channels": ["Cz"]})
    assert len(calls) == 2


@pytest.mark.parametrize("damage", [lambda body: body[:-100], lambda body: body[:-4] + b"1234"])
def test_a_damaged_entry_is_cleaned_again(tmp_path, calls, damage):
    save(tmp_path, simulate("eeg", 20.0)[0])
    expected = clean(tmp_path, SSP)[0][0].raw().get_data()
    (path,) = (tmp_path / "cache" / "cleaning").glob("*.npy")
    path.write_bytes(damage(path.read_bytes()))
    np.testing.assert_array_equal(clean(tmp_path, SSP)[0][0].raw().get_data(), expected)
    assert len(calls) == 2


def test_without_steps_or_without_a_cache_nothing_is_left_behind(tmp_path, calls):
    save(tmp_path, simulate("eeg", 20.0)[0])
    assert clean(tmp_path, {}, cached=False)[1] == {}
    assert not calls
    assert len(clean(tmp_path, SSP, cached=False)[0][0].raw().info["projs"]) == 2
    assert not list(tmp_path.rglob("*.npy"))


def test_an_unreadable_run_is_left_out_and_not_remembered(tmp_path):
    save(tmp_path, *[simulate("eeg", 20.0)[0]] * 2)
    job, rows = make_job(tmp_path, SSP), Rows()
    job.entries[0].recording.path.unlink()
    assert [entry.recording.run for entry, _ in open_cleaned(job, job.entries, rows)] == ["2"]
    assert rows.tables()["exclusions"]["run"].tolist() == ["1"]
    assert not rows.cacheable


@pytest.mark.parametrize("placed", [True, False])
def test_a_broken_electrode_is_interpolated(tmp_path, placed):
    raw, _ = simulate("eeg", 10.0)
    pick = raw.ch_names.index("Fz")
    truth = raw.get_data([pick])
    raw[pick, 100] = np.nan
    save(tmp_path, raw if placed else raw.set_montage(None))
    (reader,), _ = clean(tmp_path, {"interpolate": True})
    assert reader.header.bads == ()
    assert error(reader.read([pick], 0, raw.n_times), truth) < 0.3


def test_resampling_keeps_amplitude_and_phase(tmp_path):
    study = tone_study(tmp_path)
    plain, work = analyse(study), analyse(study, {"cleaning.resample": 100.0})
    np.testing.assert_allclose(values(work, "amplitude"), values(plain, "amplitude"), rtol=0.005)
    np.testing.assert_allclose(values(work, "phase"), values(plain, "phase"), atol=0.1)


def test_cleaning_is_reported_only_where_it_ran(tmp_path):
    study = tone_study(tmp_path)
    plain, work = analyse(study), analyse(study, {"cleaning.detect_bad": True})
    assert list(work.tables["cleaning"]) == ["participant", "session", "run", "step", "removed", "detail"]
    assert work.record().tables["cleaning"].title == "Cleaning"
    assert "was marked bad if" in " ".join(work.record().methods)
    assert "was marked bad if" not in " ".join(plain.record().methods)
    assert "cleaning" not in plain.record().tables


def test_annotations_keep_their_time_in_a_file_that_starts_late(tmp_path):
    raw = simulate("eeg", 12.0)[0].crop(2.0)
    save(tmp_path, raw)
    cleaned = clean(tmp_path, {"resample": 100.0})[0][0].raw()
    times = [
        (mne.events_from_annotations(each)[0][:, 0] - each.first_samp) / each.info["sfreq"] for each in (raw, cleaned)
    ]
    np.testing.assert_allclose(*times, atol=0.006)


@pytest.mark.parametrize(
    ("kind", "cleaning", "message"),
    [
        ("eeg", {"maxwell": "sss"}, "no recording has MEG channels"),
        ("eeg", {"align_runs": True}, "align_runs does nothing without maxwell"),
        ("eeg", {"artefacts": "ICA"}, "there is no ECG channel"),
        ("eeg", {"artefacts": "ssp", "eog": "Fp3", "remove": "eye"}, 'no recording has a channel "Fp3"'),
        ("eeg", {"resample": 20}, "below conditions.tone.rate"),
        ("meg", {"maxwell": "sss", "calibration": "sss_cal.dat"}, "cleaning.calibration: there is no file"),
        ("meg", {"maxwell": "sss", "movement": "{participant}.pos"}, "no single head-position file"),
        ("meg", {"maxwell": "sss", "movement": "study.toml"}, "cannot be read"),
        ("meg", {"maxwell": "sss", "movement": "{subject}.pos"}, "unknown field"),
        ("meg", {"maxwell": "tsss", "st_duration": 4}, "Raise cleaning.st_duration"),
        ("meg", {"maxwell": "sss", "movement": True}, "not recorded continuously"),
    ],
)
def test_check_names_what_cleaning_lacks(tmp_path, kind, cleaning, message):
    save(tmp_path, simulate(kind, 11.0, ecg=False)[0])
    problems = check_study(write_cleaning_study(tmp_path, cleaning, kind))
    assert [each for each in problems if message in each.message and each.level == "error"], problems
