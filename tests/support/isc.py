"""Small cohorts with a shared envelope or waveform, and running the inter-subject correlation on them."""

import numpy as np
import tomlkit
from scipy import signal
from support.studies import write_raw

from entrainlab.analyses import Analysis
from entrainlab.analyses.pipelines import isc

SFREQ = 64.0


def wander(seed, samples, sfreq=SFREQ):
    """A slow envelope between 0.2 and 1.8."""
    noise = np.random.default_rng(seed).normal(size=samples + round(40 * sfreq))
    slow = signal.sosfiltfilt(signal.butter(4, 0.25, fs=sfreq, output="sos"), noise)[round(20 * sfreq) :][:samples]
    return 1 + 0.8 * np.tanh(slow / slow.std())


def theta(rng, envelope, sfreq=SFREQ):
    """A carrier of the listener's own under ``envelope``."""
    return envelope * np.cos(2 * np.pi * (rng.uniform(5.5, 6.5) * np.arange(len(envelope)) / sfreq + rng.random()))


def write_study(folder, settings, people=None, **tables):
    """``people`` holds the lines of the participant table."""
    study = {
        "recordings": {"pattern": "{participant}/run{run}_raw.fif"},
        "regions": {"scalp": {"channels": "eeg"}},
        "conditions": {"story": {"event": 1, "duration": 40.0}},
        "analyses": {"isc": {"permutations": 199} | settings},
    } | tables
    if people:
        (folder / "people.csv").write_text("\n".join(people))
        study["participants"] = {"table": "people.csv", "control": "control"}
    (folder / "study.toml").write_text(tomlkit.dumps(study), encoding="utf-8")
    return folder / "study.toml"


def write_person(folder, number, data, onsets, sfreq=SFREQ, **options):
    options = {"channels": [f"E{index}" for index in range(len(data))]} | options
    write_raw(folder / f"{number:02}" / "run1_raw.fif", data, sfreq, onsets, **options)


def analyse(study, overrides=None, tests=False, **options):
    work = Analysis("isc", study, overrides=overrides, jobs=1, **options)
    isc.correlate_participants(work)
    if tests:
        isc.permute_participants(work)
    return work


def pair_values(work):
    return work.tables["pairs"].set_index(["participant_a", "participant_b"])["value"]
