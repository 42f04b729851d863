"""Finding the empty-room recording that belongs to a recording."""

import json
import re
from contextlib import suppress
from datetime import date
from pathlib import Path

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.signals.sources.files import find_file, reading
from entrainlab.analyses.study.companions import find_companions, list_folder
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.recording import Recording
from entrainlab.analyses.study.text import read_text

_FIX = 'Set sources.empty_room to its pattern, or sources.noise to "baseline" or "diagonal", or sources.covariance'


def find_empty_room(study: Study, recording: Recording) -> Recording:
    """By ``sources.empty_room``; else BIDS' AssociatedEmptyRoom, the session's own, or the nearest in date."""
    path = find_file(study, recording, "empty_room")
    if path is None and study.recordings.bids:
        root = study.path(study.recordings.bids)
        path = _find_associated(root, recording.path) or _find_nearest(root, recording.path)
    if path is None:
        raise InputError(f"it has no empty-room recording for the noise covariance. {_FIX}")
    channels = _sidecar(path, "channels.tsv")
    return Recording(
        "emptyroom", path, channels_path=channels if channels.exists() else None, companions=find_companions(path)
    )


def list_empty_room_files(study: Study, recording: Recording) -> list[Path]:
    return list(find_empty_room(study, recording).files)


def _sidecar(path: Path, ending: str) -> Path:
    return path.with_name(re.sub(r"_split-\d+", "", path.name).rpartition("_")[0] + f"_{ending}")


def _find_associated(root: Path, path: Path) -> Path | None:
    sidecar = _sidecar(path, "meg.json")
    if not sidecar.exists():
        return None
    with reading(sidecar, "its AssociatedEmptyRoom"):
        named = json.loads(sidecar.read_bytes()).get("AssociatedEmptyRoom")
        if not named or named == "n/a":
            return None
        found = root / (named[0] if isinstance(named, list) else named).removeprefix("bids::").lstrip("/")
    if not found.exists():
        raise InputError(f"the empty-room recording {found}, which {sidecar.name} names, is missing. {_FIX}")
    return found


def _list_noise(folder: Path) -> list[Path]:
    return [
        path
        for path in list_folder(folder)
        if re.search(r"_task-noise_(.*_)?meg\.(fif|fif\.gz|ds|con|sqd)$", path.name, re.IGNORECASE)
        and not re.search(r"_split-(?!0*1_)", path.name)
    ]


def _find_nearest(root: Path, path: Path) -> Path | None:
    shared = root / "sub-emptyroom"
    candidates = _list_noise(path.parent) or [
        each for folder in (shared, *list_folder(shared)) for each in _list_noise(folder / "meg")
    ]
    if len(candidates) < 2:
        return candidates[0] if candidates else None
    day = _read_date(path)
    return min(candidates, key=lambda each: abs(_read_date(each) - day))


def _read_date(path: Path) -> date:
    """From the session's table of scans, an empty room's session name, or the file's header."""
    for scans in path.parent.parent.glob("*_scans.tsv"):
        for line in read_text(scans).splitlines():
            if path.name in line and (found := re.search(r"\t(\d{4}-\d\d-\d\d)", line)):
                with suppress(ValueError):
                    return date.fromisoformat(found[1])
    if found := re.match(r"sub-emptyroom_ses-(\d{8})_", path.name):
        with suppress(ValueError):
            return date.fromisoformat(found[1])
    import mne

    with reading(path, "sources.empty_room"):
        measured = mne.io.read_raw(path, verbose="error").info["meas_date"]
    if measured is None:
        raise InputError(f"{path.name} has no date by which to choose among the empty-room recordings. {_FIX}")
    return measured.date()
