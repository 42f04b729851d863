"""A participant's mean response to each item."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil

import numpy as np

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.measures.resampling import REACH, resample
from entrainlab.analyses.pipelines.core.excluding import excluding
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.core.plan import holds
from entrainlab.analyses.pipelines.core.session import Opened, open_session
from entrainlab.analyses.results.rows import Cells
from entrainlab.analyses.study.items import Item, find_item_events
from entrainlab.analyses.study.settings import Settings
from entrainlab.analyses.study.trials import touches_bad_span


class Epochs(Settings):
    """All that determines a category's averages. Lengths are in samples at ``sfreq``, from the sound's onset."""

    items: list[Item]
    sfreq: int
    before: int
    after: int


@dataclass
class Averages:
    """The responses of one session, condition and region."""

    keys: dict[str, str]
    #: (items, signals, before + after): the sum of each item's usable trials.
    sums: FloatArray
    #: (items,)
    counts: IntArray
    #: How many trials were left out, by the reason.
    left_out: Counter[str] = field(default_factory=Counter)


def read_responses(job: Job, epochs: dict[str, Epochs]) -> Cells[Averages]:
    """The `Averages` of each condition in ``epochs``, over the runs of each session."""
    found: Cells[Averages] = Cells()
    for session, entries in job.sessions().items():
        recordings = open_session(job, entries, found.rows)
        for name, layout in epochs.items():
            cells: dict[str, Averages] = {}
            for opened in recordings:
                if holds(opened.entry.recording, job.study.conditions[name]):
                    with excluding(found.rows, opened.entry, passing=True, condition=name):
                        _merge(cells, _read_run(job, opened, name, layout))
            if not cells:
                found.rows.exclude("No usable recording holds any of its items.", session=session, condition=name)
            found.cells += cells.values()
    return found


def _merge(cells: dict[str, Averages], run: Sequence[Averages]) -> None:
    for each in run:
        if (cell := cells.setdefault(each.keys["region"], each)) is not each:
            cell.sums += each.sums
            cell.counts += each.counts
            cell.left_out += each.left_out


def _find_onsets(job: Job, opened: Opened, name: str, layout: Epochs) -> tuple[IntArray, IntArray, Counter[str]]:
    """The sample and the item of each trial that can be read, and why the others cannot."""
    events, header = opened.entry.events, opened.entry.header
    played = find_item_events(events, job.study.conditions[name], layout.items)
    onsets = np.array([event.onset for event, _ in played]) + job.study.recordings.delay
    starts, length = onsets - layout.before / layout.sfreq, (layout.before + layout.after) / layout.sfreq
    inside = (starts > -0.5 / header.sfreq) & (starts + length < header.duration + 0.5 / header.sfreq)
    bad = touches_bad_span(events, starts, length)
    reasons = {"beyond the recording": int((~inside).sum()), "annotated as bad": int((inside & bad).sum())}
    keep, items = inside & ~bad, np.array([index for _, index in played], dtype=int)
    return np.round(onsets[keep] * header.sfreq).astype(int), items[keep], +Counter(reasons)


def _read_run(job: Job, opened: Opened, name: str, layout: Epochs) -> list[Averages]:
    """Trials are judged and summed at the recording's own rate, and only the sums are resampled."""
    onsets, items, left_out = _find_onsets(job, opened, name, layout)
    if not len(onsets) and not left_out:
        return []
    stream, step = opened.stream, opened.stream.sfreq / layout.sfreq
    margin = ceil(REACH * max(1.0, 1 / step))
    # Of the leads that give the resampler its context, take the nearest to a whole number of stored samples.
    leads = layout.before + margin + np.arange(64)
    lead = int(leads[np.argmin(np.abs(leads * step - np.round(leads * step)).round(6))])
    length = ceil((lead + layout.after + margin) * step) + 1
    judged = slice(round((lead - layout.before) * step), round((lead + layout.after) * step))
    sums = {
        region: np.zeros((len(layout.items), len(stream.mixtures[region].names), length)) for region in opened.regions
    }
    excess, done = {region: np.zeros(len(onsets)) for region in opened.regions}, 0
    for batch in stream.epochs(onsets - round(lead * step), length):
        trials = slice(done, done := done + len(batch))
        for region in opened.regions:
            excess[region][trials] = opened.excess(batch[..., judged], region)
            for item, trial, over in zip(items[trials], batch, excess[region][trials], strict=True):
                if over <= 1:
                    sums[region][item] += opened.region(trial, region)
    cells = []
    for region, total in sums.items():
        kept, reasons = excess[region] <= 1, left_out.copy()
        if not kept.all():
            reasons[f"too large ({opened.explain_rejection(region, excess[region])})"] = int((~kept).sum())
        # Without its offset, a sum passes the resampler with no ripple.
        total -= total.mean(axis=-1, keepdims=True)
        cut = resample(total, stream.sfreq, layout.sfreq)[..., lead - layout.before : lead + layout.after].copy()
        keys = {"session": opened.entry.recording.session, "condition": name, "region": region}
        cells.append(Averages(keys, cut, np.bincount(items[kept], minlength=len(layout.items)), reasons))
    return cells
