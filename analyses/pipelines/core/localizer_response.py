"""One participant's evoked response to a localizer, as its size at each vertex of the template cortex."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.pipelines.core.excluding import excluding
from entrainlab.analyses.pipelines.core.inventory import Entry
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.core.session import open_session
from entrainlab.analyses.pipelines.core.sources import CortexOperator, cortex_operator
from entrainlab.analyses.results.rows import Rows, WithRows
from entrainlab.analyses.study.trials import explain_no_onsets, find_onsets, touches_bad_span


@dataclass(frozen=True, eq=False)
class Response(WithRows):
    """What a participant brings to the localizer."""

    #: (2, vertices): root mean square in the baseline and in the active window. None without a usable trial.
    sizes: FloatArray | None
    unit: str
    trials: int
    rows: Rows


def read_response(job: Job, baseline: Sequence[float], active: Sequence[float]) -> Response:
    """The response to the job's one condition. Runs are averaged as currents, and sessions as sizes."""
    rows, unit, sizes, counts = Rows(), "", [], []
    (name,) = job.study.conditions
    for session, entries in job.sessions().items():
        if not any(find_onsets(entry.events, job.study.conditions[name], 0.0) for entry in entries):
            reason = explain_no_onsets(name, job.study.conditions[name], entries[0].events)
            rows.exclude(f"Left out of the localizer: {reason}.", session=session, condition=name)
            continue
        total, count = np.zeros(()), 0
        for opened in open_session(job, entries, rows, keep_empty=True):
            if not find_onsets(opened.entry.events, job.study.conditions[name], 0.0):
                continue
            with excluding(rows, opened.entry, passing=True, condition=name):
                operator = cortex_operator(job, opened)
                summed, used = _sum_trials(job, opened.entry, operator, baseline, active, rows)
                if not used:
                    continue
                currents = operator.kernel @ summed[:, None].astype(operator.kernel.dtype)
                if count and currents.shape != total.shape:
                    raise InputError("its sampling rate or its sources differ from those of the session's first run")
                total, count, morph, unit = total + currents, count + used, operator.morph, operator.unit
        if count:
            sizes.append((morph @ np.sqrt(np.square(total / count).sum(axis=2).mean(axis=-1)).T).T)
            counts.append(count)
    return Response(np.average(sizes, axis=0, weights=counts) if sizes else None, unit, sum(counts), rows)


def _sum_trials(
    job: Job, entry: Entry, operator: CortexOperator, baseline: Sequence[float], active: Sequence[float], rows: Rows
) -> tuple[FloatArray, int]:
    """The sum of the good trials in both windows, (2, sensors, samples), and their number."""
    ((name, condition),), stream = job.study.conditions.items(), operator.stream
    width, offset = (round(each * stream.sfreq) for each in (baseline[1] - baseline[0], active[0] - baseline[0]))
    if width < 2:
        raise InputError(f"at {stream.sfreq:g} Hz the localizer's windows hold fewer than two samples")
    onsets = np.array([each.onset for each in find_onsets(entry.events, condition, job.study.recordings.delay)])
    # Only the first trigger of a long trial has silence before it.
    onsets = onsets[np.diff(onsets, prepend=-np.inf) > 1.5 * (condition.trigger_interval or 0)]
    starts, length = np.round((onsets + baseline[0]) * stream.sfreq).astype(int), offset + width
    inside = (starts >= 0) & (starts + length <= stream.n_samples)
    usable = inside & ~touches_bad_span(entry.events, starts / stream.sfreq, length / stream.sfreq)
    total, used = np.zeros((len(operator.limits), length)), 0
    for batch in stream.epochs(starts[usable], length):
        good = (np.ptp(batch, axis=-1) <= operator.limits).all(axis=1)
        total += batch[good].sum(axis=0)
        used += int(good.sum())
    if used < len(starts):
        message = (
            f"The localizer used {used} of {len(starts)} trials of {entry.recording.path.name}: "
            f"{usable.sum() - used} exceeded preprocessing.reject, {(inside & ~usable).sum()} were annotated as bad "
            f"and {(~inside).sum()} reached beyond the recording."
        )
        (rows.inform if used else rows.exclude)(message, condition=name, **entry.keys)
    windows = np.stack([total[:, :width], total[:, offset:]])
    # Taking the baseline's mean from both windows would make slow noise look like a response.
    if not job.study.preprocessing.highpass:
        windows -= windows.mean(axis=-1, keepdims=True)
    return windows, used
