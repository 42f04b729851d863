import json
import time

import pytest
from support.studies import analyse, tone_study

from entrainlab.analyses import open_run
from entrainlab.analyses.execution.processes import find_processes, with_descendants
from entrainlab.analyses.execution.tickets import read_tickets

expect = pytest.importorskip("playwright.sync_api").expect


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = tone_study(tmp_path_factory.mktemp("study"))
    analyse(study, output=study.parent / "results/first/assr", cache=study.parent / "results/.cache").write()
    return study


@pytest.fixture(scope="module")
def url(start_server, study):
    with pytest.MonkeyPatch.context() as patch:
        # Two tiny recordings are done before a second worker has started.
        patch.setenv("LOKY_MAX_CPU_COUNT", "1")
        return start_server(study) + "?page=runs&run=first"


def start(page, name, **settings):
    for label, text in (settings | {"Run name": name}).items():
        page.get_by_label(label, exact=True).fill(text)
    page.get_by_role("button", name="Start run").click()
    return page.get_by_role("row").filter(has_text=name)


def test_a_researcher_reruns_compares_and_reports(page, url, study, choose, download):
    page.set_viewport_size({"width": 1280, "height": 1000})
    page.goto(url)
    tabs = [page.get_by_role("button", name=name, exact=True).bounding_box() for name in ("Overview", "Runs", "Report")]
    assert all(tab["y"] == tabs[0]["y"] and tab["x"] + tab["width"] <= 1280 for tab in tabs)
    start(page, "longer", epoch="-2")
    expect(page.get_by_text("Should be greater than 0, but is -2.")).to_be_visible()
    row = start(page, "longer", epoch="2")
    expect(page.get_by_text("Changed from 1.0.")).to_be_visible()
    expect(page.locator("progress")).to_be_visible()
    expect(row).to_contain_text("Finished", timeout=180_000)
    assert open_run(study, "longer").analyses["assr"].record.settings["epoch"] == 2

    row.get_by_role("button", name="Notebook").click()
    figure = page.frame_locator("iframe").locator("img").first
    expect(figure).not_to_have_js_property("naturalWidth", 0)
    assert json.loads(download(page.get_by_role("button", name="Download assr.ipynb"))[1])["cells"]

    page.get_by_role("button", name="Compare", exact=True).click()
    expect(page.get_by_text('This run is "first", and the other is "longer".')).to_be_visible()
    choose("Run", "longer")
    expect(page.get_by_text('This run is "longer", and the other is "first".')).to_be_visible()
    expect(page.get_by_role("row").filter(has_text="assr.epoch")).to_be_visible()
    page.get_by_role("button", name="Add to report").click()
    expect(page.get_by_text("Added, as exploratory")).to_be_visible()
    page.get_by_role("button", name="Report", exact=True).click()
    report = download(page.get_by_role("button", name="Download report"))[1].decode()
    assert "assr.epoch" in report
    assert "and the other is" in report


def test_a_run_outlives_its_page_and_cancelling_it_leaves_nothing(page, url, study):
    results = study.parent / "results"
    page.goto(url)
    row = start(page, "unwanted", epoch="0.5", permutations="100000")
    expect(row).to_contain_text("Running")
    page.goto(url)
    deadline = time.monotonic() + 60
    while len(family := read_tickets(results)[-1].processes) < 2 and time.monotonic() < deadline:
        time.sleep(0.1)
    row.get_by_role("button", name="Cancel").click()
    expect(row).to_contain_text("Cancelled")
    assert len(family) >= 2
    assert not with_descendants(find_processes(family))
    assert not (results / "unwanted").exists()
    assert not [*results.rglob(".partial-*"), *results.glob(".queue/*/work"), *(results / ".cache").rglob(".*")]
