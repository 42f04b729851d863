"""Reading a participant's trials, with context on both sides."""

from dataclasses import dataclass, field

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.pipelines.core import maps
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.core.session import excluding, open_session
from entrainlab.analyses.pipelines.core.trials import Trial, find_trials
from entrainlab.analyses.results.rows import Cells, Rows
from entrainlab.analyses.study.presentations import Presentation


@dataclass
class Cell:
    """The usable trials of one session, condition and region."""

    session: str
    condition: str
    region: str
    #: Where the region's signals lie, for maps.
    place: maps.Place
    #: Each is (signals, samples), with context.
    trials: list[FloatArray] = field(default_factory=list)
    presentations: list[Presentation] = field(default_factory=list)
    #: Why each of the other trials is not here.
    left_out: list[str] = field(default_factory=list)

    @property
    def keys(self) -> dict[str, str]:
        return {"session": self.session, "condition": self.condition, "region": self.region}


def read_trials(job: Job, sfreq: int, context: int) -> Cells[Cell]:
    """Every `Cell` at ``sfreq``, with ``context`` samples before and after each trial."""
    rows = Rows()
    cells: list[Cell] = []
    for entries in job.sessions().values():
        recordings = open_session(job, entries, rows)
        for name in job.study.conditions:
            regions: dict[str, Cell] = {}
            for trial in find_trials(job, entries, recordings, name, rows):
                with excluding(rows, trial.opened.entry, passing=True, condition=name):
                    _add_trial(trial, trial.read(sfreq, context, context), context, name, regions)
            cells += regions.values()
    return Cells(cells, rows)


def _add_trial(trial: Trial, data: FloatArray, context: int, condition: str, cells: dict[str, Cell]) -> None:
    opened, inside = trial.opened, data[:, context:-context]
    for region in opened.regions:
        if region not in cells:
            place = maps.place_of(opened.stream.mixtures[region])
            cells[region] = Cell(opened.entry.recording.session, condition, region, place)
        cell, signals = cells[region], opened.region(inside, region)
        if signals.shape[1] < 4:
            cell.left_out.append("it is too short")
        elif (excess := opened.excess(inside[None], region))[0] > 1:
            cell.left_out.append(opened.explain_rejection(region, excess))
        elif (np.ptp(signals, axis=1) <= 1e-6 * np.ptp(opened.region(data, region), axis=1)).any():
            cell.left_out.append("a signal is flat")
        else:
            cell.trials.append(opened.region(data, region).astype(np.float32))
            cell.presentations.append(trial.presentation)
