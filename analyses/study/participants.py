"""Who took part, and in which group."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.study.cells import fold
from entrainlab.analyses.study.ids import match_id, match_ids, normalise_id
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.tables import (
    convert_column,
    find_column,
    find_decimal_marks,
    match_column,
    read_cells,
    to_text,
)

#: Names of the column of ids, in order of preference.
ID_COLUMNS = ("participant_id", "participant", "subject_id", "subject", "subj", "sub", "id", "code")
ONE_GROUP = "all"
_CONTROL_NAMES = frozenset(
    {
        "control",
        "controls",
        "controlgroup",
        "ctrl",
        "ctl",
        "healthy",
        "healthycontrol",
        "healthycontrols",
        "hc",
    }
    | {"typical", "typicalreader", "typicalreaders", "typicallydeveloping", "td", "neurotypical", "normal"}
)


@dataclass(frozen=True)
class Cohort:
    """The participants that have recordings."""

    #: One row per id, excluded or not: ``participant``, ``group`` (empty if unknown), then the other columns.
    table: pd.DataFrame
    #: The control group first, then the others in the order of the participant table.
    groups: list[str]
    notes: list[str]
    #: The reason for each id that the study leaves out.
    excluded: dict[str, str]


def find_participant_table(study: Study) -> Path | None:
    """The table that the study names, or else that of its BIDS data set."""
    if study.participants.table:
        return study.path(study.participants.table)
    if study.recordings.bids is not None:
        path = study.path(study.recordings.bids) / "participants.tsv"
        return path if path.is_file() else None
    return None


def read_participants(study: Study, ids: Sequence[str]) -> Cohort:
    """The groups and other details of the participants whose recordings have these ``ids``."""
    ids = list(dict.fromkeys(ids))
    path = find_participant_table(study)
    notes: list[str] = []
    if path is not None:
        table, groups = _read_groups(study, path, ids, notes)
    elif study.participants.group or study.participants.control not in (None, ONE_GROUP):
        raise InputError(f"{study.file} names groups, but no table of participants. Set participants.table.")
    else:
        table, groups = pd.DataFrame({"participant": ids, "group": ONE_GROUP}), [ONE_GROUP]
    return Cohort(table, groups, notes, _match_exclusions(study, ids, notes))


def read_by_id(path: Path, ids: Sequence[str], id_column: str | None, notes: list[str]) -> pd.DataFrame:
    """The cells of a table with one row per participant, for those of ``ids`` that it has.

    The rows keep their order and numbers. ``participant`` comes first and holds the recordings' ids.
    What the user should know is added to ``notes``.
    """
    cells = read_cells(path)
    column = find_column(cells, id_column, path) if id_column else match_column(cells, ID_COLUMNS, path)
    if column is None:
        raise InputError(
            f"{path} has no evident column of ids among {listed(cells.columns)}. "
            'Call it "participant", or set participants.id.'
        )
    written = to_text(cells.pop(column))
    if written.isna().any():
        lines = listed(written.index[written.isna()])
        notes.append(f"{path.name}: ignored for lack of an id: {cells.index.name} {lines}.")
    written = written.dropna()
    _refuse_repeats(written, ids, path)
    match = match_ids(written, ids)
    if ids and not match.pairs:
        raise InputError(
            f'{path}: no id in column "{column}" ({listed(written, most=5)}) matches a recording '
            f"({listed(ids, most=5)}). Spell them alike, or set participants.id to another column."
        )
    notes.extend(match.describe(path.name))
    matched = written.map(match.pairs).dropna()
    cells = _set_aside(cells.loc[matched.index], "participant")
    cells.insert(0, "participant", matched)
    return cells


def _set_aside(cells: pd.DataFrame, name: str) -> pd.DataFrame:
    """Free ``name`` for a column of the cohort's own."""
    return cells.rename(columns={name: f"{name} (table)"})


