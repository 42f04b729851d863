"""The Replication view's controls, which change matches, and the lines that fix the changes in a study file."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from entrainlab.analyses.stats.replication.matching import (
    DIMENSIONS,
    Finding,
    Match,
    find_measures,
    match_finding,
    read_request,
)
from entrainlab.analyses.stats.replication.source import Source, fold
from entrainlab.dashboards.blocks import Block, Code, Explanation
from entrainlab.dashboards.views.cells import NO_LEVEL, heading
from entrainlab.dashboards.views.view import Choices

_SKIPPED = "Judged not comparable with this study."


def choose_terms(findings: pd.DataFrame, sources: list[Source], choices: Choices) -> tuple[list[Source], list[Block]]:
    """Ask which groups and conditions the findings' words stand for, where this run has their measures."""
    wanted = [read_request(each).get("measure") or each["measure"] for each in findings.to_dict("records")]
    measured = findings[[bool(find_measures(each, sources)) for each in wanted]]
    changed = {"groups": _choose_groups(measured, sources, choices)}
    changed["stimuli"] = _choose_stimuli(measured, sources, choices)
    blocks: list[Block] = []
    for key, terms in changed.items():
        if terms:
            sources = [_restate(each, key, terms) for each in sources]
            blocks += _to_paste(f"[replication.{key}]", terms)
    return sources, blocks


def _choose_groups(findings: pd.DataFrame, sources: list[Source], choices: Choices) -> dict[str, Any]:
    groups = list(dict.fromkeys(name for each in sources for name in each.measures["group"].unique() if name))
    roles = _distinct(findings.loc[findings["contrast"] == "group", ["first", "second"]].to_numpy().ravel())
    changed = {}
    for role in roles if len(groups) > 1 else ():
        default = sources[0].find_group(role, groups) or NO_LEVEL
        options = {each: each for each in (*groups, NO_LEVEL)}
        if (chosen := choices.one(f"group.{fold(role)}", f"Group for “{role}”", options, default)) != default:
            changed[role] = chosen
    return changed


def _choose_stimuli(findings: pd.DataFrame, sources: list[Source], choices: Choices) -> dict[str, Any]:
    conditions = {name: each for source in sources for name, each in source.conditions.items() if name}
    if all(each.stimulus for each in conditions.values()):
        return {}
    compared = findings.loc[findings["contrast"] == "condition", ["first", "second"]].to_numpy().ravel()
    changed = {}
    for stimulus in _distinct([*findings["stimulus"], *compared]):
        default = list(dict.fromkeys(name for each in sources for name in each.find_conditions(stimulus) if name))
        options = {each: each for each in conditions}
        chosen = choices.some(f"stimulus.{fold(stimulus)}", f"Conditions with {stimulus}", options, default, "none")
        if set(chosen) != set(default):
            changed[stimulus] = chosen
    return changed


def _distinct(terms: Any) -> list[str]:
    return list({fold(each): each for each in terms if each}.values())


def _restate(source: Source, key: str, terms: dict[str, Any]) -> Source:
    settings = source.study.get("replication") or {}
    kept = {name: value for name, value in (settings.get(key) or {}).items() if fold(name) not in map(fold, terms)}
    return replace(source, study={**source.study, "replication": {**settings, key: kept | terms}})


def choose_matches(
    findings: pd.DataFrame, sources: list[Source], session: str | None, choices: Choices
) -> tuple[pd.DataFrame, list[Block]]:
    """Offer to change the match of any findings. Gives the findings with those matches."""
    chosen = choices.some("change", "Change the match of", {each: each for each in findings["id"]}, [], "none")
    requests = dict(zip(findings["id"], findings["match"], strict=True))
    blocks: list[Block] = []
    for finding in findings[findings["id"].isin(chosen)].to_dict("records"):
        request = _choose_match(finding, sources, session, choices)
        requests[finding["id"]] = json.dumps(request)
        match = match_finding(_with(finding, request), sources, session)
        if match.reason and "skip" not in request:
            blocks.append(Explanation(f"{finding['id']} is not matched yet. {match.reason}", "warning"))
        else:
            blocks += _to_paste("[replication.matches]", {finding["id"]: _spell_out(match) or request})
    return findings.assign(match=list(requests.values())), blocks


