import pytest
from support.results import simulate_tables, write_results
from support.serving import serving

from entrainlab.dashboards.access.passwords import set_password

expect = pytest.importorskip("playwright.sync_api").expect


def test_two_sessions_behind_a_login_keep_separate_selections(page, choose, download, tmp_path):
    write_results(tmp_path / "results", simulate_tables(size=3, sessions=("T0",)))
    set_password(tmp_path / "users", "reader", "a test's password")
    options = ["--passwords", tmp_path / "users", "--prefix", "lab/eeg", "--read-only"]
    with serving(tmp_path / "log", tmp_path / "results", *options) as (url, _):
        link = f"{url}?page=groups&measure=snr"
        page.goto(link)
        page.get_by_label("Name").fill("reader")
        page.get_by_label("Password").fill("a test's password")
        page.get_by_role("button", name="Log in").click()
        title = ".el-title >> nth=0"
        expect(page.locator(title)).to_contain_text("Signal-to-noise")

        other = page.context.new_page()
        other.goto(link)
        expect(other.locator(title)).to_contain_text("Signal-to-noise")
        choose("Measure", "Amplitude")
        expect(page.locator(title)).to_contain_text("Amplitude")
        other.get_by_role("button", name="sam20").click()
        other.wait_for_url("**sam20**")
        expect(other.locator(title)).to_contain_text("Signal-to-noise")
        assert "sam20" not in page.url
        assert b"Amplitude (" in download(page.get_by_role("button", name="SVG").first)[1]
        other.close()
        page.goto(f"{url}logout")
        expect(page.get_by_text("You are logged out.")).to_be_visible()
