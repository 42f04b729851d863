"""ICA and SSP: what to subtract from a session's channels to be rid of eyes and heart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import mne
import numpy as np

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.signals.cleaning import evidence
from entrainlab.analyses.signals.cleaning.bad_channels import MEG
from entrainlab.analyses.signals.cleaning.evidence import EYE_BAND, RATE
from entrainlab.analyses.signals.cleaning.resampling import filter_band
from entrainlab.analyses.study.cleaning_settings import Cleaning

_SPANS = {"eye": (-0.2, 0.2), "heart": (-0.08, 0.08)}
_EVENTS = {"eye": "blinks or eye movements", "heart": "heartbeats"}
#: The least correlation of an eye component with the EOG, and the least share of power locked to an artefact.
_CORRELATION, _LOCKING = 0.5, 0.25
#: The least share of the averaged artefact for which an SSP vector is worth its cost.
_WORTH = 0.1
#: With fewer channels, an artefact cannot be taken out without much of the brain's signal.
FEWEST_CHANNELS = 4
_MOST_SAMPLES = 60_000


@dataclass(frozen=True)
class Sample:
    """A session's good stretches, end to end, from 1 to 40 Hz at `RATE`."""

    #: (channels, samples) of the good MEG and EEG channels, and their names and types.
    data: FloatArray
    channels: list[str]
    types: list[str]
    eog: dict[str, FloatArray]
    ecg: FloatArray | None
    #: For each kind of event, its samples in order.
    stimuli: list[IntArray]


@dataclass(frozen=True)
class Removal:
    """Takes ``patterns @ filters @ data`` from the data of ``channels``."""

    channels: list[str]
    #: (channels, components) and (components, channels).
    patterns: FloatArray
    filters: FloatArray
    projectors: list[mne.Projection] = field(default_factory=list)

    def apply(self, data: FloatArray) -> FloatArray:
        return data - self.patterns @ (self.filters @ data)


@dataclass(frozen=True)
class Finding:
    """What was done about one artefact in one set of channels."""

    artefact: str
    sensors: str
    removed: int
    detail: str


@dataclass(frozen=True)
class _Marks:
    """The moments of an artefact, as one channel shows them."""

    artefact: str
    source: str
    peaks: IntArray
    signs: FloatArray
    #: The EOG within `EYE_BAND`.
    trace: FloatArray | None = None

    def describe(self) -> str:
        return f"{len(self.peaks)} {_EVENTS[self.artefact]} in {self.source}"


def fit_removals(sample: Sample, settings: Cleaning, separated: bool) -> tuple[list[Removal], list[Finding]]:
    """What to remove from each set of channels, and why. After SSS (``separated``), MEG is one set."""
    ica = settings.artefacts == "ica"
    kinds = {"MEG": MEG} if ica or separated else {"magnetometers": ("mag",), "gradiometers": ("grad",)}
    sets = {name: np.flatnonzero(np.isin(sample.types, each)) for name, each in (kinds | {"EEG": ("eeg",)}).items()}
    sets = {name: picks for name, picks in sets.items() if len(picks) >= FEWEST_CHANNELS}
    residual = evidence.subtract_responses(sample.data, sample.stimuli)
    unmixed = {name: _decompose(sample, picks, settings) for name, picks in sets.items() if ica}
    sources = {name: filters @ residual[sets[name]] for name, (_, filters) in unmixed.items()}
    marks = list(_mark_eyes(sample)) if "eye" in settings.remove else []
    if "heart" in settings.remove:
        marks += _mark_heart(sample, residual, sources.get("MEG"))
    removals, findings = [], []
    for name, picks in sets.items():
        channels = [sample.channels[pick] for pick in picks]
        if ica:
            chosen, reasons = _choose_components(sources[name], marks)
            removal = Removal(channels, unmixed[name][0][:, chosen], unmixed[name][1][chosen])
        else:
            removal, reasons = _choose_vectors(residual[picks], channels, marks, settings.projectors, name)
        if len(removal.filters):
            removals.append(removal)
        findings += [_explain(each, name, marks, reasons) for each in dict.fromkeys(settings.remove)]
    return removals, findings


def _explain(artefact: str, sensors: str, marks: Sequence[_Marks], reasons: Sequence[tuple[str, str]]) -> Finding:
    seen = ", ".join(each.describe() for each in marks if each.artefact == artefact)
    why = [reason for each, reason in reasons if each == artefact]
    if not seen:
        return Finding(artefact, sensors, 0, f"No {_EVENTS[artefact]} were found.")
    return Finding(artefact, sensors, len(why), f"{seen}; {'; '.join(why) or 'nothing follows them clearly'}.")


def _mark_eyes(sample: Sample) -> Iterator[_Marks]:
    for name, eog in sample.eog.items():
        if len(peaks := evidence.find_blinks(eog)):
            signs = np.sign(filter_band(eog, RATE, *EYE_BAND)[peaks])
            trace = filter_band(evidence.subtract_responses(eog[None], sample.stimuli)[0], RATE, *EYE_BAND)
            yield _Marks("eye", name, peaks, signs, trace)


