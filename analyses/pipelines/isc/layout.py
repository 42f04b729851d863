"""What the settings mean for a given study: its bands, rates, pooled conditions and scores."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.pipelines.isc.settings import BANDS, IscSettings, Reading
from entrainlab.analyses.stats.samples import holds_numbers

#: The region of whole-cortex maps, and the regions of its halves' means.
CORTEX, HEMISPHERES = "cortex", {"left cortex": "left", "right cortex": "right"}
#: A presentation under this share of the usual length is left out, so that it does not shorten all the others.
SHORTEST_SHARE = 0.8


def choose_bands(plan: Plan, settings: IscSettings) -> tuple[dict[str, list[float]], dict[str, str]]:
    """The bands that every recording holds, and for each of the others, why not."""
    if settings.signal == "waveform" and not settings.bands:
        return {"": []}, {}
    nyquist, filters = lowest_rate(plan) / 2, plan.study.preprocessing
    asked, dropped = settings.bands or BANDS, {}
    for name, (low, high) in asked.items():
        band = f'Band "{name}" ({low:g} to {high:g} Hz)'
        if high >= nyquist:
            dropped[name] = f"{band} reaches the Nyquist frequency of {nyquist:g} Hz"
        elif low >= (filters.lowpass or np.inf) or high <= (filters.highpass or 0):
            dropped[name] = f"{band} is removed by the filters of [preprocessing]"
    return {name: edges for name, edges in asked.items() if name not in dropped}, dropped


def lowest_rate(plan: Plan) -> float:
    """The lowest sampling rate that an analysed recording has, after any resampling."""
    rates = [entry.header.sfreq for name in plan.study.conditions for entry in plan.entries_of(name)]
    return min([*(rates or [plan.entries[0].header.sfreq]), plan.study.cleaning.resample or np.inf])


def plan_reading(plan: Plan, settings: IscSettings) -> Reading:
    bands = choose_bands(plan, settings)[0]
    sfreq = settings.envelope_sfreq or round(settings.envelope_lowpass * 10 / 3, 9)
    if settings.signal == "waveform":
        top = max(edges[1] if edges else plan.study.preprocessing.lowpass or np.inf for edges in bands.values())
        sfreq = min(lowest_rate(plan), float(np.ceil(8 * top)))
    shared = settings.model_dump(include={"signal", "cortex", "average_repeats"})
    return Reading(bands=bands, lowpass=settings.envelope_lowpass, sfreq=sfreq, **shared)


def shortest_duration(reading: Reading) -> float:
    """The fewest seconds that are worth correlating."""
    return 3 / reading.lowpass if reading.signal == "envelope" else 32 / reading.sfreq


def find_common_length(lengths: Sequence[int]) -> int:
    """The length to which presentations are cut. Those that are shorter still are left out."""
    usual = sorted(lengths)[len(lengths) // 2]
    return min(each for each in lengths if each >= SHORTEST_SHARE * usual)


def _find(name: str, known: Iterable[str], setting: str, what: str) -> str:
    known = list(known)
    found = [name] if name in known else [each for each in known if each.casefold() == name.casefold()]
    if not found:
        raise InputError(f'analyses.isc.{setting}: there is no {what} "{name}". {suggestion(name, known)}')
    return found[0]


def pool_conditions(plan: Plan, settings: IscSettings) -> dict[str, list[str]]:
    """Each condition of the results, with the study's conditions that it is made of."""
    known = list(plan.study.conditions)
    pools = {
        name: list(dict.fromkeys(_find(each, known, "parts", "analysed condition") for each in parts))
        for name, parts in settings.parts.items()
    }
    alone = [name for name in known if not any(name in parts for parts in pools.values())]
    if taken := [name for name in alone if name in pools]:
        raise InputError(f'analyses.isc.parts: "{taken[0]}" is already a condition. Give the whole another name.')
    return pools | {name: [name] for name in alone}


def read_scores(plan: Plan, settings: IscSettings) -> pd.DataFrame:
    """The scores by participant, with NaN for a missing one."""
    table = plan.cohort.table.set_index("participant")
    names = list(dict.fromkeys(_find(name, table.columns, "scores", "score") for name in settings.scores))
    for name in names:
        if not holds_numbers(table[name]):
            raise InputError(f'analyses.isc.scores: "{name}" holds text. Correct the participant table, or remove it.')
    return table[names].astype(float)
