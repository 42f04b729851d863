"""Adults with and without dyslexia who hear modulated noise and speech, with the design of Lizarazu et al. (2021).

A patch of each auditory cortex repeats the sound's envelope after a lag. The effects are made up, and much larger
than real ones, so that two minutes of recording from a small cohort show them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.simulation import behaviour, bids, meg, meg_bids, starter
from entrainlab.analyses.simulation.cohort import Cohort
from entrainlab.analyses.simulation.truth import TrueValue, write_truth
from entrainlab.analyses.sound import stimuli, synthesis
from entrainlab.analyses.sound.audio import Sound, write_sound
from entrainlab.analyses.sound.envelope import compute_envelope

PARTICIPANTS = 16
GROUPS = ("control", "dyslexic")
SIDES = ("left", "right")

SFREQ, SOUND_SFREQ = 200, 16_000
TRIALS = {"am2": 8, "am5": 8, "am30": 14, "noise": 10, "forward": 8, "backward": 8}
RATES = {"am2": 2, "am5": 5, "am30": 30}
#: Whole cycles, in seconds, after which every response has begun.
STEADY_FROM = {"am2": 0.5, "am5": 0.2, "am30": 0.1}
SPEECH = ("forward", "backward")
#: In seconds: the range of the pauses between sounds, and the silence at each end of a recording.
PAUSE, MARGIN = (0.4, 0.55), 2.0

#: A typical control's response, left and right: its root mean square in nAm, or for `noise` its peak.
MOMENTS = {
    "am2": (10.0, 25.0),
    "am5": (8.0, 20.0),
    "am30": (4.0, 4.0),
    "noise": (50.0, 50.0),
    "forward": (26.0, 26.0),
    "backward": (8.0, 8.0),
}
#: The dyslexic group's response as a share of the controls'.
DYSLEXIC_GAIN = {"am30": (0.3, 1.0), "forward": (1.0, 0.4)}
#: The lags that a hemisphere may have, in ms.
LAGS = range(60, 100, 5)
#: Speech also drives the amplitude of an oscillation at this frequency, at this share of the response's size.
GAMMA, GAMMA_SHARE = 35.0, 0.25
#: Background activity of each dipole, in nAm/√Hz at 1 Hz.
BACKGROUND = 1.0

#: Each score's skill, and its mean and change for each SD of that skill. The change is negative if less is better.
SCORES = {
    "alouette": ("literacy", 170, 18),
    "pollueur": ("literacy", 200, 20),
    "reading_errors": ("literacy", 5, -1.5),
    "dictation_errors": ("literacy", 8, -2.5),
    "orthographic_choice": ("literacy", 0.7, 0.08),
    "digit_span": ("phonology", 18, 2.5),
    "pseudoword_repetition": ("phonology", 15, 2),
    "deletion_time": ("phonology", 30, -5),
    "spoonerism_time": ("phonology", 80, -14),
    "ran_objects": ("naming", 62, -7),
    "ran_digits": ("naming", 32, -4),
    "ran_colours": ("naming", 54, -6),
}
#: The dyslexic group's deficit in every skill, in SDs.
DEFICIT = 2.0
#: Typical threshold of modulation depth in dB, at each rate in Hz. The groups do not differ.
THRESHOLDS = {4: -16.0, 32: -20.0, 64: -18.0}

COLUMNS = {"group": "Simulated group.", "age": "Simulated age in years."}
#: The settings that are scaled down. None removes a key.
SCALED = {
    "preprocessing.lowpass": (None, ""),
    "cleaning.detect_bad": (False, "The simulation has no bad channels."),
    "cleaning.maxwell": (None, ""),
    "cleaning.align_runs": (False, "One run, with no outside interference; the paper aligned five, with SSS."),
    "cleaning.artefacts": ("ssp", "Quicker than the paper's ICA."),
    "cleaning.resample": (100.0, "Keeps the cache small."),
    "sources.level": (3, "A coarse cortex, for speed; 4 for a real study."),
    "localizers.auditory.keep": (0.7, "Small regions, for speed; the paper kept whole clusters, which is 0."),
    "analyses.tracking.frequency_step": (2.0, "For speed; 1 in the paper."),
    "analyses.tracking.surrogates": (199, "For speed; 500 in the paper."),
}


@dataclass(frozen=True)
class _Adult:
    id: str
    group: str
    #: Phonological skill as a z score within the group. The left response at 30 Hz rises with it.
    skill: float
    #: Left and right, in ms.
    lags: FloatArray


@dataclass(frozen=True, eq=False)
class _Stimulus:
    condition: str
    file: str
    #: At `SFREQ`.
    envelope: FloatArray


def write_cohort(cohort: Cohort) -> None:
    """Write the study file, the sounds, the recordings, the behaviour and the planted values."""
    root, name = cohort.folder / "bids", _write_study(cohort)
    trials = _write_stimuli(cohort, root / "stimuli")
    rng = cohort.random("empty room")
    empty_room = meg_bids.write_empty_room(root, meg.record_empty_room(rng, meg.place_head(rng, SFREQ, "mag"), 60))
    truth: list[TrueValue] = []
    people, scores = [], []
    for index, participant in cohort.participants():
        rng = cohort.random(participant)
        adult = _Adult(participant, GROUPS[index % 2], _draw_skill(rng, index), rng.choice(LAGS, 2))
        people.append({"participant": participant, "group": adult.group, "age": int(rng.integers(19, 41))})
        scores.append(_draw_scores(rng, adult))
        truth += _write_staircases(rng, adult, cohort.folder / "behaviour")
        moments = _draw_moments(rng, adult, cohort.null)
        truth += _list_truth(adult, moments)
        _write_recording(cohort.random(participant, "meg"), adult, moments, trials, root, empty_room)
    behaviour.write_rows(cohort.folder / "behaviour" / "scores.tsv", scores)
    bids.write_description(root, name, people, COLUMNS)
    write_truth(cohort.folder, truth, [])


def _write_study(cohort: Cohort) -> str:
    study = starter.read_starter("lizarazu")
    for key, (value, comment) in SCALED.items():
        starter.change_setting(study, key, value, comment)
    for name, start in STEADY_FROM.items():
        duration = study.unwrap()["conditions"][name]["duration"]
        note = f"The paper analysed all {duration:g} s, but a late response then leaks into the SNR's noise bins."
        starter.change_setting(study, f"conditions.{name}.start", start, note)
        starter.change_setting(study, f"conditions.{name}.duration", round(duration - start, 6))
    for test in ("right_2hz", "left_30hz"):
        starter.change_setting(study, f"tests.{test}.measure", "itc", "The paper's was xcorr_amplitude.")
    return starter.write_study(cohort, study, "Lizarazu et al. (2021)")


def _make_sounds(cohort: Cohort) -> Iterator[tuple[str, str, Sound]]:
    """The condition, name and sound of each stimulus."""
    for name, sound in stimuli.PAPERS["lizarazu"](stimuli.Recipe(SOUND_SFREQ), cohort.random("noise")):
        yield name, name, sound
    rng = cohort.random("sentences")
    for number in range(1, TRIALS["forward"] + 1):
        sentence = synthesis.make_babble(round(rng.uniform(2.3, 3.5), 1), SOUND_SFREQ, rng)
        yield "forward", f"forward{number:02d}", sentence
        yield "backward", f"backward{number:02d}", synthesis.reverse(sentence)


def _write_stimuli(cohort: Cohort, folder: Path) -> list[_Stimulus]:
    """Write the sounds, and return one entry for each trial."""
    folder.mkdir(parents=True)
    trials = []
    for condition, name, sound in _make_sounds(cohort):
        write_sound(folder / f"{name}.wav", sound)
        repeats = 1 if condition in SPEECH else TRIALS[condition]
        trials += [_Stimulus(condition, f"{name}.wav", compute_envelope(sound, SFREQ))] * repeats
    return trials


def _draw_skill(rng: np.random.Generator, index: int) -> float:
    """Steps of the golden ratio spread the skills evenly over each group, however small the cohort."""
    place = (0.5 + index // 2 * (np.sqrt(5) - 1) / 2) % 1
    return rng.normal(np.sqrt(12) * (place - 0.5), 0.2)


def _draw_scores(rng: np.random.Generator, adult: _Adult) -> dict[str, object]:
    skills = {"phonology": adult.skill, "literacy": 0.6 * adult.skill + 0.8 * rng.normal(), "naming": rng.normal()}
    deficit = DEFICIT * (adult.group == "dyslexic")
    scores: dict[str, object] = {"participant": adult.id}
    for name, (skill, mean, change) in SCORES.items():
        value = max(0.0, mean + change * rng.normal(skills[skill] - deficit, 0.3))
        scores[name] = round(value, 2) if mean < 1 else round(value)
    return scores


def _write_staircases(rng: np.random.Generator, adult: _Adult, folder: Path) -> list[TrueValue]:
    """Write the log of the modulation detection task, and return the listener's thresholds."""
    acuity = rng.normal(0, 2)
    thresholds = {rate: rng.normal(typical + acuity, 1) for rate, typical in THRESHOLDS.items()}
    rows = [
        {"rate": rate, "block": f"{ear}{repeat}", "level": level, "correct": correct}
        for rate, threshold in thresholds.items()
        for repeat in (1, 2)
        for ear in SIDES
        for level, correct in behaviour.run_staircase(rng, threshold)
    ]
    behaviour.write_rows(folder / f"sub-{adult.id}_staircases.tsv", rows)
    return [TrueValue(adult.id, "", adult.group, "", "", f"am_{rate}", each, "dB") for rate, each in thresholds.items()]


