import numpy as np
import pytest
from support.studies import CHANNELS, values, write_raw, write_study

from entrainlab.analyses import Analysis
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.pipelines.phase_locking import measure_phase_locking, stretches
from entrainlab.analyses.sound.audio import Sound, write_sound
from entrainlab.analyses.sound.synthesis import train_onsets


def write(folder, seconds=40, onsets=(1,), sfreq=250, spoil=None, rate=4.5, **tables):
    """Jittered bursts of a tone, which all channels but Cz follow after 65 ms."""
    rng = np.random.default_rng(0)
    bursts = train_onsets(seconds - 0.2, rate, 0.6, rng) + 0.05

    def envelope(time):
        return np.exp(-0.5 * ((time[:, None] - bursts) / 0.015) ** 2).sum(axis=1)

    time = np.arange(seconds * 2000) / 2000
    write_sound(folder / "train.wav", Sound(0.5 * envelope(time) * np.sin(2 * np.pi * 500 * time), 2000))
    time = np.arange((onsets[-1] + seconds + 1) * sfreq) / sfreq
    data = rng.normal(0, 0.5, (len(CHANNELS), len(time)))
    data[:4] += sum(envelope(time - onset - 0.065) for onset in onsets)
    if spoil:
        data[0, spoil * sfreq] = 500
    write_raw(folder / "01" / "run1_raw.fif", data, sfreq, onsets)
    conditions = {"train": {"event": 1, "rate": rate, "stimulus": "train.wav"}}
    return write_study(folder, **{"conditions": conditions, "analyses": {"phase_locking": {}}} | tables)


def analyse(study, **settings):
    work = Analysis("phase_locking", study, settings=settings, jobs=1)
    measure_phase_locking(work)
    return work


def curve(work, measure):
    return work.tables["curves"].query("measure == @measure and region == 'left'").set_index("x")["value"]


def test_an_empty_table_gives_the_papers_bands_and_the_planted_lag(tmp_path):
    work = analyse(write(tmp_path))
    np.testing.assert_allclose(curve(work, "plv").index, 1.1 + 0.3 * np.arange(97))
    assert values(work, "plv")[0] == curve(work, "plv").loc[4:5].max() > 0.8
    assert curve(work, "xcorr").idxmax() == 65
    assert list(work.tables["measures"]["p"]) == [0.005] * 4
    assert list(work.tables["quality"].query("measure == 'time_analysed'")["value"]) == [30, 30]


def test_short_trials_are_pooled_up_to_the_duration(tmp_path):
    work = analyse(write(tmp_path, 8, (1, 11, 20, 31, 41)))
    assert list(values(work, "plv", "n")) == [4, 4]
    assert values(work, "plv").min() > 0.8
    assert curve(work, "xcorr").idxmax() == 65
    assert list(work.tables["quality"].query("measure == 'time_analysed'")["value"]) == [30, 30]


def test_too_little_time_is_warned_of_or_refused(tmp_path):
    study = write(tmp_path, 12)
    assert analyse(study).tables["notes"]["message"].str.contains("Under 30 s are usable").any()
    with pytest.raises(InputError, match="12 s are usable, and min_duration is 20 s"):
        analyse(study, min_duration=20)


def test_a_rejected_stretch_gives_way_to_the_next_or_is_explained(tmp_path):
    study = write(tmp_path, 20, spoil=5, preprocessing={"reject": 50})
    assert values(analyse(study, duration=10), "plv").min() > 0.8
    work = analyse(study, duration=20)
    assert set(work.tables["measures"]["region"]) == {"right"}
    assert "preprocessing.reject is 50" in work.tables["exclusions"]["reason"].item()


def test_bands_stop_below_the_nyquist_frequency(tmp_path):
    assert curve(analyse(write(tmp_path, 12, sfreq=50)), "plv").index.max() == pytest.approx(24.2)


@pytest.mark.parametrize(
    ("condition", "message"),
    [({"rate": 40, "stimulus": "train.wav"}, "no band's centre"), ({"rate": 4.5}, "it has no sound")],
)
def test_check_names_what_cannot_be_measured(tmp_path, condition, message):
    with pytest.raises(InputError, match=message):
        analyse(write(tmp_path, 12, conditions={"train": {"event": 1} | condition}))


def test_changing_the_surrogates_reads_no_recording(tmp_path, monkeypatch):
    study = write(tmp_path, 12)
    first = analyse(study)
    monkeypatch.delattr(stretches, "open_session")
    second = analyse(study, surrogates=19)
    np.testing.assert_array_equal(values(second, "plv"), values(first, "plv"))
    assert list(values(second, "plv", "p")) == [0.05, 0.05]
