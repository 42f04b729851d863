"""Problems of the tracking analysis that headers, events and sound files already show."""

from collections.abc import Iterator

import numpy as np

from entrainlab.analyses.errors import listed, suggestion
from entrainlab.analyses.pipelines.core.pipeline import Problem
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.pipelines.core.trials import check_trials
from entrainlab.analyses.pipelines.tracking.bands import fixed_bands
from entrainlab.analyses.pipelines.tracking.layout import (
    find_condition,
    sound_parts,
    usable_frequencies,
    wanted_frequencies,
)
from entrainlab.analyses.pipelines.tracking.settings import TrackingSettings


def check(plan: Plan, settings: TrackingSettings) -> Iterator[Problem]:
    yield from check_trials(plan)
    yield from check_frequencies(plan, settings)
    yield from _check_named_conditions(plan, settings)
    if not settings.bands and settings.alpha < 1 / (1 + settings.surrogates):
        yield Problem("analyses.tracking.alpha is below the smallest p that the surrogates can give. Draw more.")


def _check_named_conditions(plan: Plan, settings: TrackingSettings) -> Iterator[Problem]:
    speech = [name for name, each in plan.study.conditions.items() if each.rate is None]
    for key, name in {"surrogate_source": settings.surrogate_source, "band_condition": settings.band_condition}.items():
        if name is not None and speech and find_condition(plan, name) not in speech:
            yield Problem(
                f'analyses.tracking.{key}: "{name}" is not among the analysed conditions without a rate. '
                f"{suggestion(name, speech)}"
            )
    if (source := find_condition(plan, settings.surrogate_source)) in speech:
        seconds = sum(part.duration for part in sound_parts(plan, str(source)))
        if any(part.duration > seconds + 0.005 for name in speech for part in sound_parts(plan, name)):
            yield Problem(
                f'The sounds of "{source}" last {seconds:g} s in all. A longer trial takes its surrogates from its '
                "own reversed envelope instead.",
                "warning",
            )


def check_frequencies(plan: Plan, settings: TrackingSettings) -> Iterator[Problem]:
    """Frequencies that the recordings do not hold, and fixed bands that are left without any."""
    cause = "lie too near the Nyquist frequency or outside the filters in [preprocessing]"
    for name, condition in plan.study.conditions.items():
        wanted, usable = wanted_frequencies(condition.rate, settings), usable_frequencies(plan, name, settings)
        grids = {"coherence": usable.coherence, "cross-correlation": usable.xcorr}
        if not all(condition.rate is None or round(condition.rate, 6) in grid for grid in grids.values()):
            yield Problem(f'The frequencies around the rate of "{name}" {cause}. Change those, or leave it out.')
        elif not all(grids.values()):
            yield Problem(f'analyses.tracking: all frequencies of a measure {cause} in "{name}". Choose others.')
        elif usable != wanted:
            ranges = listed(f"{label} from {grid[0]:g} to {grid[-1]:g} Hz" for label, grid in grids.items())
            yield Problem(f'In "{name}", tracking takes {ranges}; the other frequencies {cause}.', "warning")
        for band, limits in (settings.bands or {}).items() if condition.rate is None else ():
            if lacking := [label for label, grid in grids.items() if not fixed_bands(np.array(grid), {band: limits})]:
                message = f'analyses.tracking.bands.{band} holds no frequency of the {listed(lacking)} in "{name}".'
                yield Problem(message, "error" if len(lacking) == len(grids) else "warning")
