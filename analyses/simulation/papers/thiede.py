"""Adults with and without dyslexia who hear speech in two parts, with the design of Thiede et al. (2020).

Patches of cortex oscillate with a slow envelope that everyone shares, on a carrier that is each person's own. So
envelopes correlate between people and waveforms do not. The effects are made up, and much larger than real ones.
"""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.simulation import behaviour, bids, meg, meg_bids, starter
from entrainlab.analyses.simulation.cohort import Cohort
from entrainlab.analyses.simulation.truth import Fault

PARTICIPANTS = 20
GROUPS = ("control", "dyslexic")

SFREQ = 200
#: In seconds: each part's length, the range of the wait before it, and the silence at the end.
PARTS, WAIT, MARGIN = {"part1": 42.0, "part2": 52.0}, (1.5, 4.0), 1.5
#: Background activity of each dipole, in nAm/√Hz at 1 Hz, and the SD of its logarithm between people.
BACKGROUND, BACKGROUND_SPREAD = 2.0, 0.15
#: The shared envelopes' highest frequency in Hz, and their depth of modulation.
ENVELOPE_TOP, DEPTH = 0.25, 0.9
RADIUS = 10.0


class Patch(NamedTuple):
    """A piece of cortex with a shared envelope."""

    name: str
    #: In MNI305 mm.
    centre: tuple[float, float, float]
    band: str
    #: The range in Hz over which a carrier wanders, well inside the band.
    carrier: tuple[float, float]
    #: Root mean square in nAm, in those in whom the patch is strongest.
    moment: float
    #: The map that should show it, and with which sign.
    contrast: str
    sign: int


FOLLOWED = "working_memory"
BETWEEN, EVERYONE, MANTEL = "control − dyslexic", "mean", f"Mantel, {FOLLOWED}"
PATCHES = (
    Patch("right auditory", meg.AUDITORY[1], "delta", (1.5, 3.0), 18.0, BETWEEN, 1),
    Patch("left auditory", meg.AUDITORY[0], "beta", (16.0, 20.0), 10.0, BETWEEN, -1),
    Patch("left parietal", (-38.0, -45.0, 42.0), "low_gamma", (32.0, 38.0), 12.0, MANTEL, 1),
    Patch("right frontal", (42.0, 8.0, 28.0), "high_gamma", (65.0, 80.0), 3.5, EVERYONE, 1),
)
#: A patch's moment in those in whom it is weakest, as a share of that in the strongest.
WEAKEST = 0.1

#: Each score's mean and SD among controls, and the dyslexic group's deficit in SDs.
SCORES = {"reading": (0.6, 0.4, 2.5), "phonology": (0.5, 0.5, 1.5), FOLLOWED: (22.0, 5.0, 0.0), "iq": (110.0, 9.0, 0.0)}

#: Who has a recording that stops early, who never heard the second part, and who lacks a score.
CUT_SHORT, MISSING_PART, MISSING_SCORE = "03", "04", "05"
#: The seconds that the short recording lacks of the second part.
LOST = 10.0
FAULTS = (
    Fault(CUT_SHORT, "", "part2", "cut short"),
    Fault(MISSING_PART, "", "part2", "missing"),
    Fault(MISSING_SCORE, "", "", "no iq score"),
)

COLUMNS = {"group": "Simulated group.", "age": "Simulated age in years."}
#: The settings that are scaled down. None removes a key.
SCALED = {
    "cleaning.detect_bad": (False, "The simulation has no bad channels."),
    "cleaning.maxwell": (None, ""),
    "cleaning.movement": (False, "Still heads and no interference; the paper used tSSS with movement compensation."),
    "sources.sensors": ("mag", f"The simulation has only magnetometers, at {SFREQ} Hz; the paper had 306 sensors."),
    "sources.level": (2, "A coarse cortex, for speed; 5 in the paper."),
    "conditions.part1.duration": (PARTS["part1"], "287 in the paper."),
    "conditions.part2.duration": (PARTS["part2"], "327 in the paper."),
    "analyses.isc.permutations": (1000, "For speed; 5,000 in the paper."),
}


@dataclass(frozen=True)
class _Adult:
    id: str
    group: str
    #: The rank of the `FOLLOWED` score, from 0 to 1.
    rank: float


