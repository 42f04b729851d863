import re
import time

import psutil
import pytest
from support.results import simulate_tables, write_results

from entrainlab.analyses.stats.anova import anova

expect = pytest.importorskip("playwright.sync_api").expect


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return write_results(tmp_path_factory.mktemp("results"), simulate_tables(size=30))


@pytest.fixture(scope="module")
def url(start_server, results):
    return start_server(results.folder.parents[1])


def wait_for_jobs(count):
    """The ids of the server's background processes, once there are ``count``."""
    for _ in range(200):
        try:
            children = psutil.Process().children(recursive=True)
            jobs = [each.pid for each in children if "entrainlab.dashboards.pages.jobs" in each.cmdline()]
        except psutil.NoSuchProcess:
            continue
        if len(jobs) == count:
            return jobs
        time.sleep(0.05)
    pytest.fail(f"{len(jobs)} jobs are running, not {count}")


def test_a_model_without_one_participant_survives_a_copied_link(page, url, results, choose):
    page.goto(url + "?page=groups")
    choose("Model", "ANOVA")
    page.locator(".MuiFormControl-root", has_text="Leave out").click()
    page.get_by_placeholder("Search").fill("47")
    page.get_by_role("listbox").get_by_text("47", exact=True).click()
    rows = results.table("measures").query("measure == 'snr' and session == 'T0' and participant != '47'")
    f = anova(rows, within=["condition", "region"], between=["group"]).set_index("effect")["F"]["group"]
    for _ in ("chosen", "copied"):
        expect(page.locator(".el-warning", has_text="Left out by your choice: participant 47.")).to_be_visible()
        expect(page.get_by_text(f"F(1, 57) = {f:.2f}")).to_be_visible()
        expect(page).to_have_url(re.compile("exclude=47"))
        link = page.url
        page.goto("about:blank")
        page.goto(link)


def test_a_bootstrap_leaves_the_page_in_use_and_stops_with_it(page, url, choose):
    page.goto(url + "?page=groups&model=robust&only.session=")
    expect(page.get_by_text("These are Wald tests.").first).to_be_visible()
    choose("Inference", "1,000 bootstraps")
    expect(page.get_by_text(re.compile(r"Bootstrapping: \d+ of 1,000"))).to_be_visible()
    first = wait_for_jobs(1)
    page.get_by_role("button", name="T0", exact=True).click()
    expect(page.get_by_text("session T0: robust mixed model")).to_be_visible()
    assert wait_for_jobs(1) != first
    page.goto("about:blank")
    wait_for_jobs(0)


def test_a_finished_bootstrap_is_shown_and_kept(page, url):
    link = url + "?page=groups&model=robust&split=region&bootstrap=1000"
    page.goto(link)
    expect(page.get_by_text("Tests rest on 1,000 bootstraps.")).to_be_visible()
    page.goto(link)
    expect(page.get_by_text("robust mixed model").first).to_be_visible()
    assert page.get_by_text("Tests rest on 1,000 bootstraps.").count() == 1
    assert page.locator("progress").count() == 0
