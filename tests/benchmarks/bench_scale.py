"""Ten times the usual size: 400 simulated participants, and a 90-minute recording.

Work is timed in CPU seconds beside the usual size. Name parts to run only those: cohort, length, isc, pages, browser.
"""

import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path
from time import process_time
from unittest import mock

import numpy as np
import pandas as pd
import psutil
from support import isc, results, studies
from support.chromium import launch_chromium
from support.pair_maps import write_pair_maps

from entrainlab.analyses.execution.progress import PROGRESS_FILE
from entrainlab.analyses.pipelines.core.check import check_study
from entrainlab.analyses.results.questions import answer_questions
from entrainlab.analyses.results.run import open_run
from entrainlab.analyses.results.schema import MeasureInfo
from entrainlab.analyses.results.store import new_run, write_analysis
from entrainlab.analyses.results.tables import conform
from entrainlab.analyses.stats.pairs import permute_mantel

USUAL, LARGE = 40, 400
#: CPU times on a busy machine vary by about this factor.
SLACK = 1.25
SECONDS_TO_REDRAW = 1.0
SERVE = "import sys; from entrainlab.dashboards.server import serve; serve(sys.argv[1:], port=0)"
#: Resolves with the time from the click to the frame after every figure has new data.
WATCH = """() => {
    const sources = [...Bokeh.documents[0].all_models].filter((model) => model.type == "ColumnDataSource")
    const before = sources.filter(({data}) => data.y?.length).map((source) => [source, source.data])
    const drawn = () => before.every(([source, data]) => source.data !== data)
    if (!before.length) throw Error("Nothing was drawn before the change.")
    window.took = new Promise((resolve) => document.addEventListener("mousedown", () => {
        const start = performance.now()
        const stop = () => resolve(performance.now() - start)
        const look = () => requestAnimationFrame(drawn() ? stop : look)
        look()
    }, {once: true, capture: true}))
}"""


def time_cpu(work, *arguments):
    start = process_time()
    work(*arguments)
    return process_time() - start


def report_growth(task, usual, large, job, unit="s"):
    print(
        f"{task}: {usual:.2f} {unit}, then {large:.2f} {unit}; {large / usual:.1f} times, for {job:.0f} times the job"
    )
    return large / usual <= SLACK * job


def link_cohort(folder, size, recordings):
    """``size`` participants who share a few recordings, and the lines of their table, with ids spelt another way."""
    for number in range(size):
        (folder / f"{number:03}").mkdir(parents=True)
        os.link(recordings[number % len(recordings)], folder / f"{number:03}" / "run1_raw.fif")
    groups = ("control", "dyslexia")
    return ["id,group,reading", *(f"sub-{n},{groups[n % 2]},{80 + n * 7 % 41}" for n in range(size))]


def run_assr(study):
    assert not [each for each in check_study(study) if each.level == "error"]
    work = studies.analyse(study)
    work.write()
    assert np.allclose(studies.values(work, "amplitude"), 2, rtol=0.02) and work.tables["exclusions"].empty


def bench_cohort(folder):
    studies.write_raw(folder / "one_raw.fif", studies.tone(seconds=10), 250.0, [1.0])
    times = []
    # The first, small cohort pays for the imports.
    for size in (4, USUAL, LARGE):
        own = folder / str(size)
        lines = link_cohort(own, size, [folder / "one_raw.fif"])
        (own / "people.csv").write_text("\n".join(lines))
        conditions = {"tone": {"event": 1, "duration": 8.0, "rate": 10.0}}
        study = studies.write_study(own, participants={"table": "people.csv"}, conditions=conditions)
        times.append(time_cpu(run_assr, study))
    return report_growth("Check, assr and tables, 40 then 400 participants", *times[1:], LARGE / USUAL)