def write_cohort(cohort: Cohort) -> None:
    """Write the study file, the recordings, the scores and the planted patches."""
    root, name = cohort.folder / "bids", _write_study(cohort)
    rng = cohort.random("empty room")
    empty_room = meg_bids.write_empty_room(root, meg.record_empty_room(rng, meg.place_head(rng, SFREQ, "mag"), 30))
    people, scores = [], []
    for index, participant in cohort.participants():
        rng = cohort.random(participant)
        # Steps of the golden ratio spread the ranks evenly over each group, however small the cohort.
        adult = _Adult(participant, GROUPS[index % 2], (0.5 + index // 2 * (np.sqrt(5) - 1) / 2) % 1)
        people.append({"participant": participant, "group": adult.group, "age": int(rng.integers(18, 46))})
        scores.append(_draw_scores(rng, adult))
        _write_recording(cohort, adult, root, empty_room)
    behaviour.write_rows(cohort.folder / "behaviour" / "scores.tsv", scores)
    bids.write_description(root, name, people, COLUMNS)
    _write_truth(cohort)


def _write_study(cohort: Cohort) -> str:
    study = starter.read_starter("thiede")
    for key, (value, comment) in SCALED.items():
        starter.change_setting(study, key, value, comment)
    return starter.write_study(cohort, study, "Thiede et al. (2020)")


def _write_truth(cohort: Cohort) -> None:
    """``truth.csv`` has a row for each patch. Where nothing is shared, its sign is 0."""
    header = ("patch", "x", "y", "z", "radius", "band", "contrast", "sign")
    patches = [(p.name, *p.centre, RADIUS, p.band, p.contrast, 0 if cohort.null else p.sign) for p in PATCHES]
    faults = [fault for fault in FAULTS if int(fault.participant) <= cohort.size]
    for name, rows in (("truth", [header, *patches]), ("faults", [Fault._fields, *faults])):
        with (cohort.folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


def _draw_scores(rng: np.random.Generator, adult: _Adult) -> dict[str, object]:
    scores: dict[str, object] = {"participant": adult.id}
    for name, (mean, sd, deficit) in SCORES.items():
        z = rng.normal(np.sqrt(12) * (adult.rank - 0.5), 0.1) if name == FOLLOWED else rng.normal()
        scores[name] = round(mean + sd * (z - deficit * (adult.group == "dyslexic")), 2 if sd < 1 else None)
    return scores | ({"iq": "n/a"} if adult.id == MISSING_SCORE else {})


def _find_moment(patch: Patch, adult: _Adult) -> float:
    """The patch's root mean square in one person, in nAm."""
    if patch.contrast == BETWEEN:
        strength = float((adult.group == GROUPS[0]) == (patch.sign > 0))
    else:
        strength = adult.rank if patch.contrast == MANTEL else 1.0
    return patch.moment * WEAKEST ** (1 - strength)


def _make_drift(rng: np.random.Generator, samples: int, top: float) -> FloatArray:
    """(samples,) that wander between −1 and 1, with little power above ``top`` Hz."""
    spectrum = fft.rfft(rng.standard_normal(samples))
    spectrum[fft.rfftfreq(samples, 1 / SFREQ) > top] = 0
    drift = fft.irfft(spectrum, samples)
    return np.tanh(1.5 * (drift - drift.mean()) / drift.std())


def _oscillate(rng: np.random.Generator, patch: Patch, samples: int) -> FloatArray:
    """A carrier with a root mean square of 1, whose frequency wanders so that no two keep in phase."""
    low, high = patch.carrier
    frequency = (low + high + (high - low) * _make_drift(rng, samples, 1.0)) / 2
    return np.sqrt(2) * np.cos(2 * np.pi * (rng.random() + np.cumsum(frequency) / SFREQ))


def _make_sources(cohort: Cohort, adult: _Adult, onsets: dict[str, int], samples: int) -> FloatArray:
    """(patches, samples) in nAm. In a null cohort they are silent."""
    sources = np.ones((len(PATCHES), samples))
    for source, patch in zip(sources, PATCHES, strict=True):
        for part, onset in onsets.items():
            rng = cohort.random("envelope", patch.name, part, "shared")
            length = round(PARTS[part] * SFREQ)
            source[onset : onset + length] += DEPTH * _make_drift(rng, length, ENVELOPE_TOP)
        source *= _find_moment(patch, adult) * _oscillate(cohort.random(adult.id, patch.name), patch, samples)
    return sources * (not cohort.null)


def _write_recording(cohort: Cohort, adult: _Adult, root: Path, empty_room: Path) -> None:
    rng = cohort.random(adult.id, "meg")
    onsets, end = {}, 0
    for part in list(PARTS)[: 1 if adult.id == MISSING_PART else None]:
        onsets[part] = end + round(rng.uniform(*WAIT) * SFREQ)
        end = onsets[part] + round(PARTS[part] * SFREQ)
    sources = _make_sources(cohort, adult, onsets, fft.next_fast_len(end + round(MARGIN * SFREQ)))
    if adult.id == CUT_SHORT:
        sources = sources[:, : end - round(LOST * SFREQ)]
    head = meg.place_head(rng, SFREQ, "mag")
    fields = head.patch_fields([patch.centre for patch in PATCHES], RADIUS)
    raw = meg.record(rng, head, fields, sources, BACKGROUND * rng.lognormal(0, BACKGROUND_SPREAD))
    events = [meg_bids.Event(at / SFREQ, PARTS[part], part, code) for code, (part, at) in enumerate(onsets.items(), 1)]
    meg_bids.write_meg(root, raw, adult.id, "speech", events, empty_room=empty_room)
