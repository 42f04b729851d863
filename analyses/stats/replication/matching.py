"""Which of a study's values test a finding. Where that is in doubt, none do."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.stats.design.matrices import require_pairs
from entrainlab.analyses.stats.replication.source import Source, fold

#: A row of the findings table.
Finding = Mapping[Any, Any]

#: The rates, in Hz, that count as each band: from the first, up to but not including the second.
BANDS = {
    "delta": (0.5, 3.5),
    "theta": (3.5, 8),
    "alpha": (8, 13),
    "beta": (13, 25),
    "gamma": (25, 100),
    "betagamma": (13, 100),
}
#: A rate within this share of a finding's counts as the same.
RATE_TOLERANCE = 0.1
DIMENSIONS = ("session", "group", "condition", "region", "hemisphere", "pair", "band", "unit")
_SYNONYMS = {"itpc": "itc"}


@dataclass
class Match:
    """The values that test a finding. With a ``reason``, there are none, and the rest is as far as matching came."""

    source: Source | None = None
    measure: str = ""
    where: dict[str, list[str]] = field(default_factory=dict)
    factor: str = ""
    levels: list[str] = field(default_factory=list)
    reason: str = ""
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)

    def keep(self, column: str, levels: Sequence[str]) -> None:
        self.rows = self.rows[self.rows[column].isin(levels)]
        if list(levels) != [""] and column != self.factor:
            self.where[column] = list(levels)

    def present(self, column: str) -> list[str]:
        return list(self.rows[column].unique())

    def pair(self, first: str, second: str) -> list[tuple[str, str]]:
        """The combinations of two columns' levels that occur."""
        return list(dict.fromkeys(zip(self.rows[first].to_numpy(), self.rows[second].to_numpy(), strict=True)))

    def describe(self) -> str:
        """Such as ``snr: control − dyslexia; condition am30; region left``."""
        if self.reason or self.source is None:
            return ""
        parts = [f"{column} {listed(levels)}" for column, levels in self.where.items()]
        if (bands := self.source.bands) is not None and {"measure", "band", "low", "high"} <= set(bands):
            edges = bands[(bands["measure"] == self.measure) & bands["band"].isin(self.where.get("band", ()))]
            parts += [f"{low:g}–{high:g} Hz" for low, high in edges[["low", "high"]].drop_duplicates().to_numpy()]
        return "; ".join([f"{self.measure}: {' − '.join(self.levels)}", *parts])


def read_request(finding: Finding) -> dict[str, Any]:
    """What the lab has fixed of a finding's match, with the keys of ``[replication.matches.ID]``."""
    return dict(json.loads(finding["match"] or "{}"))


def match_finding(finding: Finding, sources: Sequence[Source], session: str | None = None) -> Match:
    """Match what the lab has left open. ``session`` is by default the first."""
    request, match = read_request(finding), Match()
    match.factor = request.get("factor") or finding["contrast"]
    try:
        if request.get("skip"):
            raise InputError(request["skip"])
        source = _match_measure(match, finding, request, sources)
        match.factor = _find(match.factor, [*DIMENSIONS, *source.factors], "column")
        for name, levels in request.get("where", {}).items():
            if levels:
                column = _find(name, [*DIMENSIONS, *source.factors], "column")
                match.keep(column, [_find(level, match.present(column), column) for level in levels])
        fixed = set(match.where)
        if request.get("levels"):
            match.levels = [_find(level, match.present(match.factor), match.factor) for level in request["levels"]]
            match.keep(match.factor, match.levels)
        _match_session(match, session)
        _match_conditions(match, finding, source, fixed)
        _match_band(match, finding, fixed)
        _match_regions(match, finding, fixed)
        _match_groups(match, finding, source)
        _check(match, source, fixed)
    except InputError as error:
        match.reason = str(error)
    return match


def _find(name: str, present: Sequence[str], what: str) -> str:
    found = [name] if name in present else [each for each in present if each.casefold() == name.casefold()]
    if len(found) != 1:
        raise InputError(f'The matched values have no {what} "{name}". {suggestion(name, filter(None, present))}')
    return found[0]


