"""Simulated MEG and EEG with a planted response, blinks and a heartbeat, and cleaning them through a study."""

from functools import cache

import mne
import numpy as np
from scipy.signal import lfilter
from support.studies import write_study

from entrainlab.analyses.pipelines.core.cleaning import open_cleaned
from entrainlab.analyses.pipelines.core.job import make_jobs
from entrainlab.analyses.pipelines.core.plan import load_study, make_plan
from entrainlab.analyses.results.cache import Cache
from entrainlab.analyses.results.rows import Rows

SFREQ = 125.0
CENTRE = (0.0, 0.0, 0.04)
#: Position in m and direction of the response, the eyes and the heart, which has to lie within the model's sphere.
PLANTED = {
    "response": ((-0.055, 0.0, 0.045), (0.0, 0.0, 1.0)),
    "eye": ((0.0, 0.072, 0.025), (0.0, 0.7, 0.7)),
    "heart": ((0.02, -0.05, 0.0), (1.0, 0.0, 0.0)),
}


def pose(x=0.0, z=0.0):
    """A device-to-head transform with the head moved by so many mm."""
    transform = np.eye(4)
    transform[:3, 3] = x / 1000, 0.0, 0.04 + z / 1000
    return transform


def sensors(kind, x=0.0, z=0.0):
    if kind == "eeg":
        montage = mne.channels.make_standard_montage("biosemi32")
        return mne.create_info(montage.ch_names, SFREQ, "eeg").set_montage(montage)
    layout = mne.channels.read_meg_canonical_info("neuromag")
    info = mne.create_info(layout.ch_names, SFREQ, layout.get_channel_types())
    for channel, given in zip(info["chs"], layout["chs"], strict=True):
        channel.update(given)
    info["dev_head_t"] = mne.Transform("meg", "head", pose(x, z))
    return info


@cache
def gains(kind, x=0.0, z=0.0):
    """(channels, 3 planted and 40 background dipoles), each for 1 nAm."""
    rng = np.random.default_rng(0)
    places, directions = rng.normal(size=(2, 40, 3))
    places = CENTRE + 0.055 * places / np.linalg.norm(places, axis=1, keepdims=True)
    places, directions = (
        np.vstack([[each[i] for each in PLANTED.values()], rest]) for i, rest in enumerate((places, directions))
    )
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    dipoles = mne.Dipole(np.arange(43.0), places, np.ones(43), directions, np.ones(43))
    sphere = mne.make_sphere_model(CENTRE, 0.095 if kind == "eeg" else None, verbose="error")
    forward, _ = mne.make_forward_dipole(dipoles, sphere, sensors(kind, x, z), verbose="error")
    gain = 1e-9 * forward["sol"]["data"].astype(float)
    return gain - gain.mean(axis=0) if kind == "eeg" else gain


def bumps(times, moments, width):
    return np.exp(-0.5 * ((times[:, None] - moments) / width) ** 2).sum(axis=1)


def simulate(kind, seconds=60.0, artefacts=True, seed=0, jitter=0.1, response=40.0, x=0.0, z=0.0, ecg=True):
    """A recording with a sharp response about once a second, and the time courses in nAm of what was planted."""
    rng, gain, info = np.random.default_rng(seed), gains(kind, x, z), sensors(kind, x, z)
    times = np.arange(round(seconds * SFREQ)) / SFREQ
    onsets, beats, blinks = (
        np.cumsum(step + rng.uniform(-spread, spread, int(2 * seconds)))
        for step, spread in ((0.96, jitter), (0.83, 0.05), (3.0, 1.5))
    )
    onsets = np.round(onsets[onsets < seconds - 1] * SFREQ) / SFREQ
    courses = {
        "response": response * bumps(times, onsets + 0.1, 0.015),
        "eye": 500 * artefacts * bumps(times, blinks, 0.06),
        "heart": 300 * artefacts * (bumps(times, beats, 0.012) + 0.2 * bumps(times, beats + 0.25, 0.04)),
    }
    background = lfilter([1], [1, -0.8], rng.normal(0, 1.5, (40, len(times))))
    floor = np.array([{"eeg": 2e-7, "mag": 1e-14, "grad": 2e-13}[each] for each in info.get_channel_types()])
    data = gain @ np.vstack([*courses.values(), background]) + floor[:, None] * rng.normal(size=(len(gain), len(times)))
    raw = mne.io.RawArray(data, info, verbose="error")
    # An EOG also picks up the brain.
    leads = np.array([courses["eye"] + 0.1 * courses["response"], courses["heart"]]) + rng.normal(0, 5, (2, len(times)))
    names = ["eog", "ecg"][: 1 + ecg]
    extra = mne.create_info([name.upper() for name in names], SFREQ, names)
    raw.add_channels([mne.io.RawArray(3e-7 * leads[: len(names)], extra, verbose="error")], force_update_info=True)
    return raw.set_annotations(mne.Annotations(onsets, 0.0, "1")), courses


def save(folder, *raws):
    (folder / "01").mkdir(exist_ok=True)
    for run, raw in enumerate(raws, start=1):
        raw.save(folder / "01" / f"run{run}_raw.fif", overwrite=True, verbose="error")


def write_cleaning_study(folder, cleaning, kind="eeg", **tables):
    regions = {"all": {"channels": ["eeg" if kind == "eeg" else "grad"]}}
    conditions = {"tone": {"duration": 10.0, "rate": 10.0}}
    return write_study(folder, **{"cleaning": cleaning, "regions": regions, "conditions": conditions} | tables)


def make_job(folder, cleaning, cached=True, **tables):
    cache = Cache(folder / "cache" if cached else None)
    return make_jobs(make_plan(load_study(write_cleaning_study(folder, cleaning, **tables)), cache)[0], cache)[0]


def clean(folder, cleaning, **options):
    """The readers of the participant's runs, and the tables that cleaning reports."""
    job, rows = make_job(folder, cleaning, **options), Rows()
    return [reader for _, reader in open_cleaned(job, job.entries, rows)], rows.tables()


def brain(raw):
    return raw.get_data(mne.pick_types(raw.info, meg=True, eeg=True, exclude=()))


def patterns(data, courses):
    """The spatial pattern of each planted time course, by regression."""
    design = np.column_stack([*courses.values(), np.ones(data.shape[1])])
    return dict(zip(courses, np.linalg.lstsq(design, data.T)[0], strict=False))


def error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)