def _draw_moments(rng: np.random.Generator, adult: _Adult, null: bool) -> dict[str, FloatArray]:
    """The size of the response in each condition, left and right."""
    moments = {name: np.array(typical) * rng.lognormal(0, 0.08, 2) * (not null) for name, typical in MOMENTS.items()}
    moments["am30"][0] *= np.exp(0.35 * adult.skill)
    for name, gains in DYSLEXIC_GAIN.items() if adult.group == "dyslexic" else ():
        moments[name] *= gains
    return moments


def _list_truth(adult: _Adult, moments: dict[str, FloatArray]) -> Iterator[TrueValue]:
    for condition, sizes in moments.items():
        for side, size, lag, centre in zip(SIDES, sizes, adult.lags, meg.AUDITORY, strict=True):
            keys = (adult.id, "", adult.group, condition, side)
            yield TrueValue(*keys, "moment", float(size), "nAm")
            found = dict(zip("xyz", centre, strict=True)) if condition == "noise" else {"lag_phase": float(lag)}
            for measure, value in found.items():
                yield TrueValue(*keys, measure, value if size else None, "mm" if condition == "noise" else "ms")


def _respond(rng: np.random.Generator, stimulus: _Stimulus) -> FloatArray:
    """One hemisphere's response to one trial, (samples,), of size 1 and before its lag."""
    envelope = stimulus.envelope
    time = np.arange(len(envelope)) / SFREQ
    if stimulus.condition == "noise":
        return time / 0.08 * np.exp(1 - time / 0.08)
    if stimulus.condition in RATES:
        # The modulation alone: a response to the carrier's own ripples would put a ceiling on the SNR.
        return -np.sqrt(2) * np.cos(2 * np.pi * RATES[stimulus.condition] * time)
    gamma = GAMMA_SHARE * envelope * np.cos(2 * np.pi * (GAMMA * time + rng.random()))
    return (envelope - envelope.mean() + gamma) / envelope.std()


