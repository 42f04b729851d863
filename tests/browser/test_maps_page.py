import pytest
from support.maps import contrast_map, scalp_map, write_maps

expect = pytest.importorskip("playwright.sync_api").expect


def test_a_researcher_picks_a_cluster_and_downloads_the_cortex(page, start_server, choose, download, tmp_path):
    rows, clusters = contrast_map()
    write_maps(tmp_path, [scalp_map((0, 40, 130), measure="amplitude", unit="µV"), rows], clusters)
    page.goto(start_server(tmp_path))
    page.get_by_role("button", name="Maps").click()
    expect(page.get_by_text("Amplitude, story, theta: scalp")).to_be_visible()
    choose("Measure", "Inter-subject correlation")
    expect(page.get_by_role("cell", name="superior temporal")).to_be_visible()
    expect(page.get_by_text("Its extent is not itself tested")).to_be_visible()
    choose("Cluster", "2: frontal, p = .300")
    expect(page.get_by_text("Only cluster 2 (p = .300, not significant) is outlined")).to_be_visible()
    assert b"R medial" in download(page.get_by_role("button", name="SVG"))[1]
