"""Earlier findings: the shipped literature and a lab's own tables. docs/replication.md lists the columns."""

import difflib
import math
import re
from importlib.resources import as_file, files
from pathlib import Path
from typing import Any

import pandas as pd

from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.study.cells import as_text, fold, is_missing
from entrainlab.analyses.study.replication_settings import Replication
from entrainlab.analyses.study.tables import find_column, find_decimal_marks, read_cells, to_numbers

_TEXTS = (
    *("id", "citation", "sample", "technique", "stimulus", "measure", "band", "hemisphere"),
    *("contrast", "first", "second", "population", "direction", "source"),
)
_NUMBERS = ("rate", "n1", "n2", "d", "bound")
_REQUIRED = ("id", "citation", "measure", "direction", "n1")
#: ``match`` is the study file's match as JSON, or empty.
COLUMNS = (*_TEXTS, *_NUMBERS, "match")

#: Words in a heading that show a column to be meant as one of ours.
_HINTS = {"hemisphere": "hemi|side", "rate": "freq|hz|rate", "band": "band", "stimulus": "stim", "d": "cohen|effect"}

_SPELLINGS: dict[str, dict[str, tuple[str, ...]]] = {
    "direction": {"greater": (">",), "less": ("<",), "equal": ("=", "null", "none")},
    "hemisphere": {"left": ("l", "lh"), "right": ("r", "rh"), "both": ("", "bilateral")},
    "contrast": {"group": ("", "groups"), "hemisphere": ("hemispheres",), "condition": ("conditions",)},
}


def read_findings(replication: Replication, folder: Path, notes: list[str] | None = None) -> pd.DataFrame:
    """One row per finding, with the study file's matches. The tables' paths are relative to ``folder``.

    ``direction`` and ``d`` describe ``first`` minus ``second``. Text that is not given is empty, and numbers NaN.
    What was passed over or guessed in reading the tables is added to ``notes``.
    """
    rows: list[tuple[str, dict[str, Any]]] = []
    if replication.literature:
        with as_file(files("entrainlab.templates") / "literature.csv") as path:
            rows += [("the shipped literature", row) for _, row in _read_file(path)]
    for name in replication.findings:
        rows += _read_file(folder / Path(name.replace("\\", "/")).expanduser(), notes)
    seen: dict[str, str] = {}
    for place, row in rows:
        if row["id"] in seen:
            raise InputError(f'{place}: the id "{row["id"]}" is also in {seen[row["id"]]}. Give it another.')
        seen[row["id"]] = place
    matches = {}
    for name, match in replication.matches.items():
        if name.lower() not in seen:
            raise InputError(f"replication.matches.{name}: no finding has this id. {suggestion(name, seen)}")
        matches[name.lower()] = match.model_dump_json(exclude_defaults=True)
    table = pd.DataFrame([row | {"match": matches.get(row["id"], "")} for _, row in rows], columns=list(COLUMNS))
    table = table.astype({name: float if name in _NUMBERS else str for name in COLUMNS})
    _check_terms(replication, table)
    return table.assign(bound=table["bound"].fillna(replication.bound))


def _check_terms(replication: Replication, table: pd.DataFrame) -> None:
    def sides(contrast: str) -> list[str]:
        return [*table.loc[table["contrast"] == contrast, ["first", "second"]].to_numpy().ravel()]

    known = {"groups": [*sides("group"), *table["population"]], "stimuli": [*sides("condition"), *table["stimulus"]]}
    for key, terms in known.items():
        for term in getattr(replication, key):
            if fold(term) not in map(fold, terms):
                hint = suggestion(term, filter(None, terms))
                raise InputError(f'replication.{key}: no finding speaks of "{term}". {hint}')


