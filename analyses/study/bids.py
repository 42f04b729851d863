"""The recordings of a BIDS data set, from its file names alone."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.study.companions import find_companions, list_folder
from entrainlab.analyses.study.recording import Recording

_DATATYPES = ("eeg", "meg")
_EXTENSIONS = (
    ".vhdr",
    ".edf",
    ".bdf",
    ".set",
    ".fif",
    ".fif.gz",
    ".ds",
    ".con",
    ".sqd",
    ".cnt",
    ".mff",
    ".bin",
)

Lister = Callable[[Path], list[Path]]


def find_bids_recordings(root: Path, tasks: Sequence[str] | None) -> list[Recording]:
    """The EEG and MEG recordings under ``root``, of the given tasks or of all but ``noise``."""
    if not root.is_dir():
        raise InputError(f"The BIDS folder {root} does not exist. Set recordings.bids in the study file.")
    lister = cache(list_folder)
    paths = _select_tasks(list(_walk(root, lister)), tasks, root)
    recordings = [_describe(path, root, lister) for path in paths]
    counts = Counter(each.key for each in recordings)
    return [_name_acquisition(each) if counts[each.key] > 1 else each for each in recordings]


def _parse_name(path: Path) -> tuple[dict[str, str], str]:
    """The entities of a file name, and its ending, such as ``eeg.vhdr``."""
    *pairs, ending = path.name.split("_")
    return {key: value for key, _, value in (pair.partition("-") for pair in pairs)}, ending.lower()


def _walk(root: Path, lister: Lister) -> Iterator[Path]:
    endings = {datatype + extension for datatype in _DATATYPES for extension in _EXTENSIONS}
    for subject in lister(root):
        if not subject.name.startswith("sub-") or subject.name.lower() == "sub-emptyroom":
            continue
        sessions = [each for each in lister(subject) if each.name.startswith("ses-")]
        for folder in (parent / datatype for parent in (subject, *sessions) for datatype in _DATATYPES):
            for path in lister(folder):
                entities, ending = _parse_name(path)
                is_first_part = entities.get("split", "1").lstrip("0") == "1"
                is_calibration = entities.get("acq") in ("crosstalk", "calibration")
                if ending in endings and "sub" in entities and is_first_part and not is_calibration:
                    yield path


def _select_tasks(paths: list[Path], tasks: Sequence[str] | None, root: Path) -> list[Path]:
    task_of = {path: _parse_name(path)[0].get("task", "") for path in paths}
    present = {task.casefold() for task in task_of.values()}
    wanted = {task.casefold().removeprefix("task-") for task in tasks} if tasks else present - {"noise"}
    if missing := sorted(wanted - present) if paths else []:
        hint = suggestion(missing[0], task_of.values())
        raise InputError(f'recordings.task names "{missing[0]}", but {root} has no such task. {hint}')
    return [path for path in paths if task_of[path].casefold() in wanted]


def _describe(path: Path, root: Path, lister: Lister) -> Recording:
    entities, _ = _parse_name(path)
    return Recording(
        participant=entities["sub"],
        path=path,
        session=entities.get("ses", ""),
        run=entities.get("run", ""),
        condition=entities.get("task", ""),
        events_path=_find_sidecar(path, "events.tsv", root, lister),
        channels_path=_find_sidecar(path, "channels.tsv", root, lister),
        companions=find_companions(path),
    )


def _find_sidecar(path: Path, ending: str, root: Path, lister: Lister) -> Path | None:
    """The nearest, and then the most specific, sidecar that applies to ``path``."""
    entities, _ = _parse_name(path)
    for folder in path.relative_to(root).parents:
        named = {each: _parse_name(each)[0] for each in lister(root / folder) if _parse_name(each)[1] == ending}
        if fitting := [each for each in named if named[each].items() <= entities.items()]:
            return max(fitting, key=lambda each: len(each.name))
    return None


def _name_acquisition(recording: Recording) -> Recording:
    acquisition = _parse_name(recording.path)[0].get("acq", "")
    return replace(recording, run="-".join(part for part in (acquisition, recording.run) if part))