def _write_recording(
    rng: np.random.Generator,
    adult: _Adult,
    moments: dict[str, FloatArray],
    trials: list[_Stimulus],
    root: Path,
    empty_room: Path,
) -> None:
    played = [trials[index] for index in rng.permutation(len(trials))]
    spans = [len(each.envelope) + round(rng.uniform(*PAUSE) * SFREQ) for each in played]
    *onsets, end = np.cumsum([round(MARGIN * SFREQ), *spans])
    sources, events = np.zeros((2, end + round(MARGIN * SFREQ))), []
    for onset, stimulus in zip(onsets, played, strict=True):
        condition, length = stimulus.condition, len(stimulus.envelope)
        code = list(TRIALS).index(condition) + 1
        events.append(meg_bids.Event(onset / SFREQ, length / SFREQ, condition, code, stimulus.file))
        for source, size, lag in zip(sources, moments[condition], adult.lags, strict=True):
            source[onset + round(lag * SFREQ / 1000) :][:length] += size * _respond(rng, stimulus)
    head = meg.place_head(rng, SFREQ, "mag")
    raw = meg.record(rng, head, head.patch_fields(meg.AUDITORY), sources, BACKGROUND)
    meg_bids.write_meg(root, raw, adult.id, "listening", events, empty_room=empty_room)
