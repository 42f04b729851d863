"""The methods text of the phase-locking analysis."""

from entrainlab.analyses.errors import listed
from entrainlab.analyses.measures.plv import ORDER
from entrainlab.analyses.pipelines.core.methods import describe_averaging
from entrainlab.analyses.pipelines.core.pipeline import Methods
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.pipelines.phase_locking.settings import PhaseLockingSettings

_LACHAUX = (
    "Lachaux, J.-P., Rodriguez, E., Martinerie, J., & Varela, F. J. (1999). Measuring phase synchrony in brain "
    "signals. Human Brain Mapping, 8(4), 194–208."
)


def methods(plan: Plan, settings: PhaseLockingSettings) -> Methods:
    measures = " ".join([_describe_measures(plan, settings), *describe_averaging(plan)])
    return Methods([measures, _describe_surrogates(settings)], [_LACHAUX])


def _describe_measures(plan: Plan, settings: PhaseLockingSettings) -> str:
    conditions = plan.study.conditions.values()
    rates = listed((f"{rate:g}" for rate in sorted({float(each.rate or 0) for each in conditions})), most=40)
    computed = {"hilbert": "its Hilbert magnitude", "cochlear": "the mean over cochlear bands"}[settings.envelope]
    kinds = dict.fromkeys("read from a file" if each.envelope else computed for each in conditions)
    return (
        f"The first {settings.duration:g} usable seconds of each condition were analysed, pooled over trials. "
        f"The sound's envelope was {' or '.join(kinds)}. Envelope and brain signals were filtered into bands of "
        f"±{settings.half_width:g} Hz (zero-phase Butterworth, order {ORDER} for each pass), with centres from "
        f"{settings.min_frequency:g} Hz up to {settings.max_frequency:g} Hz or the Nyquist frequency, in steps of "
        f"{settings.frequency_step:g} Hz. The phase-locking value (PLV; Lachaux et al., 1999) was taken in each band, "
        f"and its peak within {settings.peak_width:g} Hz of the rate ({rates} Hz) was kept. "
        "The cross-correlation is the largest absolute correlation between envelope and brain signal, over the "
        f"bands' whole range, at lags of 0 to {1000 * settings.max_lag:g} ms in steps of "
        f"{1000 * settings.lag_step:g} ms."
    )


def _describe_surrogates(settings: PhaseLockingSettings) -> str:
    return (
        f"Chance levels and p values came from the same peaks in {settings.surrogates} surrogates of each brain "
        "signal. These kept its smooth background spectrum: lines were cut down, and each Fourier coefficient was "
        "drawn from a neighbouring frequency and given a random phase."
    )
