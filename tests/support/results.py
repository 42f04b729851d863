"""Results folders of simulated values, written through the run store in a fraction of a second."""

from itertools import product

import numpy as np
import pandas as pd

from entrainlab.analyses.results.record import AnalysisRecord
from entrainlab.analyses.results.run import read_run
from entrainlab.analyses.results.schema import MeasureInfo, TableInfo
from entrainlab.analyses.results.store import new_run, write_analysis

CONDITIONS = {
    "sam4": ("SAM", "4 Hz"),
    "sam20": ("SAM", "20 Hz"),
    "puls4": ("PULS", "4 Hz"),
    "puls20": ("PULS", "20 Hz"),
}
MEASURES = {
    "snr": MeasureInfo("Signal-to-noise ratio", "db", "Power at the stimulus rate over that of the noise."),
    "amplitude": MeasureInfo("Amplitude", "ratio"),
    "phase": MeasureInfo("Phase", "circular"),
    "spectrum": MeasureInfo("Amplitude spectrum", "ratio", log_axis=True),
    "detection": MeasureInfo("Responses detected", "ratio"),
    "epochs": MeasureInfo("Epochs kept", "ratio"),
}


def simulate_tables(groups=("control", "dyslexia"), size=8, sessions=("T0", "T1"), seed=0):
    """Tables in which each group's SNR is 3 dB below the one before, and the last person drops out."""
    rng = np.random.default_rng(seed)
    people = pd.DataFrame({"group": np.repeat(groups, size)})
    people["participant"] = [f"{number + 1:02d}" for number in range(len(people))]
    people["level"] = 12 - 3 * np.repeat(np.arange(len(groups)), size) + rng.normal(0, 2, len(people))
    design = pd.DataFrame(
        [(s, c, *CONDITIONS[c], r, r) for s, c, r in product(sessions, CONDITIONS, ("left", "right"))],
        columns=["session", "condition", "modulation", "nominal_rate", "region", "hemisphere"],
    )
    cells = people.merge(design, how="cross")
    cells = cells[(cells["participant"] != people["participant"].iloc[-1]) | (cells["session"] == sessions[0])]
    n = len(cells)
    snr = cells.pop("level") + 3 * (cells["modulation"] == "PULS") + rng.normal(0, 1.5, n)
    phase = (175 + rng.normal(0, 20, n) + 180) % 360 - 180
    measures = [
        cells.assign(measure="snr", value=snr, unit="dB", chance=0.0, p=np.exp(-(10 ** (snr / 10)))),
        cells.assign(measure="amplitude", value=0.1 * 10 ** (snr / 20), unit="µV"),
        cells.assign(measure="phase", value=phase, unit="°"),
    ]
    last = people["participant"].iloc[-1]
    return {
        "participants": people[["participant", "group"]],
        "measures": pd.concat(measures),
        "curves": _simulate_curves(cells.assign(snr=snr), rng),
        "quality": cells.assign(measure="epochs", value=rng.integers(400, 449, n)),
        "exclusions": pd.DataFrame([{"participant": last, "session": sessions[-1], "reason": "No recording."}]),
        "notes": pd.DataFrame(
            {
                "participant": "01",
                "level": ["warning", "info"],
                "message": ["Cz is flat.", "Runs were joined."],
            }
        ),
        "timing": pd.DataFrame({"condition": list(CONDITIONS), "seconds": [61.5, 80.0, 30.25, 44.0]}),
    }


def _simulate_curves(cells, rng):
    spectra = cells.merge(pd.DataFrame({"x": np.arange(1.0, 41)}), how="cross")
    peak = (spectra["x"] == spectra["nominal_rate"].str[:-3].astype(float)) * 10 ** (spectra["snr"] / 20)
    values = (1 + peak) * rng.lognormal(0, 0.2, len(spectra)) / np.sqrt(spectra["x"])
    times = cells.merge(pd.DataFrame({"x": np.arange(30.0, 301, 30)}), how="cross")
    found = 100.0 * (times["x"] * 10 ** (times["snr"] / 10) > 1200)
    curves = [
        spectra.assign(measure="spectrum", axis="frequency", x_unit="Hz", value=values, unit="µV"),
        times.assign(measure="detection", axis="recording time", x_unit="s", value=found, unit="%", chance=5),
    ]
    return pd.concat(curves).drop(columns="snr")


