"""What an analysis says of itself: ``analysis.json``, and its entry in a run's manifest."""

import json
from typing import Any

from pydantic import BaseModel, Field

from entrainlab.analyses.results.schema import FORMAT_VERSION, MeasureInfo, TableInfo

#: An environment variable. Where it is set, as in a sweep, notebooks leave their figures undrawn.
NO_FIGURES = "ENTRAINLAB_NO_FIGURES"


def spell_value(value: Any) -> str:
    """A setting's value, much as the study file has it."""
    if value is None:
        return "none"
    if isinstance(value, list):
        return f"[{', '.join(map(spell_value, value))}]"
    if isinstance(value, float) and value.is_integer():
        return f"{value:.0f}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


class SweepPlace(BaseModel):
    """A run's place in a sweep."""

    name: str
    #: The values of each swept key. None stands for leaving the key out.
    grid: dict[str, list[Any]]
    #: This run's combination: its number from 1, with the last key changing fastest, and its values.
    number: int
    combination: dict[str, Any]
    #: A digest of the analyses and of every combination's resolved study, which all runs of one sweep share.
    digest: str


class AnalysisRecord(BaseModel):
    """Provenance and description of one analysis's tables."""

    format_version: int = FORMAT_VERSION
    #: The pipeline that made the tables, such as ``assr``.
    analysis: str
    title: str
    created: str
    #: The whole study file, with defaults and overrides resolved.
    study: dict[str, Any]
    #: The keys that the run set over the study file's; None if that is not known, as for an imported table.
    overrides: dict[str, Any] | None = None
    #: This analysis's settings, resolved.
    settings: dict[str, Any] = Field(default_factory=dict)
    seed: int = 0
    simulated: bool = False
    #: Group names, the control group first.
    groups: list[str] = Field(default_factory=list)
    #: The levels of each factor of the conditions, in the study file's order.
    factors: dict[str, list[str]] = Field(default_factory=dict)
    #: Every ``measure`` of ``measures``, ``curves`` and ``quality``; the first is the one to show first.
    measures: dict[str, MeasureInfo] = Field(default_factory=dict)
    #: The analysis's own tables, beside the standard ones.
    tables: dict[str, TableInfo] = Field(default_factory=dict)
    #: Paragraphs of plain text on the steps that ran.
    methods: list[str] = Field(default_factory=list)
    references: list[str] = Field(default_factory=list)
    #: Fingerprint of each input file, by its path from the study file.
    inputs: dict[str, str] = Field(default_factory=dict)
    versions: dict[str, str] = Field(default_factory=dict)
    #: How many participants were ``computed``, and how many came ``cached``.
    work: dict[str, int] = Field(default_factory=dict)
    sweep: SweepPlace | None = None
