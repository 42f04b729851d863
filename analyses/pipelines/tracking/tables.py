"""From the cohort's spectra to its bands, and to each participant's rows."""

from collections.abc import Mapping, Sequence

import numpy as np

from entrainlab.analyses.errors import listed
from entrainlab.analyses.measures.randomisation import exceedance_p
from entrainlab.analyses.pipelines.core import maps
from entrainlab.analyses.pipelines.tracking.bands import Band, conventional_bands, corrected_p, find_bands, fixed_bands
from entrainlab.analyses.pipelines.tracking.measure import Measured
from entrainlab.analyses.pipelines.tracking.settings import TrackingSettings
from entrainlab.analyses.pipelines.tracking.spectra import LAG_OF
from entrainlab.analyses.results.rows import Rows

#: The measures that have bands of their own. A lag takes those of its cross-correlation.
BANDED = ("coherence", *LAG_OF)
#: A periodic condition's one band, which has no name and holds all its frequencies.
AT_RATE = {measure: [Band("", 0, np.inf, "rate")] for measure in BANDED}


def choose_bands(
    cohort: Mapping[str, Sequence[Measured]], conditions: Sequence[str], settings: TrackingSettings, rows: Rows
) -> dict[str, list[Band]]:
    """Each measure's bands, from the non-periodic cells of each participant. Groups play no part."""
    defining = [[cell for cell in cells if cell.keys["condition"] in conditions] for cells in cohort.values()]
    example, bands = next(cell for cells in cohort.values() for cell in cells), {}
    for measure in BANDED:
        frequencies = example.spectra.frequencies[measure]
        if settings.bands:
            bands[measure] = fixed_bands(frequencies, settings.bands)
            continue
        means = [np.mean([cell.spectra.values[measure] for cell in cells], axis=0) for cells in defining if cells]
        found = find_bands(frequencies, corrected_p(means), settings.alpha) if means else []
        bands[measure] = found or conventional_bands(frequencies)
        if not found:
            rows.warn(
                f"No frequency of {measure} exceeds its surrogates across the cohort in {listed(conditions)}. "
                "It is given in conventional bands instead, which are no evidence of tracking."
            )
    return bands


def add_cell(cell: Measured, bands: Mapping[str, list[Band]], settings: TrackingSettings, rows: Rows) -> None:
    """A cell's measures, curves and map."""
    spectra = cell.spectra
    for measure, values in spectra.values.items():
        unit = "ms" if measure in LAG_OF.values() else ""
        axis = {"axis": "frequency", "x_unit": "Hz", "unit": unit, **cell.keys}
        rows.add_curve(spectra.frequencies[measure], values[0], measure=measure, chance=values[1:].mean(axis=0), **axis)
    for measure in BANDED:
        for band in bands[measure]:
            _add_band(cell, measure, band, settings, rows)
    if settings.polarity == "aligned":
        rows.add("quality", measure="response_inverted", value=100.0 * spectra.inverted, unit="%", **cell.keys)


def _add_band(cell: Measured, measure: str, band: Band, settings: TrackingSettings, rows: Rows) -> None:
    spectra, keys = cell.spectra, cell.keys | {"band": band.band}
    inside = band.holds(spectra.frequencies[measure])
    values = spectra.values[measure][:, inside].mean(axis=1)
    shared = {"n": cell.n, "p": exceedance_p(values[0], values[1:]), **keys}
    rows.add("measures", measure=measure, value=values[0], unit="", chance=values[1:].mean(), **shared)
    if measure == "coherence":
        by_signal = spectra.signal_coherence[:, inside].mean(axis=1)
        maps.add_signal_values(rows, cell.place, by_signal, measure=measure, unit="", **keys)
        return
    curve, chance = spectra.lag_curves[measure][:, inside].mean(axis=1)
    lags = spectra.values[LAG_OF[measure]][:, inside]
    lag = spectra.lags[curve.argmax()] if settings.band_lag == "peak" else lags[0].mean()
    rows.add("measures", measure=LAG_OF[measure], value=lag, unit="ms", chance=lags[1:].mean(), **shared)
    axis = {"axis": "lag", "x_unit": "ms", "unit": "", **keys}
    rows.add_curve(spectra.lags, curve, measure=f"{measure}_by_lag", chance=chance, **axis)
