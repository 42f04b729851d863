"""Problems of the temporal response functions that headers, events and sound files already show."""

from collections.abc import Iterator

from entrainlab.analyses.pipelines.core.pipeline import Problem
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.pipelines.core.trials import check_trials
from entrainlab.analyses.pipelines.trf.settings import TrfSettings


def check(plan: Plan, settings: TrfSettings) -> Iterator[Problem]:
    yield from check_trials(plan)
    if len(settings.searched) < 3:
        key = "peak_window" if settings.peak_window else "lags"
        yield Problem(
            f"analyses.trf.{key} leaves under three of the model's lags in which to seek a peak. Widen it, or raise "
            "analyses.trf.sfreq."
        )
    for name, condition in plan.study.conditions.items():
        if condition.envelope and "spectrogram" in settings.features:
            yield Problem(
                f'Condition "{name}" has a ready envelope, which gives no spectrogram. Set conditions.{name}.stimulus '
                "in its place, or take the spectrogram out of analyses.trf.features."
            )
