"""The methods text of ``[cleaning]``."""

from entrainlab.analyses.errors import listed
from entrainlab.analyses.pipelines.core.pipeline import Methods
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.study.cleaning_settings import Cleaning

_REFERENCES = {
    "sss": "Taulu, S., & Kajola, M. (2005). Presentation of electromagnetic multichannel data: The signal space "
    "separation method. Journal of Applied Physics, 97, 124905.",
    "tsss": "Taulu, S., & Simola, J. (2006). Spatiotemporal signal space separation method for rejecting nearby "
    "interference in MEG measurements. Physics in Medicine and Biology, 51, 1759–1768.",
    "ica": "Hyvärinen, A. (1999). Fast and robust fixed-point algorithms for independent component analysis. "
    "IEEE Transactions on Neural Networks, 10, 626–634.",
    "ssp": "Uusitalo, M. A., & Ilmoniemi, R. J. (1997). Signal-space projection method for separating MEG or EEG "
    "into components. Medical & Biological Engineering & Computing, 35, 135–140.",
}


def describe_cleaning(plan: Plan) -> Methods:
    """One paragraph on the cleaning steps that were asked for, or none."""
    settings, sentences = plan.study.cleaning, []
    if settings.detect_bad and settings.maxwell:
        sentences.append("Noisy and flat MEG channels were found by their disagreement with the multipole expansion.")
    if settings.detect_bad and (not settings.maxwell or any("eeg" in each.header.types for each in plan.entries)):
        sentences.append(
            f"{'An EEG' if settings.maxwell else 'A'} channel was marked bad if, in a fifth of the 5 s windows "
            "(1 to 40 Hz), its standard deviation was over 3 times the median of its type while it correlated with "
            "no other channel (|r| < 0.6), or was under 1% of that median."
        )
    if settings.maxwell:
        sentences += _describe_maxwell(settings)
    if settings.interpolate:
        sentences.append("Bad channels were interpolated (EEG by spherical splines, MEG by field mapping).")
    if settings.resample and any(each.header.sfreq > settings.resample for each in plan.entries):
        sentences.append(f"Recordings were resampled to {settings.resample:g} Hz with a polyphase filter.")
    if settings.artefacts:
        sentences += _describe_artefacts(settings)
    references = [_REFERENCES[each] for each in (settings.maxwell, settings.artefacts) if each]
    return Methods([" ".join(sentences)] if sentences else [], references)


def _describe_maxwell(settings: Cleaning) -> list[str]:
    method = "signal-space separation (Taulu & Kajola, 2005)"
    if settings.maxwell == "tsss":
        method = (
            f"spatiotemporal signal-space separation (Taulu & Simola, 2006; windows of {settings.st_duration:g} s, "
            f"correlation limit {settings.st_correlation:g})"
        )
    extras = {
        "fine calibration": settings.calibration,
        "cross-talk correction": settings.cross_talk,
        "compensation of head movement": settings.movement,
    }
    used = [name for name, given in extras.items() if given]
    sentences = [f"External fields were suppressed by {method}{f', with {listed(used)}' if used else ''}."]
    if settings.align_runs:
        sentences.append("The runs of a session were transformed to their mean head position.")
    return sentences


def _describe_artefacts(settings: Cleaning) -> list[str]:
    names = {"eye": "eye movements", "heart": "heartbeats"}
    what = listed(names[each] for each in dict.fromkeys(settings.remove))
    shared = "on a copy of each session's runs filtered from 1 to 40 Hz"
    if settings.artefacts == "ssp":
        return [
            f"Artefacts of {what} were removed by signal-space projection (Uusitalo & Ilmoniemi, 1997), with up to "
            f"{settings.projectors} vectors for each, computed {shared}. A vector was used if it held at least 10% "
            "of the averaged artefact and at least 25% of its power around the artefacts was locked to them."
        ]
    eye = ", and, for the eyes, if it also correlated with the EOG (|r| ≥ 0.5)" if "eye" in settings.remove else ""
    return [
        f"Artefacts of {what} were removed by FastICA (Hyvärinen, 1999) with up to {settings.components} components, "
        f"fitted {shared}. A component was removed if at least 25% of its power around the artefacts was locked to "
        f"them{eye}."
    ]
