"""Small studies of items with a planted response to their envelopes, and running them without a notebook."""

import mne
import numpy as np
import pandas as pd
import tomlkit

from entrainlab.analyses import Analysis
from entrainlab.analyses.pipelines import decoding
from entrainlab.analyses.sound.audio import Sound, write_sound

CHANNELS = ["T7", "P7", "T8", "P8"]
LAG = 0.11


def write_items(folder, durations, seed=0):
    """Sounds, TextGrids and both tables. Returns each item's envelope as a function of time."""
    rng, envelopes, rows = np.random.default_rng(seed), [], []
    for code, duration in enumerate(durations, 1):
        knots = np.linspace(0, duration, round(duration * 25) + 2)
        envelopes.append(lambda t, x=knots, y=rng.uniform(0, 1, len(knots)) ** 2: np.interp(t, x, y, 0, 0))  # noqa: B008
        time = np.arange(round(duration * 8000)) / 8000
        tones = np.sin(2 * np.pi * np.outer(time, [200, 600, 2100])) @ rng.uniform(0.1, 0.3, 3)
        write_sound(folder / f"w{code}.wav", Sound(tones * envelopes[-1](time), 8000))
        edges = np.linspace(0, duration, 7)
        spans = [f'{edges[at]} {edges[at + 1]} "{label}"' for at, label in enumerate(rng.choice(list("aik"), 6))]
        head = f'File type = "ooTextFile"\nObject class = "TextGrid"\n0 {duration} <exists> 1 "IntervalTier" "phones"'
        text = "\n".join([f"{head} 0 {duration} 6", *spans, ""])
        (folder / f"w{code}.TextGrid").write_text(text, encoding=("utf-8", "utf-16")[code % 2])
        files = {"sound": f"w{code}.wav", "textgrid": f"w{code}.TextGrid"}
        rows.append({"item": f"w{code}", "category": "words", "event": code, **files})
    pd.DataFrame(rows).to_csv(folder / "items.csv", index=False)
    names = pd.Index([row["item"] for row in rows], name="item")
    pd.DataFrame(rng.normal(size=(len(rows), 5)).round(3), names, list("abcde")).to_csv(folder / "semantics.csv")
    return envelopes


def write_listener(folder, participant, envelopes, gain=3.0, sfreq=250.0, spike=None, run=1, gap=2.0):
    """Each item twice, followed at `LAG` in the left channels. ``spike`` is an item whose trials have an artefact."""
    rng = np.random.default_rng([int(participant), run])
    order = np.r_[rng.permutation(len(envelopes)), rng.permutation(len(envelopes))]
    onsets, time = 1 + gap * np.arange(len(order)), np.arange(round((2 + gap * len(order)) * sfreq)) / sfreq
    data = rng.normal(size=(len(CHANNELS), len(time))) + 50
    for onset, item in zip(onsets, order, strict=True):
        data[:2] += gain * envelopes[item](time - onset - LAG)
        data[0, round((onset + 0.2) * sfreq)] += 500 * (item == spike)
    (folder / participant).mkdir(exist_ok=True)
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(CHANNELS, sfreq, "eeg"), verbose="error")
    raw.save(folder / participant / f"run{run}_raw.fif", overwrite=True, verbose="error")
    events = {"onset": onsets, "duration": 0, "value": order + 1, "stim_file": [f"w{each + 1}.wav" for each in order]}
    pd.DataFrame(events).to_csv(folder / participant / f"run{run}.tsv", sep="\t", index=False)


def write_study(folder, tables=None, **settings):
    quick = {"items": "items.csv", "features": "envelope", "sweep": [], "lags": [0.02, 0.2], "penalties": 1.0}
    quick |= {"spectrogram_bands": 4, "permutations": 39, "static_permutations": 39, "static_window": [0, 0.4]}
    study = {
        "recordings": {"pattern": "{participant}/run{run}_raw.fif", "events": "{participant}/run{run}.tsv"},
        "regions": {"left": {"channels": CHANNELS[:2]}},
        "conditions": {"words": {}},
        "analyses": {"decoding": {key: value for key, value in (quick | settings).items() if value is not None}},
    } | (tables or {})
    (folder / "study.toml").write_text(tomlkit.dumps(study), encoding="utf-8")
    return folder / "study.toml"


def analyse(study, **settings):
    work = Analysis("decoding", study, settings=settings, jobs=1)
    decoding.decode_items(work)
    decoding.compare_groups(work)
    return work


def rows_of(work, measure, table="measures"):
    rows = work.tables[table]
    return rows[rows["measure"] == measure]