def bench_length(folder):
    times, peaks = [], []
    for minutes in (1, 9, 90):
        own, seconds = folder / str(minutes), 60 * minutes
        studies.write_raw(own / "01" / "run1_raw.fif", studies.tone(seconds + 3), 250.0, np.arange(seconds) + 1.0)
        conditions = {"tone": {"event": 1, "duration": float(seconds), "rate": 10.0}}
        study = studies.write_study(own, conditions=conditions, analyses={"assr": {"epoch": 1.0}})
        times.append(time_cpu(run_assr, study))
        shutil.rmtree(own / "results")
        tracemalloc.start()
        run_assr(study)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    quick = report_growth("Check, assr and tables, 9 then 90 minutes", *times[1:], 10)
    return report_growth("Their peak memory", *peaks[1:], 10, "MB") and quick


def run_isc(study, size):
    work = isc.analyse(study, tests=True)
    work.write()
    assert len(work.tables["pairs"]) == size * (size - 1) // 2 and isc.pair_values(work).min() > 0.5


def bench_isc(folder):
    rng, envelope, times = np.random.default_rng(0), isc.wander(0, round(44 * isc.SFREQ)), []
    for number in range(7):
        isc.write_person(folder / "few", number, np.array([isc.theta(rng, envelope) for _ in range(2)]), [2.0])
    for size in (8, USUAL, LARGE):
        own = folder / str(size)
        lines = link_cohort(own, size, sorted(folder.glob("few/*/*.fif")))
        study = isc.write_study(own, {"bands": {"theta": [4, 8]}, "scores": ["reading"], "permutations": 999}, lines)
        times.append(time_cpu(run_isc, study, size))
    pairs = LARGE * (LARGE - 1) / (USUAL * (USUAL - 1))
    return report_growth("ISC with its tests, 40 then 400 participants", *times[1:], pairs)


