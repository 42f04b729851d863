"""Who took part, and in which group."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.results.schema import RESERVED_COLUMNS
from entrainlab.analyses.study.cells import fold
from entrainlab.analyses.study.composites import compute_composite, describe_composite
from entrainlab.analyses.study.ids import ID_COLUMNS, match_id, match_ids, normalise_id
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.scores import Source, join_scores
from entrainlab.analyses.study.staircases import read_thresholds
from entrainlab.analyses.study.tables import (
    find_column,
    match_column,
    read_cells,
    spelling_key,
    to_text,
    unify_spellings,
)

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
    #: Every file that was read.
    files: tuple[Path, ...] = ()
    #: Sentences on the staircases and composites that were computed.
    methods: list[str] = field(default_factory=list)


def find_participant_table(study: Study) -> Path | None:
    """The table that the study names, or else that of its BIDS data set."""
    if study.participants.table:
        return study.path(study.participants.table)
    if study.recordings.bids is not None:
        path = study.path(study.recordings.bids) / "participants.tsv"
        return path if path.is_file() else None
    return None


def read_participants(study: Study, ids: Sequence[str], own: Source | None = None) -> Cohort:
    """The groups, scores and other details of the participants whose recordings have these ``ids``.

    ``own`` holds details that came with the measures themselves, as in an imported table.
    """
    ids = list(dict.fromkeys(ids))
    notes: list[str] = []
    sources = _read_sources(study, ids, notes) + ([own] if own else [])
    files = [source.path for source in sources]
    membership, sources = _take_groups(study, sources, ids, notes)
    groups = _put_control_first(list(membership.dropna().unique()), study)
    excluded = _match_exclusions(study, ids, notes)
    table = join_scores(sources, ids, RESERVED_COLUMNS | set(study.factors), notes)
    group = membership.reindex(ids).fillna("")
    methods = []
    for name in study.staircases:
        thresholds = read_thresholds(study, name, ids, notes)
        table = _add_scores(table, thresholds.scores, f"staircases.{name}", study)
        files += thresholds.files
        methods.append(thresholds.method)
    for name, settings in study.composites.items():
        reference = [each for each in ids if each not in excluded]
        if settings.reference == "control":
            if study.participants.control is None and not _names_controls(groups[0]):
                raise InputError(f"composites.{name} is scaled by the control group. Set participants.control.")
            reference = [each for each in reference if group[each] == groups[0]]
        values = compute_composite(name, settings, table, reference, notes)
        table = _add_scores(table, values.to_frame(name), f"composites.{name}", study)
        methods.append(describe_composite(name, settings, groups[0]))
    table.insert(0, "group", group)
    table = table.rename_axis("participant").reset_index()
    return Cohort(table, groups, notes, excluded, tuple(dict.fromkeys(files)), methods)


def _add_scores(table: pd.DataFrame, scores: pd.DataFrame, setting: str, study: Study) -> pd.DataFrame:
    for name in scores.columns:
        if fold(name) in map(fold, table.columns) or name in RESERVED_COLUMNS or name in study.factors:
            raise InputError(f'{study.file}: "{name}" already names a column, so give {setting} another name.')
    return table.join(scores)


def _read_sources(study: Study, ids: list[str], notes: list[str]) -> list[Source]:
    main, name = find_participant_table(study), study.participants.id
    sources = [read_by_id(main, ids, name, notes)] if main else []
    for path in dict.fromkeys(map(study.path, study.participants.behaviour)):
        if path != main:
            sources.append(read_by_id(path, ids, [name, *ID_COLUMNS] if name else None, notes))
    return sources


def read_by_id(path: Path, ids: Sequence[str], id_column: str | Sequence[str] | None, notes: list[str]) -> Source:
    """The cells of a table with one row per participant, for those of ``ids`` that it has.

    The rows keep their order and numbers. What the user should know is added to ``notes``.
    """
    cells = read_cells(path, notes)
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
    return Source(path, matched, cells.loc[matched.index])


def _refuse_repeats(written: pd.Series, ids: Sequence[str], path: Path) -> None:
    people = written.map(lambda text: match_id(text, ids) or normalise_id(text))
    repeats = [
        f'"{person}" ({written.index.name}s {listed(people.index[people == person])})'
        for person in people[people.duplicated()].unique()
    ]
    if repeats:
        raise InputError(f"{path} has more than one row for {listed(repeats)}. Keep one row per participant.")


def _take_groups(
    study: Study, sources: list[Source], ids: list[str], notes: list[str]
) -> tuple[pd.Series, list[Source]]:
    """Each id's group in the tables' order, and the tables without their columns of groups."""
    name = study.participants.group or "group"
    groups: dict[str, str] = {}
    rest: list[Source] = []
    files: list[str] = []
    for source in sources:
        column = match_column(source.cells, name, source.path)
        rest.append(replace(source, cells=source.cells.drop(columns=column)) if column else source)
        if column is None:
            continue
        own = dict(to_text(source.cells[column]).set_axis(list(source.people)).dropna())
        if differing := [each for each in own if spelling_key(groups.get(each, own[each])) != spelling_key(own[each])]:
            notes.append(
                f"{source.path.name} and {listed(files)} disagree on the group of {listed(differing)}. "
                f"The groups in {source.path.name} are ignored."
            )
        else:
            groups |= {each: group for each, group in own.items() if each not in groups}
            files.append(source.path.name)
    if not files:
        _refuse_named_groups(study, sources)
    if not groups:
        if files:
            notes.append(f'{listed(files)}: column "{name}" gives nobody a group, so all form one.')
        return pd.Series(ONE_GROUP, index=ids), rest
    if without := [each for each in ids if each not in groups]:
        notes.append(f"Without a group in {listed(files)}: {listed(without, most=50)}.")
    return unify_spellings(pd.Series(groups), listed(files), notes), rest


def _refuse_named_groups(study: Study, sources: list[Source]) -> None:
    settings = study.participants
    if not settings.group and settings.control in (None, ONE_GROUP):
        return
    if not sources:
        raise InputError(f"{study.file} names groups, but no table of participants. Set participants.table.")
    name = settings.group or "group"
    why = "" if settings.group else f' in which to find the control group "{settings.control}"'
    hint = suggestion(name, [column for source in sources for column in source.cells.columns])
    raise InputError(
        f'There is no column "{name}" in {listed(source.path for source in sources)}{why}. '
        f"Set participants.group, or --group in an import. {hint}"
    )


def _names_controls(group: str) -> bool:
    return fold(spelling_key(group)) in _CONTROL_NAMES


def _put_control_first(groups: list[str], study: Study) -> list[str]:
    control = study.participants.control
    if control is None:
        first = [group for group in groups if _names_controls(group)][:1]
    else:
        first = [group for group in groups if spelling_key(group) == spelling_key(control)]
        if not first:
            raise InputError(
                f'{study.file}: participants.control is "{control}", but nobody with data is in that '
                f"group. {suggestion(control, groups)}"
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
