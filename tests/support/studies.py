"""Small studies with a planted sinusoid, and running them without a notebook."""

import mne
import numpy as np
import tomlkit

from entrainlab.analyses import Analysis
from entrainlab.analyses.pipelines import assr

CHANNELS = ("T7", "P7", "T8", "P8", "Cz")


def write_raw(path, data, sfreq, onsets=(), channels=CHANNELS, bads=(), label="1"):
    """``data`` is (channels, samples) in µV; events are annotations."""
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(list(channels), sfreq, "eeg"), verbose="error")
    raw.info["bads"] = list(bads)
    raw.set_annotations(mne.Annotations(list(onsets), 0.0, label))
    path.parent.mkdir(parents=True, exist_ok=True)
    raw.save(path, overwrite=True, verbose="error")


def tone(seconds=20.0, sfreq=250.0, rate=10.0, amplitude=2.0, phase=30.0, onset=1.0, noise=0.05, seed=0):
    """A cosine from ``onset`` on in all channels but Cz, in white noise."""
    time = np.arange(round(seconds * sfreq)) / sfreq - onset
    data = np.random.default_rng(seed).normal(0, noise, (len(CHANNELS), len(time)))
    data[:4] += amplitude * np.cos(2 * np.pi * rate * time + np.radians(phase))
    return data


def write_study(folder, **tables):
    study = {
        "recordings": {"pattern": "{participant}/run{run}_raw.fif"},
        "regions": {
            "left": {"channels": ["T7", "P7"], "hemisphere": "left"},
            "right": {"channels": ["T8", "P8"], "hemisphere": "right", "combine": "signals"},
        },
        "conditions": {"tone": {"event": 1, "duration": 16.0, "rate": 10.0}},
        "analyses": {"assr": {"epoch": 1.0, "permutations": 199}},
    } | tables
    (folder / "study.toml").write_text(tomlkit.dumps(study), encoding="utf-8")
    return folder / "study.toml"


def tone_study(folder, participants=("01", "02"), **tables):
    for seed, participant in enumerate(participants):
        write_raw(folder / participant / "run1_raw.fif", tone(seed=seed), 250.0, [1.0])
    return write_study(folder, **tables)


def analyse(study, overrides=None, **options):
    work = Analysis("assr", study, overrides=overrides, **{"jobs": 1} | options)
    assr.measure_responses(work)
    assr.summarise_responses(work)
    return work


def values(work, measure, column="value"):
    table = work.tables["measures"]
    found = table.loc[table["measure"] == measure, column].to_numpy()
    assert len(found)
    return found
