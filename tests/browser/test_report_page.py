import re
import shutil
import subprocess

import pandas as pd
import pytest
from support.results import simulate_tables, write_results

from entrainlab.analyses.results.schema import TableInfo
from entrainlab.dashboards.report import write_report

expect = pytest.importorskip("playwright.sync_api").expect


def test_a_view_is_added_downloaded_and_removed(page, start_server, download, tmp_path):
    tables = simulate_tables(size=3, sessions=("T0",))
    write_results(tmp_path, {name: tables[name] for name in ("participants", "quality")})
    page.goto(start_server(tmp_path))
    page.get_by_role("button", name="Add to report").click()
    expect(page.get_by_text("Added, as exploratory")).to_be_visible()
    assert b"\\toprule" in download(page.get_by_role("button", name="LaTeX").first)[1]
    page.get_by_role("button", name="Report", exact=True).click()
    name, file = download(page.get_by_role("button", name="Download report"))
    assert name == "simulated-reading-study-first-report.html"
    assert b"Exploratory views" in file
    expect(page.get_by_role("button", name="Download report")).to_be_enabled()
    page.get_by_role("button", name="Remove").click()
    expect(page.get_by_text("None so far.")).to_be_visible()


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="there is no pdftotext on PATH")
def test_wide_and_long_tables_print_whole(page, tmp_path):
    wide = pd.DataFrame({f"c{column}": [f"r{row}c{column}x" for row in range(90)] for column in range(24)})
    tables = {"participants": simulate_tables(size=2)["participants"], "wide": wide}
    results = write_results(tmp_path / "results", tables)
    record = results.record.model_copy(update={"tables": {"wide": TableInfo("Wide")}})
    (results.folder / "analysis.json").write_text(record.model_dump_json())
    page.goto(write_report(tmp_path / "results", tmp_path / "report.html").as_uri())
    for paper in ("A4", "Letter"):
        text = subprocess.check_output(["pdftotext", "-", "-"], input=page.pdf(format=paper)).decode()
        assert set(re.findall(r"r\d+c\d+x", text)) == set(wide.to_numpy().ravel())
        assert "Contents" in text
