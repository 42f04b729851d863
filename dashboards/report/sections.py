"""The sections of a report: what was planned and the main measures, then methods and provenance from the record."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from entrainlab.analyses.errors import listed
from entrainlab.analyses.pipelines.core.study_methods import TABLES, complete_methods
from entrainlab.dashboards.blocks import Block, Explanation, Figure, Sentence, Table
from entrainlab.dashboards.views import VIEWS, cells, overview
from entrainlab.dashboards.views.emphasis import list_main_measures
from entrainlab.dashboards.views.view import Results, Selection

#: The views that have a place of their own. Any other follows the maps.
_PLACED = ("overview", "planned", "groups", "curves", "lateralization", "behaviour", "replication", "maps")
#: After the first, curves are added while they come to no more figures than this.
_MOST_CURVE_FIGURES, _MOST_CURVES = 16, 3
#: Remarks and listings that serve someone at a page's controls, and not a reader.
_PAGE_REMARKS = ("There is only one group here", "Narrow this to")
_PAGE_TABLES = ("each participant's index", "Not testable")
_ELSEWHERE = "are in the result tables and on the dashboard, from which views can be added to this report"


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block]


def list_sections(results: Results) -> list[Section]:
    """The sections on one analysis, in order. What holds for the whole run stands with its first analysis."""
    first = next(iter(results.peers.values()), results)
    # Imported measures, and runs of earlier versions, have no text on participants and tests in their record.
    record = complete_methods(results.record, {name: results.table(name) for name in TABLES})
    sections = [
        Section("Participants and exclusions", overview.participant_blocks(results, first.name == results.name)),
        Section("Planned tests", _show(results, "planned")),
        Section("Responses", overview.response_blocks(results)),
        Section("Groups", _show_groups(results)),
        Section("Curves", _show_curves(results)),
        Section("Lateralization", _show(results, "lateralization")),
        Section("Correlations with behaviour", _show(results, "behaviour")),
        Section("Replication" + ", from all analyses" * (len(results.peers) > 1), _show(results, "replication")),
        Section("Maps", _show(results, "maps")),
        *(Section(view.title, _show(results, name)) for name, view in VIEWS.items() if name not in _PLACED),
        Section("Methods", [Sentence(each) for each in record.methods]),
        Section("References", [Sentence(each) for each in record.references]),
        Section("Provenance", _provenance(results, first)),
    ]
    return [each for each in sections if each.blocks]


def _show(results: Results, name: str, selections: Iterable[Selection] | None = None) -> list[Block]:
    """A view's blocks for each selection; none if they hold no result and no warning.

    Words that selections share are said once, unless they warn or belong to a table.
    """
    view, blocks = VIEWS[name], list[Block]()
    for selection in view.reported(results) if selections is None else selections:
        earlier = list(blocks)
        for block in view.show(results, selection).blocks:
            quiet = isinstance(block, Sentence) or (isinstance(block, Explanation) and block.level == "info")
            if not (quiet and block in earlier) and not _is_for_pages(block):
                blocks.append(block)
    return blocks if any(map(_is_news, blocks)) else []


def _is_for_pages(block: Block) -> bool:
    if isinstance(block, Explanation):
        return block.text.startswith(_PAGE_REMARKS)
    return isinstance(block, Table) and block.title.rpartition(": ")[2] in _PAGE_TABLES


def _is_news(block: Block) -> bool:
    return isinstance(block, Figure | Table) or (isinstance(block, Explanation) and block.level == "warning")


def _show_groups(results: Results) -> list[Block]:
    main, selections = list_main_measures(results), VIEWS["groups"].reported(results)
    blocks = _show(results, "groups", [each for name in main for each in selections if each.get("measure") == [name]])
    return blocks and [*blocks, *_name_others(results, "measures", main)]


def _show_curves(results: Results) -> list[Block]:
    main, selections = list_main_measures(results), VIEWS["curves"].reported(results)
    names = sorted(cells.measures_in(results, "curves"), key=lambda name: name not in main)
    blocks, shown = list[Block](), list[str]()
    for name in names[:_MOST_CURVES]:
        more = _show(results, "curves", [each for each in selections if each.get("curve") == [name]])
        if blocks and sum(isinstance(each, Figure) for each in (*blocks, *more)) > _MOST_CURVE_FIGURES:
            break
        blocks += more
        shown.append(name)
    return blocks and [*blocks, *_name_others(results, "curves", shown)]


def _name_others(results: Results, table: str, shown: list[str]) -> list[Block]:
    others = [label for name, label in cells.measures_in(results, table).items() if name not in shown]
    return [Explanation(f"The other {table} ({listed(others)}) {_ELSEWHERE}.")] if others else []


def _provenance(results: Results, first: Results) -> list[Block]:
    record = results.record
    facts = {"analysis": record.analysis, "finished": record.created, "seed": record.seed}
    facts |= {"simulated": record.simulated, "results format": record.format_version}
    study, common = ({k: v for k, v in each.record.study.items() if k != "analyses"} for each in (results, first))
    later = first.name != results.name
    tables = [
        ("Run", facts, ["Item", "Value"]),
        ("Analysis settings", record.settings, ["Setting", "Value"]),
        ("Study file, with defaults filled in", {} if later and study == common else study, ["Setting", "Value"]),
        ("Software", record.versions, ["Package", "Version"]),
        ("Input files", record.inputs, ["File", "Fingerprint"]),
    ]
    listings = [Table(title, pd.DataFrame(_flatten(items), columns=names)) for title, items, names in tables if items]
    return [*listings, *overview.note_blocks(results)]


def _flatten(items: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested settings as dotted keys, without those that are not set."""
    for key, value in items.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        elif value is not None and value != []:
            yield f"{prefix}{key}", value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
