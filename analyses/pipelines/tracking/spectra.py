"""From trials to the spectra of coherence and cross-correlation, for the heard envelope and each surrogate."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.measures.coherence import coherence
from entrainlab.analyses.measures.cross_correlation import Lags, cross_correlate
from entrainlab.analyses.measures.polarity import orient_responses
from entrainlab.analyses.measures.surrogate_envelopes import Hearings
from entrainlab.analyses.pipelines.tracking.layout import Frequencies
from entrainlab.analyses.pipelines.tracking.settings import Measuring

#: Each cross-correlation, and the measure that holds its lag.
LAG_OF = {"xcorr_phase": "lag_phase", "xcorr_amplitude": "lag_amplitude"}


@dataclass(frozen=True)
class Spectra:
    """One cell's results before any band is chosen."""

    frequencies: dict[str, FloatArray]
    #: By measure, (1 + surrogates, frequencies). The first row is for the envelope that was heard.
    values: dict[str, FloatArray]
    #: In ms.
    lags: FloatArray
    #: By cross-correlation, (2, frequencies, lags): with the heard envelope, and the surrogates' mean.
    lag_curves: dict[str, FloatArray]
    #: (signals, frequencies).
    signal_coherence: FloatArray
    inverted: bool


def segment_samples(sfreq: float, settings: Measuring) -> int:
    return round(sfreq / settings.coherence_step)


def compute_spectra(
    sounds: Callable[[], Iterable[Hearings]], sfreq: float, frequencies: Frequencies, settings: Measuring
) -> Spectra:
    """``sounds`` gives the same trials and surrogates at every call, so that they need not all be held."""
    bins, centres = np.array(frequencies.coherence), np.array(frequencies.xcorr)
    lags = Lags.between(settings.lags[0], settings.lags[1], settings.lag_step, sfreq)
    by_signal = coherence(sounds(), sfreq, bins, segment_samples(sfreq, settings))
    correlations = cross_correlate(sounds(), centres, lags)
    signs = orient_responses(correlations[0]) if settings.polarity == "aligned" else np.ones(len(by_signal))
    correlations[0] *= signs[:, None, None]
    values, curves = {"coherence": by_signal.mean(axis=1)}, {}
    for (name, lag), r in zip(LAG_OF.items(), correlations, strict=True):
        values[name], values[lag] = r.max(axis=-1).astype(float), lags.milliseconds[r.argmax(axis=-1)]
        curves[name] = np.stack([r[0], r[1:].mean(axis=0)]).astype(float)
    axes = {name: bins if name == "coherence" else centres for name in values}
    return Spectra(axes, values, lags.milliseconds, curves, by_signal[0].copy(), bool(signs[0] < 0))
