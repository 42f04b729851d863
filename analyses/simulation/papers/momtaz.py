"""Phase locking to trains of clicks and /ba/, with the design of Momtaz and Bidelman (2024).

Each auditory dipole follows the sound's envelope after a lag, with the strength that gives a planted PLV. The
pattern over rates and jitters is the paper's. The sizes, the lags and the stronger right side are made up: the
paper found no effect of hemisphere. Recordings have 19 electrodes at 100 Hz, and trains last only the analysed 30 s.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft, signal, special

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.simulation import bids, noise, starter
from entrainlab.analyses.simulation.cohort import Cohort
from entrainlab.analyses.simulation.truth import TrueValue, write_truth
from entrainlab.analyses.sound.audio import write_sound
from entrainlab.analyses.sound.envelope import compute_envelope
from entrainlab.analyses.sound.stimuli import Recipe, make_stimuli
from entrainlab.analyses.study.model import Condition, Study

PARTICIPANTS = 24
SFREQ, SOUND_SFREQ = 100, 8000
#: Seconds of each train, and of the silence around it.
TRAIN, GAP = 30, 2
CHANNELS = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz"),
    *("C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2"),
)

#: Typical PLV at each rate without jitter, and its change at 100% jitter.
PLV = {
    "click": {2.1: 0.52, 3.3: 0.54, 4.5: 0.52, 8.5: 0.62, 14.9: 0.66},
    "ba": {2.1: 0.52, 3.3: 0.56, 4.5: 0.70, 8.5: 0.53, 14.9: 0.54},
}
JITTER_SLOPE = {"click": 0.0, "ba": -0.18}
#: The right side's PLV above the left's; the SD of PLV between participants, and between one participant's cells.
RIGHT_ADVANTAGE, BETWEEN_SD, WITHIN_SD = 0.06, 0.07, 0.02
#: The range of participants' lags, in seconds.
LAGS = (0.04, 0.08)
#: Above this many Hz, the response falls by 6 dB an octave.
CORNER = 5.0
#: Each score's mean, SD, and correlation with the participant's PLV.
SCORES = {"tmtf": (-18.0, 2.0, 0.7), "beat": (0.17, 0.92, -0.45)}
#: Background activity at a typical electrode, in µV/√Hz at 1 Hz. Its power falls as 1/f.
BACKGROUND = 4.0

COLUMNS = {
    "tmtf": "Simulated modulation threshold in dB, which rises with PLV.",
    "beat": "Simulated ability score of the beat alignment test, which falls with PLV.",
}


@dataclass(frozen=True)
class _Head:
    #: µV per nAm, (channels, regions).
    fields: FloatArray
    #: (channels, channels): takes independent signals of density 1 to the background in µV.
    mixing: FloatArray
    #: The background that the montage lets into each region, in nAm/√Hz at 1 Hz.
    densities: FloatArray


@dataclass(frozen=True)
class _Train:
    #: As the cortex follows it, with an RMS of one.
    envelope: FloatArray
    #: Moments (RMS, in units of the background's density) and the PLV that each gives, both rising.
    moments: FloatArray
    plvs: FloatArray


def write_cohort(cohort: Cohort) -> None:
    """Write the study file, the sounds, the recordings and the planted values."""
    document = starter.read_starter("momtaz")
    starter.write_study(cohort, document, "Momtaz and Bidelman (2024)")
    study = Study.model_validate(document.unwrap())
    head, trains = _make_head(cohort.random("head"), study), _write_trains(cohort, study)
    people, truth = [], []
    for _, participant in cohort.participants():
        rng = cohort.random(participant)
        strength, lag = rng.normal(), rng.uniform(*LAGS)
        people.append({"participant": participant} | _draw_scores(rng, strength))
        responses = {}
        for name, condition in study.conditions.items():
            plvs, train = _draw_plvs(rng, condition, strength) * (not cohort.null), trains[name]
            moments = np.interp(plvs, train.plvs, train.moments) * head.densities
            responses[name] = np.outer(moments, _delay(train.envelope, lag))
            for region, plv in zip(study.regions, plvs, strict=True):
                keys = (participant, "", "", name, region)
                truth.append(TrueValue(*keys, "plv", float(plv), ""))
                truth.append(TrueValue(*keys, "lag", None if cohort.null else 1000 * lag, "ms"))
        recording = _record(cohort.random(participant, "eeg"), study, head, responses)
        bids.write_eeg(cohort.folder / "bids", recording, participant, "trains")
    bids.write_description(cohort.folder / "bids", study.name, people, COLUMNS)
    write_truth(cohort.folder, truth, [])


def _make_head(rng: np.random.Generator, study: Study) -> _Head:
    import mne

    from entrainlab.analyses.signals.positions import name_montage
    from entrainlab.analyses.signals.sources.montage import dipole_fields, dipole_weights

    info = mne.create_info(list(CHANNELS), SFREQ, "eeg").set_montage(name_montage(study.sources.montage or ""))
    dipoles = [region.dipole or [] for region in study.regions.values()]
    # The background comes from dipoles all over an ellipsoid within the brain, and from each electrode itself.
    directions = rng.normal(size=(100, 3))
    places = directions / np.linalg.norm(directions, axis=1, keepdims=True) * [50, 60, 35] + [0, -17, 15]
    fields = 1e6 * dipole_fields(info, [*dipoles, *places])
    others = fields[len(dipoles) :].reshape(-1, len(CHANNELS))
    covariance = others.T @ others
    mixing = BACKGROUND * np.linalg.cholesky(covariance / np.diag(covariance).mean() + 0.02 * np.eye(len(CHANNELS)))
    densities = np.linalg.norm(1e-6 * dipole_weights(info, dipoles) @ mixing, axis=1)
    return _Head(fields[: len(dipoles), 0].T, mixing, densities)


def _write_trains(cohort: Cohort, study: Study) -> dict[str, _Train]:
    sounds = dict(make_stimuli("momtaz", Recipe(SOUND_SFREQ, TRAIN, seed=cohort.seed)))
    (cohort.folder / "stimuli").mkdir()
    trains = {}
    for name, condition in study.conditions.items():
        path = Path(condition.stimulus or "")
        write_sound(cohort.folder / path, sounds[path.stem])
        envelope = _smooth(compute_envelope(sounds[path.stem], SFREQ, "hilbert"))
        trains[name] = _calibrate((envelope - envelope.mean()) / envelope.std(), condition.rate or 0)
    return trains


def _smooth(envelope: FloatArray) -> FloatArray:
    """Weaken the harmonics, as cortex does, with no delay."""
    gain = 1 / np.hypot(1, fft.rfftfreq(len(envelope), 1 / SFREQ) / CORNER)
    return fft.irfft(fft.rfft(envelope) * gain, len(envelope))


def _calibrate(envelope: FloatArray, rate: float) -> _Train:
    """The long-run PLV of a response in Gaussian noise, at its peak over the paper's bands."""
    moments, frequencies = np.append(0, np.geomspace(0.02, 20, 80)), np.arange(0.01, SFREQ / 2, 0.01)
    centres, plvs = np.arange(1.1, 30, 0.3), []
    for centre in centres[np.abs(centres - rate) < 0.501]:
        band = signal.butter(4, [centre - 0.5, centre + 0.5], "bandpass", fs=SFREQ, output="sos")
        gain = np.abs(signal.sosfreqz(band, frequencies, fs=SFREQ)[1]) ** 2
        background = np.trapezoid(gain**2 / np.maximum(frequencies, 1), frequencies)
        analytic = signal.hilbert(signal.sosfiltfilt(band, np.pad(envelope, 5 * SFREQ)))[5 * SFREQ : -5 * SFREQ : 10]
        snr = np.outer(moments**2, np.abs(analytic) ** 2 / 2 / background)
        # The mean cosine of the phase of a steady phasor in complex Gaussian noise.
        plvs.append((np.sqrt(np.pi * snr) / 2 * (special.i0e(snr / 2) + special.i1e(snr / 2))).mean(axis=1))
    return _Train(envelope, moments, np.max(plvs, axis=0))


