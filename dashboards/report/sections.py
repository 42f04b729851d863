"""The sections of a report: each view's blocks, then methods and provenance from the record."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from entrainlab.dashboards.blocks import Block, Explanation, Sentence, Table
from entrainlab.dashboards.views import VIEWS
from entrainlab.dashboards.views.view import Results, View


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block]


def list_sections(results: Results) -> list[Section]:
    """The sections on one analysis, in order."""
    record = results.record
    sections = [
        *(Section(view.title, _view_blocks(view, results)) for view in VIEWS.values()),
        Section("Methods", [Sentence(each) for each in record.methods]),
        Section("References", [Sentence(each) for each in record.references]),
        Section("Provenance", _provenance(results)),
    ]
    return [each for each in sections if each.blocks]


def _view_blocks(view: View, results: Results) -> list[Block]:
    """The blocks of each reported selection. Words that they share are said once, unless they warn."""
    blocks: list[Block] = []
    for selection in view.reported(results):
        for block in view.show(results, selection).blocks:
            quiet = isinstance(block, Sentence) or (isinstance(block, Explanation) and block.level == "info")
            if not (quiet and block in blocks):
                blocks.append(block)
    return blocks


def _provenance(results: Results) -> list[Block]:
    record = results.record
    facts = {"analysis": record.analysis, "finished": record.created, "seed": record.seed}
    facts |= {"simulated": record.simulated, "results format": record.format_version}
    study = {key: value for key, value in record.study.items() if key != "analyses"}
    tables = [
        ("Run", facts, ["Item", "Value"]),
        ("Analysis settings", record.settings, ["Setting", "Value"]),
        ("Study file, with defaults filled in", study, ["Setting", "Value"]),
        ("Software", record.versions, ["Package", "Version"]),
        ("Input files", record.inputs, ["File", "Fingerprint"]),
    ]
    return [Table(title, pd.DataFrame(_flatten(items), columns=names)) for title, items, names in tables if items]


def _flatten(items: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested settings as dotted keys, without those that are not set."""
    for key, value in items.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        elif value is not None and value != []:
            yield f"{prefix}{key}", value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
