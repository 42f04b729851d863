"""Simulated listeners for temporal response functions, and the other toolboxes' zero padding."""

import numpy as np
import soundfile
import tomlkit
from support.studies import write_raw
from support.tracking import pink, syllables

from entrainlab.analyses import Analysis
from entrainlab.analyses.measures.lagged_ridge import accumulate
from entrainlab.analyses.measures.trf import fit_trf
from entrainlab.analyses.measures.trf_folds import Heard, make_folds
from entrainlab.analyses.pipelines import trf


def padded_moments(design, sound, brain):
    """One trial in which every row is kept, with zeros beyond its ends."""
    before, after = max(design.last, 0), max(-design.first, 0)
    width = ((before, after) if design.forward else (after, before), (0, 0))
    return accumulate([design.align(np.pad(sound, width), [np.pad(brain, width)])])


def fit_noise(rng, design, sounds, repeats, seconds, permutations=19, sfreq=32):
    """Every hearing shares a part that is locked to the sound but unrelated to its envelope."""
    heard = []
    for _ in range(sounds):
        locked = pink(rng, 3, seconds * sfreq, sfreq).T
        brains = [locked + pink(rng, 3, seconds * sfreq, sfreq).T for _ in range(repeats)]
        heard.append(Heard(syllables(rng, seconds, sfreq)[:, None], brains))
    return fit_trf(make_folds(heard, design, 4, permutations, rng), design, [0.001, 0.1, 10.0])


def write_study(folder, gains=(1.0, 2.0, 3.0), audio=None, noise=0.05, **tables):
    """Two hearings of a 24 s story. Three channels follow it 100 ms late, by ``gains`` µV per standard deviation.

    ``audio`` is the sampling rate of a sound file to use in place of the ready envelope.
    """
    sfreq, rng = 200, np.random.default_rng(0)
    story = syllables(rng, 24, sfreq)
    if audio:
        time = np.arange(24 * audio) / audio
        sound = np.interp(time, np.arange(len(story)) / sfreq, story) * rng.uniform(-1, 1, len(time))
        soundfile.write(folder / "story.wav", sound / story.max(), audio, "FLOAT")
    else:
        soundfile.write(folder / "story.wav", story / story.max(), sfreq, "FLOAT")
    data = rng.normal(0, noise, (3, 54 * sfreq))
    for onset in (2, 28):
        data[:, onset * sfreq + 20 :][:, : len(story)] += np.outer(gains, story / story.std())
    write_raw(folder / "01" / "story_raw.fif", data, sfreq, [2.0, 28.0], ["T7", "C3", "P7"])
    study = {
        "recordings": {"pattern": "{participant}/story_raw.fif"},
        "regions": {"left": {"channels": ["T7", "C3", "P7"]}},
        "conditions": {"story": {"event": 1, "stimulus" if audio else "envelope": "story.wav"}},
        "analyses": {"trf": {"permutations": 19, "lags": [-0.05, 0.25]}},
    } | tables
    (folder / "study.toml").write_text(tomlkit.dumps(study), encoding="utf-8")
    return folder / "study.toml"


def analyse(study, output=None, **settings):
    work = Analysis("trf", study, output, settings=settings, jobs=1)
    trf.fit_models(work)
    return work
