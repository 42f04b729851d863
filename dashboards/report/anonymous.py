"""A copy of a run in which participants have codes, made before any view sees it."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from entrainlab.analyses.results.record import AnalysisRecord, SweepPlace
from entrainlab.analyses.results.run import AnalysisResults, Run
from entrainlab.analyses.results.schema import COLUMNS, KEYS
from entrainlab.analyses.results.tables import conform
from entrainlab.analyses.study.ids import match_ids, normalise_id
from entrainlab.dashboards.report.redaction import FILE, ID, Redactor
from entrainlab.dashboards.report.saved import SavedView

_ID_COLUMNS = ("participant", "participant_a", "participant_b")
_REMARKS = ("reason", "message", "note")
_CELL = [each for each in KEYS if each not in ("participant", "group")]
#: Tables of many rows, which no view shows as they are.
_LONG = ("measures", "curves", "quality", "pairs")
#: Settings that hold paths, which may name a person in any way.
_PATHS = ("bids", "pattern", "subjects_dir", "subject", "trans", "empty_room")
_WITHHELD = "[withheld]"
_NOTE_WITHHELD = "A note on the whole study is withheld, since it may name participants."
#: Nothing can be read from here, so the copy cannot fall back on the run's files.
_NOWHERE = Path(os.devnull)


@dataclass(frozen=True, eq=False)
class _Covered(AnalysisResults):
    """Results whose way to the study's other runs leads to covered copies too."""

    others: Callable[[], dict[str, dict[str, AnalysisResults]]] = dict

    def find_other_runs(self) -> dict[str, dict[str, AnalysisResults]]:
        return self.others()

    def _read(self, name: str) -> pd.DataFrame:
        return conform(name, pd.DataFrame(columns=list(COLUMNS.get(name, ()))), list(self.record.factors))


def anonymise(run: Run, saved: Sequence[SavedView]) -> tuple[Run, list[SavedView]]:
    """``run`` and its added views, with codes for ids and without file names."""
    mask = _Mask(run, _Codes(run))

    @cache
    def cover_others() -> dict[str, dict[str, AnalysisResults]]:
        found = next(iter(run.analyses.values())).find_other_runs()
        masks = {mask.cover_name(name): _Mask(Run(name, _NOWHERE, each), mask.codes) for name, each in found.items()}
        return {name: each.cover_run(name, dict).analyses for name, each in masks.items()}

    return mask.cover_run(mask.cover_name(run.name), cover_others), [mask.cover_view(each) for each in saved]


class _Codes(dict[str, str]):
    """Their order comes from the run's own files, so a report can be rebuilt but its reader cannot undo it."""

    def __init__(self, run: Run) -> None:
        self._secret = hashlib.sha256()
        for results in run.analyses.values():
            self._secret.update(results.record.model_dump_json().encode())
            for path in sorted(results.folder.glob("*.parquet")):
                self._secret.update(path.read_bytes())

    def scramble(self, text: str) -> str:
        return hashlib.sha256(self._secret.digest() + text.encode()).hexdigest()

    def draw(self, ids: set[str]) -> None:
        """Give a code to each of ``ids`` that has none."""
        # A code that looked like one of the study's ids would be taken for that person.
        prefix, digits = "anon-", max(2, len(str(len(ids))))
        while any(each.casefold().startswith(prefix) for each in ids):
            prefix += "x"
        for each in sorted(ids - self.keys(), key=self.scramble):
            self[each] = f"{prefix}{len(self) + 1:0{digits}d}"


