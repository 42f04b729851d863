"""What a report holds, in order, with its figures and tables numbered."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from entrainlab.analyses.results.run import Run
from entrainlab.dashboards.blocks import Figure, Table
from entrainlab.dashboards.report.added import rebuild_view
from entrainlab.dashboards.report.saved import locate_list, read_views
from entrainlab.dashboards.report.sections import Section, list_sections

#: Takes the name of a task, its steps done, and its steps in all.
Progress = Callable[[str, int, int], None]

_EXPLORATORY, _TASK = "Exploratory", "Gathering results"


@dataclass(frozen=True)
class Part:
    """The sections on one analysis, or the views that were added from the dashboard."""

    title: str
    sections: list[Section]
    exploratory: bool = False


@dataclass(frozen=True)
class Label:
    """What a figure or table is called, such as Figure 3, and the word beside its title."""

    kind: str
    number: int
    tag: str

    def __str__(self) -> str:
        return f"{self.kind} {self.number}"


@dataclass(frozen=True)
class Contents:
    run: Run
    parts: list[Part]
    labels: dict[Figure | Table, Label]
    no_ids: bool


def gather_contents(run: Run, no_ids: bool, progress: Progress) -> Contents:
    """Build every view of the report. With ``no_ids``, no view is given the real ids."""
    saved = read_views(locate_list(run))
    if no_ids:
        from entrainlab.dashboards.report.anonymous import anonymise

        run, saved = anonymise(run, saved)
    parts: list[Part] = []
    added: list[Section] = []
    total = len(run.analyses) + len(saved)
    for results in run.analyses.values():
        progress(_TASK, len(parts), total)
        parts.append(Part(results.record.title, list_sections(results)))
    for view in saved:
        progress(_TASK, len(parts) + len(added), total)
        added.append(rebuild_view(view, run.analyses))
    progress(_TASK, total, total)
    if added:
        parts.append(Part("Exploratory views", added, exploratory=True))
    return Contents(run, parts, _number(parts), no_ids)


def _number(parts: list[Part]) -> dict[Figure | Table, Label]:
    counts: Counter[str] = Counter()
    labels: dict[Figure | Table, Label] = {}
    for part in parts:
        for block in (block for section in part.sections for block in section.blocks):
            if isinstance(block, Figure | Table) and block not in labels:
                kind = type(block).__name__
                counts[kind] += 1
                tag = _EXPLORATORY if part.exploratory else getattr(block, "tag", "")
                labels[block] = Label(kind, counts[kind], tag)
    return labels
