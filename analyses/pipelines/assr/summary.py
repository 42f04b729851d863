"""Tables and remarks about the whole cohort's steady-state responses."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from entrainlab.analyses.errors import listed
from entrainlab.analyses.measures.steady_state import time_to_equal_snr
from entrainlab.analyses.study.model import Condition


def detection_table(measures: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """The percentage of significant responses, phase-locked and induced, by group, condition and region."""
    cell = ["group", "condition", "region"]
    tests = {"hotelling_f": "phase_locked_percent", "snr_induced": "induced_percent"}
    rows = measures[measures["measure"].isin(list(tests))]
    shares = rows.assign(hit=100.0 * (rows["p"] < alpha)).groupby([*cell, "measure"], sort=False)["hit"].mean()
    counts = rows[rows["measure"] == "hotelling_f"].groupby(cell, sort=False)["participant"]
    table = counts.agg(participants="nunique", responses="size")
    return table.join(shares.unstack().reindex(columns=list(tests)).rename(columns=tests)).reset_index()


def comparable_conditions(conditions: dict[str, Condition], compare: str) -> list[tuple[str, str]]:
    """Pairs at the same rate, and so in the same noise, that differ in nothing but ``compare``."""

    def rest(name: str) -> tuple[Any, ...]:
        factors = {} if compare == "condition" else conditions[name].factors
        return conditions[name].rate, {key: level for key, level in factors.items() if key != compare}

    return [
        (a, b)
        for a, b in combinations(conditions, 2)
        if rest(a) == rest(b)
        and (compare == "condition" or conditions[a].factors.get(compare) != conditions[b].factors.get(compare))
    ]


def equal_snr_tables(measures: pd.DataFrame, pairs: list[tuple[str, str]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The time to equal SNR by group, and by participant.

    A participant's amplitudes are first averaged over the sessions and regions that have both conditions.
    """
    amplitudes = measures[measures["measure"] == "amplitude"]
    wide = amplitudes.pivot(
        index=["group", "participant", "unit", "session", "region"], columns="condition", values="value"
    )
    people = []
    for first, second in pairs:
        both = wide.reindex(columns=[first, second]).dropna().groupby(["group", "participant", "unit"]).mean()
        both = both.set_axis(["reference_amplitude", "amplitude"], axis=1)
        people.append(both.reset_index().assign(reference=first, condition=second))
    by_person = pd.concat(people, ignore_index=True)
    by_person["time_percent"] = time_to_equal_snr(by_person["reference_amplitude"], by_person["amplitude"])
    keys = ["group", "reference", "condition", "unit"]
    groups = [dict(zip(keys, key, strict=True)) | _summarise(rows) for key, rows in by_person.groupby(keys, sort=False)]
    return pd.DataFrame(groups), by_person[["participant", *keys, "reference_amplitude", "amplitude", "time_percent"]]


def _summarise(rows: pd.DataFrame) -> dict[str, float]:
    reference, other = rows["reference_amplitude"].mean(), rows["amplitude"].mean()
    times = np.sort(rows["time_percent"].to_numpy())
    # The distribution-free interval of a median: order statistics, which need at least six participants.
    rank = int(np.sum(special.bdtr(np.arange(len(times)), len(times), 0.5) <= 0.025))
    return {
        "n": len(rows),
        "reference_amplitude": reference,
        "amplitude": other,
        "time_percent": float(time_to_equal_snr(reference, other)),
        "median_percent": float(np.median(times)),
        "ci_low": times[rank - 1] if rank else np.nan,
        "ci_high": times[-rank] if rank else np.nan,
    }


def remarks(measures: pd.DataFrame, alpha: float) -> Iterator[str]:
    """What a reader must know before trusting the phase measures."""
    keys = ["condition", "participant", "session", "region"]
    p = measures.pivot(index=keys, columns="measure", values="p").reindex(columns=["hotelling_f", "snr_induced"])
    p = p.dropna(subset="hotelling_f")
    jittered = ((p["snr_induced"] < alpha / 5) & (p["hotelling_f"] >= alpha)).groupby("condition", sort=False).mean()
    if names := list(jittered.index[jittered >= 0.5]):
        yield (
            f"In {listed(names)}, power rises at the rate (snr_induced) but its phase is not the same from epoch "
            "to epoch (Hotelling's test, itc). A response is there, and its timing is lost: the onsets probably "
            "jitter against the triggers, or the rate is slightly off. Read snr_induced; amplitude, phase, snr "
            "and itc understate the response."
        )
    counts = measures[measures["measure"] == "itc"].groupby("condition", sort=False)["n"].agg(["min", "max"])
    if names := list(counts.index[counts["min"] < 0.8 * counts["max"]]):
        yield (
            f"The number of epochs differs by over 20% between recordings in {listed(names)}. itc, ihps and "
            "noise rise as it falls, so compare them with their chance levels, or set equal_epochs."
        )
