"""The inter-subject correlation in regions: its values, its null, and imperfect cohorts."""

import mne
import numpy as np
import pytest
from scipy import signal
from support.isc import SFREQ, analyse, pair_values, theta, wander, write_person, write_study

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.measures.isc import correlate_shifted, standardise
from entrainlab.analyses.pipelines.isc import reading
from entrainlab.analyses.pipelines.isc.settings import BANDS

WAVEFORM = {"signal": "waveform"}
PARTS = {"one": {"event": 1, "duration": 10.0}, "two": {"event": 2, "duration": 30.0}}


def write_waveforms(folder, count=4, onsets=(1.0,), seconds=45, **options):
    """One channel each, half of whose variance is shared."""
    rng = np.random.default_rng(0)
    data = rng.normal(size=(count, 1, round(seconds * SFREQ))) + rng.normal(size=round(seconds * SFREQ))
    for number, own in enumerate(data, start=1):
        write_person(folder, number, own, onsets, **options)
    return data[:, 0]


def correlate(data, start, stop):
    return np.corrcoef(data[:, round(start * SFREQ) : round(stop * SFREQ)])[np.triu_indices(len(data), 1)]


def said(work, table="notes", column="message"):
    return " ".join(work.tables[table][column])


def test_averaged_hearings_of_a_story_correlate_above_their_null(data, tmp_path):
    work = analyse(data / "dtu-speech" / "study.toml", {"analyses.trf": None}, output=tmp_path / "out", tests=True)
    measures = work.tables["measures"]
    assert measures["value"].mean() == pytest.approx(0.09, abs=0.02)
    assert (measures["p"] < 0.01).all() and (measures["chance"].abs() < 0.005).all()
    assert len(work.tables["pairs"]) == 15
    assert work.tables["region_tests"]["p"].tolist() == [1 / 32]


@pytest.mark.parametrize("filters", [{}, {"highpass": 0.5}])
def test_independent_noise_has_no_isc_even_at_the_ends_of_recordings(tmp_path, filters):
    rng = np.random.default_rng(0)
    for number in range(1, 13):
        write_person(tmp_path, number, 50 + rng.normal(size=(24, 8000)), [0.0], sfreq=200.0)
    measures = analyse(write_study(tmp_path, {}, preprocessing=filters)).tables["measures"]
    means = measures.groupby("band", sort=False)["value"].mean()
    assert list(means.index) == list(BANDS)
    assert means.abs().max() < 0.01
    assert (measures["p"] <= 0.05).mean() < 0.13


def test_time_shifts_keep_their_level_when_the_others_share_a_slow_signal():
    rng, hits = np.random.default_rng(0), []
    for _ in range(1000):
        series = signal.lfilter([1], [1, -0.6], rng.normal(size=(5, 1, 200)))
        series[2:] += 3 * series[1]
        shifted = correlate_shifted(standardise(series), np.zeros(5, dtype=int))[0]
        hits.append((shifted >= shifted[0]).mean() <= 0.05)
    assert 0.03 < np.mean(hits) < 0.07


def test_envelopes_agree_with_filtering_at_the_full_rate_and_follow_triggers(tmp_path):
    rng, shared, envelopes = np.random.default_rng(0), wander(1, 80 * 256, 256), []
    for number, onset in enumerate((6, 9, 13), start=1):
        own = 3 * rng.normal(size=100 * 256)
        own[onset * 256 :][: len(shared)] += theta(rng, shared, 256)
        write_person(tmp_path, number, own[None], [onset], sfreq=256.0)
        band = signal.sosfiltfilt(signal.butter(3, [4, 8], "band", fs=256, output="sos"), own)
        size = np.abs(signal.hilbert(band))[onset * 256 :][: len(shared)]
        slow = signal.sosfiltfilt(signal.butter(3, 0.3, fs=256, output="sos"), np.pad(size - size.mean(), 5120))
        envelopes.append(slow[5120:-5120])
    expected = np.corrcoef(envelopes)[np.triu_indices(3, 1)]
    assert expected.min() > 0.5
    study = write_study(tmp_path, {"bands": {"theta": [4, 8]}}, conditions={"story": {"event": 1, "duration": 80.0}})
    for rate in (None, 10):
        found = pair_values(analyse(study, {"analyses.isc.envelope_sfreq": rate}))
        np.testing.assert_allclose(found, expected, atol=0.003)


def test_a_waveform_band_keeps_only_what_is_shared_in_it(tmp_path):
    rng = np.random.default_rng(0)
    shared = theta(rng, wander(0, 45 * 64))
    for number in (1, 2, 3):
        write_person(tmp_path, number, (shared + rng.normal(size=len(shared)))[None], [2.0])
    work = analyse(write_study(tmp_path, WAVEFORM | {"bands": {"theta": [4, 8], "beta": [15, 25]}}))
    means = work.tables["pairs"].groupby("band")["value"].mean()
    assert means["theta"] > 0.8 and abs(means["beta"]) < 0.08


