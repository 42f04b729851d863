"""A study file and a results folder as format version 1 wrote them, without the CSV copies. Never regenerate them."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from entrainlab.analyses import load_study, open_run
from entrainlab.dashboards.report import write_report
from entrainlab.dashboards.views import VIEWS

STORED = Path(__file__).parents[1] / "fixtures" / "format-1"
SENTENCE = "F(1, 10) = 16.59, p = .002"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return shutil.copytree(STORED / "results", tmp_path_factory.mktemp("moved") / "results")


def test_the_study_file_still_loads():
    study = load_study(STORED / "study.toml")
    assert (list(study.analyses), list(study.tests)) == (["assr", "isc", "trf"], ["amplitude", "reading"])


def test_every_table_and_page_opens(results):
    run = open_run(results)
    assert {name: len(each.table("measures")) for name, each in run.analyses.items()} == {
        "assr": 180,
        "isc": 24,
        "trf": 192,
    }
    for each in run.analyses.values():
        assert each.record.format_version == 1
        assert all(len(each.table(path.stem).columns) for path in each.folder.glob("*.parquet"))
        assert all(view.show(each).blocks for view in VIEWS.values())


def test_it_serves_and_reports(results, start_server, page, tmp_path):
    page.goto(start_server(results) + "?analysis=assr&page=planned")
    expect(page.get_by_text(SENTENCE)).to_be_visible()
    page.goto(write_report(results, tmp_path / "report.html").as_uri())
    expect(page.get_by_text(SENTENCE).first).to_be_visible()
    expect(page.get_by_text("cannot be shown")).to_have_count(0)
