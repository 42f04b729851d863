"""A report's figures and tables as files for a journal, named by their numbers."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.run import MANIFEST
from entrainlab.dashboards.blocks import Figure, Table
from entrainlab.dashboards.figures.static import table_file
from entrainlab.dashboards.formats import TABLE_FORMATS
from entrainlab.dashboards.report.contents import Contents, Label, Progress
from entrainlab.dashboards.report.drawing import draw_all

#: Journals' column widths, in mm.
_WIDTHS = {"single": 85.0, "double": 175.0}
_NARROWEST, _WIDEST = 60, 300
_FIGURE_FORMATS = ("svg", "pdf")
_CAPTIONS = "captions.txt"
#: Names the files of the last export, so that the next one removes those and no others.
_LEDGER = ".entrainlab-export"
_OURS = re.compile(r"(simulated-)?(figure|table)-\d+\.\w+")


def check_width(width: str | float) -> float | None:
    """A width in mm, or None for whichever column suits each figure."""
    word = str(width).strip().lower()
    if word == "auto" or word in _WIDTHS:
        return _WIDTHS.get(word)
    number = re.fullmatch(r"(\d+(\.\d+)?) ?(mm)?", word)
    if number and _NARROWEST <= float(number[1]) <= _WIDEST:
        return float(number[1])
    raise InputError(f'--width is "{width}". Give single, double, auto, or {_NARROWEST} to {_WIDEST} (in mm).')


def prepare_folder(folder: Path) -> Path:
    """Make ``folder``, so that a bad one is known before the work is done."""
    if any((each / MANIFEST).exists() and any(each.glob("*/analysis.json")) for each in (folder, *folder.parents)):
        raise InputError(f"{folder} is part of a finished run, which is never changed. Choose another --export.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder} ({error.strerror}). Choose another --export.") from error
    return folder


def write_exports(contents: Contents, folder: Path, width: float | None, progress: Progress, jobs: int | None) -> None:
    """Replace the last export in ``folder``. Its leftovers would pass for this report's, and might hold ids."""
    files, ledger = dict(list_exports(contents, width, progress, jobs)), folder / _LEDGER
    try:
        for name in ledger.read_text(encoding="utf-8").split() if ledger.exists() else []:
            if _OURS.fullmatch(name):
                (folder / name).unlink(missing_ok=True)
        ledger.write_text("\n".join(files), encoding="utf-8")
        for name, data in files.items():
            (folder / name).write_bytes(data)
    except OSError as error:
        raise InputError(f"Cannot write to {folder} ({error.strerror}). Choose another --export.") from error


def list_exports(
    contents: Contents, width: float | None, progress: Progress, jobs: int | None = 1
) -> Iterator[tuple[str, bytes]]:
    """Each file's name and contents."""
    simulated = contents.run.simulated
    stems = {
        block: f"{'simulated-' * simulated}{label.kind.lower()}-{label.number:02d}"
        for block, label in contents.labels.items()
    }
    figures = [each for each in stems if isinstance(each, Figure)]
    drawings = [(each, _FIGURE_FORMATS, width or _WIDTHS["single" if each.half else "double"]) for each in figures]
    for figure, files in zip(figures, draw_all(drawings, "Exporting figures", progress, jobs), strict=True):
        yield from zip((f"{stems[figure]}.{each}" for each in _FIGURE_FORMATS), files, strict=True)
    tables = [each for each in stems if isinstance(each, Table)]
    for done, table in enumerate(tables, 1):
        tagged = replace(table, tag=contents.labels[table].tag)
        yield from ((f"{stems[table]}.{each}", table_file(tagged, each, simulated)) for each in TABLE_FORMATS)
        progress("Exporting tables", done, len(tables))
    captions = [_caption(block, label) for block, label in contents.labels.items()]
    yield _CAPTIONS, "\n\n".join(["Simulated data."] * simulated + captions).encode("utf-8-sig")


def _caption(block: Figure | Table, label: Label) -> str:
    tag = f" ({label.tag.lower()})" if label.tag else ""
    return f"{label}. {block.title}{tag}. {block.caption}".strip()