def test_parts_are_weighted_by_duration_and_a_missing_one_is_reported(tmp_path):
    data = write_waveforms(tmp_path, onsets=[1.0, 12.0], label=["1", "2"])
    write_person(tmp_path, 4, data[3:], [1.0])
    work = analyse(write_study(tmp_path, WAVEFORM | {"parts": {"story": ["One", "two"]}}, conditions=PARTS))
    one, two = np.arctanh(correlate(data, 1, 11)), np.arctanh(correlate(data, 12, 42))
    expected = np.where(np.triu_indices(4, 1)[1] == 3, one, 0.25 * one + 0.75 * two)
    np.testing.assert_allclose(pair_values(work), np.tanh(expected), atol=1e-4)
    measures = work.tables["measures"]
    assert set(measures["condition"]) == {"story"} and measures["n"].tolist() == [2, 2, 2, 1]
    assert measures["value"][0] == pytest.approx(np.tanh(expected[:3].mean()), abs=1e-4)
    assert 'Lacks "two"' in said(work)


def test_repeats_are_matched_in_order_or_averaged(tmp_path):
    data = write_waveforms(tmp_path, onsets=[1.0, 21.0])
    study = write_study(tmp_path, WAVEFORM, conditions={"story": {"event": 1, "duration": 20.0}})
    matched = np.tanh(np.arctanh([correlate(data, 1, 21), correlate(data, 21, 41)]).mean(axis=0))
    np.testing.assert_allclose(pair_values(analyse(study)), matched, atol=1e-4)
    averaged = correlate(data[:, :-1280] + data[:, 1280:], 1, 21)
    np.testing.assert_allclose(pair_values(analyse(study, {"analyses.isc.average_repeats": True})), averaged, atol=1e-4)


def test_lengths_are_cut_to_the_shortest_unless_it_is_far_too_short(tmp_path):
    data = write_waveforms(tmp_path)
    for number, seconds in enumerate((40, 40, 36, 12), start=1):
        path = tmp_path / f"{number:02}" / "run1_raw.fif"
        raw = mne.io.read_raw(path, preload=True, verbose="error")
        raw.set_annotations(mne.Annotations([1.0], seconds, "1")).save(path, overwrite=True, verbose="error")
    work = analyse(write_study(tmp_path, WAVEFORM, conditions={"story": {"event": 1}}))
    np.testing.assert_allclose(pair_values(work), correlate(data[:3], 1, 37), atol=1e-4)
    assert "cut to the shortest, 36 s" in said(work)
    assert work.tables["exclusions"]["participant"].tolist() == ["04"]


def test_channels_are_matched_by_name_when_one_is_bad(tmp_path):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(3, 3, 2880)) + rng.normal(size=(3, 2880))
    for number, own in enumerate(data, start=1):
        write_person(tmp_path, number, own, [1.0], bads=["E0"] * (number == 3))
    z = np.arctanh([correlate(data[:, channel], 1, 41) for channel in range(3)])
    expected = np.tanh([z[:, 0].mean(), *z[1:, 1:].mean(axis=0)])
    np.testing.assert_allclose(pair_values(analyse(write_study(tmp_path, WAVEFORM))), expected, atol=1e-4)


def test_a_shared_artefact_is_rejected(tmp_path):
    rng = np.random.default_rng(0)
    for number in range(1, 7):
        own = rng.normal(size=(8, 3200))
        own[:, 1290:1330] *= 100
        write_person(tmp_path, number, own, [5.0])
    study = write_study(tmp_path, {"bands": {"delta": [0.5, 4], "theta": [4, 8]}})
    assert pair_values(analyse(study)).mean() > 0.8
    work = analyse(study, {"preprocessing.reject": 30.0})
    assert work.tables["pairs"].groupby("band")["value"].mean().abs().max() < 0.06
    assert "3 of 40 s of trial 1 were rejected" in said(work)


def test_statistics_read_no_recording_and_a_damaged_file_is_redone(tmp_path, monkeypatch):
    write_waveforms(tmp_path)
    study = write_study(tmp_path, WAVEFORM, ["participant,group,iq", *(f"0{n},control,{n}" for n in (1, 2, 3, 4))])
    expected, opened, real = pair_values(analyse(study)), [], reading.open_session
    monkeypatch.setattr(reading, "open_session", lambda job, *a, **k: opened.append(job) or real(job, *a, **k))
    work = analyse(study, {"analyses.isc.permutations": 99, "analyses.isc.scores": "IQ"}, tests=True)
    assert not opened and "Mantel, iq" in set(work.tables["region_tests"]["contrast"])
    damaged, lost = sorted((work.cache.folder / "pipelines.isc.series").iterdir())[:2]
    damaged.write_bytes(bytes(damaged.stat().st_size))
    lost.unlink()
    assert pair_values(analyse(study)).equals(expected) and len(opened) == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bands": {"high": [30, 40]}}, "Nyquist frequency of 32 Hz"),
        ({"bands": {"theta": [8, 4]}}, "lower edge first"),
        ({"scores": ["iq"]}, 'no score "iq"'),
        ({"parts": ["story", "storey"]}, 'no analysed condition "storey"'),
        ({"envelope_sfreq": 0.5}, "at least 2.5 times"),
        ({"envelope_lowpass": 0.01}, "needs 300 s"),
        ({"atlas": ["lh.annot", "study.toml"]}, "there is no file"),
        ({"atlas": ["study.toml", "study.toml"]}, "not a FreeSurfer"),
        (WAVEFORM | {"cortex": True}, "needs envelopes"),
    ],
)
def test_settings_that_cannot_work_are_refused_before_reading(tmp_path, settings, message):
    write_waveforms(tmp_path, count=2)
    with pytest.raises(InputError, match=message):
        analyse(write_study(tmp_path, settings))
