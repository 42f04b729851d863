import re

import pytest
from support.asymmetry import simulate_scored
from support.results import write_results

from entrainlab.analyses.stats import t_test
from entrainlab.analyses.stats.correlation import correlate
from entrainlab.analyses.stats.lateralization import lateralize
from entrainlab.dashboards.formats import format_number

expect = pytest.importorskip("playwright.sync_api").expect

#: Where on the screen the tile with a given hover text is, once it is drawn.
TILE = """(name) => {
    for (const view of Bokeh.index.all_views()) {
        if (view.model.type != "Figure") continue
        for (const {data_source: {data}} of view.model.renderers) {
            const i = [...(data.label ?? [])].findIndex((label) => label.startsWith(name))
            if (i < 0 || !view.is_idle) continue
            const {left, top} = view.el.getBoundingClientRect(), {x_scale, y_scale} = view.frame
            return [left + x_scale.compute(data.x[i][0] + 0.5), top + y_scale.compute(data.y[i][0] + 0.5)]
        }
    }
}"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return write_results(tmp_path_factory.mktemp("results"), simulate_scored())


@pytest.fixture(scope="module")
def url(start_server, results):
    return start_server(results.folder.parents[1])


def find_number(page, title, value):
    return page.locator(".el", has_text=title).get_by_role("cell", name=format_number(value), exact=True).first


def click_tile(page, name):
    """The cards move while they are laid out, so aim until the tile's hover text shows."""
    for _ in range(100):
        x, y = page.wait_for_function(TILE, arg=name).json_value()
        page.mouse.move(x + 2, y)
        page.wait_for_timeout(100)
        if page.get_by_text(f"{name}: n ").is_visible():
            return page.mouse.click(x, y)
    pytest.fail(f"the tile {name} shows no hover text")


def test_lateralization_is_tested_and_shared(page, url, results, choose):
    page.goto(url + "?page=lateralization&split=")
    choose("Measure", "Amplitude")
    index = lateralize(results.table("measures").query("measure == 'amplitude' and session == 'T0'"), "ratio")
    t = t_test(index, between="group")["t"].item()
    shown = find_number(page, "Amplitude, session T0: tests between groups", t)
    expect(shown).to_be_visible()
    expect(page.get_by_text("of Amplitude is (R − L) / (R + L).")).to_be_visible()
    expect(page).to_have_url(re.compile("measure=amplitude"))
    page.goto(page.url.replace("localhost", "127.0.0.1"))
    expect(shown).to_be_visible()


def test_a_click_on_the_matrix_opens_a_scatter_that_the_link_keeps(page, url, results):
    cell = "Signal-to-noise ratio · sam20 · right × rhythm"
    page.goto(url + "?page=behaviour")
    expect(page.get_by_text("sam4 · left × reading, session T0: correlations")).to_be_attached()
    click_tile(page, cell)
    rows = results.table("measures").query(
        "measure == 'snr' and session == 'T0' and condition == 'sam20' and region == 'right'"
    )
    data = results.table("participants").merge(rows[["participant", "value"]])
    r, t = correlate(data, "value", "rhythm", covariates=["group"])[["r", "t"]].iloc[0]
    row = page.locator(".el", has_text=f"{cell}, session T0: correlations").locator(
        "tr", has=page.get_by_role("cell", name=format_number(t), exact=True)
    )
    shown = row.get_by_role("cell", name=f"{r:.2f}".removeprefix("0"), exact=True)
    expect(shown).to_be_visible()
    expect(page).to_have_url(re.compile("cell=.*rhythm"))
    page.goto(page.url.replace("localhost", "127.0.0.1"))
    expect(shown).to_be_visible()
