"""Steady-state responses in children over three sessions, with the design of Van Herck et al. (2023).

Amplitudes follow the medians of the paper's Table 2. The paper had one group: the dyslexic group, its weaker
response at 4 Hz, the phases and the scores are made up, so that every page has something to show.
Recordings last a minute instead of nine, and are quieter than a child's EEG to make up for that.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from entrainlab.analyses.arrays import ComplexArray, FloatArray
from entrainlab.analyses.simulation import bids, noise, starter
from entrainlab.analyses.simulation.cohort import Cohort
from entrainlab.analyses.simulation.truth import Fault, TrueValue, write_truth
from entrainlab.analyses.study.model import Study

PARTICIPANTS = 24
SESSIONS = ("T0", "T1", "T2")
GROUPS = ("control", "dyslexic")

SFREQ = 250.0
SAMPLES = 16384
EPOCHS, KEPT_EPOCHS = 60, 52

#: Median amplitude in µV in each session, left and then right.
AMPLITUDES = {
    "sam4": ((0.81, 0.96, 1.20), (1.10, 1.06, 1.33)),
    "puls4": ((2.46, 2.43, 2.85), (2.21, 2.15, 2.42)),
    "sam20": ((0.30, 0.28, 0.32), (0.29, 0.30, 0.36)),
    "puls20": ((0.28, 0.31, 0.34), (0.27, 0.27, 0.33)),
}
#: Typical phase in degrees, of a cosine that starts at the trigger.
PHASES = {"sam4": -110.0, "puls4": -60.0, "sam20": 40.0, "puls20": 75.0}
#: The dyslexic group's amplitude as a share of the controls', left and right.
DYSLEXIC_GAIN = {"4 Hz": (0.75, 0.6), "20 Hz": (1.0, 1.0)}

#: Background activity in µV/√Hz at 1 Hz, and the exponent with which its power falls.
BACKGROUND, EXPONENT = 2.4, 1.4
#: Chances: of leaving before each later session, and of each recording being missing or very noisy.
DROPOUT, MISSING, NOISY = 0.1, 0.02, 0.02
DOUBLED_TRIGGERS = 0.05

COLUMNS = {
    "group": "Simulated group. The paper had only typical readers.",
    "age_months": "Simulated age at the first session, in months.",
    "reading": "Simulated standard score, which rises with response amplitude.",
    "nonverbal_iq": "Simulated standard score, unrelated to the responses.",
}


@dataclass(frozen=True)
class _Child:
    id: str
    group: str
    #: How strongly the child responds, as a z score within the group.
    strength: float


def write_cohort(cohort: Cohort) -> None:
    """Write the study file, the recordings and the planted values."""
    study = _write_study(cohort)
    truth: list[TrueValue] = []
    people, faults = [], []
    for index, participant in cohort.participants():
        rng = cohort.random(participant)
        child = _Child(participant, GROUPS[index % 2], rng.normal())
        people.append(_draw_scores(rng, child))
        for session, condition, fault in _plan_recordings(rng, study):
            if fault:
                faults.append(Fault(participant, session, condition, fault))
            if fault == "missing":
                continue
            responses = _draw_responses(cohort, study, child, session, condition)
            recording = _record(
                cohort.random(participant, session, condition, "eeg"), study, condition, responses, fault
            )
            bids.write_eeg(cohort.folder / "bids", recording, participant, condition, session)
            truth += _list_truth(study, child, session, condition, responses)
    bids.write_description(cohort.folder / "bids", study.name, people, COLUMNS)
    write_truth(cohort.folder, truth, faults)


def _write_study(cohort: Cohort) -> Study:
    document = starter.read_starter("van-herck")
    paper = document.unwrap()
    assr = paper["analyses"]["assr"]
    for name, condition in paper["conditions"].items():
        note = f"{EPOCHS} epochs, to keep the simulation small; {condition['duration']} for a full recording."
        starter.change_setting(document, f"conditions.{name}.duration", round(EPOCHS * assr["epoch"], 6), note)
    note = f"Scaled to the short simulated recordings; {assr['keep_epochs']} in the paper."
    starter.change_setting(document, "analyses.assr.keep_epochs", KEPT_EPOCHS, note)
    if cohort.size > 1:
        starter.change_setting(document, "participants.control", GROUPS[0], "The simulation adds a dyslexic group.")
    starter.write_study(cohort, document, "Van Herck et al. (2023)")
    return Study.model_validate(document.unwrap())


def _draw_scores(rng: np.random.Generator, child: _Child) -> dict[str, Any]:
    typical = 104 if child.group == "control" else 82
    return {
        "participant": child.id,
        "group": child.group,
        "age_months": round(rng.normal(65, 3)),
        "reading": round(rng.normal(typical + 7 * child.strength, 6)),
        "nonverbal_iq": round(rng.normal(100, 12)),
    }


def _plan_recordings(rng: np.random.Generator, study: Study) -> Iterator[tuple[str, str, str]]:
    """The session, condition and fault (or empty text) of each recording until the child drops out."""
    for session in SESSIONS[: rng.geometric(DROPOUT)]:
        for condition in study.conditions:
            yield (
                session,
                condition,
                str(rng.choice(["missing", "noisy", ""], p=[MISSING, NOISY, 1 - MISSING - NOISY])),
            )


def _draw_responses(cohort: Cohort, study: Study, child: _Child, session: str, condition: str) -> ComplexArray:
    """The left and right response against the reference, (2,), as amplitude · exp(i · phase) in µV."""
    if cohort.null:
        return np.zeros(2, dtype=complex)
    lasting, passing = cohort.random(child.id, condition), cohort.random(child.id, session, condition)
    spread = 0.25 * child.strength + lasting.normal(0, 0.15, 2) + passing.normal(0, 0.15, 2)
    amplitude = np.array(AMPLITUDES[condition])[:, SESSIONS.index(session)] * np.exp(spread)
    if child.group == "dyslexic":
        amplitude *= DYSLEXIC_GAIN[study.conditions[condition].factors["nominal_rate"]]
    phase = PHASES[condition] + lasting.normal(0, 25) + passing.normal(0, 10, 2)
    return amplitude * np.exp(1j * np.radians(phase))


def _list_truth(
    study: Study, child: _Child, session: str, condition: str, responses: ComplexArray
) -> Iterator[TrueValue]:
    for region, response in zip(study.regions, responses, strict=True):
        keys = (child.id, session, child.group, condition, region)
        yield TrueValue(*keys, "amplitude", float(abs(response)), "µV")
        yield TrueValue(*keys, "phase", float(np.angle(response, deg=True)) if response else None, "°")


def _record(
    rng: np.random.Generator, study: Study, condition: str, responses: ComplexArray, fault: str
) -> bids.EegRecording:
    """One file: the left electrodes, the right ones, and last the reference."""
    sides = [region.channels for region in study.regions.values()]
    channels = [*sides[0], *sides[1], *(study.preprocessing.reference or [])]
    signals = _make_noise(rng, len(sides[0]), fault == "noisy")
    # The stimulus's clock gains or loses one sample over the sound, about 65 parts per million. Triggers
    # fall on the nearest sample, which costs a 20 Hz response 1% of its amplitude, and none of its phase.
    epoch = study.analyses["assr"]["epoch"]
    step = epoch * SFREQ + rng.choice([-1, 1]) / EPOCHS
    onset = rng.uniform(1.8, 2.2) * SFREQ
    seconds = (np.arange(SAMPLES) - onset) / step * epoch
    sounding = (seconds >= 0) & (seconds < EPOCHS * epoch)
    wave = np.exp(2j * np.pi * (study.conditions[condition].rate or 0) * seconds) * sounding
    for signal, response in zip(signals, _spread_responses(rng, responses, len(sides[0])), strict=True):
        signal += (response * wave).real
    triggers = np.rint(onset + step * np.arange(EPOCHS)).astype(int)
    doubles = triggers[rng.random(EPOCHS) < DOUBLED_TRIGGERS] + 2
    events = [(int(sample), 1, "epoch") for sample in np.sort([*triggers, *doubles])]
    return bids.EegRecording(signals, SFREQ, channels, events)


def _spread_responses(rng: np.random.Generator, responses: ComplexArray, per_side: int) -> ComplexArray:
    """The response at each electrode, (channels,). Each side's mean minus the reference is ``responses``."""
    gains = rng.uniform(0.6, 1.4, (2, per_side))
    at_reference = -0.4 * responses.mean()
    at_sides = gains / gains.mean(axis=1, keepdims=True) * (responses + at_reference)[:, None]
    return np.append(at_sides, at_reference)


def _make_noise(rng: np.random.Generator, per_side: int, loose_electrodes: bool) -> FloatArray:
    """Everything but the response, (channels, samples) in µV."""
    count = 2 * per_side + 1
    sources = noise.make_background(rng, (count + 2, SAMPLES), SFREQ, BACKGROUND * rng.lognormal(0, 0.15), EXPONENT)
    signals = sources[:count]
    # Neighbouring electrodes share activity, so averaging a side does not remove it.
    signals[:-1] += np.repeat(sources[count:], per_side, axis=0)
    noise.add_blinks(rng, signals, SFREQ, np.append(np.full(count - 1, 8.0), 60), per_minute=2)
    noise.add_muscle_bursts(rng, signals, SFREQ, sd=80, per_minute=1)
    if loose_electrodes:
        first = per_side * rng.integers(2)
        signals[first : first + 3] += rng.normal(0, 500, SAMPLES)
    return signals
