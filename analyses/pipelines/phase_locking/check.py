"""Problems of the phase-locking analysis that headers, events and sounds' lengths already show."""

from collections.abc import Iterator
from math import inf

from entrainlab.analyses.pipelines.core.check import caught, check_each
from entrainlab.analyses.pipelines.core.pipeline import Problem
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.pipelines.core.trials import check_trials
from entrainlab.analyses.pipelines.phase_locking.settings import PhaseLockingSettings, lay_out_bands


def check(plan: Plan, settings: PhaseLockingSettings) -> Iterator[Problem]:
    yield from check_trials(plan)
    for name in plan.study.conditions:
        yield from _check_condition(plan, name, settings)


def _check_condition(plan: Plan, name: str, settings: PhaseLockingSettings) -> Iterator[Problem]:
    rate, band = float(plan.study.conditions[name].rate or 0), plan.study.preprocessing

    def fault(sfreq: float) -> str | None:
        return caught(lambda: lay_out_bands(settings, settings, rate, sfreq))

    if message := fault(inf):
        yield Problem(f"conditions.{name}: {message}.")
        return
    yield from check_each(plan.entries_of(name), lambda entry: fault(entry.header.sfreq))
    if not (band.highpass or 0) <= rate <= (band.lowpass or inf):
        yield Problem(f'The rate of "{name}" ({rate:g} Hz) is outside the pass band of [preprocessing].', "warning")