def _mark_heart(sample: Sample, residual: FloatArray, components: FloatArray | None) -> Iterator[_Marks]:
    """From the ECG, or else from the MEG's mean, principal components and independent components."""
    source, peaks = "the ECG", np.empty(0, int) if sample.ecg is None else evidence.find_beats(sample.ecg[None])
    if not len(peaks) and (kind := next((each for each in MEG if each in sample.types), None)):
        meg = filter_band(residual[np.equal(sample.types, kind)], RATE, *evidence.HEART_BAND)
        candidates = [meg.mean(axis=0), np.linalg.eigh(meg @ meg.T)[1][:, -10:].T @ meg]
        candidates += [] if components is None else [components]
        source, peaks = "the MEG", evidence.find_beats(np.vstack(candidates), sample.stimuli)
    if len(peaks):
        yield _Marks("heart", source, peaks, np.ones(len(peaks)))


def _decompose(sample: Sample, picks: IntArray, settings: Cleaning) -> tuple[FloatArray, FloatArray]:
    """ICA's patterns (channels, components) and filters (components, channels), in SI units."""
    data, types = sample.data[picks, :: -(-sample.data.shape[1] // _MOST_SAMPLES)], np.array(sample.types)[picks]
    spreads = {kind: data[types == kind].std() for kind in set(types)}
    powers = np.linalg.eigvalsh(np.cov(data / np.array([spreads[kind] for kind in types])[:, None]))
    # SSS, interpolation and an average reference all leave fewer dimensions than channels.
    count = min(settings.components, int((powers > 1e-8 * powers[-1]).sum()))
    if count < 2:
        return np.empty((len(picks), 0)), np.empty((0, len(picks)))
    ica = mne.preprocessing.ICA(count, method="fastica", random_state=settings.seed, max_iter=200)
    ica.fit(mne.io.RawArray(data, mne.create_info(len(picks), RATE, types.tolist())))
    filters = ica.unmixing_matrix_ @ ica.pca_components_[:count] / ica.pre_whitener_.T
    return ica.pre_whitener_ * ica.get_components(), filters


def _choose_components(sources: FloatArray, marks: Sequence[_Marks]) -> tuple[list[int], list[tuple[str, str]]]:
    chosen: dict[int, tuple[str, str]] = {}
    for mark in marks if len(sources) else ():
        locking = evidence.measure_locking(sources, mark.peaks, mark.signs, _SPANS[mark.artefact])
        if mark.trace is None:
            reasons = {index: f"is {share:.0%} locked to them" for index, share in enumerate(locking)}
        else:
            likeness = np.abs(np.corrcoef(mark.trace, filter_band(sources, RATE, *EYE_BAND))[0, 1:])
            reasons = {index: f"has |r| = {r:.2f}" for index, r in enumerate(likeness) if r >= _CORRELATION}
        for index, reason in reasons.items():
            if locking[index] >= _LOCKING:
                chosen.setdefault(index, (mark.artefact, f"component {index + 1} of {len(sources)} {reason}"))
    return list(chosen), list(chosen.values())


def _choose_vectors(
    data: FloatArray, channels: list[str], marks: Sequence[_Marks], most: int, sensors: str
) -> tuple[Removal, list[tuple[str, str]]]:
    """The main directions of each averaged artefact, in what the vectors before them have left."""
    vectors, reasons, projectors = np.empty((0, len(data))), list[tuple[str, str]](), []
    for mark in marks:
        span = _SPANS[mark.artefact]
        mean = evidence.average_around(data, mark.peaks, mark.signs, span)[0]
        directions, sizes, _ = np.linalg.svd(mean - vectors.T @ (vectors @ mean), full_matrices=False)
        for direction, size in zip(directions.T[:most], sizes, strict=False):
            count = sum(artefact == mark.artefact for artefact, _ in reasons)
            share = size**2 / max((mean**2).sum(), 1e-300)
            if count >= most or share < _WORTH or not _recurs(data, vectors, direction, mark):
                break
            vectors = np.vstack([vectors, direction])
            reasons.append((mark.artefact, f"vector {count + 1} holds {share:.0%} of their average"))
            table = {"nrow": 1, "ncol": len(data), "row_names": None, "col_names": channels, "data": direction[None]}
            projectors.append(mne.Projection(data=table, desc=f"{mark.artefact}-{sensors}-{count + 1}", active=True))
    return Removal(channels, vectors.T, vectors, projectors), reasons


def _recurs(data: FloatArray, taken: FloatArray, direction: FloatArray, mark: _Marks) -> bool:
    """Whether a direction is locked to the artefact in events that had no part in finding it."""
    span, shares = _SPANS[mark.artefact], []
    for fit, test in ((slice(0, None, 2), slice(1, None, 2)), (slice(1, None, 2), slice(0, None, 2))):
        mean = evidence.average_around(data, mark.peaks[fit], mark.signs[fit], span)[0]
        mean -= taken.T @ (taken @ mean)
        found = np.linalg.svd(mean, full_matrices=False)[0][:, 0]
        if abs(found @ direction) < 0.7:
            return False
        shares.append(evidence.measure_locking((found @ data)[None], mark.peaks[test], mark.signs[test], span)[0])
    return bool(np.mean(shares) >= _LOCKING)
