"""Reading the analysed time of each condition, with its sound's envelope."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from entrainlab.analyses.measures.plv import CONTEXT, Stretch, make_stretch, padded_seconds
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.core.maps import Place, place_of
from entrainlab.analyses.pipelines.core.session import excluding, open_session
from entrainlab.analyses.pipelines.core.trials import Trial, find_trials
from entrainlab.analyses.pipelines.phase_locking.settings import SHORTEST_STRETCH, Reading
from entrainlab.analyses.results.rows import Cells


@dataclass
class Cell:
    """One region's stretches in one condition and session."""

    keys: dict[str, str]
    place: Place
    #: The lowest sampling rate of its recordings.
    sfreq: float = np.inf
    stretches: list[Stretch] = field(default_factory=list)
    #: Why each stretch that was passed over could not be used.
    refused: list[str] = field(default_factory=list)

    @property
    def duration(self) -> float:
        return sum(each.duration for each in self.stretches)


def read_stretches(job: Job, reading: Reading) -> Cells[Cell]:
    """Take each condition's trials in order, until each region has ``reading.duration`` seconds."""
    found: Cells[Cell] = Cells()
    for session, entries in job.sessions().items():
        recordings = open_session(job, entries, found.rows)
        for condition in job.study.conditions:
            cells: dict[str, Cell] = {}
            for trial in find_trials(job, entries, recordings, condition, found.rows):
                for region in trial.opened.regions:
                    keys = {"session": session, "condition": condition, "region": region}
                    cells.setdefault(region, Cell(keys, place_of(trial.opened.stream.mixtures[region])))
                with excluding(found.rows, trial.opened.entry, passing=True, condition=condition):
                    _read_trial(trial, [cells[region] for region in trial.opened.regions], reading)
            found.cells += cells.values()
    return found


def _split(trial: Trial, longest: float) -> Iterator[Trial]:
    whole = trial.presentation
    for start in np.arange(0, whole.duration - SHORTEST_STRETCH + 1e-9, longest):
        part = replace(whole, start=whole.start + start, duration=min(longest, whole.duration - start))
        yield replace(trial, presentation=part)


def _read_trial(trial: Trial, cells: Sequence[Cell], reading: Reading) -> None:
    sfreq, before = reading.sfreq, CONTEXT * reading.sfreq
    for part in _split(trial, reading.duration):
        wanting = [cell for cell in cells if reading.duration - cell.duration >= SHORTEST_STRETCH]
        if not wanting:
            return
        envelope = part.envelope(sfreq, reading.envelope)
        data = part.read(sfreq, before, padded_seconds(len(envelope) / sfreq) * sfreq - before - len(envelope))
        for cell in wanting:
            heard = envelope[: round((reading.duration - cell.duration) * sfreq)]
            if reason := _find_fault(part, cell.keys["region"], data, heard, sfreq):
                cell.refused.append(reason)
                continue
            brain = part.opened.region(data, cell.keys["region"])[:, : padded_seconds(len(heard) / sfreq) * sfreq]
            cell.stretches.append(make_stretch(brain, heard, sfreq, reading.top))
            cell.sfreq = min(cell.sfreq, part.opened.stream.sfreq)


def _find_fault(trial: Trial, region: str, data: np.ndarray, envelope: np.ndarray, sfreq: int) -> str | None:
    opened, inside = trial.opened, data[None, :, CONTEXT * sfreq :][..., : len(envelope)]
    if not np.ptp(envelope) > 1e-3 * np.abs(envelope).max():
        return "the sound's envelope is flat"
    if not np.isfinite(opened.region(data, region)).all():
        return "the recording has missing samples"
    signals = opened.region(inside, region)
    if (np.ptp(signals, axis=-1) <= 1e-6 * np.abs(opened.region(data, region)).max(axis=-1)).any():
        return "a signal is flat"
    excess = opened.excess(inside, region)
    return opened.explain_rejection(region, excess) if excess[0] > 1 else None
