import numpy as np
import pytest
import soundfile
from support.studies import tone, write_raw, write_study

from entrainlab.analyses import load_study
from entrainlab.analyses.pipelines.core.job import make_jobs
from entrainlab.analyses.pipelines.core.plan import make_plan
from entrainlab.analyses.pipelines.core.session import open_session
from entrainlab.analyses.pipelines.core.trials import check_trials, find_trials
from entrainlab.analyses.results.cache import Cache
from entrainlab.analyses.results.rows import Rows


def trials_of(folder, sfreq=250.0, samples=1200, seconds=20.0, onsets=(2.0,), **condition):
    write_raw(folder / "01/run1_raw.fif", tone(seconds, sfreq, noise=1e-4, onset=2.0), sfreq, onsets)
    soundfile.write(folder / "envelope.wav", np.linspace(0, 1, samples), 100, "FLOAT")
    study = load_study(write_study(folder, conditions={"story": {"envelope": "envelope.wav"} | condition}))
    plan = make_plan(study, Cache())[0]
    (job,), rows = make_jobs(plan, Cache()), Rows()
    return find_trials(job, job.entries, open_session(job, job.entries, rows), "story", rows), list(check_trials(plan))


@pytest.mark.parametrize(("stored", "sfreq"), [(250.0, 250), (250.0, 100), (512.0, 200), (64.0, 128), (600.5, 200)])
def test_a_trial_keeps_its_timing_at_any_sampling_rate(tmp_path, stored, sfreq):
    (trial,), _ = trials_of(tmp_path, stored, event=1)
    time = np.arange(-33, 12 * sfreq + 7) / sfreq
    np.testing.assert_allclose(trial.read(sfreq, 33, 7)[0], 2 * np.cos(20 * np.pi * time + np.pi / 6), atol=0.01)
    assert len(trial.envelope(sfreq)) == 12 * sfreq


def test_triggers_inside_one_sound_are_no_trials(tmp_path):
    marked = {"seconds": 40.0, "onsets": 2.0 + np.arange(12), "event": 1}
    trials, problems = trials_of(tmp_path, trigger_interval=1.0, **marked)
    assert (len(trials), problems) == (1, [])
    trials, (problem,) = trials_of(tmp_path, **marked)
    assert len(trials) == 1
    assert "trigger_interval" in problem.message


def test_an_envelope_one_sample_too_long_is_trimmed(tmp_path):
    (trial,), problems = trials_of(tmp_path, samples=6001, seconds=60)
    assert (len(trial.envelope(100)), trial.read(100).shape[1], problems) == (6000, 6000, [])


def test_an_envelope_of_another_length_names_the_trial_and_both_lengths(tmp_path):
    trials, (problem,) = trials_of(tmp_path, samples=6600, seconds=60)
    assert trials == []
    assert 'Trial 1 of "story" in run1_raw.fif: it lasts 60 s, but envelope.wav lasts 66 s' in problem.message
