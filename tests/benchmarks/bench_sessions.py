"""Ten browser sessions on loopback while a run executes: separate selections, redraw time and the server's memory.

Times are taken in Chromium, from a click to the frame after the session's own new group difference is in its table.
Memory is the server's resident size and its count of allocated blocks. One session first loads what is kept for good.
Python keeps the pages of freed small objects for reuse, so a leak shows in the blocks, or in a second wave's size.
"""

import contextlib
import itertools
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

import numpy as np
import psutil
from playwright.sync_api import sync_playwright
from support.chromium import launch_chromium
from support.results import simulate_tables, write_results
from support.studies import tone_study

from entrainlab.dashboards.formats import format_number
from entrainlab.dashboards.server import serve

SESSIONS, PATIENCE_MS = 10, 120_000
#: Bokeh looks every 17 s for sessions that have been closed for 15 s.
EXPIRY_SECONDS = 36
#: This share of what ten open sessions take may stay allocated, or be added to the resident size by a second wave.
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


def serve_and_count(*paths):
    """The server's process. It answers each line of input with its number of allocated blocks."""

    def answer():
        for _ in sys.stdin:
            print(sys.getallocatedblocks(), flush=True)

    threading.Thread(target=answer, daemon=True).start()
    serve([Path(each) for each in paths], port=0)


def measure_memory(server):
    """Resident megabytes and allocated blocks."""
    print(file=server.stdin, flush=True)
    return psutil.Process(server.pid).memory_info().rss / 1e6, int(server.stdout.readline())


def visit(browser, url, table, server, count, before_click=lambda: None):
    """Opens ``count`` sessions, and gives the server's memory with all open and after all have closed."""
    cells = itertools.product(table["condition"].unique(), table["session"].unique())
    selections = [{"condition": each, "session": when, "region": "left"} for each, when in cells][:count]
    sessions = [Session(browser, url, table, selection) for selection in selections]
    times = []
    for session in sessions:
        before_click()
        times.append(session.add_region())
    assert len({session.difference() for session in sessions}) > count / 2
    for session in sessions:
        session.check()
    full = measure_memory(server)
    for session in sessions:
        session.page.close()
    time.sleep(EXPIRY_SECONDS)
    after = measure_memory(server)
    print(
        f"redraw {np.median(times):.0f} ms (slowest {max(times):.0f}); {full[0]:.0f} MB and {full[1]:,} blocks while "
        f"open, {after[0]:.0f} MB and {after[1]:,} after; load {psutil.getloadavg()[0]:.1f} on {os.cpu_count()} cores",
        flush=True,
    )
    return full, after


def main():
    with tempfile.TemporaryDirectory() as name, sync_playwright() as driver:
        folder = Path(name)
        tables = simulate_tables(size=30, sessions=[f"T{number}" for number in range(3)])
        results = write_results(folder / "simulated", tables)
        table, study = results.table("measures").query("measure == 'snr'"), tone_study(folder / "tones")
        browser = launch_chromium(driver)
        command = [sys.executable, __file__, folder / "simulated", study]
        log = folder / "log"
        with log.open("w") as errors:
            server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, text=True)
        try:
            url = re.search(r"http://\S+", server.stdout.readline())[0]
            print("One session", end=": ")
            _, start = visit(browser, url, table, server, 1)
            print("Ten during a run", end=": ")
            with running(study) as keep_running:
                full, first = visit(browser, url, table, server, SESSIONS, keep_running)
            print("Ten with no run", end=": ")
            _, second = visit(browser, url, table, server, SESSIONS)
        finally:
            server.terminate()
            server.communicate()
        assert "Traceback" not in log.read_text(), log.read_text()
    megabytes, blocks = np.subtract(full, start)
    kept, grown = (second[1] - start[1]) / blocks, (second[0] - first[0]) / megabytes
    print(f"Of what ten sessions take, {kept:.1%} stayed allocated and the second wave added {grown:.1%} ", end="")
    print(f"to the resident size (target {TARGET:.0%} for each)")
    return int(max(kept, grown) > TARGET)


if __name__ == "__main__":
    sys.exit(serve_and_count(*sys.argv[1:]) if sys.argv[1:] else main())
