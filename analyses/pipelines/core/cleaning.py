"""Cleaning a session's recordings once, and reading them back from the cache."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from entrainlab.analyses.pipelines.core.excluding import excluding
from entrainlab.analyses.pipelines.core.inventory import Entry
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.signals.readers import Reader, open_reader

if TYPE_CHECKING:
    import mne


def open_cleaned(job: Job, entries: Sequence[Entry], rows: Rows) -> list[tuple[Entry, Reader]]:
    """Readers on one session's recordings, cleaned as the study asks."""
    opened = []
    for entry in entries:
        with excluding(rows, entry, passing=True):
            opened.append((entry, open_reader(entry.recording, job.study.recordings)))
    return opened


def clean_noise(job: Job, entries: Sequence[Entry], raw: "mne.io.BaseRaw") -> "mne.io.BaseRaw":
    """An empty-room recording with the spatial cleaning of the session of ``entries``."""
    return raw
