"""Problems of the inter-subject correlation that headers and events already show."""

from collections.abc import Iterator

from entrainlab.analyses.errors import listed
from entrainlab.analyses.pipelines.core.check import caught
from entrainlab.analyses.pipelines.core.pipeline import Problem
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.pipelines.core.trials import check_trials
from entrainlab.analyses.pipelines.isc import layout
from entrainlab.analyses.pipelines.isc.atlas import read_atlas
from entrainlab.analyses.pipelines.isc.settings import IscSettings
from entrainlab.analyses.results.cache import Cache
from entrainlab.analyses.study.presentations import find_presentations


def check(plan: Plan, settings: IscSettings) -> Iterator[Problem]:
    faults = (
        caught(lambda: layout.pool_conditions(plan, settings)),
        caught(lambda: layout.read_scores(plan, settings)),
        caught(lambda: read_atlas(plan.study, settings.atlas)),
    )
    yield from map(Problem, filter(None, faults))
    if len({entry.recording.participant for entry in plan.entries}) < 2:
        yield Problem("isc correlates participants with each other, but only one has a recording. Add more.")
    if (settings.envelope_sfreq or float("inf")) < 2.5 * settings.envelope_lowpass:
        yield Problem("analyses.isc.envelope_sfreq must be at least 2.5 times envelope_lowpass. Raise or remove it.")
    bands, dropped = layout.choose_bands(plan, settings)
    for reason in dropped.values():
        if settings.bands or not bands:
            yield Problem(f"{reason}. Change analyses.isc.bands.", "error" if not bands else "warning")
    if bands:
        yield from _check_lengths(plan, settings)
    yield from check_trials(plan, need_sound=False, whole=False)
    if settings.cortex:
        yield from _check_cortex(plan, settings)


def _check_lengths(plan: Plan, settings: IscSettings) -> Iterator[Problem]:
    needed = layout.shortest_duration(layout.plan_reading(plan, settings))
    fix = ', raise envelope_lowpass, or set signal = "waveform"' * (settings.signal == "envelope")
    for name in plan.study.conditions:
        durations = [
            trial.duration
            for entry in plan.entries_of(name)
            for trial in find_presentations(plan.study, entry.recording, entry.header, entry.events, name, False).trials
        ]
        if durations and max(durations) < needed - 1e-9:
            yield Problem(
                f'Presentations of "{name}" last at most {max(durations):g} s, but isc needs {needed:.3g} s. '
                f"Leave the condition out of analyses.isc.conditions{fix}."
            )


def _check_cortex(plan: Plan, settings: IscSettings) -> Iterator[Problem]:
    from entrainlab.analyses.pipelines.core.check_sources import check_sources

    if settings.signal == "waveform":
        yield Problem(
            "analyses.isc.cortex needs envelopes, as a source's waveform has no sign that people share. "
            'Set signal = "envelope", or use regions.'
        )
    if taken := [name for name in plan.study.regions if name in (layout.CORTEX, *layout.HEMISPHERES)]:
        yield Problem(f"analyses.isc.cortex gives its own results the name {listed(taken)}. Rename that region.")
    yield from check_sources(plan, Cache(), whole_cortex=True)
