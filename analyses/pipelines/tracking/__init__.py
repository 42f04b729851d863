"""Tracking of a sound's envelope: coherence, and cross-correlation with the phase and amplitude of bands."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import pandas as pd

from entrainlab.analyses.pipelines.core.pipeline import Pipeline
from entrainlab.analyses.pipelines.tracking.check import check, check_frequencies
from entrainlab.analyses.pipelines.tracking.layout import band_conditions, lay_out
from entrainlab.analyses.pipelines.tracking.measure import measure_participant
from entrainlab.analyses.pipelines.tracking.methods import methods
from entrainlab.analyses.pipelines.tracking.settings import TrackingSettings
from entrainlab.analyses.pipelines.tracking.tables import AT_RATE, add_cell, choose_bands
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.results.schema import MeasureInfo, TableInfo

if TYPE_CHECKING:
    from entrainlab.analyses.execution.analysis import Analysis

__all__ = ["measure_tracking"]

_CHOSEN = "In bands found from the data it is biased against chance, though not between groups."
_SLOW = "The amplitude of a ±1 Hz band changes slowly, and cannot follow a fast envelope such as one at 30 Hz."
_PERIOD = "A periodic sound fixes its lag only within one period. It means nothing without a significant correlation."

MEASURES = {
    "coherence": MeasureInfo(
        "Coherence", "ratio", f"From 0 to 1, with the envelope. Its chance level rises as data get fewer. {_CHOSEN}"
    ),
    "xcorr_phase": MeasureInfo(
        "Phase cross-correlation",
        "signed",
        f"The largest correlation over lags of the envelope with a band's cos(phase); above zero by chance. {_CHOSEN}",
    ),
    "xcorr_amplitude": MeasureInfo(
        "Amplitude cross-correlation",
        "signed",
        f"The largest correlation over lags of the envelope with a band's amplitude. {_SLOW} {_CHOSEN}",
    ),
    "lag_phase": MeasureInfo("Lag of phase", "signed", f"Positive when the brain follows the sound. {_PERIOD}"),
    "lag_amplitude": MeasureInfo(
        "Lag of amplitude", "signed", f"Positive when the brain follows the sound. {_PERIOD} {_SLOW}"
    ),
    "xcorr_phase_by_lag": MeasureInfo(
        "Phase correlation by lag", "signed", "A periodic sound fixes its lag only within one period."
    ),
    "xcorr_amplitude_by_lag": MeasureInfo("Amplitude correlation by lag", "signed", _SLOW),
    "trials": MeasureInfo("Trials kept", "ratio"),
    "trials_left_out": MeasureInfo("Trials left out", "ratio"),
    "analysed_time": MeasureInfo("Time analysed", "ratio"),
    "signals_inverted": MeasureInfo("Signals inverted", "ratio", "Those opposed to the rest of their region."),
    "response_inverted": MeasureInfo("Responses inverted", "ratio", "Phase correlations that were clearly a trough."),
}
TABLES = {
    "bands": TableInfo(
        "Frequency bands",
        "Limits in Hz for conditions without a rate; a lag has the bands of its cross-correlation. A band is fixed, "
        "found in the data (with its smallest corrected p), or conventional because no frequency was significant. "
        "Values in bands found in the data are biased against chance, though not between groups.",
    )
}
PIPELINE = Pipeline(
    name="tracking",
    title="Envelope tracking",
    settings=TrackingSettings,
    measures=MEASURES,
    tables=TABLES,
    check=check,
    methods=methods,
    suits=lambda condition: bool(condition.stimulus or condition.envelope or condition.event),
    needs="a `stimulus`, an `envelope`, or events with a stim_file",
)


def measure_tracking(work: "Analysis") -> None:
    """Add the bands, and every participant's measures, curves, quality and exclusions, to the tables."""
    plan, settings, notes = work.plan, work.settings, Rows()
    results = work.map(measure_participant, lay_out(plan, settings), settings.measuring, plan.study.seed)
    periodic = {name for name, each in plan.study.conditions.items() if each.rate}
    speech = {
        participant: [cell for cell in each.cells if cell.keys["condition"] not in periodic]
        for participant, each in results.items()
    }
    bands = choose_bands(speech, band_conditions(plan, settings), settings, notes) if any(speech.values()) else {}
    if bands:
        work.tables["bands"] = pd.DataFrame(
            {"measure": measure, **asdict(band)} for measure, own in bands.items() for band in own
        )
    rows = {participant: Rows() for participant in results}
    for participant, each in results.items():
        rows[participant].extend(each.rows)
        for cell in each.cells:
            add_cell(cell, AT_RATE if cell.keys["condition"] in periodic else bands, settings, rows[participant])
    for problem in check_frequencies(plan, settings):
        notes.inform(problem.message)
    work.add(rows)
    work.add(notes)
    work.require_measures()