def _draw_scores(rng: np.random.Generator, strength: float) -> dict[str, Any]:
    return {
        name: round(mean + sd * (r * strength + np.sqrt(1 - r**2) * rng.normal()), 2)
        for name, (mean, sd, r) in SCORES.items()
    }


def _draw_plvs(rng: np.random.Generator, condition: Condition, strength: float) -> FloatArray:
    """(2,): left and right."""
    stimulus, jitter = condition.factors["stimulus"], float(condition.factors["jitter"].rstrip("%")) / 100
    typical = PLV[stimulus][condition.rate or 0] + JITTER_SLOPE[stimulus] * jitter + BETWEEN_SD * strength
    return np.clip(typical + RIGHT_ADVANTAGE * np.array([-0.5, 0.5]) + rng.normal(0, WITHIN_SD, 2), 0.05, 0.95)


def _delay(envelope: FloatArray, lag: float) -> FloatArray:
    """The envelope ``lag`` seconds later, with the gap that follows it."""
    size = (TRAIN + GAP) * SFREQ
    return fft.irfft(fft.rfft(envelope, size) * np.exp(-2j * np.pi * fft.rfftfreq(size, 1 / SFREQ) * lag), size)


def _record(rng: np.random.Generator, study: Study, head: _Head, responses: dict[str, FloatArray]) -> bids.EegRecording:
    """All trains in a random order. ``responses`` are (regions, samples) in nAm."""
    names, step = list(responses), (TRAIN + GAP) * SFREQ
    samples = fft.next_fast_len(GAP * SFREQ + len(names) * step, real=True)
    signals = head.mixing @ noise.make_background(rng, (len(CHANNELS), samples), SFREQ, 1.0)
    events = []
    for place, index in enumerate(rng.permutation(len(names))):
        onset, name = GAP * SFREQ + place * step, names[index]
        signals[:, onset : onset + step] += head.fields @ responses[name]
        events.append((onset, int((study.conditions[name].event or [0])[0]), name))
    return bids.EegRecording(signals, SFREQ, CHANNELS, events)
