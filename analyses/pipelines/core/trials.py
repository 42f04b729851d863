"""Reading trials, with their sounds, at an analysis's own sampling rate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import ceil
from pathlib import Path

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.measures.resampling import REACH, resample
from entrainlab.analyses.pipelines.core.inventory import Entry
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.core.pipeline import Problem
from entrainlab.analyses.pipelines.core.plan import Plan, holds
from entrainlab.analyses.pipelines.core.session import Opened
from entrainlab.analyses.results.cache import fingerprint
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.sound.audio import read_sound
from entrainlab.analyses.sound.envelope import EnvelopeKind, compute_envelope
from entrainlab.analyses.study.presentations import Presentation, find_presentations
from entrainlab.analyses.study.trials import explain_no_onsets, find_onsets, touches_bad_span


@dataclass(frozen=True)
class Trial:
    """A presentation in an open recording."""

    opened: Opened
    presentation: Presentation

    def length(self, sfreq: float) -> int:
        """Samples in the analysed part."""
        return round(self.presentation.duration * sfreq)

    def read(self, sfreq: float, before: int = 0, after: int = 0) -> FloatArray:
        """The stream's rows at ``sfreq``, with ``before`` and ``after`` samples of context: (rows, samples).

        Sample ``before`` lies at the trial's start, to the nearest sample of the recording.
        """
        stream, count = self.opened.stream, before + self.length(sfreq) + after
        step = stream.sfreq / sfreq
        # Of the leads that give the resampler its context, take one that is a whole number of stored samples.
        margin = ceil(REACH * max(1.0, 1 / step)) * (step != 1)
        leads = before + margin + np.arange(512)
        lead = int(leads[np.argmin(np.abs(leads * step - np.round(leads * step)).round(6))])
        first = round(self.presentation.begins * stream.sfreq) - round(lead * step)
        data = stream.read(first, first + ceil((lead - before + count + margin) * step) + 1)
        return resample(data, stream.sfreq, sfreq)[:, lead - before :][:, :count]

    def envelope(self, sfreq: int, kind: EnvelopeKind = "cochlear", exponent: float = 1.0) -> FloatArray:
        """The sound's envelope over the analysed part, (`length`,)."""
        whole, first = load_envelope(self.presentation, sfreq, kind, exponent), round(self.presentation.start * sfreq)
        # Rounding may leave the envelope a sample short.
        return np.pad(whole, (0, 2), mode="edge")[first : first + self.length(sfreq)]


def load_envelope(presentation: Presentation, sfreq: int, kind: EnvelopeKind, exponent: float = 1.0) -> FloatArray:
    """The envelope of a presentation's whole sound. A ready envelope is only resampled."""
    file = presentation.file
    assert file is not None
    return _load(
        file, fingerprint(file), presentation.channel, sfreq, None if presentation.is_envelope else kind, exponent
    )


@lru_cache(maxsize=512)
def _load(
    file: Path, _version: str, channel: int | None, sfreq: int, kind: EnvelopeKind | None, exponent: float
) -> FloatArray:
    sound = read_sound(file, channel)
    envelope = compute_envelope(sound, sfreq, kind, exponent) if kind else resample(sound.samples, sound.sfreq, sfreq)
    envelope.flags.writeable = False
    return envelope


def find_trials(
    job: Job,
    entries: Sequence[Entry],
    recordings: Sequence[Opened],
    name: str,
    rows: Rows,
    need_sound: bool = True,
    whole: bool = True,
) -> list[Trial]:
    """A condition's trials in one session, whose ``entries`` were opened as ``recordings``.

    Trials that do not fit their sound or the recording, or are annotated as bad, go to ``rows`` with the reason,
    as does a session without the condition.
    """
    condition, trials = job.study.conditions[name], []
    own = [entry for entry in entries if holds(entry.recording, condition)]
    if not any(find_onsets(entry.events, condition, 0.0) for entry in own):
        reason = explain_no_onsets(name, condition, own[0].events) if own else "there is no usable recording"
        rows.exclude(f"{reason[0].upper()}{reason[1:]}.", session=entries[0].recording.session, condition=name)
    for opened in recordings:
        entry = opened.entry
        if not holds(entry.recording, condition):
            continue
        found = find_presentations(job.study, entry.recording, entry.header, entry.events, name, need_sound, whole)
        for reason in found.refused:
            rows.exclude(reason, condition=name, **entry.keys)
        for each in found.trials:
            if touches_bad_span(entry.events, np.array([each.begins]), each.duration)[0]:
                reason = f'Trial {each.number} of "{name}" in {entry.recording.path.name} is annotated as bad.'
                rows.exclude(reason, condition=name, **entry.keys)
            else:
                trials.append(Trial(opened, each))
    return trials


def check_trials(plan: Plan, need_sound: bool = True, whole: bool = True) -> Iterator[Problem]:
    """Missing sounds, and lengths that do not fit. A condition with no usable trial at all is an error."""
    for name in plan.study.conditions:
        found = [
            find_presentations(plan.study, entry.recording, entry.header, entry.events, name, need_sound, whole)
            for entry in plan.entries_of(name)
        ]
        if refused := [reason for each in found for reason in each.refused]:
            more = f" {len(refused) - 1} more trials cannot be used." * (len(refused) > 1)
            yield Problem(refused[0] + more, "warning" if any(each.trials for each in found) else "error")
        if remarks := [remark for each in found for remark in each.remarks]:
            yield Problem(f'Condition "{name}": {remarks[0]}', "warning")
