"""Steady-state responses: amplitude, phase, SNR and phase coherence at a stimulus's rate."""

from typing import TYPE_CHECKING

from entrainlab.analyses.pipelines.assr.check import check
from entrainlab.analyses.pipelines.assr.measure import measure_participant
from entrainlab.analyses.pipelines.assr.methods import methods
from entrainlab.analyses.pipelines.assr.settings import AssrSettings
from entrainlab.analyses.pipelines.assr.summary import (
    comparable_conditions,
    detection_table,
    equal_snr_tables,
    remarks,
)
from entrainlab.analyses.pipelines.core.check import region_pairs
from entrainlab.analyses.pipelines.core.pipeline import Pipeline
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.results.schema import MeasureInfo, TableInfo

if TYPE_CHECKING:
    from entrainlab.analyses.execution.analysis import Analysis

__all__ = ["measure_responses", "summarise_responses"]

MEASURES = {
    "amplitude": MeasureInfo("Amplitude", "ratio", "Peak amplitude of the mean response at the rate."),
    "phase": MeasureInfo(
        "Phase",
        "circular",
        "Phase of a cosine at sound onset. It means nothing without a significant response.",
    ),
    "noise": MeasureInfo("Noise", "ratio", "Standard error of the mean response; it falls with the number of epochs."),
    "snr": MeasureInfo(
        "SNR",
        "db",
        "Power of the mean epoch at the rate, over that in the neighbouring bins. "
        "A response of varying phase raises it too, and its chance level with it.",
    ),
    "snr_induced": MeasureInfo(
        "Induced SNR",
        "db",
        "Power of single epochs at the rate, over that in the neighbouring bins. It survives jittered onsets.",
    ),
    "itc": MeasureInfo(
        "Inter-trial coherence",
        "ratio",
        "Consistency of phase, from 0 to 1. Its chance level rises as epochs get fewer.",
    ),
    "ihps": MeasureInfo(
        "Inter-hemispheric phase synchrony",
        "ratio",
        "Consistency of the phase difference between the sides. "
        "A shared reference or source raises it with no response at all.",
    ),
    "hotelling_f": MeasureInfo("Response F", "ratio", "The F statistic of the test for a phase-locked response."),
    "amplitude_spectrum": MeasureInfo("Amplitude of the mean epoch", "ratio"),
    "power_spectrum": MeasureInfo("Power of single epochs", "ratio", log_axis=True),
    "detection": MeasureInfo(
        "Responses detected", "ratio", "Each point is a test of its own, on the first kept epochs."
    ),
    "epochs": MeasureInfo("Epochs kept", "ratio"),
    "epochs_left_out": MeasureInfo("Epochs left out", "ratio"),
    "peak_to_peak": MeasureInfo("Peak-to-peak amplitude", "ratio"),
}
TABLES = {
    "detection": TableInfo(
        "Significant responses",
        "Percentage of responses (one for each participant and session) that were detected.",
    ),
    "time_to_equal_snr": TableInfo(
        "Time to equal SNR",
        "Recording time that a condition needs to reach the reference's SNR, as a percentage of the reference's time: "
        "from the group's mean amplitudes, and as the median over participants with its 95% interval.",
    ),
    "time_to_equal_snr_by_participant": TableInfo("Time to equal SNR, by participant"),
}
PIPELINE = Pipeline(
    name="assr",
    title="Steady-state responses",
    settings=AssrSettings,
    measures=MEASURES,
    tables=TABLES,
    check=check,
    methods=methods,
    suits=lambda condition: condition.rate is not None,
    needs="a `rate`",
)


def measure_responses(work: "Analysis") -> None:
    """Add every participant's measures, spectra, quality and exclusions to the tables."""
    settings, study = work.settings, work.plan.study
    pairs: dict[str, list[str]] = {}
    for region, pair in region_pairs(study).items():
        pairs.setdefault(pair, []).append(region)

    def measure(keep: dict[str, int]) -> dict[str, Rows]:
        return work.map(measure_participant, settings.reading, settings.measuring, keep, pairs, study.seed)

    results = measure({})
    if settings.equal_epochs:
        counts = [
            row for rows in results.values() for row in rows.rows.get("quality", ()) if row["measure"] == "epochs"
        ]
        # The smallest count comes last, and so is the one that stays.
        results = measure({row["condition"]: row["value"] for row in sorted(counts, key=lambda row: -row["value"])})
    work.add(results)
    work.require_measures()


def summarise_responses(work: "Analysis") -> None:
    """Add the percentage of significant responses, the time to equal SNR, and any warning about timing."""
    measures, settings = work.tables["measures"], work.settings
    work.tables["detection"] = detection_table(measures, settings.alpha)
    if settings.compare and (pairs := comparable_conditions(work.plan.study.conditions, settings.compare)):
        by_group, by_participant = equal_snr_tables(measures, pairs)
        work.tables |= {"time_to_equal_snr": by_group, "time_to_equal_snr_by_participant": by_participant}
    rows = Rows()
    for remark in remarks(measures, settings.alpha):
        rows.warn(remark)
    work.add(rows)