def find_measures(wanted: str, sources: Sequence[Source]) -> list[tuple[Source, str]]:
    """The measures with this name, or else with another spelling of it."""
    every = [(source, name) for source in sources for name in source.rows]
    found = [each for each in every if each[1] == wanted]
    return found or [each for each in every if _SYNONYMS.get(fold(each[1]), fold(each[1])) == fold(wanted)]


def _match_measure(match: Match, finding: Finding, request: Mapping[str, Any], sources: Sequence[Source]) -> Source:
    wanted = request.get("measure") or finding["measure"]
    sources = [each for each in sources if request.get("analysis") in (None, each.name)]
    if not sources:
        raise InputError(f'This run has no analysis "{request.get("analysis")}".')
    found = find_measures(wanted, sources)
    if not found:
        raise InputError(f'This run has no measure "{wanted}".')
    if len(found) > 1:
        raise InputError(f"Choose among the measures {listed(f'{name} of {each.name}' for each, name in found)}.")
    source, match.measure = found[0]
    match.source, match.rows, info = source, source.rows[match.measure], source.info(match.measure)
    if info.dependent:
        require_pairs(source.pairs)
    if info.scale == "circular":
        raise InputError(f"{match.measure} is an angle, which has no t test.")
    return source


def order_sessions(sessions: Sequence[str]) -> list[str]:
    """With ``T2`` before ``T10``."""
    return sorted(sessions, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(12), name))


def _match_session(match: Match, session: str | None) -> None:
    if "session" not in match.where and match.factor != "session":
        present = order_sessions(match.present("session"))
        match.keep("session", [_find(session, present, "session") if session and any(present) else present[0]])


def _match_conditions(match: Match, finding: Finding, source: Source, fixed: set[str]) -> None:
    if match.factor == "condition" and not match.levels:
        sides = [_choose_conditions(match, finding, source, finding[side]) for side in ("first", "second")]
        if several := [side for side in sides if len(side) > 1]:
            raise InputError(f"Choose one of the conditions {listed(several[0])}.")
        match.levels = [side[0] for side in sides]
        rates = [source.conditions[each].rate for each in match.levels]
        if abs(math.log(rates[0] / rates[1])) > RATE_TOLERANCE:
            raise InputError(f"The conditions {listed(match.levels)} differ in rate as well as in stimulus.")
        match.keep("condition", match.levels)
    elif match.factor != "condition" and "condition" not in fixed:
        # A lab that picks or compares levels of a factor has said which stimuli it means.
        by_hand = (fixed | {match.factor}) & set(source.factors)
        match.keep("condition", _choose_conditions(match, finding, source, "" if by_hand else finding["stimulus"]))


def _choose_conditions(match: Match, finding: Finding, source: Source, stimulus: str) -> list[str]:
    names = match.present("condition")
    if stimulus:
        names = [each for each in source.find_conditions(stimulus) if each in names]
    if not names:
        raise InputError(f"No condition is known to present {stimulus}.")
    if match.factor not in source.factors:
        steady = [each for each in names if not source.conditions[each].jittered]
        names = names if set(match.where) & set(source.factors) and not steady else steady
    if not names:
        raise InputError("The only conditions that fit are jittered.")
    rates = {each: source.conditions[each].rate for each in names}
    if all(map(math.isnan, rates.values())):
        if math.isfinite(finding["rate"]) and not set(match.where) & set(source.factors):
            raise InputError(f"The conditions' rates are not known, and the finding is at {finding['rate']:g} Hz.")
    else:
        names = _choose_rates(rates, finding)
    distinct = {str(rates[each]) for each in names}
    by_hand = (set(match.where) | {match.factor}) & set(source.factors)
    if len(distinct) < len(names) and not by_hand and not source.stated("stimuli", stimulus):
        raise InputError(f"Choose among the conditions {listed(names)}.")
    return names


