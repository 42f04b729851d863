import re

import pytest
from scipy import stats
from support.results import write_results

expect = pytest.importorskip("playwright.sync_api").expect

GAMMA = "mcanally1997-gamma"


def test_a_researcher_changes_a_match_and_shares_the_link(page, start_server, choose, tmp_path):
    results = write_results(tmp_path)
    rows = results.table("measures").query("session == 'T0' and condition == 'sam20'")
    row = page.locator(".el", has_text="Tests and power").get_by_role("row").filter(has_text=GAMMA)

    def expect_t(measure):
        means = rows[rows["measure"] == measure].groupby(["group", "participant"])["value"].mean()
        t = stats.ttest_ind(means["control"], means["dyslexia"]).statistic
        expect(row.get_by_role("cell").nth(4)).to_have_text(f"{t:#.3g}")

    page.goto(start_server(tmp_path))
    page.get_by_role("button", name="Replication").click()
    expect_t("snr")
    choose("Change the match of: none", GAMMA)
    page.keyboard.press("Escape")
    choose(f"{GAMMA}: measure", "Amplitude (assr)")
    expect_t("amplitude")
    expect(page.locator("pre", has_text='measure = "amplitude"')).to_be_visible()

    expect(page).to_have_url(re.compile("assr.amplitude"))
    page.goto(page.url)
    expect_t("amplitude")
