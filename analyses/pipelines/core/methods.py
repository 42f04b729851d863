"""The part of the methods text that all analyses share."""

from importlib.metadata import version

from entrainlab import __version__
from entrainlab.analyses.errors import listed
from entrainlab.analyses.pipelines.core.describe_cleaning import describe_cleaning
from entrainlab.analyses.pipelines.core.pipeline import Methods
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.pipelines.core.source_methods import describe_source_region, describe_sources
from entrainlab.analyses.signals.channels import UNITS
from entrainlab.analyses.signals.regions import is_average
from entrainlab.analyses.study.model import Preprocessing, Region

MNE_REFERENCE = (
    "Gramfort, A., et al. (2013). MEG and EEG data analysis with MNE-Python. Frontiers in Neuroscience, 7, 267."
)


def describe_signals(plan: Plan) -> Methods:
    """Recordings, preprocessing and regions."""
    study, cleaning = plan.study, describe_cleaning(plan)
    rates = listed(f"{rate:g}" for rate in sorted({each.header.sfreq for each in plan.entries}))
    sentences = [
        f"The {'simulated ' if study.simulated else ''}recordings, sampled at {rates} Hz, were analysed with "
        f"entrainlab {__version__} and MNE-Python {version('mne')} (Gramfort et al., 2013).",
        *cleaning.paragraphs,
        *_describe_preprocessing(study.preprocessing, any("eeg" in each.header.types for each in plan.entries)),
    ]
    if study.recordings.delay:
        sentences.append(f"Sound onset was taken to be {1000 * study.recordings.delay:g} ms after the trigger.")
    sources = describe_sources(plan)
    regions = [
        _describe_region(name, region) if region.channels else describe_source_region(name, region, study.sources)
        for name, region in study.regions.items()
    ]
    references = [MNE_REFERENCE, *cleaning.references, *sources.references]
    return Methods([" ".join(sentences), *sources.paragraphs, " ".join(regions)], references)


def describe_averaging(plan: Plan) -> list[str]:
    """For an analysis that measures signals one by one: a sentence, if any region has several."""
    several = (e for e in plan.study.regions.values() if not e.dipole and not _is_one_channel(e))
    needed = any(each.combine == "measures" for each in several)
    return ["A region's separate signals were each measured before averaging."] * needed


def _is_one_channel(region: Region) -> bool:
    return len(region.channels or ()) == 1 and region.channels[0] not in UNITS


def _describe_preprocessing(settings: Preprocessing, has_eeg: bool) -> list[str]:
    sentences = []
    edges = {"high-pass": settings.highpass, "low-pass": settings.lowpass}
    if asked := [f"{kind} filtered at {edge:g} Hz" for kind, edge in edges.items() if edge]:
        design = (
            "zero-phase Hamming-windowed FIR"
            if settings.filter == "fir"
            else f"Butterworth of order {settings.filter_order}, forwards and backwards"
        )
        sentences.append(f"Signals were {listed(asked)} ({design}).")
    if settings.notch:
        sentences.append(f"A notch filter removed {listed(f'{each:g}' for each in settings.notch)} Hz.")
    if settings.reference and has_eeg:
        reference = "the average of all good channels" if is_average(settings) else listed(settings.reference)
        mean = "the mean of " if len(settings.reference) > 1 else ""
        sentences.append(f"EEG was referred to {mean}{reference}.")
    sentences.append("A channel that was marked bad, flat or incomplete in any run was left out of that session.")
    if settings.reject:
        limits = (
            listed(f"{limit:g} {UNITS[kind][0]}" for kind, limit in settings.reject.items())
            if isinstance(settings.reject, dict)
            else f"{settings.reject:g} (µV for EEG, fT or fT/cm for MEG)"
        )
        sentences.append(f"An epoch was rejected where a channel's peak-to-peak amplitude exceeded {limits}.")
    return sentences


def _describe_region(name: str, region: Region) -> str:
    channels = listed((f"all {each} channels" if each in UNITS else each for each in region.channels), most=40)
    if _is_one_channel(region):
        return f'Region "{name}" was channel {channels}.'
    how = "averaged into one signal" if region.combine == "signals" else "kept as separate signals"
    return f'Region "{name}" held {channels}, {how}.'
