"""Simulated tables with planted asymmetries and correlations."""

import numpy as np
import pandas as pd
from support.results import simulate_tables


def simulate_scored(groups=("control", "dyslexia"), size=12):
    """Controls are 2 dB stronger on the right. ``reading`` follows only the group, ``rhythm`` the SNR."""
    tables, rng = simulate_tables(groups, size), np.random.default_rng(1)
    rows, people = tables["measures"].assign(pair="left/right"), tables["participants"].copy()
    rows["value"] += 2.0 * ((rows["measure"] == "snr") & (rows["group"] == groups[0]) & (rows["region"] == "right"))
    snr = rows.query("measure == 'snr' and session == 'T0'").groupby("participant")["value"].mean()
    people["reading"] = 70 + 30 * (people["group"] == groups[0]) + rng.normal(0, 3, len(people))
    people["rhythm"] = people["participant"].map(snr) + rng.normal(0, 1, len(people))
    people["age"] = rng.normal(64, 3, len(people))
    return {"participants": people, "measures": rows}


def simulate_pairs(count=74, size=15):
    """One group with many pairs of regions, of which only ``area 7`` is rightward."""
    rng = np.random.default_rng(2)
    people = pd.DataFrame({"participant": [f"{n + 1:02d}" for n in range(size)], "group": ""})
    regions = pd.DataFrame(
        [(f"area {n}", side, f"{side} area {n}") for n in range(count) for side in ("left", "right")],
        columns=["pair", "hemisphere", "region"],
    )
    rows = people.merge(regions, how="cross")
    values = rng.lognormal(0, 0.2, len(rows)) * (1 + (rows["region"] == "right area 7"))
    return {"participants": people, "measures": rows.assign(measure="amplitude", unit="µV", value=values)}
