"""The methods text of the steady-state analysis."""

from entrainlab.analyses.errors import listed
from entrainlab.analyses.pipelines.assr.settings import AssrSettings
from entrainlab.analyses.pipelines.core.check import region_pairs
from entrainlab.analyses.pipelines.core.methods import describe_averaging
from entrainlab.analyses.pipelines.core.pipeline import Methods
from entrainlab.analyses.pipelines.core.plan import Plan

_PICTON = (
    "Picton, T. W., John, M. S., Dimitrijevic, A., & Purcell, D. (2003). Human auditory steady-state responses. "
    "International Journal of Audiology, 42(4), 177–219."
)
_VICTOR = (
    "Victor, J. D., & Mast, J. (1991). A new statistic for steady-state evoked potentials. "
    "Electroencephalography and Clinical Neurophysiology, 78(5), 378–388."
)


def methods(plan: Plan, settings: AssrSettings) -> Methods:
    return Methods(
        [_describe_epochs(plan, settings), _describe_measures(plan, settings)],
        [_PICTON if settings.test == "hotelling" else _VICTOR],
    )


def _describe_epochs(plan: Plan, settings: AssrSettings) -> str:
    rates = listed((f"{each.rate:g} Hz ({name})" for name, each in plan.study.conditions.items()), most=40)
    sentences = [
        f"Trials were cut into epochs of {settings.epoch:g} s." if settings.epoch else "Each trial was one epoch."
    ]
    if settings.noise_limit:
        sentences.append(
            "A recording was left out if a region's mean peak-to-peak amplitude exceeded "
            f"{settings.noise_limit:g} times the median over all channels."
        )
    if settings.keep_epochs:
        sentences.append(f"The {settings.keep_epochs} epochs with the smallest peak-to-peak amplitude were kept.")
    if settings.equal_epochs:
        sentences.append("Within a condition, all recordings were cut to the same number of epochs, the quietest.")
    slope = " and a slope" if settings.detrend else ""
    sentences.append(
        f"A sinusoid with a constant{slope} was fitted to each epoch at the exact rate, {rates}, with phase "
        "referred to sound onset."
    )
    return " ".join(sentences)


def _describe_measures(plan: Plan, settings: AssrSettings) -> str:
    test = "Hotelling's T² (Picton et al., 2003)" if settings.test == "hotelling" else "T²circ (Victor & Mast, 1991)"
    over = f"windows of {settings.window_cycles:g} cycles with 50% overlap" if settings.window_cycles else "epochs"
    synchrony = " and inter-hemispheric phase synchrony were" if region_pairs(plan.study) else " was"
    sentences = [
        "Peak amplitude and phase are those of the vector mean over epochs, and noise is its standard error.",
        *describe_averaging(plan),
        f"A response counted as detected at p < {settings.alpha:g} by {test}.",
        f"SNR is the power of the mean epoch at the rate over the mean of the bins within {settings.snr_width:g} Hz "
        f"(at least {settings.snr_bins}) on each side, harmonics excepted; "
        "induced SNR is the same ratio in the mean Hann-windowed "
        "power of single epochs, without the two adjacent bins.",
        f"Inter-trial coherence{synchrony} taken over {over}.",
        f"Their p values, and the test's where a region has several signals, came from {settings.permutations} "
        "random sign flips of whole epochs (for induced SNR, exchanges of bins within epochs).",
    ]
    if settings.compare:
        sentences.append("The time to equal SNR is the squared ratio of two conditions' amplitudes.")
    return " ".join(sentences)