def _choose_rates(rates: dict[str, float], finding: Finding) -> list[str]:
    """The conditions at the finding's rate, else those in its band; all of them if it has neither."""
    rate, band = finding["rate"], BANDS.get(fold(finding["band"]))
    gaps = {name: abs(each / rate - 1) for name, each in rates.items() if abs(each / rate - 1) <= RATE_TOLERANCE}
    if gaps:
        return [name for name, gap in gaps.items() if gap == min(gaps.values())]
    if band is None and math.isnan(rate):
        return list(rates)
    if band and (within := [name for name, each in rates.items() if band[0] <= each < band[1]]):
        return within
    wanted = f"in the {finding['band']} band" if band else f"near {rate:g} Hz"
    raise InputError(f"No condition with that stimulus has a rate {wanted}.")


def _match_band(match: Match, finding: Finding, fixed: set[str]) -> None:
    if "band" in fixed or match.factor == "band":
        return
    present, band = match.present("band"), finding["band"]
    if present == [""]:
        assert match.source is not None
        rated = all(math.isfinite(match.source.conditions[each].rate) for each in match.present("condition"))
        if band and not (rated and fold(band) in BANDS) and not fixed & {"condition", *match.source.factors}:
            raise InputError(f'The values have no band or rate that shows them to be of "{band}".')
        return
    found = [each for each in present if fold(each) == fold(band)] if band or len(present) > 1 else present
    if len(found) != 1:
        lack = f'There is no band "{band}"' if band else "The finding names no band"
        raise InputError(f"{lack}. Choose among {listed(filter(None, present))}.")
    match.keep("band", found)


def _match_regions(match: Match, finding: Finding, fixed: set[str]) -> None:
    paired = match.factor == "hemisphere"
    if paired and not match.levels:
        match.levels = ["right", "left"]
    if match.factor == "region" or "region" in fixed or ("hemisphere" in fixed and not paired):
        return
    regions = match.pair("region", "hemisphere")
    sides = ["left", "right"] if finding["hemisphere"] == "both" else [finding["hemisphere"]]
    if len(sides) == 2 and not paired and not {"left", "right"} <= set(match.present("hemisphere")):
        sides = [""]
    chosen = []
    for side in sides:
        names = [name for name, hemisphere in regions if hemisphere == side]
        if not names:
            raise InputError(f"No region is in the {side} hemisphere." if side else "Only one hemisphere has values.")
        if len(names) > 1:
            raise InputError(f"Choose among the regions {listed(names)}.")
        chosen += names
    if len(match.present("region")) == len(regions):
        match.keep("region", chosen)
    else:
        match.keep("hemisphere", sides)


def _match_groups(match: Match, finding: Finding, source: Source) -> None:
    groups = [each for each in match.present("group") if each]

    def find(role: str) -> str:
        if (group := source.find_group(role, groups)) is None:
            raise InputError(f'Say which group, if any, stands for "{role}": there are {listed(groups)}.')
        return group

    if match.factor == "group" and not match.levels:
        if len(groups) < 2:
            raise InputError("The finding compares two groups, and this study does not have two.")
        match.levels = [find(finding["first"]), find(finding["second"])]
    elif match.factor != "group" and "group" not in match.where and finding["population"] and groups:
        clinical = any(source.find_group(role, groups) for role in ("dyslexia", "DLD"))
        if len(groups) > 1 or clinical or fold(finding["population"]) != "control":
            match.keep("group", [find(finding["population"])])


def _check(match: Match, source: Source, fixed: set[str]) -> None:
    if len(set(match.levels)) != 2:
        raise InputError(f"Choose two different levels of {match.factor} to compare.")
    match.keep(match.factor, match.levels)
    if len(units := match.present("unit")) > 1:
        raise InputError(f"The values are in different units ({listed(units)}). Choose one.")
    for factor in source.factors:
        crossing = len(match.pair("condition", factor)) > len(match.present("condition"))
        if crossing and factor not in fixed and factor != match.factor:
            raise InputError(f"Choose among the levels {listed(match.present(factor))} of {factor}.")
