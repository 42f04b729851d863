"""A small study whose last participant can be held midway, and runs of it to compare."""

import os
import time
from functools import wraps
from pathlib import Path

import nbformat
import pandas as pd

from entrainlab.analyses import Analysis
from entrainlab.analyses.pipelines import assr

PEOPLE = ("01", "02", "03")
#: Lets another process import this module.
TESTS = str(Path(__file__).parents[1])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def lab_notebook(path, *cells):
    """The shipped parameters cell, then a lab's own cells, naming a kernel that is not here."""
    from entrainlab.analyses.execution.notebooks import read_notebook, shipped_notebook

    notebook = read_notebook(shipped_notebook("assr"))
    notebook.cells = [*notebook.cells[:2], *map(nbformat.v4.new_code_cell, cells)]
    notebook.metadata.kernelspec.name = "conda-env-elsewhere"
    nbformat.write(notebook, path)
    return path


def holding_notebook(folder):
    cell = f"import sys\nsys.path.append({TESTS!r})\nfrom support.faults import measure\nmeasure(globals())"
    return lab_notebook(folder / "assr.ipynb", cell)


def measure(parameters):
    work = Analysis.from_parameters("assr", parameters)
    spread = work.map
    work.map = lambda step, *settings: spread(_holding(step), *settings)
    assr.measure_responses(work)
    work.write()


def _holding(step):
    """With a file "hold" beside the study, the last participant's first attempt stops halfway through a file."""

    @wraps(step)
    def held(job, *settings):
        hold = job.study.file.with_name("hold")
        if job.participant == PEOPLE[-1] and hold.exists():
            (job.cache.folder / "inventory" / ".half").write_bytes(b"half")
            hold.write_text(str(os.getpid()))
            hold.rename(hold.with_name("held"))
            time.sleep(300)
        return step(job, *settings)

    return held


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def list_finished(study):
    """The participants' entries in the cache."""
    return list(study.parent.glob("results/.cache/*.measure_participant/[!.]*"))


def find_held(study):
    """The id of the process that is held, once the other participants are finished."""
    wait_until(lambda: study.with_name("held").exists() and len(list_finished(study)) == len(PEOPLE) - 1)
    return int(study.with_name("held").read_text())


def list_leftovers(study):
    return [path for path in (study.parent / "results").rglob(".*") if path.name not in (".cache", ".failed")]


def assert_same_tables(run, expected):
    found, wanted = (
        {path.name: pd.read_parquet(path) for path in each.folder.glob("*/*.parquet")} for each in (run, expected)
    )
    assert found.keys() == wanted.keys() and len(wanted["measures.parquet"])
    for name, table in wanted.items():
        pd.testing.assert_frame_equal(found[name], table, check_exact=True)