def _refuse_repeats(written: pd.Series, ids: Sequence[str], path: Path) -> None:
    people = written.map(lambda text: match_id(text, ids) or normalise_id(text))
    repeats = [
        f'"{person}" ({written.index.name}s {listed(people.index[people == person])})'
        for person in people[people.duplicated()].unique()
    ]
    if repeats:
        raise InputError(f"{path} has more than one row for {listed(repeats)}. Keep one row per participant.")


def _read_groups(study: Study, path: Path, ids: list[str], notes: list[str]) -> tuple[pd.DataFrame, list[str]]:
    settings = study.participants
    cells = read_by_id(path, ids, settings.id, notes)
    people = cells.pop("participant")
    column = find_column(cells, settings.group, path) if settings.group else match_column(cells, "group", path)
    if column is None and settings.control not in (None, ONE_GROUP):
        raise InputError(
            f'{path} has no column "group" in which to find the control group "{settings.control}". '
            f"Set participants.group. {suggestion('group', cells.columns)}"
        )
    written = to_text(cells.pop(column)).dropna() if column else pd.Series()
    table = _convert_details(_set_aside(cells, "group"), path, notes)
    table.insert(0, "group", _unify_spellings(written, path, notes))
    groups = list(table["group"].dropna().unique())
    table = table.set_axis(list(people)).reindex(ids).rename_axis("participant").reset_index()
    if not groups:
        if column:
            notes.append(f'{path.name}: column "{column}" gives nobody a group, so all form one.')
        table["group"], groups = ONE_GROUP, [ONE_GROUP]
    table["group"] = table["group"].fillna("")
    if without := list(table.loc[table["group"] == "", "participant"]):
        notes.append(f"Without a group in {path.name}: {listed(without, most=50)}.")
    return table, _put_control_first(groups, study, path)


def _convert_details(cells: pd.DataFrame, path: Path, notes: list[str]) -> pd.DataFrame:
    """A slip in a column that no analysis may need is reported, and does not stop the study."""
    marks = find_decimal_marks(cells)
    columns = {}
    for name in cells.columns:
        try:
            columns[name] = convert_column(cells[name], path.name, marks)
        except InputError as error:
            notes.append(f"{error} Until then the column is kept as text.")
            columns[name] = to_text(cells[name])
    return pd.DataFrame(columns, index=cells.index)


def _group_key(name: str) -> str:
    """Only case and spaces are ignored: ``risk-`` and ``risk`` may well be two groups."""
    return "".join(name.casefold().split())


def _unify_spellings(written: pd.Series, path: Path, notes: list[str]) -> pd.Series:
    """Give each group its commonest spelling, or the first of several as common."""
    names = {}
    for _, same in written.groupby(written.map(_group_key), sort=False):
        counts = same.value_counts(sort=False)
        names.update(dict.fromkeys(counts.index, counts.idxmax()))
        if len(counts) > 1:
            spellings = listed(f'"{each}"' for each in counts.index)
            notes.append(f'{path.name}: {spellings} are taken as one group, "{counts.idxmax()}".')
    return written.map(names)


def _put_control_first(groups: list[str], study: Study, path: Path) -> list[str]:
    control = study.participants.control
    if control is None:
        first = [group for group in groups if fold(group) in _CONTROL_NAMES][:1]
    else:
        first = [group for group in groups if _group_key(group) == _group_key(control)]
        if not first:
            raise InputError(
                f'{study.file}: participants.control is "{control}", but nobody with recordings is in that '
                f"group in {path.name}. {suggestion(control, groups)}"
            )
    return first + [group for group in groups if group not in first]


def _match_exclusions(study: Study, ids: list[str], notes: list[str]) -> dict[str, str]:
    excluded = {}
    for text, reason in study.participants.exclude.items():
        found = match_id(text, ids)
        if found is not None:
            excluded[found] = reason or "Listed in participants.exclude."
        elif several := [each for each in ids if match_id(text, [each])]:
            raise InputError(
                f'{study.file}: "{text}" in participants.exclude could be any of {listed(several)}. '
                "Spell it as the recordings do."
            )
        else:
            notes.append(f'participants.exclude names "{text}", who has no recordings, so it leaves nobody out.')
    return excluded
