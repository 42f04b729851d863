"""Inter-subject correlation: how alike people's brains respond to the same sound."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from entrainlab.analyses.pipelines.core.job import step_name
from entrainlab.analyses.pipelines.core.pipeline import Pipeline
from entrainlab.analyses.pipelines.isc import layout
from entrainlab.analyses.pipelines.isc.atlas import read_atlas
from entrainlab.analyses.pipelines.isc.check import check
from entrainlab.analyses.pipelines.isc.cohort import Design, tabulate_regions
from entrainlab.analyses.pipelines.isc.correlating import Cell, Correlations, correlate_cell, find_cells
from entrainlab.analyses.pipelines.isc.methods import methods
from entrainlab.analyses.pipelines.isc.reading import Listener, read_participant
from entrainlab.analyses.pipelines.isc.settings import IscSettings
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.results.schema import MeasureInfo, TableInfo

if TYPE_CHECKING:
    from entrainlab.analyses.execution.analysis import Analysis

__all__ = ["correlate_participants", "permute_participants"]

MEASURES = {
    "isc": MeasureInfo(
        "Inter-subject correlation",
        description="A participant's correlation with the others of their group, averaged as Fisher z. "
        "These values share pairs, so only tests that permute participants are valid.",
        dependent=True,
    )
}
TABLES = {
    "region_tests": TableInfo(
        "Permutation tests of regions",
        "These belong to the analysis, and are not the study file's planned tests. Each p comes from rearranging "
        "participants, and is corrected over bands, scores and the halves of the cortex, but not over other regions, "
        "conditions or sessions. t is taken on pairs, so its size says nothing of significance.",
    )
}
PIPELINE = Pipeline(
    name="isc",
    title="Inter-subject correlation",
    settings=IscSettings,
    measures=MEASURES,
    tables=TABLES,
    check=check,
    methods=methods,
    own_conditions=lambda settings: settings.parts,
)


def correlate_participants(work: "Analysis") -> None:
    """Add each participant's ISC with its time-shift null, every pair's ISC, and the exclusions."""
    listeners, rows = _read_cohort(work), Rows()
    work.add({participant: each.rows for participant, each in listeners.items()})
    for reason in layout.choose_bands(work.plan, work.settings)[1].values():
        rows.inform(f"{reason}, and is left out.")
    design = _make_design(work)
    for cell, bands in _correlate_cells(work, listeners, design, rows):
        rows.extend(tabulate_regions(cell, bands, design))
    work.add(rows)
    work.require_measures()


def permute_participants(work: "Analysis") -> None:
    """Test ISC above zero, between groups and against scores: in regions, and with clusters in maps."""
    from entrainlab.analyses.pipelines.isc.mapping import map_cell
    from entrainlab.analyses.pipelines.isc.questions import answer_regions, list_questions

    listeners, design, rows = _read_cohort(work), _make_design(work), Rows()
    study = work.plan.study
    atlas = read_atlas(study, work.settings.atlas)
    for cell, bands in _correlate_cells(work, listeners, design, Rows()):
        questions = list(list_questions(cell, design, rows))
        answer_regions(cell, bands, questions, design, rows)
        map_cell(cell, bands, questions, design, study.sources.level, atlas, rows)
    if notes := rows.rows.get("notes"):
        rows.rows["notes"] = list({tuple(each.items()): each for each in notes}.values())
    work.add(rows)


def _read_cohort(work: "Analysis") -> dict[str, Listener]:
    """Everyone's time courses. A participant with a damaged or missing file is read again."""
    reading = layout.plan_reading(work.plan, work.settings)
    work.localize()
    for job in work.jobs:
        entry = step_name(read_participant), job.key(reading)
        kept = work.cache.load(*entry) or Listener()
        is_intact = all(series.is_intact(work.cache) for each in kept.heard for series in each.bands.values())
        if not is_intact and (path := work.cache.path(*entry)):
            path.unlink(missing_ok=True)
    return work.map(read_participant, reading)


def _make_design(work: "Analysis") -> Design:
    plan = work.plan
    membership: pd.Series = plan.cohort.table.set_index("participant")["group"]
    scores = layout.read_scores(plan, work.settings)
    return Design(work.settings, plan.study.seed, plan.cohort.groups, membership, scores)


def _correlate_cells(
    work: "Analysis", listeners: Mapping[str, Listener], design: Design, rows: Rows
) -> Iterator[tuple[Cell, dict[str, Correlations]]]:
    reading = layout.plan_reading(work.plan, work.settings)
    for cell in find_cells(listeners, layout.pool_conditions(work.plan, work.settings), reading.sfreq, rows):
        groups = design.number_groups(cell)
        yield cell, {band: correlate_cell(cell, band, groups, work.cache) for band in reading.bands}