class _Mask:
    """Covers one run."""

    def __init__(self, run: Run, codes: _Codes) -> None:
        self._run, self.codes = run, codes
        self._tables = {
            name: {path.stem: each.table(path.stem) for path in sorted(each.folder.glob("*.parquet"))}
            for name, each in run.analyses.items()
        }
        tables = [table for own in self._tables.values() for table in own.values()]
        codes.draw(_list_values(tables, _ID_COLUMNS))
        ids = set(codes)
        records = [each.record for each in run.analyses.values()]
        named = {normalise_id(each) for record in records for each in _list_named(record.study)}
        self.text = Redactor(ids | named, {path for record in records for path in record.inputs})
        self._ids = ids | named
        #: Names that tables and settings share, and that have to go on matching.
        self._labels = _list_values(tables, [*KEYS[1:], "channel", "test"])
        self._labels |= {level for record in records for levels in record.factors.values() for level in levels}
        self._labels |= {str(column) for table in tables for column in table}

    def cover_run(self, name: str, others: Callable[[], dict[str, dict[str, AnalysisResults]]]) -> Run:
        peers: dict[str, AnalysisResults] = {}
        for key, results in self._run.analyses.items():
            tables = {each: self.cover_table(each, table) for each, table in self._tables[key].items()}
            peers[key] = _Covered(key, _NOWHERE, self.cover_record(results.record), peers, tables, name, others=others)
        return Run(name, _NOWHERE, peers)

    def cover_name(self, name: str) -> str:
        """Runs are named after who was left out of them, and have to stay distinct."""
        is_safe = self.text.redact_ids(name) == name or re.fullmatch(r"\d{4}-\d\d-\d\d_[\d_-]+", name)
        return name if is_safe else f"run-{self.codes.scramble(name)[:6]}"

    def cover_table(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        if name == "participants":
            table = table.drop(columns=[each for each in table if self._identifies(table[each])])
        if name == "notes":
            # These list ids that matched no one, which therefore cannot be known.
            general = (table["participant"] == "") & (table[["session", "condition", "region"]] == "").all(axis=1)
            table = table.assign(message=table["message"].mask(general, _NOTE_WITHHELD))
        for column in table:
            if column in _ID_COLUMNS:
                table[column] = table[column].astype(str).map(self.codes).fillna("")
            elif not pd.api.types.is_numeric_dtype(table[column]) and column not in KEYS:
                texts = [each for each in table[column].unique() if isinstance(each, str)]
                changes = {each: new for each in texts if (new := self._cover_cell(column, each)) != each}
                table[column] = table[column].astype(object).replace(changes) if changes else table[column]
        return _sort_by_code(table, _CELL if name in _LONG else [])

    def _identifies(self, column: pd.Series) -> bool:
        """Whether a participants' column is a second id, such as a name, or a number that the id was made of."""
        values = column[column.notna() & ~column.isin([""])]
        if column.name in ("participant", "group") or values.empty:
            return False
        if not pd.api.types.is_numeric_dtype(column):
            return values.nunique() > len(values) / 2 and (values.is_unique or len(values) > 4)
        numbers = {int(found[0]) for each in self._ids if (found := re.search(r"\d+", each))}
        return bool(values.is_unique and values.isin(numbers).all())

    def _cover_cell(self, column: str, text: str) -> str:
        if column in _REMARKS:
            return self.text.redact_remark(text)
        if column == "run":
            # Runs are often named after the time of the recording.
            return text if re.fullmatch(r"\d{0,3}", text) else "[run]"
        return text if text in self._labels else self.text.redact_ids(text)

    def cover_record(self, record: AnalysisRecord) -> AnalysisRecord:
        redact = self.text.redact_ids
        changes = {
            "study": self._cover_setting("", record.study),
            "overrides": None,
            "settings": self._cover_setting("", record.settings),
            "inputs": {},
            "title": redact(record.title),
            "methods": [redact(each) for each in record.methods],
            "tables": {name: replace(info, caption=redact(info.caption)) for name, info in record.tables.items()},
        }
        return record.model_copy(update=changes | {"sweep": record.sweep and self._cover_sweep(record.sweep)})

    def _cover_sweep(self, sweep: SweepPlace) -> SweepPlace:
        def cover(key: str, value: Any) -> Any:
            return self._cover_setting(key.rpartition(".")[2], value)

        name = self.cover_name
        grid = {name(key): [cover(key, each) for each in values] for key, values in sweep.grid.items()}
        combination = {name(key): cover(key, value) for key, value in sweep.combination.items()}
        return sweep.model_copy(update={"name": name(sweep.name), "grid": grid, "combination": combination})

    def _cover_setting(self, key: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            if key in ("exclude", "bad_channels"):
                # Who differs between two runs still has to show, but the reasons are free text.
                coded = {
                    self._recode([name])[0]: _WITHHELD if key == "exclude" else each for name, each in value.items()
                }
                return dict(sorted(coded.items()))
            return {name: self._cover_setting(name, each) for name, each in value.items()}
        if isinstance(value, list):
            return self._recode(value) if key == "exclude" else [self._cover_setting(key, each) for each in value]
        if not isinstance(value, str) or (value in self._labels and key != "exclude"):
            return value
        if key == "exclude":
            return self._recode([value])[0]
        if key in _PATHS:
            return FILE
        return self.text.redact_ids(FILE if self.text.redact_files(value) != value and key != "name" else value)

    def cover_view(self, view: SavedView) -> SavedView:
        selection = {name: self._recode(each) if name == "exclude" else each for name, each in view.selection.items()}
        if "other" in selection:
            selection["other"] = [self.cover_name(each) for each in selection["other"]]
        return view.model_copy(update={"selection": selection, "summary": ""})

    def _recode(self, ids: Sequence[str]) -> list[str]:
        found = match_ids(map(str, ids), self.codes).pairs
        return sorted(self.codes[found[str(each)]] if str(each) in found else ID for each in ids)


def _list_values(tables: list[pd.DataFrame], columns: Sequence[str]) -> set[str]:
    found = (table[each].dropna().unique() for table in tables for each in columns if each in table)
    return {str(value) for values in found for value in values} - {""}


def _list_named(settings: Mapping[str, Any]) -> Iterable[str]:
    """The ids that a study file names, which need not be in any table."""
    for key, value in settings.items():
        if (key == "exclude" and isinstance(value, list | dict)) or (key == "bad_channels" and isinstance(value, dict)):
            yield from map(str, value)
        elif isinstance(value, Mapping):
            yield from _list_named(value)


def _sort_by_code(table: pd.DataFrame, cell: list[str]) -> pd.DataFrame:
    """The order of rows, and so of a figure's points, would give the ids away. Cells keep their order."""
    keys = [pd.factorize(table[each], sort=True)[0] for each in reversed(_ID_COLUMNS) if each in table]
    if not keys:
        return table
    if cell := [each for each in cell if each in table]:
        keys.append(table.groupby(cell, sort=False, dropna=False).ngroup().to_numpy())
    return table.iloc[np.lexsort(keys)].reset_index(drop=True)
