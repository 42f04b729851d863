"""Ten browser sessions on loopback while a run executes: separate selections, redraw time and the server's memory.

Times are taken in Chromium, from a click to the frame after the session's own new group difference is in its table.
Memory is the server's resident size. Two waves tell a leak from what the first use loads for good.
"""

import contextlib
import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

import numpy as np
import psutil
from playwright.sync_api import sync_playwright
from support.chromium import launch_chromium
from support.results import simulate_tables, write_results
from support.serving import serving
from support.studies import tone_study

from entrainlab.dashboards.formats import format_number

SESSIONS, PATIENCE_MS = 10, 120_000
#: Bokeh looks every 17 s for sessions that have been closed for 15 s.
EXPIRY_SECONDS = 36
#: A second wave may leave this share of what ten open sessions take.
TARGET = 0.25
SHOWN = """(number) => {
    const tabled = (root) => root.querySelector("tbody")?.textContent.includes(number)
        || [...root.querySelectorAll("div")].some(({shadowRoot}) => shadowRoot && tabled(shadowRoot))
    return tabled(document)
}"""
WATCH = f"""(number) => {{
    window.took = new Promise((resolve) => document.addEventListener("mousedown", () => {{
        const start = performance.now()
        const look = () => requestAnimationFrame(({SHOWN})(number) ? () => resolve(performance.now() - start) : look)
        look()
    }}, {{once: true, capture: true}}))
}}"""


class Session:
    """A browser of its own on the Groups page, with a selection that no other has."""

    def __init__(self, browser, url, table, selection):
        self.table, self.selection = table, selection
        self.page = browser.new_page(viewport={"width": 1100, "height": 700})
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.goto(f"{url}?{urlencode(self.query())}")
        self.check()

    def query(self):
        return {"page": "groups", "measure": "snr"} | {f"only.{key}": value for key, value in self.selection.items()}

    def difference(self):
        rows = self.table
        for column, value in self.selection.items():
            rows = rows[rows[column] == value]
        means = rows.groupby("group")["value"].mean()
        return format_number(means["control"] - means["dyslexia"])

    def check(self):
        self.page.wait_for_function(SHOWN, arg=self.difference(), polling=200)
        assert parse_qs(urlsplit(self.page.url).query)["only.condition"] == [self.selection["condition"]]

    def add_region(self):
        """The milliseconds that the redraw takes."""
        self.selection = self.selection | {"region": "right"}
        assert not self.page.evaluate(SHOWN, self.difference()), "The answer was there before the change."
        self.page.evaluate(WATCH, self.difference())
        self.page.get_by_role("button", name="right", exact=True).click()
        return self.page.wait_for_function("window.took").json_value()


@contextlib.contextmanager
def running(study):
    """A function that makes sure that a run is executing."""
    runs = []

    def keep_running():
        if not runs or runs[-1].poll() is not None:
            assert not runs or runs[-1].returncode == 0
            command = [sys.executable, "-m", "entrainlab", "run", study, "--jobs", "1"]
            runs.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))

    try:
        yield keep_running
    finally:
        assert all(run.wait(300) == 0 for run in runs)


def visit(browser, url, table, server, before_click):
    """Each session's redraw time, and the server's megabytes with all open and after all have closed."""
    cells = itertools.product(table["condition"].unique(), table["session"].unique())
    selections = [{"condition": each, "session": when, "region": "left"} for each, when in cells][:SESSIONS]
    sessions = [Session(browser, url, table, selection) for selection in selections]
    times = []
    for session in sessions:
        before_click()
        times.append(session.add_region())
    assert len({session.difference() for session in sessions}) > SESSIONS / 2
    for session in sessions:
        session.check()
    full = server.memory_info().rss / 1e6
    for session in sessions:
        session.page.close()
    time.sleep(EXPIRY_SECONDS)
    return times, full, server.memory_info().rss / 1e6


def main():
    with tempfile.TemporaryDirectory() as name, sync_playwright() as driver:
        folder = Path(name)
        tables = simulate_tables(size=30, sessions=[f"T{number}" for number in range(3)])
        results = write_results(folder / "simulated", tables)
        table, study = results.table("measures").query("measure == 'snr'"), tone_study(folder / "tones")
        browser = launch_chromium(driver)
        with serving(folder / "log", folder / "simulated", study) as (url, process):
            server = psutil.Process(process.pid)
            print(f"At the start: {server.memory_info().rss / 1e6:.0f} MB", flush=True)
            waves = []
            for label in ("During a run", "With no run"):
                with running(study) as keep_running:
                    times, full, after = visit(browser, url, table, server, (lambda: None) if waves else keep_running)
                waves.append((full, after))
                print(
                    f"{label}: redraw {np.median(times):.0f} ms (slowest {max(times):.0f}); {full:.0f} MB with "
                    f"{SESSIONS} sessions, {after:.0f} MB after; load {psutil.getloadavg()[0]:.1f} on "
                    f"{os.cpu_count()} cores",
                    flush=True,
                )
    (_, first), (full, second) = waves
    kept = (second - first) / max(full - first, 1)
    print(f"The second wave left {kept:.0%} of what it took (target {TARGET:.0%})")
    return int(kept > TARGET)


if __name__ == "__main__":
    sys.exit(main())
