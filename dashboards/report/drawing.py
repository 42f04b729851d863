"""Drawing many figures, which is most of a report's time."""

from collections.abc import Sequence

from entrainlab.analyses.execution.workers import default_jobs, run_tasks
from entrainlab.dashboards.blocks import Figure
from entrainlab.dashboards.figures.static import figure_files
from entrainlab.dashboards.report.contents import Progress

#: Starting a worker takes about as long as drawing this many figures.
_FIGURES_PER_WORKER = 16

#: A figure, its formats, and its width in mm if it is for print.
Drawing = tuple[Figure, Sequence[str], float | None]


def draw_all(drawings: Sequence[Drawing], task: str, progress: Progress, jobs: int | None = 1) -> list[list[bytes]]:
    """The files of each drawing, in order, made by up to ``jobs`` processes; with None, as the machine allows."""
    workers = max(1, min(jobs or default_jobs(), len(drawings) // _FIGURES_PER_WORKER))
    files: dict[int, list[bytes]] = {}
    for index, made in run_tasks(figure_files, drawings, workers):
        files[index] = made
        progress(task, len(files), len(drawings))
    return [files[index] for index in range(len(drawings))]
