"""Reading a participant's trials at the model's sampling rate."""

from dataclasses import dataclass, field

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.pipelines.core.excluding import excluding
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.core.maps import Place, place_of
from entrainlab.analyses.pipelines.core.session import open_session
from entrainlab.analyses.pipelines.core.trials import Trial, find_trials
from entrainlab.analyses.results.rows import Cells
from entrainlab.analyses.study.presentations import Presentation


@dataclass
class Cell:
    """The usable trials of one session, condition and region."""

    keys: dict[str, str]
    place: Place
    unit: str
    #: Each with its (samples, signals).
    trials: list[tuple[Presentation, FloatArray]] = field(default_factory=list)
    #: Why each of the other trials is not here.
    left_out: list[str] = field(default_factory=list)


def read_trials(job: Job, sfreq: int) -> Cells[Cell]:
    read: Cells[Cell] = Cells()
    for entries in job.sessions().values():
        recordings = open_session(job, entries, read.rows)
        for name in job.study.conditions:
            regions: dict[str, Cell] = {}
            for trial in find_trials(job, entries, recordings, name, read.rows):
                with excluding(read.rows, trial.opened.entry, passing=True, condition=name):
                    _add_trial(trial, trial.read(sfreq), name, regions)
            read.cells += regions.values()
    return read


def _add_trial(trial: Trial, data: FloatArray, condition: str, cells: dict[str, Cell]) -> None:
    opened = trial.opened
    for region in opened.regions:
        keys = {"session": opened.entry.recording.session, "condition": condition, "region": region}
        cell = cells.setdefault(region, Cell(keys, place_of(opened.stream.mixtures[region]), opened.unit(region)))
        signals = opened.region(data, region)
        if signals.shape[1] < 4:
            cell.left_out.append("it is too short")
        elif not np.isfinite(signals).all():
            cell.left_out.append("it has missing samples")
        elif (excess := opened.excess(data[None], region))[0] > 1:
            cell.left_out.append(opened.explain_rejection(region, excess))
        elif (np.ptp(signals, axis=1) <= 1e-9 * np.abs(signals).max(axis=1)).all():
            cell.left_out.append("the signals are flat")
        else:
            centred = signals.T - signals.mean(axis=1)
            cell.trials.append((trial.presentation, np.ascontiguousarray(centred, dtype=np.float32)))
