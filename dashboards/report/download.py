"""A report in memory, for the dashboard to send."""

import io
import zipfile
from collections.abc import Callable
from pathlib import Path

from entrainlab.analyses.results.run import read_run
from entrainlab.dashboards.report.contents import gather_contents
from entrainlab.dashboards.report.document import render_report
from entrainlab.dashboards.report.exports import list_exports
from entrainlab.dashboards.report.template import load_template


def build_download(folder: Path, alone: bool, format: str, no_ids: bool, steps: Callable[[int, int], None]) -> bytes:
    """The report on the run in ``folder`` (``html``), or its figures and tables (``zip``).

    A run that is served ``alone`` is not compared with its neighbours.
    """

    def progress(task: str, done: int, total: int) -> None:
        steps(done, total)

    contents = gather_contents(read_run(folder, alone), no_ids, lambda task, done, total: steps(0, 0))
    if format == "html":
        return render_report(contents, load_template(None), progress).encode()
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in list_exports(contents, None, progress):
            archive.writestr(name, data)
    return file.getvalue()
