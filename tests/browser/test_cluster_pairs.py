import pytest
from support.pair_maps import write_pair_maps

expect = pytest.importorskip("playwright.sync_api").expect

FRAMES = """() => [...Bokeh.index.all_views()].filter((view) => view.model.type == "Figure")
    .filter((view) => view.model.right.some((each) => each.type == "ColorBar"))
    .map(({frame: {bbox}}) => [bbox.width, bbox.height])"""


def test_choosing_a_cluster_shows_its_pairs(page, start_server, choose, tmp_path):
    results = write_pair_maps(tmp_path)
    page.goto(start_server(tmp_path) + "?page=maps")
    choose("Cluster", "1: superior temporal, p = .004")
    pairs = results.table("cluster_pairs").query("contrast == 'control − dyslexia' and participant_b <= '10'")
    means = page.locator(".el", has_text="cluster 1: means of pairs")
    expect(means.get_by_role("cell", name=f"{pairs['value'].mean():#.3g}", exact=True)).to_be_visible()
    page.wait_for_function(f"({FRAMES})().some(([width, height]) => width > 150 && Math.abs(width - height) < 2)")
