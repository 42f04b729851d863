"""Thresholds from the trial logs of 1-up-2-down staircases, which converge on 70.7% correct (Levitt, 1971)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.study.cells import as_text, fold
from entrainlab.analyses.study.ids import ID_COLUMNS, match_rows
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.patterns import list_fields, match_pattern
from entrainlab.analyses.study.score_settings import Staircase
from entrainlab.analyses.study.tables import find_column, read_cells, spelling_key, to_numbers, to_text, unify_spellings

_ANSWERS = dict.fromkeys(("1", "1.0", "true", "yes", "y", "correct", "hit"), 1.0) | dict.fromkeys(
    ("0", "0.0", "false", "no", "n", "incorrect", "wrong", "miss"), 0.0
)
#: A step this many times the first is taken for the start of another staircase.
_JUMP = 2.5


@dataclass(frozen=True, eq=False)
class Thresholds:
    """``scores`` has a row for each id and a column for each track."""

    scores: pd.DataFrame
    files: list[Path]
    method: str


def find_reversals(levels: FloatArray, correct: FloatArray | None = None) -> FloatArray:
    """The levels at which a track of (trials,) turned.

    A turn on the last trial shows in no later level, so it is found only from ``correct`` (1 or 0).
    """
    steps = np.sign(np.diff(levels))
    if correct is not None:
        steps = np.append(steps, _find_last_step(steps, correct))
    moves = np.flatnonzero(steps)
    return levels[moves[1:][steps[moves[1:]] != steps[moves[:-1]]]]


def _find_last_step(steps: FloatArray, correct: FloatArray) -> float:
    easier = float(np.sign(steps[correct[:-1] == 0].sum() - steps[correct[:-1] == 1].sum()))
    if correct[-1] == 0:
        return easier
    stayed = len(steps) > 0 and steps[-1] == 0
    return -easier if stayed and correct[-2] == 1 else 0.0


def read_thresholds(study: Study, name: str, ids: Sequence[str], notes: list[str]) -> Thresholds:
    """The thresholds of one of the study's staircases. What the user should know is added to ``notes``."""
    settings, source = study.staircases[name], f"staircases.{name}"
    logs = {path: _read_log(path, fields, settings, notes) for path, fields in _find_logs(study, settings, source)}
    trials = pd.concat(logs.values(), ignore_index=True)
    if trials.empty:
        raise InputError(f"{source}: {settings.trials} has no trial to use. Check level and where.")
    trials["participant"] = match_rows(trials["participant"], ids, f"the logs of {source}", notes)
    trials["track"] = unify_spellings(trials["track"], source, notes, "track")
    columns = {track: f"{name}_{track}" if track else name for track in sorted(trials["track"].unique())}
    scores = pd.DataFrame(np.nan, index=list(ids), columns=list(columns.values()))
    for (person, track), own in trials.groupby(["participant", "track"]):
        levels = []
        for (file, block), run in own.groupby(["file", "block"]):
            place = f"{columns[track]}, participant {person} ({Path(file).name}{f', block {block}' if block else ''})"
            levels += _choose_reversals(run, settings, place, notes)
        if levels:
            geometric = settings.mean == "geometric"
            scores.loc[person, columns[track]] = np.exp(np.log(levels).mean()) if geometric else np.mean(levels)
    repeated = len(trials.groupby(["participant", "track", "file", "block"])) > len(
        trials.groupby(["participant", "track"])
    )
    method = (
        f'The threshold "{name}" was the {settings.mean} mean of the levels at the last {settings.reversals} '
        f"reversals of a 1-up-2-down staircase{', averaged over repeats of the staircase' * repeated}. "
        "Staircases with fewer reversals were left out."
    )
    return Thresholds(scores, list(logs), method)


def _find_logs(study: Study, settings: Staircase, source: str) -> Iterator[tuple[Path, dict[str, str]]]:
    list_fields(settings.trials, f"{source}.trials")
    matches = [each for each in match_pattern(study.file.parent, settings.trials) if each.path.is_file()]
    if not matches:
        raise InputError(f'{study.file}: no file fits {source}.trials, "{settings.trials}". Check the path.')
    return ((each.path, dict(each.fields)) for each in matches)


def _read_log(path: Path, fields: dict[str, str], settings: Staircase, notes: list[str]) -> pd.DataFrame:
    cells = read_cells(path, notes)
    for column, wanted in settings.where.items():
        written = cells[find_column(cells, column, path)].map(lambda cell: spelling_key(as_text(cell)))
        cells = cells[written.isin([spelling_key(each) for each in wanted])]
    levels = to_numbers(cells[find_column(cells, settings.level, path)], path)
    if levels.isna().any():
        notes.append(
            f"{path.name}: ignored for lack of a level: {cells.index.name} {listed(cells.index[levels.isna()])}."
        )
    cells, levels = cells[levels.notna()], levels.dropna()
    if settings.mean == "geometric" and (levels <= 0).any():
        raise InputError(f'{path} has levels of zero or less, so no geometric mean. For dB, set mean = "arithmetic".')
    named = [fields[key] for key in ("session", "condition") if key in fields]
    tracks = cells[[find_column(cells, each, path) for each in settings.track]].to_numpy()
    log = {
        "participant": fields.get("participant") or to_text(cells[find_column(cells, settings.id or ID_COLUMNS, path)]),
        "file": str(path),
        "track": ["_".join([*named, *map(as_text, row)]) for row in tracks],
        "block": cells[find_column(cells, settings.block, path)].map(as_text) if settings.block else "",
        "level": levels,
    }
    if settings.correct:
        log["correct"] = _read_answers(cells[find_column(cells, settings.correct, path)], path)
    return pd.DataFrame(log, index=cells.index)


def _read_answers(cells: pd.Series, path: Path) -> pd.Series:
    written = to_text(cells).dropna()
    for line, text in written.items():
        if fold(text) not in _ANSWERS:
            raise InputError(f'{path}, {cells.index.name} {line}: "{text}" in column "{cells.name}" must be 1 or 0.')
    return written.map(lambda text: _ANSWERS[fold(text)]).reindex(cells.index).astype(float)


def _choose_reversals(run: pd.DataFrame, settings: Staircase, place: str, notes: list[str]) -> list[float]:
    levels = run["level"].to_numpy()
    found = find_reversals(levels, run["correct"].to_numpy() if settings.correct else None)
    if len(found) < settings.reversals:
        notes.append(f"{place}: no threshold, for it has {len(found)} of the {settings.reversals} reversals needed.")
        return []
    if _jumps(levels) and ((levels <= 0).any() or _jumps(np.log(levels))):
        notes.append(f"{place}: the level jumps, as if several staircases were joined. If so, set track or block.")
    return list(found[-settings.reversals :])


def _jumps(levels: FloatArray) -> bool:
    steps = np.abs(np.diff(levels))
    return bool(steps.max() > _JUMP * steps[steps > 0][0])