def _with(finding: Finding, request: Mapping[str, Any]) -> Finding:
    return {**finding, "match": json.dumps(request)}


def _choose_match(finding: Finding, sources: list[Source], session: str | None, choices: Choices) -> dict[str, Any]:
    """Each control starts at what matching makes of the choices before it."""
    name, request = finding["id"], read_request(finding)
    match = match_finding(finding, sources, session)
    measures = {f"{each.name}.{measure}": (each, measure) for each in sources for measure in each.rows}
    options = {key: f"{each.info(measure).label} ({each.name})" for key, (each, measure) in measures.items()}
    default = f"{match.source.name}.{match.measure}" if match.source else NO_LEVEL
    picked = choices.one(f"{name}.measure", f"{name}: measure", options | {NO_LEVEL: "None: not testable"}, default)
    if picked == NO_LEVEL:
        return {"skip": _SKIPPED} if match.source else request
    source, measure = measures[picked]
    request = {key: value for key, value in request.items() if key != "skip"}
    request |= {"analysis": source.name, "measure": measure}
    rows = source.rows[measure]
    levels = {column: [each for each in rows[column].unique() if each] for column in (*DIMENSIONS, *source.factors)}
    levels = {column: each for column, each in levels.items() if each}

    def current() -> Match:
        return match_finding(_with(finding, request), sources, session)

    factor = current().factor
    if finding["contrast"] != "group":
        within = {each: heading(each) for each in (factor, *levels) if each not in ("group", "unit", "pair")}
        within = {each: label for each, label in within.items() if each == factor or len(levels[each]) > 1}
        if (chosen := choices.one(f"{name}.factor", f"{name}: compare", within or {factor: factor})) != factor:
            factor = chosen
            request = {key: value for key, value in request.items() if key != "levels"} | {"factor": factor}
    for column in levels:
        follows = column in ("pair", "hemisphere") and len(levels.get("region", ())) > 1
        if column in source.factors and column not in request.get("where", {}):
            follows = bool((rows.groupby("condition")[column].nunique() == 1).all())
        if column != factor and not follows and (len(levels[column]) > 1 or column in ("condition", "region", "band")):
            start = current().where.get(column, [])
            offered = {each: each for each in levels[column]}
            kept = choices.some(f"{name}.{column}", f"{name}: {column}", offered, start, "automatic")
            if set(kept) != set(start):
                request["where"] = request.get("where", {}) | {column: kept}
    start = current().levels or [NO_LEVEL, NO_LEVEL]
    sides = _choose_sides(finding, levels.get(factor, []), start, choices)
    return request if sides == start or NO_LEVEL in sides else request | {"levels": sides}


def _choose_sides(finding: Finding, levels: Sequence[str], start: Sequence[str], choices: Choices) -> list[str]:
    options = {each: each for each in (*levels, *start)}
    return [
        choices.one(f"{finding['id']}.{side}", f"{finding['id']}: level for “{finding[side]}”", options, default)
        for side, default in zip(("first", "second"), start, strict=True)
    ]


def _spell_out(match: Match) -> dict[str, Any]:
    if match.reason or match.source is None:
        return {}
    named = {"analysis": match.source.name, "measure": match.measure}
    return named | {"where": match.where, "factor": match.factor, "levels": match.levels}


def _to_paste(table: str, entries: Mapping[str, Any]) -> list[Block]:
    lines = [f"{_as_key(key)} = {_as_toml(value)}" for key, value in entries.items()]
    return [Explanation(f"To keep this choice, put this under {table} in the study file:"), Code("\n".join(lines))]


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_as_key(key)} = {_as_toml(each)}' for key, each in value.items())} }}"
    return json.dumps(value, ensure_ascii=False)


def _as_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _as_toml(key)
