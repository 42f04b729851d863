import numpy as np
import pytest
from support.cleaning import brain, clean, error, gains, make_job, patterns, save, simulate

from entrainlab.analyses.pipelines.core.cleaning import clean_noise
from entrainlab.analyses.signals.cleaning import evidence


@pytest.mark.parametrize("method", ["ica", "ssp"])
@pytest.mark.parametrize("kind", ["eeg", "meg"])
def test_blinks_and_heartbeat_go_and_the_response_stays(tmp_path, kind, method):
    raw, courses = simulate(kind, ecg=kind == "eeg")
    save(tmp_path, raw)
    settings = {"artefacts": method, "components": 15}
    (reader,), tables = clean(tmp_path, settings)
    cleaned = reader.raw()
    before, after = patterns(brain(raw), courses), patterns(brain(cleaned), courses)
    types = np.array(raw.get_channel_types()[: len(gains(kind))])
    for picks in (types == each for each in set(types)):
        left = {name: np.linalg.norm(after[name][picks]) / np.linalg.norm(before[name][picks]) for name in courses}
        assert left["eye"] < 0.1
        assert left["heart"] < 0.1
        assert left["response"] == pytest.approx(1, abs=0.1)
    assert set(tables["cleaning"]["removed"]) == {"1 component" if method == "ica" else "1 vector"}
    assert len(cleaned.info["projs"]) == (2 * len(set(types)) if method == "ssp" else 0)
    assert all(each["active"] for each in cleaned.info["projs"])
    assert error(brain(cleaned.copy().load_data(verbose="error").apply_proj(verbose="error")), brain(cleaned)) < 1e-5
    if kind == "meg":
        job = make_job(tmp_path, settings)
        assert error(brain(clean_noise(job, job.entries, raw)), brain(cleaned)) < 1e-5


@pytest.mark.parametrize(
    ("kind", "method", "jitter", "events"),
    [
        ("eeg", "ica", 0.1, True),
        ("eeg", "ssp", 0.1, True),
        ("meg", "ica", 0.05, True),
        ("meg", "ssp", 0.05, True),
        ("meg", "ssp", 0.0, False),
    ],
)
def test_a_response_at_the_rate_of_a_pulse_is_no_artefact(tmp_path, kind, method, jitter, events):
    raw, _ = simulate(kind, 40.0, artefacts=False, jitter=jitter, response=300.0, ecg=kind == "eeg")
    save(tmp_path, raw if events else raw.set_annotations(None))
    (reader,), tables = clean(tmp_path, {"artefacts": method, "components": 10})
    assert set(tables["cleaning"]["removed"]) == {"nothing"}
    assert error(brain(reader.raw()), brain(raw)) < 1e-6


@pytest.mark.parametrize("method", ["ica", "ssp"])
def test_nothing_goes_when_only_the_eog_and_ecg_show_artefacts(tmp_path, method):
    raw, _ = simulate("eeg", artefacts=False)
    raw[-2:, :] = simulate("eeg")[0].get_data()[-2:]
    save(tmp_path, raw)
    table = clean(tmp_path, {"artefacts": method, "components": 15})[1]["cleaning"]
    assert set(table["removed"]) == {"nothing"}
    assert table["detail"].str.contains("nothing follows").all()


def test_a_jittered_train_that_repeats_in_every_trial_is_no_heartbeat():
    rng = np.random.default_rng(0)
    onsets = np.arange(4) * 2500
    signal = rng.normal(size=(1, 10000))
    signal[0, (onsets[:, None] + np.cumsum(rng.integers(100, 112, 23))).ravel()] += 30
    assert len(evidence.find_beats(signal, [])) == 92
    assert not len(evidence.find_beats(signal, [onsets]))


def test_noise_holds_neither_blinks_nor_beats():
    noise = np.random.default_rng(0).normal(size=(50, 7500))
    assert not len(evidence.find_beats(noise))
    assert not any(len(evidence.find_blinks(each)) for each in noise)
