"""Speech-like envelopes, the literal cross-correlation, and small studies of envelope tracking."""

import numpy as np
import soundfile
import tomlkit
from scipy import signal, stats
from support.studies import write_raw

from entrainlab.analyses import Analysis
from entrainlab.analyses.pipelines import tracking
from entrainlab.analyses.simulation.noise import make_background


def syllables(rng, seconds, sfreq):
    """Bursts of random height and length, with fast rises and pauses, between two short silences."""
    time = np.arange(round(seconds * sfreq)) / sfreq
    onsets = 0.05 + np.cumsum(rng.gamma(3, 0.075, int(8 * seconds)))
    since = np.maximum(time - onsets[onsets < seconds - 0.3, None], 0) / 0.03
    return rng.lognormal(0, 0.5, len(since)) @ (since**2 * np.exp(-since))


def pink(rng, signals, samples, sfreq):
    """1/f noise, down to the lowest frequency, that the signals partly share."""
    spectra = np.fft.rfft(rng.standard_normal((signals + 1, 2 * samples)))
    noise = np.fft.irfft(spectra / np.sqrt(np.maximum(np.fft.rfftfreq(2 * samples, 1 / sfreq), 1e-2)))[:, :samples]
    return noise[1:] + noise[0]


def literal_features(trial, centre, sfreq):
    edges, kind = ([centre - 1, centre + 1], "bandpass") if centre > 1 else (centre + 1, "lowpass")
    sos = signal.butter(4, edges, kind, fs=sfreq, output="sos")
    analytic = signal.hilbert(signal.sosfiltfilt(sos, trial - trial.mean(axis=-1, keepdims=True)))
    return np.cos(np.angle(analytic)), np.abs(analytic)


def literal_xcorr(trials, envelopes, centres, lags, context, sfreq):
    """(2, envelopes, centres, lags). ``envelopes`` has (envelopes, samples) for each trial; ``lags`` are samples."""
    r = np.zeros((2, len(envelopes[0]), len(centres), len(lags)))
    for trial, own in zip(trials, envelopes, strict=True):
        for band, centre in enumerate(centres):
            features = literal_features(trial, centre, sfreq)
            for kind, draw, lag, source in np.ndindex(2, len(own), len(lags), len(trial)):
                stretch = features[kind][source, context + lags[lag] :][: own.shape[1]]
                r[kind, draw, band, lag] += stats.pearsonr(own[draw], stretch).statistic
    return r / sum(len(trial) for trial in trials)


def write_study(folder, signs=(1, 1, 1), gain=1.0, participants=("01", "02"), **settings):
    """A story, its reversal and a 4 Hz tone. Three channels follow all but the reversal, 100 ms late."""
    sfreq, rng = 200, np.random.default_rng(0)
    story = syllables(rng, 24, sfreq)
    sounds = {"story": story, "reversed": story[::-1], "tone": 1 - np.cos(2 * np.pi * 4 * np.arange(4800) / sfreq)}
    conditions = {}
    for name, envelope in sounds.items():
        soundfile.write(folder / f"{name}.wav", envelope / envelope.max(), sfreq, "FLOAT")
        conditions[name] = {"event": 1, "envelope": f"{name}.wav"} | ({"rate": 4.0} if name == "tone" else {})
        for participant in participants:
            data = make_background(rng, (3, 30 * sfreq), sfreq, 0.1).astype(float)
            data[:, 620:5420] += gain * (name != "reversed") * np.outer(signs, envelope - envelope.mean())
            write_raw(folder / participant / f"{name}_raw.fif", data, sfreq, [3.0], ["T7", "C3", "P7"])
    study = {
        "recordings": {"pattern": "{participant}/{condition}_raw.fif"},
        "regions": {"left": {"channels": ["T7", "C3", "P7"]}},
        "conditions": conditions,
        "analyses": {"tracking": {"surrogates": 99, "frequencies": [1, 10], "band_condition": "story"} | settings},
    }
    (folder / "study.toml").write_text(tomlkit.dumps(study), encoding="utf-8")
    return folder / "study.toml"


def analyse(study, **settings):
    work = Analysis("tracking", study, settings=settings, jobs=1)
    tracking.measure_tracking(work)
    return work


def select(work, measure, condition, table="measures"):
    rows = work.tables[table].query("measure == @measure and condition == @condition")
    assert len(rows)
    return rows