def write_large_run(folder):
    """Two sessions, four conditions and two regions, with spectra of 60 points, scores and a planned test."""
    rng, tables = np.random.default_rng(0), results.simulate_tables(size=LARGE // 2)
    cells = conform("curves", tables.pop("curves").query("x == 1"), ["modulation", "nominal_rate"])
    spectra = cells.loc[cells.index.repeat(60)].assign(x=np.tile(np.arange(1.0, 61), len(cells)))
    spectra["value"] = rng.lognormal(0, 0.2, len(spectra)) / np.sqrt(spectra["x"])
    curves = pd.concat([spectra, spectra.assign(measure="power", value=spectra["value"] ** 2, unit="µV²")])
    scores = {score: rng.normal(100, 15, LARGE) for score in ("reading", "spelling", "naming", "memory", "iq")}
    tables["participants"] = tables["participants"].assign(**scores)
    planned = {"snr": {"measure": "snr", "model": "anova", "within": ["condition", "region"]}}
    measures = results.MEASURES | {"power": MeasureInfo("Power spectrum", "ratio", log_axis=True)}
    earlier = results.write_results(folder, tables, "earlier", measures=measures)
    record = earlier.record.model_copy(update={"study": earlier.record.study | {"tests": planned}})
    with new_run(folder, "first") as new:
        write_analysis(new.folder / "assr", record, tables | answer_questions(record, tables))
        # No page reads the CSV copy, which would take longer to write than all pages to draw.
        curves.to_parquet(new.folder / "assr" / "curves.parquet", index=False)


class Background:
    """Stands in for a page's background work, whose time is counted apart."""

    def __init__(self):
        self.values, self.seconds = {}, 0.0

    def __call__(self, key, work, label):
        if key not in self.values:
            pickle.dumps(work)
            start = process_time()
            # The page's own time does not depend on the number of Mantel permutations, and 5,000 take minutes.
            with mock.patch.dict(permute_mantel.__kwdefaults__, permutations=19):
                self.values[key] = work(lambda done, total: None)
            self.seconds += process_time() - start
        return self.values[key]


def time_redraw(view, analysis):
    """The CPU seconds of a view, its cards and their encoding for the browser: first, and again."""
    from bokeh.document import Document

    from entrainlab.dashboards.pages.cards import Cards
    from entrainlab.dashboards.pages.store import Store

    cards, document, background = Cards(Store("", lambda: None)), Document(), Background()
    document.add_root(cards.layout.get_root(document))

    def redraw():
        blocks = view.show(analysis, {}, background).blocks
        assert len(blocks) > 1, blocks
        cards.show(blocks, True)
        document.to_json()

    first = time_cpu(redraw) - background.seconds
    return first, time_cpu(redraw)


def bench_pages(folder):
    write_large_run(folder / "assr")
    write_pair_maps(folder / "isc", size=LARGE // 2)
    return time_pages(folder)


def time_pages(folder):
    from entrainlab.dashboards.views import VIEWS

    plain, pairs = (open_run(folder / name, "first").analyses[name] for name in ("assr", "isc"))
    pages, times = [(view.title, view, plain) for name, view in VIEWS.items() if name != "maps"], []
    dependent = ("maps", "groups", "lateralization", "behaviour", "replication")
    pages += [(f"{VIEWS[name].title}, ISC", VIEWS[name], pairs) for name in dependent]
    for title, view, analysis in pages:
        first, again = time_redraw(view, analysis)
        print(f"{title}: {again:.2f} s (first opened: {first:.2f} s)")
        times.append(again)
    return max(times) <= SECONDS_TO_REDRAW


def time_click(page, read_cpu, control, option):
    """Seconds on the clock, and CPU seconds, which depend less on what else the machine is doing."""
    page.locator(".MuiFormControl-root", has=page.locator(f'label:text-is("{control}")')).click()
    page.wait_for_timeout(1000)
    page.evaluate(WATCH)
    before = read_cpu()
    page.get_by_role("listbox").get_by_text(option, exact=True).click()
    return page.wait_for_function("window.took").json_value() / 1000, read_cpu() - before


def watch_cpu(page, server):
    """A function that gives the CPU seconds of the server and of the page's main thread, together."""
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable")

    def read_cpu():
        metrics = {each["name"]: each["value"] for each in tools.send("Performance.getMetrics")["metrics"]}
        return metrics["ThreadTime"] + sum(psutil.Process(server.pid).cpu_times()[:2])

    return read_cpu


def bench_browser(folder):
    write_large_run(folder)
    return time_browser(folder)


def time_browser(folder):
    from playwright.sync_api import sync_playwright

    changes = {
        "groups": ("Measure", ["Amplitude", "Signal-to-noise ratio"]),
        "curves": ("Curve", ["Power spectrum", "Amplitude spectrum"]),
    }
    server, medians = subprocess.Popen([sys.executable, "-c", SERVE, folder], stdout=subprocess.PIPE, text=True), []
    try:
        url = re.search(r"http://\S+", server.stdout.readline())[0]
        with sync_playwright() as driver:
            page = launch_chromium(driver).new_page(viewport={"width": 1400, "height": 1000})
            page.set_default_timeout(120_000)
            for name, (control, options) in changes.items():
                page.goto(f"{url}?run=first&page={name}")
                page.locator("canvas").first.wait_for()
                read_cpu = watch_cpu(page, server)
                clock, cpu = np.median([time_click(page, read_cpu, control, each) for each in options * 2][1:], axis=0)
                print(
                    f"{name}, from click to new data: {clock:.2f} s at load {os.getloadavg()[0]:.1f}; CPU {cpu:.2f} s"
                )
                medians.append(clock)
    finally:
        server.terminate()
    return max(medians) <= SECONDS_TO_REDRAW


PARTS = {
    "cohort": bench_cohort,
    "length": bench_length,
    "isc": bench_isc,
    "pages": bench_pages,
    "browser": bench_browser,
}


def main(names):
    os.environ[PROGRESS_FILE] = os.devnull
    missed = []
    for name in names or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            missed += [] if PARTS[name](Path(folder)) else [name]
    print(f"Missed: {', '.join(missed)}" if missed else "All targets are met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
