"""Writing runs. A run is built aside, appears whole or not at all, and is never overwritten."""

import errno
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

import pandas as pd

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.drafts import draft_folder, explaining_full_disk, is_out_of_room, remove_abandoned
from entrainlab.analyses.results.record import AnalysisRecord, SweepPlace
from entrainlab.analyses.results.run import MANIFEST, RECORD, read_run
from entrainlab.analyses.results.schema import FORMAT_VERSION
from entrainlab.analyses.results.tables import conform, write_table

_UNSAFE_NAME = re.compile(r"^[.\s]|[.\s]$|[/\\\x00-\x1f]")
_LONGEST_NAME = 100
_SWEEP: ContextVar[SweepPlace | None] = ContextVar("sweep", default=None)


def check_name(name: str, what: str = "run") -> str:
    """``name``, if it is safe as the name of one file or folder."""
    if not name or len(name.encode()) > _LONGEST_NAME or _UNSAFE_NAME.search(name):
        raise InputError(
            f'"{name}" cannot name a {what}. Use up to {_LONGEST_NAME} characters, with no slash, and no dot '
            "or space at either end."
        )
    return name


def write_analysis(folder: Path, record: AnalysisRecord, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write an analysis's tables, and last its record, which marks the analysis as complete."""
    if (folder.parent / MANIFEST).exists():
        raise InputError(f"{folder} is part of a finished run, which is never changed. Choose another output.")
    with explaining_full_disk(folder):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / RECORD).unlink(missing_ok=True)
        for name, table in tables.items():
            write_table(conform(name, table, list(record.factors)), folder, check_name(name, "table"))
        _write_record(folder, record)


def _write_record(folder: Path, record: AnalysisRecord) -> None:
    aside = folder / f".{RECORD}"
    aside.write_text(record.model_dump_json(indent=1), encoding="utf-8")
    aside.replace(folder / RECORD)


@contextmanager
def in_sweep(place: SweepPlace) -> Iterator[None]:
    """A run that appears within this block records ``place``, whichever notebook wrote its tables."""
    token = _SWEEP.set(place)
    try:
        yield
    finally:
        _SWEEP.reset(token)


@dataclass
class NewRun:
    """A run being written. ``folder`` is its hidden place, and its final one once it has appeared."""

    folder: Path


@contextmanager
def new_run(results: Path, name: str | None = None) -> Iterator[NewRun]:
    """A hidden folder to write analyses into, which becomes a run when the block ends without error.

    Without a ``name``, the run is named after the time. What dead processes left unfinished is removed first.
    """
    if name is not None and (results / check_name(name)).exists():
        raise InputError(f"The run {results / name} exists, and runs are never overwritten. Choose another --name.")
    with explaining_full_disk(results), ExitStack() as stack:
        try:
            remove_abandoned(results)
            run = NewRun(stack.enter_context(draft_folder(results)) / "run")
        except OSError as error:
            if is_out_of_room(error):
                raise
            message = f"Cannot write to {results} ({error.strerror}). Choose a folder with --results."
            raise InputError(message) from error
        run.folder.mkdir()
        yield run
        if place := _SWEEP.get():
            for each in read_run(run.folder).analyses.values():
                _write_record(each.folder, each.record.model_copy(update={"sweep": place}))
        run.folder = _publish(run.folder, results, name)


def _publish(folder: Path, results: Path, name: str | None) -> Path:
    base = name or datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    for attempt in count(1):
        target = results / (base if attempt == 1 else f"{base}_{attempt}")
        _write_manifest(folder, target.name)
        try:
            # Renaming onto a folder that holds a run fails, so of two racing runs the later takes the next name.
            return folder.rename(target)
        except OSError as error:
            if error.errno not in (errno.EEXIST, errno.ENOTEMPTY, errno.ENOTDIR):
                raise
        if _SWEEP.get():
            # Under another name, the sweep would hold this combination twice.
            raise InputError(f"Another command made {target} meanwhile, and it is kept. Run a sweep once at a time.")
    raise AssertionError("unreachable")


def _write_manifest(folder: Path, name: str) -> None:
    run = read_run(folder)
    records = {key: each.record for key, each in run.analyses.items()}
    first = next(iter(records.values()))
    manifest = {
        "format_version": FORMAT_VERSION,
        "name": name,
        "created": run.created,
        "simulated": run.simulated,
        "seed": first.seed,
        "study": run.study,
        "analyses": {key: record.settings for key, record in records.items()},
        "inputs": {path: mark for record in records.values() for path, mark in record.inputs.items()},
        "versions": first.versions,
        "sweep": run.sweep.model_dump(mode="json") if run.sweep else None,
    }
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=1, ensure_ascii=False), encoding="utf-8")
