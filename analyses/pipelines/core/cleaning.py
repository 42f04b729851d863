"""Cleaning a session's recordings once, and reading them back from the cache."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.pipelines.core.excluding import excluding
from entrainlab.analyses.pipelines.core.inventory import Entry
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.results.cache import Cache, fingerprints, make_key
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.results.schema import TableInfo
from entrainlab.analyses.signals.cleaning.files import list_cleaning_files
from entrainlab.analyses.signals.readers import Reader, open_reader
from entrainlab.analyses.study.recording import Recording

if TYPE_CHECKING:
    import mne

    from entrainlab.analyses.signals.cleaning.session import Cleaned, Run

CLEANING = "cleaning"
CLEANING_TABLE = TableInfo("Cleaning", "What was removed from each recording. A row without a run is the session's.")


def open_cleaned(job: Job, entries: Sequence[Entry], rows: Rows) -> list[tuple[Entry, Reader]]:
    """Readers on recordings of one session, cleaned as the study asks, each with the entry that now describes it.

    What was removed, and any recording that cannot be used, goes to ``rows``.
    """
    opened: list[tuple[Entry, Reader]] = []
    if not job.study.cleaning.asked or not entries:
        for entry in entries:
            with excluding(rows, entry, passing=True):
                opened.append((entry, open_reader(entry.recording, job.study.recordings)))
        return opened
    from entrainlab.analyses.signals.cleaning.stored import StoredReader

    cleaned, runs = _get_session(job, entries)
    rows.cacheable &= cleaned.cacheable
    for entry in entries:
        run, samples = runs[entry.recording]
        with excluding(rows, entry):
            if run.stored is None:
                raise InputError(run.failure)
            reader = StoredReader(samples, run.stored, entry.recording.path, entry.header.notes)
            opened.append((entry if reader.header == entry.header else replace(entry, header=reader.header), reader))
    if opened:
        _report(cleaned, {recording: run for recording, (run, _) in runs.items()}, rows)
    return opened


def clean_noise(job: Job, entries: Sequence[Entry], raw: "mne.io.BaseRaw") -> "mne.io.BaseRaw":
    """The MEG of an empty-room recording, cleaned like the first usable one of ``entries``. ``raw`` is unchanged."""
    if not job.study.cleaning.asked:
        return raw
    from entrainlab.analyses.signals.cleaning.noise import clean_like
    from entrainlab.analyses.signals.cleaning.runs import quietly

    cleaned, runs = _get_session(job, entries)
    run = next((runs[each.recording][0] for each in entries if runs[each.recording][0].stored), None)
    if run is None or run.stored is None:
        raise InputError(runs[entries[0].recording][0].failure)
    try:
        with quietly():
            return clean_like(raw, job.study, cleaned.recipe, run.stored.info, run.pose)
    except InputError as error:
        name = Path(raw.filenames[0]).name if raw.filenames[0] else "in use"
        raise InputError(f"The empty-room recording {name}: {error}.") from error


@cache
def _temporary_folder() -> "tempfile.TemporaryDirectory[str]":
    """Stands in for a cache until the process ends."""
    return tempfile.TemporaryDirectory(prefix="entrainlab-", ignore_cleanup_errors=True)


def _get_session(job: Job, entries: Sequence[Entry]) -> "tuple[Cleaned, dict[Recording, tuple[Run, Path]]]":
    """The whole session of ``entries``, cleaned now unless it is in the cache, and the file of each run's samples."""
    from entrainlab.analyses.signals.cleaning.session import clean_session
    from entrainlab.analyses.signals.cleaning.stored import sum_file

    study, session = job.study, entries[0].recording.session
    known = {each.recording: each.events for each in (*entries, *job.recorded) if each.recording.session == session}
    recordings = {each: known[each] for each in sorted(known, key=lambda recording: recording.key)}
    files = [fingerprints(list_cleaning_files(study, each), study.file.parent) for each in recordings]
    reading = study.recordings.model_dump(mode="json", exclude={"delay", "task"})
    key = make_key(study.cleaning, sorted(study.preprocessing.bad_channels), reading, files)
    store = job.cache if job.cache.folder else Cache(Path(_temporary_folder().name))
    record = store.path(CLEANING, key)
    assert record is not None
    paths = [record.with_name(f"{record.name}-{index}.npy") for index in range(len(recordings))]
    cleaned = store.load(CLEANING, key)
    if cleaned is None or any(
        run.stored and run.stored.checksum != sum_file(path) for run, path in zip(cleaned.runs, paths, strict=True)
    ):
        record.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=record.parent) as folder:
            drafts = [Path(folder, path.name) for path in paths]
            cleaned = clean_session(study, recordings, drafts)
            for run, draft, path in zip(cleaned.runs, drafts, paths, strict=True):
                if run.stored:
                    draft.replace(path)
        # The record comes last and holds the samples' checksums, so half an entry is never taken for a whole one.
        if cleaned.cacheable:
            store.save(CLEANING, key, cleaned)
    return cleaned, dict(zip(recordings, zip(cleaned.runs, paths, strict=True), strict=True))


def _report(cleaned: "Cleaned", runs: "dict[Recording, Run]", rows: Rows) -> None:
    """Report on every run of the session, since a channel that is bad in one is bad in all."""
    session = next(iter(runs)).session
    tasks = len({each.condition for each in runs}) > 1
    steps = []
    for recording, run in runs.items():
        if run.stored is None:
            continue
        label = f"{recording.condition} {recording.run}".strip() if tasks else recording.run
        steps += [(label, *step) for step in run.steps]
        for channel, cause in run.found.items():
            fate = "left out of the session" if channel in run.stored.info["bads"] else "rebuilt from the others"
            reason = f"{channel} {cause} in {recording.path.name}, and is {fate}."
            rows.exclude(reason, channel=channel, session=session, run=recording.run)
    for label, step, removed, detail in (*steps, *(("", *step) for step in cleaned.steps)):
        rows.add(CLEANING, session=session, run=label, step=step, removed=removed, detail=detail)
    for message in cleaned.warnings:
        rows.warn(message, session=session)
