"""The inter-subject correlation at the size of Thiede et al. (2020), on simulated noise.

``cohort`` goes from the envelopes of 44 people to the tables of clusters: 20,484 vertices, two parts, six bands, four
scores and 5,000 permutations. Envelopes are made as they are asked for, so reading 6.6 GB from disk is not timed.
``recording`` goes from 614 s of cleaned MEG (306 sensors, 1,000 Hz, rank 70) to its cache files, with a random
operator. ``rate`` gives the error of the default envelopes. Name some of the three to run only those.
"""

import resource
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pandas as pd
from scipy import signal, sparse

from entrainlab.analyses import Analysis
from entrainlab.analyses.cortex import load_cortex
from entrainlab.analyses.measures.isc import correlate_pairs, standardise
from entrainlab.analyses.pipelines import isc
from entrainlab.analyses.pipelines.core import sources
from entrainlab.analyses.pipelines.isc.cohort import Design, tabulate_regions
from entrainlab.analyses.pipelines.isc.correlating import correlate_cell, find_cells
from entrainlab.analyses.pipelines.isc.mapping import map_cell
from entrainlab.analyses.pipelines.isc.questions import answer_regions, list_questions
from entrainlab.analyses.pipelines.isc.reading import Heard, Listener, Part, read_participant
from entrainlab.analyses.pipelines.isc.settings import BANDS, IscSettings
from entrainlab.analyses.pipelines.isc.store import Series
from entrainlab.analyses.results.cache import Cache
from entrainlab.analyses.results.rows import Rows

PEOPLE, VERTICES, PARTS = 44, 20_484, {"one": 287, "two": 327}
STUDY = """
recordings = { pattern = "{participant}_raw.fif" }
sources = { noise = "diagonal" }
conditions = { one = { event = 1, duration = 287.0 }, two = { event = 2, duration = 327.0 } }
"""


@dataclass(frozen=True)
class Simulated(Series):
    """Envelopes that are a window of their own on one pool of noise."""

    window: np.ndarray

    def read(self, cache, rows):
        return self.window[rows]


def report(what, began):
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    print(f"{what}: {time.process_time() - began:.0f} s of CPU, peak memory so far {peak:.2f} GB", flush=True)
    return peak


def cohort(folder):
    rng, adjacency = np.random.default_rng(0), load_cortex(5).adjacency().astype(np.float32)
    pool = rng.standard_normal((VERTICES, 1000), dtype=np.float32)
    for _ in range(5):
        pool = (pool + adjacency @ pool) / 4
    pool = pool.astype(np.float16)
    listeners = {f"{number:02}": Listener() for number in range(PEOPLE)}
    starts = {(part, band): rng.choice(600, PEOPLE, replace=False) for part in PARTS for band in BANDS}
    for number, listener in enumerate(listeners.values()):
        for part, length in PARTS.items():
            bands = {b: Simulated(b, (VERTICES, length), pool[:, starts[part, b][number] :][:, :length]) for b in BANDS}
            listener.heard.append(Heard("", "cortex", Part(part), None, bands))
    membership = pd.Series(["control"] * 21 + ["dyslexic"] * 23, index=list(listeners))
    scores = pd.DataFrame(rng.normal(size=(PEOPLE, 4)), membership.index, list("abcd"))
    design, rows = Design(IscSettings(), 0, ["control", "dyslexic"], membership, scores), Rows()
    began = time.process_time()
    (cell,) = find_cells(listeners, {"speech": list(PARTS)}, 1.0, rows)
    bands = {band: correlate_cell(cell, band, design.number_groups(cell), Cache()) for band in BANDS}
    rows.extend(tabulate_regions(cell, bands, design))
    report("Envelopes to pairs and time shifts", began)
    questions = list(list_questions(cell, design, rows))
    answer_regions(cell, bands, questions, design, rows)
    map_cell(cell, bands, questions, design, 5, np.full(VERTICES, ""), rows)
    assert len(rows.tables()["maps"]) == VERTICES * len(BANDS) * 7
    return report("Envelopes to clusters", began) < 4


def save(path, data, sfreq, kind):
    raw = mne.io.RawArray(data, mne.create_info(len(data), sfreq, kind), verbose="error")
    raw.set_annotations(mne.Annotations([10.0, 300.0], 0.0, ["1", "2"])).save(path, verbose="error")


def recording(folder):
    rng = np.random.default_rng(0)
    save(folder / "01_raw.fif", rng.standard_normal((306, 640_000)), 1000.0, "mag")
    (folder / "02_raw.fif").symlink_to(folder / "01_raw.fif")
    (folder / "study.toml").write_text(STUDY + 'regions = { all = { channels = "mag" } }\nanalyses = { isc = {} }')
    work = Analysis("isc", folder / "study.toml")
    kernel = (rng.normal(size=(VERTICES, 3, 70)) @ rng.normal(size=(70, 306))).astype(np.float32)

    def operator(job, opened):
        stream = opened.session[0].stream(opened.entry.header.channels)
        return SimpleNamespace(stream=stream, kernel=kernel, morph=sparse.eye_array(VERTICES).tocsr(), limits=np.inf)

    sources.cortex_operator = operator
    job = work.jobs[0]
    job.study.regions.clear()
    began = time.process_time()
    heard = read_participant(job, isc.layout.plan_reading(work.plan, IscSettings(cortex=True))).heard
    print(f"One participant's recording to envelopes: {time.process_time() - began:.0f} s of CPU")
    return [each.bands["delta"].shape for each in heard] == [(VERTICES, length) for length in PARTS.values()]


def filter_plainly(data, low, high):
    """Each part's ISC, with every step at the recording's rate and in double precision."""
    band = signal.sosfiltfilt(signal.butter(3, [low, high], "band", fs=500, output="sos"), data)
    size = np.abs(signal.hilbert(band))
    for onset, length in zip((10, 300), PARTS.values(), strict=True):
        own = size[:, 500 * onset : 500 * (onset + length)]
        padded = np.pad(own - own.mean(axis=1, keepdims=True), ((0, 0), (10_000, 10_000)))
        slow = signal.sosfiltfilt(signal.butter(3, 0.3, fs=500, output="sos"), padded)[:, 10_000:-10_000]
        yield correlate_pairs(standardise(slow[:, None]))[:, 0]


def rate(folder):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(10, 320_000)) * np.repeat(1 + 0.2 * rng.normal(size=640), 500)
    for number, own in enumerate(data):
        save(folder / f"{number}_raw.fif", own[None], 500.0, "eeg")
    (folder / "study.toml").write_text(STUDY + 'regions = { all = { channels = "eeg" } }\nanalyses = { isc = {} }')
    found = {}
    for sfreq in (1, 10):
        work = Analysis("isc", folder / "study.toml", settings={"envelope_sfreq": sfreq}, jobs=1)
        isc.correlate_participants(work)
        found[sfreq] = work.tables["pairs"].sort_values("condition", kind="stable")["value"].to_numpy()
    plain = np.swapaxes([list(filter_plainly(data, *edges)) for edges in BANDS.values()], 0, 1).ravel()
    print(f"ISC of {len(plain)} pairs, bands and parts, from {plain.min():.2f} to {plain.max():.2f}")
    for name, other in (("10 Hz", found[10]), ("the full rate", plain)):
        error = found[1] - other
        print(f"1 Hz against {name}: largest difference {np.abs(error).max():.4f}, mean {error.mean():.5f}")
    return np.abs(found[1] - plain).max() < 0.01


def main():
    passed = True
    for step in (cohort, recording, rate):
        if step.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as folder:
                passed &= step(Path(folder))
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