def _read_file(path: Path, notes: list[str] | None = None) -> list[tuple[str, dict[str, Any]]]:
    """Each finding, after the words that say where it stands."""
    cells = read_cells(path, notes)
    for name in _REQUIRED:
        find_column(cells, name, path)
    known = {fold(name): name for name in (*_TEXTS, *_NUMBERS)}
    cells = cells.rename(columns=lambda name: known.get(fold(name), name))
    _refuse_near_misses(list(cells.columns), path)
    if cells.columns.has_duplicates:
        raise InputError(f"{path} has {listed(cells.columns[cells.columns.duplicated()])} twice. Keep one.")
    cells = cells.reindex(columns=[*_TEXTS, *_NUMBERS], fill_value="")
    marks = find_decimal_marks(cells[list(_NUMBERS)])
    numbers = {name: to_numbers(cells[name], path, marks) for name in _NUMBERS}
    rows = []
    for line, raw in cells.iterrows():
        row: dict[str, Any] = {name: "" if is_missing(raw[name]) else as_text(raw[name]) for name in _TEXTS}
        # "null" is a direction here, not a missing value.
        row |= {name: float(numbers[name].at[line]) for name in _NUMBERS} | {"direction": as_text(raw["direction"])}
        place = f"{path}, {cells.index.name} {line}"
        try:
            rows.append((place, _complete(row)))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return rows


def _refuse_near_misses(columns: list[str], path: Path) -> None:
    """Other columns are ignored, but a misnamed one would widen a finding: with no hemisphere, it is about both."""
    absent = [name for name in (*_TEXTS, *_NUMBERS) if name not in columns]
    for column in (each for each in columns if each not in (*_TEXTS, *_NUMBERS)):
        near = difflib.get_close_matches(fold(column), absent, cutoff=0.75)
        near += [name for name, hint in _HINTS.items() if name in absent and re.search(hint, fold(column))]
        if near:
            raise InputError(f'{path}: "{column}" is no column of a findings table. Did you mean "{near[0]}"?')


def _complete(row: dict[str, Any]) -> dict[str, Any]:
    for name in ("id", "citation", "measure"):
        if not row[name]:
            raise InputError(f"{name} is empty. Fill it in.")
    if not re.fullmatch(r"[\w-]+", row["id"]):
        raise InputError(f'the id "{row["id"]}" may hold only letters, digits, hyphens and underscores.')
    row = row | {name: _spell(name, row[name]) for name in _SPELLINGS}
    row |= {"id": row["id"].lower(), "sample": row["sample"] or row["citation"]}
    row["first"], row["second"] = _name_sides(row)
    _check_numbers(row)
    return row


def _spell(column: str, text: str) -> str:
    for word, others in _SPELLINGS[column].items():
        if text.casefold() in (word, *others):
            return word
    raise InputError(f'{column} is "{text}", but must be one of {listed(_SPELLINGS[column])}.')


def _name_sides(row: dict[str, Any]) -> tuple[str, str]:
    first, second = row["first"], row["second"]
    if row["contrast"] == "hemisphere":
        if (first.lower() or "right", second.lower() or "left", row["hemisphere"]) != ("right", "left", "both"):
            raise InputError("a contrast of hemispheres is right minus left. Leave first, second and hemisphere empty.")
        return "right", "left"
    if row["contrast"] == "group":
        first = first or "control"
    if not first or not second or fold(first) == fold(second):
        raise InputError(f"name the two {row['contrast']}s that were compared, in the columns first and second.")
    return first, second


def _check_numbers(row: dict[str, Any]) -> None:
    between = row["contrast"] == "group"
    for name in ("n1", "n2") if between else ("n1",):
        if not (row[name] >= 2 and row[name].is_integer()):
            raise InputError(f"{name} must be a number of participants, 2 or more.")
    if not between and not math.isnan(row["n2"]):
        raise InputError(f"a contrast of {row['contrast']}s has one sample. Give its size as n1, and leave n2 empty.")
    for name in ("rate", "bound"):
        if row[name] <= 0:
            raise InputError(f"{name} must be above zero, but is {row[name]:g}.")
    if {"greater": row["d"] <= 0, "less": row["d"] >= 0}.get(row["direction"]):
        raise InputError(
            f'd is {row["d"]:g}, which contradicts the direction "{row["direction"]}". '
            f"Both describe {row['first']} minus {row['second']}: change one."
        )
