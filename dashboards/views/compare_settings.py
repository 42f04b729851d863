"""What two runs were given: their settings, inputs and software."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from entrainlab.analyses.results.record import AnalysisRecord, spell_value
from entrainlab.dashboards.blocks import Block, Explanation, Sentence, Table
from entrainlab.dashboards.views.view import Results

_UNSET = "not set"
_FEW_FILES = 8
#: The other analyses' settings and a grid that is only written down do not reach these results.
_IDLE = ("analyses", "sweep")


def _flatten(items: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in items.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        elif value is not None and value != []:
            yield f"{prefix}{key}", value


def _gather(record: AnalysisRecord) -> dict[str, dict[str, Any]]:
    return {
        "Analysis": dict(_flatten(record.settings, f"analyses.{record.analysis}.")),
        "Study file": dict(_flatten({key: value for key, value in record.study.items() if key not in _IDLE})),
        "Software": record.versions,
    }


def _list_settings(one: AnalysisRecord, two: AnalysisRecord) -> Iterator[tuple[str, ...]]:
    for (part, first), second in zip(_gather(one).items(), _gather(two).values(), strict=True):
        for key in first | second:
            if first.get(key) != second.get(key):
                yield part, key, *(spell_value(each.get(key, _UNSET)) for each in (first, second))


def _list_inputs(one: AnalysisRecord, two: AnalysisRecord) -> Iterator[tuple[str, str]]:
    for path in sorted(one.inputs | two.inputs):
        if path not in two.inputs or path not in one.inputs:
            yield path, "read only by this run" if path in one.inputs else "read only by the other run"
        elif one.inputs[path] != two.inputs[path]:
            by_content = one.inputs[path].startswith("sha256")
            yield path, "its content differs" if by_content else "its size or modification time differs"


def setting_blocks(this: Results, other: Results) -> tuple[list[Block], list[Block]]:
    """The settings, software versions and input files that differ: what opens the page, and what ends it."""
    settings, inputs = list(_list_settings(this.record, other.record)), list(_list_inputs(this.record, other.record))
    blocks: list[Block] = []
    if settings:
        table = pd.DataFrame(settings, columns=["Part", "Setting", "This run", "Other run"])
        caption = "Defaults are filled in. Edits to a notebook's own code are not compared."
        blocks.append(Table("Settings that differ", table, caption))
    else:
        blocks.append(Sentence("The settings and software versions are the same."))
    if not inputs:
        return [*blocks, Sentence("The input files are the same.")], []
    files = Table("Input files that differ", pd.DataFrame(inputs, columns=["File", "Difference"]))
    if len(inputs) <= _FEW_FILES:
        return [*blocks, files], []
    warning = f"{len(inputs)} input files differ; the last table lists them. A copied recording can count as changed."
    return [*blocks, Explanation(warning, "warning")], [files]
