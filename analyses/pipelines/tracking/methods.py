"""The methods text of the tracking analysis."""

from entrainlab.analyses.errors import listed
from entrainlab.analyses.pipelines.core.pipeline import Methods
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.pipelines.tracking.layout import band_conditions, find_condition, usable_frequencies
from entrainlab.analyses.pipelines.tracking.settings import TrackingSettings

_LIZARAZU = (
    "Lizarazu, M., Scotto di Covella, L., van Wassenhove, V., Rivière, D., Mizzi, R., Lehongre, K., Hertz-Pannier, "
    "L., & Ramus, F. (2021). Neural entrainment to speech and nonspeech in dyslexia: Conceptual replication and "
    "extension of previous investigations. Cortex, 137, 160–178."
)


def methods(plan: Plan, settings: TrackingSettings) -> Methods:
    conditions = plan.study.conditions
    paragraphs = [_describe_measures(plan, settings)]
    if speech := [name for name, each in conditions.items() if each.rate is None]:
        paragraphs.append(_describe_speech(plan, speech, settings))
    if periodic := [f"{name} ({each.rate:g} Hz)" for name, each in conditions.items() if each.rate]:
        paragraphs.append(
            f"In {listed(periodic, most=40)}, measures were averaged within 1 Hz of the rate. Each of "
            f"{settings.surrogates} surrogates gave the envelope a random sign in every trial. Where there were "
            "under 16 trials, they were first split into blocks of at least 3 s."
        )
    return Methods(paragraphs, [_LIZARAZU])


def _describe_measures(plan: Plan, settings: TrackingSettings) -> str:
    ready = [each.envelope is not None for each in plan.study.conditions.values()]
    kind = "the mean over 32 gammatone bands" if settings.envelope == "cochlear" else "the Hilbert magnitude"
    first, last, step = (1000 * each for each in (*settings.lags, settings.lag_step))
    lag = "that of the peak of its mean lag curve" if settings.band_lag == "peak" else "the mean of their lags"
    sentences = [
        "Envelopes were supplied ready."
        if all(ready)
        else f"A sound's envelope was {kind}{', unless it was supplied ready' * any(ready)}.",
        "Following Lizarazu et al. (2021), each signal's magnitude-squared coherence with the envelope came from "
        f"Hann-windowed segments of up to {1 / settings.coherence_step:g} s with 50% overlap, and was averaged over "
        "a region's signals.",
        "Signals were also filtered into bands of ±1 Hz (fourth-order Butterworth, zero phase, with context around "
        "each trial). The cosine of each band's Hilbert phase, and its amplitude, were correlated with the envelope "
        f"at lags of {first:g} to {last:g} ms in steps of {step:g} ms, and averaged over trials and signals.",
        f"A band's value is the mean of its frequencies' maxima over lags, and its lag is {lag}.",
    ]
    if settings.polarity == "aligned":
        sentences.append(
            "Unlike in that study, signals opposed to the rest of their region were inverted first, as was a phase "
            "correlation whose trough was over 1.25 times its peak."
        )
    return " ".join([*sentences, "Surrogates went through the same steps, including the maximum."])


def _describe_speech(plan: Plan, names: list[str], settings: TrackingSettings) -> str:
    usable, source = usable_frequencies(plan, names[0], settings), find_condition(plan, settings.surrogate_source)
    own = "its own envelope, reversed and shifted circularly"
    parts = f'a random part of the sounds of "{source}" (in that condition, by {own})' if source else own
    text = (
        f"In {listed(names, most=40)}, coherence was taken from {usable.coherence[0]:g} to {usable.coherence[-1]:g} Hz "
        f"in steps of {settings.coherence_step:g} Hz, and cross-correlation from {usable.xcorr[0]:g} to "
        f"{usable.xcorr[-1]:g} Hz in steps of {settings.frequency_step:g} Hz. In each of {settings.surrogates} "
        f"surrogates every sound was replaced by {parts}, alike for all repeats and participants. "
    )
    if settings.bands:
        fixed = (f"{name} ({low:g} to {high:g} Hz)" for name, (low, high) in settings.bands.items())
        return f"{text}The bands were fixed: {listed(fixed, most=40)}."
    return (
        f"{text}Bands were the runs of frequencies at which the mean over all participants and regions in "
        f"{listed(band_conditions(plan, settings))} exceeded the surrogates' maximum over frequencies "
        f"(p ≤ {settings.alpha:g}), split at 4, 8, 13 and 30 Hz; a measure with none took the conventional bands. "
        "Values in bands chosen from the same data are biased against chance, but not between groups."
    )
