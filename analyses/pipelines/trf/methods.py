"""The methods text of the temporal response functions."""

from entrainlab.analyses.errors import listed
from entrainlab.analyses.pipelines.core.pipeline import Methods
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.pipelines.trf.settings import TrfSettings

_CROSSE = (
    "Crosse, M. J., Di Liberto, G. M., Bednar, A., & Lalor, E. C. (2016). The multivariate temporal response "
    "function (mTRF) toolbox: A MATLAB toolbox for relating neural signals to continuous stimuli. Frontiers in Human "
    "Neuroscience, 10, 604."
)
_HAUFE = (
    "Haufe, S., Meinecke, F., Görgen, K., Dähne, S., Haynes, J.-D., Blankertz, B., & Bießmann, F. (2014). On the "
    "interpretation of weight vectors of linear models in multivariate neuroimaging. NeuroImage, 87, 96–110."
)


def methods(plan: Plan, settings: TrfSettings) -> Methods:
    paragraphs = [f"{_describe_features(plan, settings)} {_describe_models(settings)}", _describe_validation(settings)]
    return Methods(paragraphs, [_CROSSE] + [_HAUFE] * (settings.direction != "forward"))


def _describe_features(plan: Plan, settings: TrfSettings) -> str:
    names = {
        "envelope": "its envelope",
        "onset": "its onsets (the half-wave rectified slope of the envelope)",
        "spectrogram": f"its auditory spectrogram in {settings.spectrogram_bands} bands",
    }
    text = f"Each sound was described at {settings.sfreq} Hz by {listed(names[each] for each in settings.features)}."
    if settings.features == ["spectrogram"]:
        return text
    ready = [each.envelope is not None for each in plan.study.conditions.values()]
    if all(ready):
        return f"{text} Envelopes were supplied ready."
    kind = "the mean over 32 gammatone bands" if settings.envelope == "cochlear" else "the Hilbert magnitude"
    return f"{text} An envelope was {kind}{', unless it was supplied ready' * any(ready)}."


def _describe_models(settings: TrfSettings) -> str:
    lags = 1000 * settings.designs[0].lags / settings.sfreq
    sentences = [
        f"Temporal response functions (Crosse et al., 2016) were fitted by ridge regression at lags of {lags[0]:.0f} "
        f"to {lags[-1]:.0f} ms, positive when the brain follows the sound."
    ]
    if settings.direction != "backward":
        sentences.append(
            "A forward model predicted each of a region's signals, and their correlations were averaged. Its weights "
            f"were read with one penalty for everyone, {settings.response_penalty:g} times a predictor's variance."
        )
    if settings.direction != "forward":
        sentences.append(
            "A backward model reconstructed the sound from all of a region's signals, and its weights were turned "
            "into patterns (Haufe et al., 2014)."
        )
    first, last = lags[settings.searched][[0, -1]]
    sentences.append(f"A peak was the highest local maximum from {first:.0f} to {last:.0f} ms, timed by a parabola.")
    return " ".join(sentences).replace(" -", " −")


def _describe_validation(settings: TrfSettings) -> str:
    penalties = settings.penalties
    criterion = {
        "forward": "the least squared error",
        "backward": "the highest correlation",
        "both": "the least squared error (forward) or the highest correlation (backward)",
    }[settings.direction]
    choice = (
        f"The penalty was fixed at {penalties[0]:g} times a predictor's variance."
        if len(penalties) == 1
        else f"Of {len(penalties)} penalties from {penalties[0]:g} to {penalties[-1]:g} times a predictor's variance, "
        f"the one with {criterion} was chosen by a further cross-validation within the training folds."
    )
    return (
        f"The distinct sound was cut into {settings.folds} folds, with all hearings of a stretch in one fold and a gap "
        "of the lag span between folds. Each stretch was centred, and predictors were scaled by the training folds "
        f"alone. {choice} Pearson's r was averaged over the held-out folds; weights came from a model of all folds. "
        f"In each of {settings.permutations} permutations, sound and brain were shifted circularly against each other "
        "within every stretch, alike for all its hearings, and the models were fitted again with the same penalties."
    )