def write_results(folder, tables=None, run="first", analysis="assr", study="Reading study", sources=None, **record):
    """Write ``tables`` as a run in the results folder ``folder``, and return its analysis.

    ``record`` overrides fields of the analysis's record.
    """
    tables = simulate_tables() if tables is None else tables
    fields = {
        "analysis": analysis,
        "title": "Steady-state responses",
        "created": "2025-01-01T12:00:00",
        "study": {"name": study} | ({"sources": sources} if sources else {}),
        "settings": {"epoch": 1.024},
        "simulated": True,
        "groups": [each for each in tables["participants"]["group"].unique() if each],
        "factors": {"modulation": ["SAM", "PULS"], "nominal_rate": ["4 Hz", "20 Hz"]},
        "measures": MEASURES,
        "tables": {"timing": TableInfo("Time to detection", "Simulated times.")},
        "methods": ["Recordings were cut into epochs of 1.024 s."],
        "references": ["Student (1908). The probable error of a mean. Biometrika, 6, 1–25."],
        "inputs": {"raw/01.bdf": "0123abcd"},
        "versions": {"entrainlab": "1.0.0"},
    }
    with new_run(folder, run) as new:
        write_analysis(new.folder / analysis, AnalysisRecord(**(fields | record)), tables)
    return read_run(new.folder).analyses[analysis]


def simulate_pairs(size=10, effect=0.0, slope=0.0, bands=("delta", "theta"), seed=0):
    """Tables of a dependent measure. A pair's value is the product of two reliabilities, which differ between people.

    In the first band, ``effect`` raises the controls' reliability, and ``slope`` ties it to the score ``reading``.
    """
    rng, count = np.random.default_rng(seed), 2 * size
    people = pd.DataFrame({"participant": [f"{number + 1:02d}" for number in range(count)]})
    people = people.assign(group=np.repeat(["control", "dyslexia"], size), reading=rng.normal(100, 15, count))
    people["iq"] = rng.normal(100, 15, count)
    ids, groups, (a, b) = people["participant"].to_numpy(), people["group"].to_numpy(), np.triu_indices(count, 1)
    planted = effect * (groups == "control") + slope * (people["reading"].to_numpy() - 100) / 15
    peers, pairs, measures = (groups[:, None] == groups) & ~np.eye(count, dtype=bool), [], []
    for band, side in product(bands, ("left", "right")):
        reliability = rng.uniform(0.15, 0.45, count) + planted * (band == bands[0])
        noise = np.triu(rng.normal(0, 0.005, (count, count)), 1)
        matrix = np.outer(reliability, reliability) + noise + noise.T
        cell = {"measure": "isc", "session": "", "condition": "story", "region": side, "band": band}
        pairs.append(pd.DataFrame(cell | {"participant_a": ids[a], "participant_b": ids[b], "value": matrix[a, b]}))
        values = {"hemisphere": side, "value": np.tanh((np.arctanh(matrix) * peers).sum(axis=1) / (size - 1))}
        measures.append(people[["participant", "group"]].assign(**cell, **values))
    tables = {"measures": pd.concat(measures, ignore_index=True), "pairs": pd.concat(pairs, ignore_index=True)}
    return tables | {"participants": people}


def write_pairs(folder, tables, **record):
    """As `write_results`, for the tables of `simulate_pairs`."""
    measures = {"isc": MeasureInfo("Inter-subject correlation", dependent=True)}
    fields = {"title": "Inter-subject correlation", "measures": measures, "factors": {}}
    return write_results(folder, tables, analysis="isc", **(fields | {"settings": {"mantel": "mean"}} | record))


def write_planned(folder, tests, tables=None):
    """As `write_results`, with ``tests`` planned in the study and answered."""
    from entrainlab.analyses.results.questions import answer_questions

    tables = simulate_tables() if tables is None else tables
    record = write_results(folder / "unplanned", tables).record
    study = {"name": "Reading study", "tests": tests}
    answers = answer_questions(record.model_copy(update={"study": study}), tables)
    with new_run(folder / "planned", "first") as new:
        write_analysis(new.folder / "assr", record.model_copy(update={"study": study}), tables | answers)
    return read_run(new.folder).analyses["assr"]
