import io
import re

import pandas as pd
import pytest
from scipy import stats
from support.results import simulate_tables, write_results

from entrainlab.dashboards.report import write_report
from entrainlab.dashboards.report.sections import list_sections

expect = pytest.importorskip("playwright.sync_api").expect

MARKUP = "<img src=x onerror=alert(1)>{{7*7}}$$x$$"
DRAWN = """() => [...Bokeh.documents[0].all_models]
    .filter((model) => model.type == "GlyphRenderer" && model.glyph.type == "Scatter")
    .flatMap(({data_source: {data}}) => [...data.label].map((label, i) => [label, data.y[i]]))
    .filter(([label]) => label)"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return write_results(tmp_path_factory.mktemp("results"))


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    tables = simulate_tables((MARKUP, "=1+1"), size=3, sessions=("T0",))
    tables["measures"] = tables["measures"].query("measure == 'snr'").replace({"sam4": MARKUP})
    tables["curves"] = tables["curves"].query("measure == 'spectrum' and condition == 'sam4'")
    return write_results(tmp_path_factory.mktemp("odd"), tables, study=MARKUP, title=MARKUP)


@pytest.fixture(scope="module")
def url(start_server, results, odd):
    return start_server(results.folder.parents[1], odd.folder.parents[1])


def test_a_researcher_compares_groups_and_shares_the_link(page, url, results, choose, download):
    page.goto(url)
    expect(page.get_by_text("Participant 01: Cz is flat.")).to_be_visible()
    page.get_by_role("button", name="Groups").click()
    choose("Measure", "Amplitude")
    page.get_by_role("button", name="sam20").click()
    page.get_by_role("button", name="right").click()

    rows = results.table("measures").query(
        "measure == 'amplitude' and session == 'T0' and condition == 'sam20' and region == 'right'"
    )
    t = stats.ttest_ind(*(each["value"] for _, each in rows.groupby("group"))).statistic
    tests = page.locator(".el", has_text="Amplitude (µV), session T0: t tests")
    expect(tests).to_contain_text("Condition: sam20. Region: right.")
    expect(tests.get_by_role("cell", name=f"{t:#.3g}", exact=True)).to_be_visible()
    page.wait_for_function(f"({DRAWN})().length == {len(rows)}")
    drawn = {label[:2]: y for label, y in page.evaluate(DRAWN)}
    assert drawn == pytest.approx(rows.set_index("participant")["value"].to_dict())

    name, data = download(tests.get_by_role("button", name="XLSX"))
    assert name == "simulated-amplitude-µv-session-t0-t-tests.xlsx"
    assert pd.read_excel(io.BytesIO(data))["t"].tolist() == pytest.approx([t])
    assert b"Amplitude (" in download(page.get_by_role("button", name="SVG"))[1]

    expect(page).to_have_url(re.compile("region=right"))
    page.goto(page.url.replace("localhost", "127.0.0.1"))
    expect(tests.get_by_role("cell", name=f"{t:#.3g}", exact=True)).to_be_visible()

    page.get_by_role("button", name="Curves").click()
    expect(page.get_by_text("Amplitude spectrum, session T0", exact=True)).to_be_visible()
    choose("Curve", "Responses detected")
    expect(page.get_by_text("Chance", exact=True)).to_be_visible()
    expect(page.get_by_text("Simulated data:")).to_be_visible()
    # From lines to points and bars, on one canvas, while the cards around it move.
    for name, text in (("Groups", "descriptives"), ("Overview", "No recording")):
        page.get_by_role("button", name=name, exact=True).click()
        expect(page.get_by_text(text)).to_be_attached()


def test_new_runs_appear_and_names_stay_text(page, url, odd, choose):
    tables = {name: odd.table(name) for name in ("participants", "measures")}
    write_results(odd.folder.parents[1], tables, run="later", study=MARKUP, created="2025-03-01T00:00:00")
    page.goto(url + "?page=groups&run=gone")
    expect(page.get_by_text('There is no run "gone"')).to_be_visible()
    choose("Study", MARKUP)
    expect(page.locator(".el-heading")).to_contain_text(f"{MARKUP}Steady-state responses · run later")
    expect(page.get_by_role("cell", name=MARKUP, exact=True).first).to_be_visible()
    expect(page.get_by_role("button", name=MARKUP)).to_be_visible()
    assert page.locator("img[src=x]").count() == 0


def test_the_report_is_whole_offline(page, odd, tmp_path, download):
    page.context.set_offline(True)
    page.goto(write_report(odd.folder.parents[1], tmp_path / "report.html", run="first").as_uri())
    expect(page.locator("h1")).to_have_text(MARKUP)
    headings = [each.lstrip("0123456789. ") for each in page.locator("h3").all_inner_texts()]
    assert headings == [each.title for each in list_sections(odd)]
    assert {"Participants and exclusions", "Groups", "Curves", "Methods", "Provenance"} <= set(headings)
    loaded = page.evaluate("[...document.images].map((image) => image.naturalWidth > 0)")
    assert loaded == [True] * page.get_by_role("link", name="SVG").count()
    assert b"Simulated data" in download(page.get_by_role("link", name="SVG").first)[1]
    assert download(page.get_by_role("link", name="PNG").first)[1].startswith(b"\x89PNG")
    assert b"'=1+1,3,3" in download(page.get_by_role("link", name="CSV").first)[1]
