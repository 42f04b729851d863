"""Temporal response functions: forward and backward ridge models of continuous sound."""

from typing import TYPE_CHECKING

from entrainlab.analyses.pipelines.core.pipeline import Pipeline
from entrainlab.analyses.pipelines.trf.check import check
from entrainlab.analyses.pipelines.trf.measure import measure_participant
from entrainlab.analyses.pipelines.trf.methods import methods
from entrainlab.analyses.pipelines.trf.settings import TrfSettings
from entrainlab.analyses.results.schema import MeasureInfo

if TYPE_CHECKING:
    from entrainlab.analyses.execution.analysis import Analysis

__all__ = ["fit_models"]

_SHRUNK = "The penalty shrinks it, so compare it only under the same settings."
_LATENCY = "Positive when the brain follows the sound. It means nothing without a small p, which is its amplitude's."
_PENALTY = "The best in cross-validation, relative to a predictor's variance."

MEASURES = {
    "reconstruction_r": MeasureInfo(
        "Reconstruction accuracy", "signed", "Pearson's r of held-out sound with its reconstruction from the brain."
    ),
    "prediction_r": MeasureInfo(
        "Prediction accuracy", "signed", "Pearson's r of held-out brain signals with their prediction from the sound."
    ),
    "peak_latency": MeasureInfo("Peak latency", "signed", _LATENCY),
    "peak_amplitude": MeasureInfo("Peak amplitude", "signed", f"The TRF's highest peak. {_SHRUNK}"),
    "trough_latency": MeasureInfo("Trough latency", "signed", _LATENCY),
    "trough_amplitude": MeasureInfo("Trough amplitude", "signed", f"The TRF's deepest trough. {_SHRUNK}"),
    "rms_latency": MeasureInfo("Latency of the RMS peak", "signed", _LATENCY),
    "rms_amplitude": MeasureInfo("RMS peak", "ratio", f"The highest root mean square over signals. {_SHRUNK}"),
    "pattern_latency": MeasureInfo(
        "Latency of the pattern",
        "signed",
        "Where the backward model's pattern is strongest, of either sign; positive when the brain follows the sound. "
        "It means nothing without a small p, which is the reconstruction's.",
    ),
    "trf": MeasureInfo(
        "Temporal response function",
        "signed",
        "The forward weights per standard deviation (SD) of the feature. A curve is the mean over a region's signals; "
        "a map is taken at each participant's RMS peak.",
    ),
    "trf_rms": MeasureInfo("RMS of the TRF", "ratio", "The root mean square of the forward weights over signals."),
    "trf_by_band": MeasureInfo("TRF by spectrogram band", "signed", "Bands are numbered from the lowest frequency."),
    "pattern": MeasureInfo(
        "Pattern of the backward model",
        "signed",
        "Each signal's covariance with the standardised reconstruction, at each participant's strongest lag.",
    ),
    "pattern_rms": MeasureInfo(
        "RMS of the pattern",
        "ratio",
        "The root mean square over signals of their covariance with the standardised reconstruction. It is broader "
        "than a forward TRF, and noise has one too.",
    ),
    "forward_penalty": MeasureInfo("Forward penalty", "ratio", _PENALTY),
    "backward_penalty": MeasureInfo("Backward penalty", "ratio", _PENALTY),
    "trials": MeasureInfo("Trials kept", "ratio"),
    "trials_left_out": MeasureInfo("Trials left out", "ratio"),
    "analysed_time": MeasureInfo("Time analysed", "ratio"),
}
PIPELINE = Pipeline(
    name="trf",
    title="Temporal response functions",
    settings=TrfSettings,
    measures=MEASURES,
    check=check,
    methods=methods,
    suits=lambda condition: not condition.rate and bool(condition.stimulus or condition.envelope or condition.event),
    needs="a `stimulus`, an `envelope`, or events with a stim_file, and no `rate`",
)


def fit_models(work: "Analysis") -> None:
    """Add every participant's measures, curves, maps, quality and exclusions to the tables."""
    work.add(work.map(measure_participant, work.settings.modelling, work.plan.study.seed))
    work.require_measures()
