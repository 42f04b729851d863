"""Phase locking: how steadily the brain's phase follows that of a repeating sound's envelope."""

from typing import TYPE_CHECKING

from entrainlab.analyses.pipelines.core.pipeline import Pipeline
from entrainlab.analyses.pipelines.phase_locking.check import check
from entrainlab.analyses.pipelines.phase_locking.measure import measure_participant
from entrainlab.analyses.pipelines.phase_locking.methods import methods
from entrainlab.analyses.pipelines.phase_locking.settings import PhaseLockingSettings
from entrainlab.analyses.results.schema import MeasureInfo

if TYPE_CHECKING:
    from entrainlab.analyses.execution.analysis import Analysis

__all__ = ["measure_phase_locking"]

MEASURES = {
    "plv": MeasureInfo(
        "Phase-locking value",
        "ratio",
        "Steadiness of the phase between brain and envelope, from 0 to 1, at its peak near the rate. "
        "Its chance level rises as the analysed time gets shorter.",
    ),
    "xcorr": MeasureInfo(
        "Cross-correlation",
        "ratio",
        "Size of the correlation between brain and envelope, at its peak over lags. "
        "A periodic sound fixes the lag only within one period.",
    ),
    "time_analysed": MeasureInfo("Time analysed", "ratio"),
}
PIPELINE = Pipeline(
    name="phase_locking",
    title="Phase locking",
    settings=PhaseLockingSettings,
    measures=MEASURES,
    check=check,
    methods=methods,
    suits=lambda condition: condition.rate is not None,
    needs="a `rate`",
)


def measure_phase_locking(work: "Analysis") -> None:
    """Add every participant's measures, PLV spectra, lag curves, quality and exclusions to the tables."""
    work.add(work.map(measure_participant, work.settings.reading, work.settings.measuring, work.plan.study.seed))
    work.require_measures()
