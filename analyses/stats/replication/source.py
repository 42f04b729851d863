"""An analysis's values, and what its names say about stimuli, rates and groups."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.results.schema import COLUMNS, KEYS, MeasureInfo

#: The words that give a stimulus away. The first stimulus that fits is taken, so "backward speech" is not speech.
_STIMULI = {
    "other": {"tone", "tones", "flicker", "visual", "silence", "rest", "non", "nonspeech", "music", "unmodulated"},
    "backward speech": {"backward", "backwards", "reversed"},
    "vocoded speech": {"vocoded"},
    "pulsatile noise": {"puls", "pulsatile"},
    "clicks": {"click", "clicks"},
    "syllables": {"ba", "syllables"},
    "pseudowords": {"pseudo", "pseudoword", "pseudowords", "nonword", "nonwords"},
    "words": {"word", "words"},
    "sounds": {"sounds", "environmental"},
    "AM noise": {"am", "sam"},
    "speech": {"speech", "forward", "sentence", "sentences", "story"},
}
_GROUPS = {
    "control": r"controls?|ctrl|ctl|con|td|tr|typical(readers?|lydeveloping)?|normalreaders?",
    "dyslexia": r"dys|dyslexia|dyslexics?|dyslexicreaders?",
    "dld": r"dld|sli",
}


def fold(name: str) -> str:
    """A name without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


@dataclass(frozen=True)
class Condition:
    """``stimulus`` is empty and ``rate`` NaN where nothing tells them."""

    stimulus: str
    rate: float
    jittered: bool
    #: Its name and its factors' levels, folded.
    labels: frozenset[str]


@dataclass(frozen=True, eq=False)
class Source:
    """One analysis: its table ``measures``, the resolved study file, and its measures' descriptions."""

    name: str
    measures: pd.DataFrame
    study: Mapping[str, Any] = field(default_factory=dict)
    info: Callable[[str], MeasureInfo] = MeasureInfo
    #: The edges of named bands: measure, band, low and high.
    bands: pd.DataFrame | None = None
    #: The table ``pairs``, without which a dependent measure cannot be tested, and the seed of its permutations.
    pairs: pd.DataFrame | None = None
    seed: int = 0

    @cached_property
    def factors(self) -> list[str]:
        others = (each for each in self.measures if each not in COLUMNS["measures"])
        return [each for each in others if not pd.api.types.is_numeric_dtype(self.measures[each])]

    @cached_property
    def rows(self) -> dict[str, pd.DataFrame]:
        """Each measure's rows that have a value."""
        keys = [*KEYS, "unit", *self.factors]
        text = self.measures.reindex(columns=keys).to_numpy(dtype=object, na_value="")
        table = pd.DataFrame(text, columns=keys, dtype=object).assign(value=self.measures["value"].to_numpy(float))
        return {str(name): rows for name, rows in table[np.isfinite(table["value"])].groupby("measure", sort=False)}

    @cached_property
    def conditions(self) -> dict[str, Condition]:
        described = self.study.get("conditions") or {}
        cells = [rows[["condition", *self.factors]].drop_duplicates() for rows in self.rows.values()]
        conditions = {}
        for name, rows in pd.concat(cells).groupby("condition", sort=False) if cells else ():
            # In an imported table, a factor may cross the conditions instead of describing them.
            levels = {each: rows[each].iloc[0] for each in self.factors if rows[each].nunique() == 1}
            conditions[str(name)] = _read_condition(str(name), levels, described.get(name) or {})
        return conditions

    def stated(self, key: str, term: str) -> Any:
        """What ``[replication]`` gives for ``term`` among its ``groups`` or ``stimuli``; else None."""
        terms = (self.study.get("replication") or {}).get(key) or {}
        return next((value for name, value in terms.items() if fold(name) == fold(term)), None)

    def find_conditions(self, stimulus: str) -> list[str]:
        """The conditions that present ``stimulus``, as the study file says or else as their names do."""
        if (stated := self.stated("stimuli", stimulus)) is not None:
            names = [*self.conditions, *(self.study.get("conditions") or ())]
            for name in stated:
                if name.casefold() not in map(str.casefold, names):
                    raise InputError(f'replication.stimuli: there is no condition "{name}". {suggestion(name, names)}')
            return [name for name in self.conditions if name.casefold() in map(str.casefold, stated)]
        term = fold(stimulus)
        known = term in map(fold, _STIMULI)
        found = self.conditions.items()
        return [name for name, each in found if (fold(each.stimulus) == term if known else term in each.labels)]

    def find_group(self, role: str, groups: list[str]) -> str | None:
        """The one of ``groups`` that a finding calls ``role``; None unless exactly one fits."""
        stated = self.stated("groups", role)
        if stated is None and fold(role) == "control":
            stated = (self.study.get("participants") or {}).get("control")
        if stated is not None:
            found = [each for each in groups if each.casefold() == stated.casefold()]
        else:
            found = [each for each in groups if re.fullmatch(_GROUPS.get(fold(role), fold(role)), fold(each))]
        return found[0] if len(found) == 1 else None


def _read_condition(name: str, levels: dict[str, str], settings: Mapping[str, Any]) -> Condition:
    labels = [name, *levels.values()]
    text = " ".join(labels).casefold()
    rates = {
        float(each.replace(",", ".")) for each in re.findall(r"(?<![\d.,])(?<!\d[_p-])(\d+(?:[.,]\d+)?) ?hz", text)
    }
    rate = settings.get("rate") or (rates.pop() if len(rates) == 1 else math.nan)
    words = set(re.findall(r"[a-z]+", f"{text} {PurePath(settings.get('stimulus') or '').stem.casefold()}"))
    stimulus = next((each for each, signs in _STIMULI.items() if words & signs), "")
    if stimulus == "speech" and (math.isfinite(rate) or "noise" in words):
        stimulus = ""
    jitters = [level for factor, level in levels.items() if "jitter" in factor.casefold()]
    jitters = jitters or re.findall(r"jitter\D?(\d+)", name.casefold())
    jittered = any(re.search("[1-9]", each) for each in jitters)
    return Condition(stimulus, rate, jittered, frozenset(map(fold, labels)))
