"""A change of measure on the Groups page with 60 simulated participants, beside a bare DynamicMap page.

Times are taken in Chromium, from the user's input to the frame after the new number and points are both there.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright
from support.chromium import launch_chromium
from support.results import simulate_tables, write_results

from entrainlab.dashboards.formats import format_number
from entrainlab.dashboards.server import _free_port

ROUNDS, WARM_UP, TARGET = 8, 2, 1.5
LABELS = {"amplitude": "Amplitude", "snr": "Signal-to-noise ratio"}
CELL = ["condition", "region", "group"]
SERVE = "import sys; from entrainlab.dashboards.server import serve; serve(sys.argv[1:], port=0)"
WATCH = """([event, number, point]) => {
    const tabled = (root) => root.querySelector("tbody")?.textContent.includes(number)
        || [...root.querySelectorAll("div")].some(({shadowRoot}) => shadowRoot && tabled(shadowRoot))
    const sources = [...Bokeh.documents[0].all_models].filter((model) => model.type == "ColumnDataSource")
    const drawn = () => sources.some(({data}) => (data.y ?? []).some((y) => Math.abs(y - point) < 1e-9))
    if (drawn()) throw Error("The answer was there before the change.")
    window.took = new Promise((resolve) => document.addEventListener(event, () => {
        const start = performance.now()
        const stop = () => resolve(performance.now() - start)
        const look = () => requestAnimationFrame(drawn() && tabled(document) ? stop : look)
        look()
    }, {once: true, capture: true}))
}"""


def serve_bare(path):
    import holoviews as hv
    import panel as pn

    hv.extension("bokeh")
    table = pd.read_parquet(path).query("session == 'T0'")

    def summarise(measure):
        return table[table["measure"] == measure].groupby(CELL)["value"].agg(["mean", "sem"]).reset_index()

    def draw(measure):
        rows, summary = table[table["measure"] == measure], summarise(measure)
        points = hv.Scatter((rows.groupby(CELL).ngroup(), rows["value"])).opts(width=1000, height=370, framewise=True)
        return points * hv.ErrorBars((summary.index, summary["mean"], 2 * summary["sem"]))

    def page():
        measure = pn.widgets.Select(options=["snr", "amplitude"])
        numbers = pn.bind(lambda name: summarise(name).to_html(float_format=format_number), measure)
        return pn.Column(measure, hv.DynamicMap(pn.bind(draw, measure)), pn.pane.HTML(numbers))

    port = _free_port(0)
    origin = f"127.0.0.1:{port}"
    server = pn.serve(page, port, "127.0.0.1", origin, show=False, start=False, verbose=False)
    print(f"http://{origin}/", flush=True)
    server.start()
    server.io_loop.start()


def change_ours(page, measure, answer):
    page.locator(".MuiFormControl-root", has=page.locator('label:text-is("Measure")')).click()
    page.wait_for_timeout(400)
    page.evaluate(WATCH, ["mousedown", *answer])
    page.get_by_role("listbox").get_by_text(LABELS[measure], exact=True).click()


def change_bare(page, measure, answer):
    page.evaluate(WATCH, ["input", *answer])
    page.locator("select").select_option(measure)


def compare(urls, table):
    times = {name: [] for name in urls}
    with sync_playwright() as driver:
        browser = launch_chromium(driver)
        pages = {name: browser.new_page(viewport={"width": 1400, "height": 1000}) for name in urls}
        for name, page in pages.items():
            page.goto(urls[name])
            page.locator("tbody").first.wait_for(timeout=120_000)
        for measure in list(LABELS) * ((ROUNDS + WARM_UP) // 2):
            rows = table.query("session == 'T0' and measure == @measure")
            answer = [format_number(rows.groupby(CELL)["value"].mean().iloc[0]), rows["value"].iloc[0]]
            for (name, page), change in zip(pages.items(), (change_ours, change_bare), strict=True):
                page.wait_for_timeout(500)
                change(page, measure, answer)
                times[name].append(page.wait_for_function("window.took").json_value())
    return {name: np.median(each[WARM_UP:]) for name, each in times.items()}


def main():
    with tempfile.TemporaryDirectory() as folder:
        results = write_results(Path(folder), simulate_tables(size=30))
        commands = {"Groups": ["-c", SERVE, folder], "DynamicMap": [__file__, results.folder / "measures.parquet"]}
        servers = {
            name: subprocess.Popen([sys.executable, *command], stdout=subprocess.PIPE, text=True)
            for name, command in commands.items()
        }
        try:
            urls = {name: re.search(r"http://\S+", each.stdout.readline())[0] for name, each in servers.items()}
            times = compare({name: url + "?page=groups" for name, url in urls.items()}, results.table("measures"))
        finally:
            for server in servers.values():
                server.terminate()
    ratio = times["Groups"] / times["DynamicMap"]
    print(*(f"{name}: {ms:.0f} ms" for name, ms in times.items()), f"ratio {ratio:.2f} (target {TARGET})", sep="; ")
    return int(ratio > TARGET)


if __name__ == "__main__":
    sys.exit(serve_bare(sys.argv[1]) if sys.argv[1:] else main())
