"""What all participants share: the sampling rate, each condition's frequencies, and the surrogates' sounds."""

from math import ceil

import numpy as np

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.measures.cross_correlation import CONTEXT, HALF_WIDTH
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.pipelines.tracking.settings import Measuring, TrackingSettings
from entrainlab.analyses.results.cache import fingerprint
from entrainlab.analyses.signals.filters import Filter, design_filter
from entrainlab.analyses.study.presentations import find_presentations
from entrainlab.analyses.study.settings import Settings

#: A periodic condition is measured this far, in Hz, on each side of its rate.
AROUND_RATE = 1.0
#: A frequency of which preprocessing leaves less than this share is not analysed.
_LEAST_GAIN = 0.1


class Frequencies(Settings):
    coherence: list[float]
    xcorr: list[float]


class SoundPart(Settings):
    """A stretch of a sound file. ``version`` ties cached work to the file's content."""

    file: str
    version: str
    start: float
    duration: float
    is_envelope: bool
    channel: int | None


class Layout(Settings):
    sfreq: int
    #: Samples read on each side of a trial.
    context: int
    frequencies: dict[str, Frequencies]
    source: str | None
    pool: list[SoundPart]


def lay_out(plan: Plan, settings: TrackingSettings) -> Layout:
    conditions = plan.study.conditions
    frequencies = {name: usable_frequencies(plan, name, settings) for name in conditions}
    top = max(value for each in frequencies.values() for value in (*each.coherence, *each.xcorr))
    sfreq = 100 * ceil(2.4 * (top + HALF_WIDTH) / 100)
    source = find_condition(plan, settings.surrogate_source)
    # Half seconds, so that a small change of lags reads no recording.
    context = round(sfreq * (CONTEXT + ceil(2 * max(0.5, *map(abs, settings.lags))) / 2))
    pool = sound_parts(plan, source) if source else []
    return Layout(sfreq=sfreq, context=context, frequencies=frequencies, source=source, pool=pool)


def find_condition(plan: Plan, name: str | None) -> str | None:
    """The analysed condition of that name, in any letter case."""
    if name is None or name in plan.study.conditions:
        return name
    return next((each for each in plan.study.conditions if each.casefold() == name.casefold()), None)


def band_conditions(plan: Plan, settings: TrackingSettings) -> list[str]:
    """The conditions in which bands are found."""
    if named := find_condition(plan, settings.band_condition):
        return [named]
    names = [name for name, each in plan.study.conditions.items() if each.rate is None]
    return [name for name in names if name != find_condition(plan, settings.surrogate_source)] or names


def wanted_frequencies(rate: float | None, settings: Measuring) -> Frequencies:
    def grid(limits: list[float], step: float) -> list[float]:
        if rate is None:
            values = np.arange(limits[0], limits[1] + step * 1e-6, step)
        else:
            reach = int(AROUND_RATE / step + 1e-6)
            values = rate + step * np.arange(-reach, reach + 1)
        return values[values > 1e-6].round(6).tolist()

    return Frequencies(
        coherence=grid(settings.coherence_frequencies, settings.coherence_step),
        xcorr=grid(settings.frequencies, settings.frequency_step),
    )


def usable_frequencies(plan: Plan, name: str, settings: Measuring) -> Frequencies:
    """Those below the Nyquist frequency of every recording, and passed by its filters.

    Conditions without a rate share their bands, and so their frequencies.
    """
    conditions = plan.study.conditions
    wanted = wanted_frequencies(conditions[name].rate, settings)
    alike = [name] if conditions[name].rate else [key for key, each in conditions.items() if each.rate is None]
    rates = {entry.header.sfreq for key in alike for entry in plan.entries_of(key)}
    filters = [_filter(plan, sfreq) for sfreq in rates]

    def usable(values: list[float], reach: float) -> list[float]:
        return [
            value
            for value in values
            if all(value + reach < each.sfreq / 2 and each.gain(value) >= _LEAST_GAIN for each in filters)
        ]

    return Frequencies(coherence=usable(wanted.coherence, 0), xcorr=usable(wanted.xcorr, HALF_WIDTH))


def _filter(plan: Plan, sfreq: float) -> Filter:
    try:
        return design_filter(plan.study.preprocessing, sfreq)
    except InputError:
        # The shared checks report it.
        return Filter(np.ones(1), sfreq)


def sound_parts(plan: Plan, name: str) -> list[SoundPart]:
    """Every sound that anyone heard in a condition, once."""
    found = {
        (each.file, each.start): each
        for entry in plan.entries_of(name)
        for each in find_presentations(plan.study, entry.recording, entry.header, entry.events, name).trials
        if each.file
    }
    return [
        SoundPart(
            file=str(file),
            version=fingerprint(file),
            start=start,
            duration=each.duration,
            is_envelope=each.is_envelope,
            channel=each.channel,
        )
        for (file, start), each in sorted(found.items(), key=lambda item: item[0])
    ]
