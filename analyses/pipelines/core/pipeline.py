"""What a pipeline declares."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from entrainlab.analyses.results.schema import MeasureInfo, TableInfo
from entrainlab.analyses.study.settings import Settings, Texts

if TYPE_CHECKING:
    from entrainlab.analyses.pipelines.core.plan import Plan


class AnalysisSettings(Settings):
    """The settings that every analysis has."""

    regions: Texts | None = Field(None, description="Regions to analyse; all by default.")
    conditions: Texts | None = Field(None, description="Conditions to analyse; by default all that suit it.")


@dataclass(frozen=True)
class Problem:
    """Something that `check` found. An error stops a run; a warning does not."""

    message: str
    level: Literal["error", "warning"] = "error"


@dataclass(frozen=True)
class Methods:
    """Paragraphs of plain text on the steps that ran, and the works that they cite."""

    paragraphs: list[str]
    references: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Pipeline:
    """All that the rest of entrainlab knows of an analysis."""

    name: str
    title: str
    settings: type[AnalysisSettings]
    measures: Mapping[str, MeasureInfo]
    #: Problems that are particular to this analysis, found from headers and events alone.
    check: Callable[["Plan", Any], Iterable[Problem]]
    methods: Callable[["Plan", Any], Methods]
    tables: Mapping[str, TableInfo] = field(default_factory=dict)
    #: Whether a `Condition` is analysed when ``conditions`` is not set, and what it must have for that.
    suits: Callable[[Any], bool] = lambda condition: True
    needs: str = ""
    #: Names that its settings add to the results' ``condition`` column.
    own_conditions: Callable[[Any], Iterable[str]] = lambda settings: ()
