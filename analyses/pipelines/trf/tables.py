"""From a fitted model to its measures, curves and maps."""

from dataclasses import dataclass

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.measures.randomisation import exceedance_p
from entrainlab.analyses.measures.trf import Model, find_peaks, time_peak
from entrainlab.analyses.measures.trf_folds import Design
from entrainlab.analyses.pipelines.core.maps import add_signal_values
from entrainlab.analyses.pipelines.trf.reading import Cell
from entrainlab.analyses.pipelines.trf.settings import Modelling
from entrainlab.analyses.results.rows import Rows

#: A mean over signals that keeps less than this share of their root mean square hides opposed signals.
_OPPOSED = 0.5


@dataclass(frozen=True)
class Fitted:
    cell: Cell
    design: Design
    model: Model
    #: The feature and the name of each of the sound's columns.
    columns: list[tuple[str, str]]
    trials: int
    #: The signals add up to nothing, as do all electrodes under an average reference.
    cancels: bool


@dataclass(frozen=True)
class _Writer:
    """Adds the rows of one feature of one model."""

    fitted: Fitted
    rows: Rows
    keys: dict[str, str]
    unit: str
    #: In ms, and the indices of those in which peaks are sought.
    lags: FloatArray
    searched: list[int]

    def curve(self, measure: str, draws: FloatArray, **keys: str) -> None:
        axis = {"axis": "lag", "x_unit": "ms", "unit": self.unit, **self.keys, **keys}
        self.rows.add_curve(self.lags, draws[0], measure=measure, chance=draws[1:].mean(axis=0), **axis)

    def measure(self, measure: str, value: float, unit: str, p: float, chance: float = np.nan) -> None:
        shared = {"n": self.fitted.trials, **self.keys}
        self.rows.add("measures", measure=measure, value=value, unit=unit, chance=chance, p=p, **shared)

    def latency(self, measure: str, curve: FloatArray, p: float) -> None:
        top = find_peaks(curve[None], self.searched)[0]
        latency = time_peak(curve, top, self.lags)
        self.measure(measure, self.lags[top] if latency is None else latency, "ms", p)
        if latency is None:
            keys = self.keys
            message = (
                f"{measure} ({keys['region']}, {keys['band']}) is only an end of the lags searched: "
                "the curve does not turn within them."
            )
            self.rows.warn(message, **self.fitted.cell.keys)

    def extreme(self, name: str, draws: FloatArray, sign: int = 1) -> float:
        """The amplitude and latency of the highest peak or deepest trough of (draws, lags). Returns their p."""
        heights = sign * draws[np.arange(len(draws)), find_peaks(sign * draws, self.searched)]
        p = exceedance_p(heights[0], heights[1:])
        self.measure(f"{name}_amplitude", sign * heights[0], self.unit, p, sign * heights[1:].mean())
        self.latency(f"{name}_latency", sign * draws[0], p)
        return p

    def map_at_peak(self, measure: str, response: FloatArray) -> None:
        """(lags, signals) at the lag at which the signals are largest together."""
        values = response[find_peaks(_rms(response)[None], self.searched)[0]]
        add_signal_values(self.rows, self.fitted.cell.place, values, measure=measure, unit=self.unit, **self.keys)


def _rms(responses: FloatArray) -> FloatArray:
    return np.sqrt(np.mean(responses**2, axis=-1))


def add_model(fitted: Fitted, settings: Modelling, rows: Rows) -> None:
    cell, model, forward = fitted.cell, fitted.model, fitted.design.forward
    direction = "forward" if forward else "backward"
    rows.add("quality", measure=f"{direction}_penalty", value=model.penalty, unit="", **cell.keys)
    if forward:
        _add_r("prediction_r", model.r, fitted, rows)
        add_signal_values(rows, cell.place, model.r[0], measure="prediction_r", unit="", band="", **cell.keys)
    features, lags = np.array([each for each, _ in fitted.columns]), 1000 * fitted.design.lags / settings.sfreq
    for feature in dict.fromkeys(features.tolist()):
        own, keys = features == feature, cell.keys | {"band": feature}
        unit = f"{cell.unit or '1'}/(SD·s)" if forward else cell.unit
        writer = _Writer(fitted, rows, keys, unit, lags, settings.searched)
        responses = model.responses[:, :, own].astype(float)
        if forward:
            _add_weights(writer, responses * settings.sfreq, [name for each, name in fitted.columns if each == feature])
        else:
            p = _add_r("reconstruction_r", model.r[:, own], fitted, rows, feature if len(settings.features) > 1 else "")
            _add_pattern(writer, responses.mean(axis=2), p)


def _add_r(measure: str, r: FloatArray, fitted: Fitted, rows: Rows, band: str = "") -> float:
    draws = r.mean(axis=1)
    p = exceedance_p(draws[0], draws[1:])
    shared = {"unit": "", "n": fitted.trials, "band": band, **fitted.cell.keys}
    rows.add("measures", measure=measure, value=draws[0], chance=draws[1:].mean(), p=p, **shared)
    return p


def _add_weights(writer: _Writer, weights: FloatArray, names: list[str]) -> None:
    """``weights`` are (draws, lags, columns, signals). A spectrogram's response is to all its bands at once."""
    response, keys = weights.sum(axis=2), writer.fitted.cell.keys
    mean, rms = response.mean(axis=2), _rms(response)
    p = 1.0
    if response.shape[2] > 1:
        writer.curve("trf_rms", rms)
        p = writer.extreme("rms", rms)
        writer.map_at_peak("trf", response[0])
    if writer.fitted.cancels:
        writer.rows.inform("The region's signals add up to nothing, so their TRF is given only as an RMS.", **keys)
        return
    writer.curve("trf", mean)
    writer.extreme("peak", mean)
    writer.extreme("trough", mean, -1)
    for index, name in enumerate(names if len(names) > 1 else ()):
        writer.curve("trf_by_band", weights[:, :, index].mean(axis=2), band=name)
    if p <= 0.05 and np.abs(mean[0]).max() < _OPPOSED * rms[0].max():
        writer.rows.warn("The signals' responses largely cancel in their mean TRF. Read its RMS instead.", **keys)


def _add_pattern(writer: _Writer, patterns: FloatArray, p: float) -> None:
    """``patterns`` are (draws, lags, signals)."""
    rms = _rms(patterns)
    # A pattern is scaled by its own reconstruction, so noise gives one as large and it has no chance level.
    axis = {"axis": "lag", "x_unit": "ms", "unit": writer.unit, **writer.keys}
    writer.rows.add_curve(writer.lags, rms[0], measure="pattern_rms", **axis)
    writer.latency("pattern_latency", rms[0], p)
    writer.map_at_peak("pattern", patterns[0])
