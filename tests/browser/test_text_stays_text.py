"""Names full of markup, braces, dollars and formulas, from a study file through a real run to all that shows it."""

import ast
import csv
import io
import json
import re
import shutil
from xml.etree import ElementTree

import nbformat
import openpyxl
import pandas as pd
import pytest
from support.studies import tone, write_raw, write_study

from entrainlab.analyses import run_study
from entrainlab.dashboards.blocks import Figure, Table
from entrainlab.dashboards.figures.static import figure_file
from entrainlab.dashboards.formats import export_table
from entrainlab.dashboards.report import write_report
from entrainlab.dashboards.views import VIEWS

expect = pytest.importorskip("playwright.sync_api").expect

# "$_$" is faulty mathematics, so Matplotlib fails if it tries to typeset it. Folders' names have no slash.
IN_FOLDER = "<img src=x onerror=alert(1)>{{7*7}}{0}$_$ ${x}\"'"
KINDS = ("study", "group", "condition", "factor", "level", "region", "score", "test")
NAME = {kind: f"={kind}</script>{IN_FOLDER}" for kind in KINDS}
NAME |= {kind: f"={kind}{IN_FOLDER}" for kind in ("participant", "run", "copy")}
OVERRIDES = {"name": NAME["study"]}
READ = """() => {
    const read = (node) => ["STYLE", "SCRIPT"].includes(node.tagName) ? "" : node.nodeType == Node.TEXT_NODE
        ? node.data : [...node.childNodes, ...node.shadowRoot?.childNodes ?? []].map(read).join("")
    return read(document.body)
}"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("text")
    people = [NAME["participant"], *"23456"]
    table = {"participant": people, "group": [NAME["group"], "control"] * 3, NAME["score"]: [3, 1, 4, 15, 9, 2]}
    pd.DataFrame(table).to_csv(folder / "people.csv", index=False)
    part = {"event": 1, "duration": 8.0, "rate": 10.0}
    for seed, person in enumerate(people):
        write_raw(folder / person / "run1_raw.fif", tone(seed=seed), 250.0, [1.0])
    return write_study(
        folder,
        participants={"table": "people.csv", "group": "group", "control": "control"},
        regions={
            NAME["region"]: {"channels": ["T7", "P7"], "hemisphere": "left"},
            "right": {"channels": ["T8", "P8"], "hemisphere": "right"},
        },
        conditions={
            NAME["condition"]: part | {"factors": {NAME["factor"]: NAME["level"]}},
            "later": part | {"start": 8.0, "factors": {NAME["factor"]: "plain"}},
        },
        tests={
            NAME["test"]: {"measure": "snr", "within": [NAME["factor"], "hemisphere"]},
            "scores": {"measure": "snr", "model": "correlation", "scores": [NAME["score"]]},
        },
    )


@pytest.fixture(scope="module")
def run(study):
    return run_study(study, overrides=OVERRIDES, name=NAME["run"], jobs=1)


def read_page(page):
    """The text of a page and its frames, none of which made an element, a number or an entity of a name."""
    text = "".join(frame.evaluate(READ) for frame in page.frames)
    assert not any(frame.locator("img[src=x], mjx-container").count() for frame in page.frames)
    for fault in ("(1)>49", "&lt;", "&amp;", "<span>", "could not be drawn"):
        assert fault not in text, text[max(text.find(fault) - 200, 0) :][:500]
    return text


def missing(text, kinds):
    return [kind for kind in kinds if NAME[kind] not in text]


def test_every_tab(page, start_server, study, run):
    shutil.copytree(run.folder, run.folder.with_name(NAME["copy"]))
    page.goto(start_server(study))
    tabs, seen = page.locator("header .MuiToggleButton-root"), ""
    expect(page.locator(".el-heading")).to_contain_text(NAME["study"])
    assert tabs.count() >= len(VIEWS)
    for number, tab in enumerate(tabs.all()):
        before = page.url
        tab.click()
        if number:
            page.wait_for_url(lambda url, before=before: url != before)
        page.wait_for_timeout(400)
        seen += read_page(page)
    assert missing(seen, NAME) == []


def test_report(page, run, tmp_path):
    page.goto(write_report(run.folder, tmp_path / "report.html").as_uri())
    assert missing(read_page(page), ["study", "group", "condition", "region", "score", "participant", "run"]) == []


def test_executed_notebook(page, run):
    cells = nbformat.read(run.folder / "assr" / "assr.ipynb", as_version=4).cells
    (injected,) = (cell.source for cell in cells if "injected-parameters" in cell.metadata.get("tags", ()))
    parameters = {line.targets[0].id: ast.literal_eval(line.value) for line in ast.parse(injected).body}
    assert parameters["overrides"] == OVERRIDES
    assert "onerror" not in json.dumps([cell.source for cell in cells if cell.cell_type == "markdown"])
    # Jupyter shows printed output as text, so only rich output could be markup.
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
    assert {kind for each in shown for kind in each} <= {"text/html", "text/plain", "image/png"}
    html = "".join(each.get("text/html", "") for each in shown)
    # MathJax typesets what stands between dollars in one stretch of text.
    assert [text for text in re.split("<[^>]*>", html) if text.count("$") > 1] == []
    page.set_content(html)
    assert missing(read_page(page), ["group", "condition", "region", "participant"]) == []


def test_exported_figures_and_spreadsheets(run):
    pages = [view.show(run.analyses["assr"]).blocks for view in VIEWS.values()]
    blocks = [block for each in pages for block in each]
    figures = [figure for each in pages for figure in [block for block in each if isinstance(block, Figure)][:1]]
    drawings = [ElementTree.fromstring(figure_file(figure, "svg")) for figure in figures]
    assert not [node for each in drawings for node in each.iter() if node.tag.endswith(("script", "img"))]
    drawn = "".join(word for each in drawings for text in each.itertext() for word in text.split())
    assert all(NAME[kind].replace(" ", "") in drawn for kind in ("group", "score"))
    assert figure_file(figures[0], "pdf").startswith(b"%PDF")

    tables = [block.data for block in blocks if isinstance(block, Table)]
    files = [
        *(export_table(each, "csv") for each in tables),
        *(each.read_bytes() for each in run.folder.rglob("*.csv")),
    ]
    fields = {field for file in files for row in csv.reader(io.StringIO(file.decode("utf-8-sig"))) for field in row}
    assert [field for field in fields if field.startswith("=")] == []
    assert [kind for kind in KINDS[1:] if f"'{NAME[kind]}" not in fields] == []
    sheets = [openpyxl.load_workbook(io.BytesIO(export_table(each, "xlsx"))).active for each in tables]
    cells = [cell for sheet in sheets for row in sheet.iter_rows() for cell in row]
    assert [cell.value for cell in cells if cell.data_type == "f"] == []
    assert missing("".join(str(cell.value) for cell in cells), ["group", "condition", "participant"]) == []
