"""Problems of the steady-state analysis that headers and events already show."""

from collections.abc import Iterator

import numpy as np

from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.pipelines.assr.epochs import epoch_length, require_below_nyquist
from entrainlab.analyses.pipelines.assr.settings import AssrSettings
from entrainlab.analyses.pipelines.assr.summary import comparable_conditions
from entrainlab.analyses.pipelines.core.check import caught, check_each
from entrainlab.analyses.pipelines.core.inventory import Entry
from entrainlab.analyses.pipelines.core.pipeline import Problem
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.signals.filters import design_filter
from entrainlab.analyses.study.trials import find_onsets, lay_out_epochs


def check(plan: Plan, settings: AssrSettings) -> Iterator[Problem]:
    for name in plan.study.conditions:
        yield from _check_condition(plan, name, settings)
    if settings.keep_epochs and settings.keep_epochs < settings.min_epochs:
        yield Problem("analyses.assr.keep_epochs is below min_epochs. Raise the one or lower the other.")
    choices = ["condition", *plan.study.factors]
    if settings.compare and settings.compare not in choices:
        yield Problem(
            f'analyses.assr.compare: no factor is called "{settings.compare}". {suggestion(settings.compare, choices)}'
        )
    elif settings.compare and not comparable_conditions(plan.study.conditions, settings.compare):
        message = f"analyses.assr.compare: no two conditions at one rate differ only in {settings.compare}."
        yield Problem(message, "warning")


def _check_condition(plan: Plan, name: str, settings: AssrSettings) -> Iterator[Problem]:
    study, condition, entries = plan.study, plan.study.conditions[name], plan.entries_of(name)
    rate = float(condition.rate or 0)
    try:
        epoch = epoch_length(condition, settings)
    except InputError as error:
        yield Problem(f"conditions.{name}: {error}.")
        return
    if condition.duration and epoch > condition.duration * (1 + 1e-9):
        yield Problem(
            f"analyses.assr.epoch ({epoch:g} s) is longer than conditions.{name}.duration ({condition.duration:g} s). "
            "Shorten the epoch."
        )
    onsets = find_onsets(entries[0].events, condition, 0.0) if entries and condition.event else []
    if onsets and not condition.duration and onsets[0].duration < epoch:
        gap = np.median(np.diff([each.onset for each in onsets])) if len(onsets) > 1 else np.inf
        if gap > 1.5 * epoch:
            until = f"the next, {gap:.3g} s later" if len(onsets) > 1 else "the recording's end"
            yield Problem(
                f"conditions.{name} has no duration, so each trial is taken to last until {until}. Any silence in that "
                "time lowers the amplitude: set the duration.",
                "warning",
            )
    cycles = max(1.0, settings.window_cycles or 1.0)
    if epoch * rate < cycles - 1e-9:
        yield Problem(f'An epoch of {epoch:g} s holds under {cycles:g} cycles of "{name}" ({rate:g} Hz). Lengthen it.')

    def fault(entry: Entry) -> None:
        require_below_nyquist(name, rate, epoch, entry.header.sfreq)
        lay_out_epochs(entry.header, entry.events, condition, study.recordings.delay, epoch)

    yield from check_each(entries, lambda entry: caught(lambda: fault(entry)))
    for sfreq in sorted({entry.header.sfreq for entry in entries if rate < entry.header.sfreq / 2}):
        if caught(lambda: design_filter(study.preprocessing, sfreq)):  # noqa: B023
            continue
        gain = design_filter(study.preprocessing, sfreq).gain(rate)
        if abs(gain - 1) > 0.02:
            yield Problem(
                f'The filters pass {100 * gain:.0f}% of the amplitude at the rate of "{name}" ({rate:g} Hz). '
                "Move them away from it in [preprocessing].",
                "error" if gain < 0.5 else "warning",
            )
