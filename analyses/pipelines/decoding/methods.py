"""The methods text of the decoding analysis."""

from entrainlab.analyses.errors import listed
from entrainlab.analyses.pipelines.core.pipeline import Methods
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.pipelines.decoding.catalogue import Catalogue, make_catalogue
from entrainlab.analyses.pipelines.decoding.settings import STATIC, DecodingSettings
from entrainlab.analyses.sound.features import HIGHEST, LOWEST, RATES, SCALES
from entrainlab.analyses.stats.clusters.engine import REFERENCE as CLUSTERS

NORA = (
    "Nora, A., et al. (2024). Impaired cortical tracking of speech in children with developmental language disorder. "
    "Journal of Neuroscience, 44(22), e2048232024."
)


def methods(plan: Plan, settings: DecodingSettings) -> Methods:
    catalogue = make_catalogue(plan, settings)
    swept: list[str] = [name for name in catalogue.features if name in settings.sweep]
    paragraphs = [
        _describe_responses(catalogue, settings),
        _describe_features(plan, catalogue, settings),
        " ".join([*_describe_models(catalogue.features, settings), *_describe_sweep(swept, settings)]),
    ]
    people = plan.cohort.table[plan.cohort.table["participant"].isin([e.recording.participant for e in plan.entries])]
    if people.loc[people["group"] != "", "group"].nunique() < 2:
        return Methods(paragraphs, [NORA])
    return Methods([*paragraphs, _describe_groups(bool(swept), settings)], [NORA, *[CLUSTERS] * bool(swept)])


def _span(times: list[float]) -> str:
    return f"{1000 * times[0]:g} to {1000 * times[1]:g} ms".replace("-", "−")


def _numbers(values: tuple[float, ...]) -> str:
    return listed((f"{each:g}" for each in values), most=40)


def _describe_responses(catalogue: Catalogue, settings: DecodingSettings) -> str:
    counts = listed((f'"{name}" ({len(each.items)} items)' for name, each in catalogue.categories.items()), most=40)
    fewer = f" Items with fewer than {settings.min_trials} trials were left out." * (settings.min_trials > 1)
    return (
        f"Sounds were decoded after Nora et al. (2024), separately in {counts}. Each item's trials were averaged, "
        f"resampled to {settings.sfreq} Hz and corrected to a baseline of {_span(settings.baseline)}, and each signal "
        f"was divided by its root mean square in that baseline over the category's items.{fewer}"
    )


def _describe_features(plan: Plan, catalogue: Catalogue, settings: DecodingSettings) -> str:
    words = {
        "envelope": "the envelope (the spectrogram's mean over bands)",
        "spectrogram": "the spectrogram",
        "phonemes": f"the phonemes with at least {settings.min_phoneme_count} instances among all the items",
        "spectrum": "the spectrum (the spectrogram's mean over time)",
        "modulation": f"the modulation power at {_numbers(SCALES)} cycles an octave and {_numbers(RATES)} Hz",
        "semantics": "semantic vectors",
    }
    sentences = [f"The features were {listed(words[name] for name in catalogue.features)}."]
    if set(catalogue.features) - {"phonemes", "semantics"}:
        bands = settings.spectrogram_bands
        sentences.append(f"The spectrogram had {bands} gammatone bands from {LOWEST:g} to {HIGHEST:g} Hz.")
    sentences.append("All of a region's signals entered one model.")
    narrowed: dict[str, list[str]] = {}
    for name in catalogue.features:
        regions = [f'"{region}"' for region in plan.study.regions if settings.decodes_in(name, region)]
        if len(regions) < len(plan.study.regions):
            narrowed.setdefault(listed(regions), []).append(name)
    sentences += [f"Decoding of the {listed(names)} used only {where}." for where, names in narrowed.items()]
    return " ".join([*sentences, *catalogue.remarks])


def _describe_models(features: list[str], settings: DecodingSettings) -> list[str]:
    timed, static = [each for each in features if each not in STATIC], [each for each in features if each in STATIC]
    sentences, penalties = [], settings.options().penalties
    if timed:
        sentences.append(
            f"Each frame of the {listed(timed)} was predicted by ridge regression from the response "
            f"{_span(settings.lags)} later, and tested with {settings.permutations} permutations of the items' labels."
        )
    if "phonemes" in timed:
        kind = "logistic regression in its place" if settings.classifier == "logistic" else "least squares on ±1"
        sentences.append(f"Phonemes were fitted by {kind}.")
    if timed and settings.remove_shared:
        sentences.append("The time course that training items shared after onset and before offset was discounted.")
    if static:
        sentences.append(
            f"Static features ({listed(static)}) were predicted by ridge regression from the response at "
            f"{_span(settings.static_window)}, and tested with {settings.static_permutations} permutations."
        )
    scaled = {"features": settings.standardise, "signals": settings.scale_sensors}
    if any(scaled.values()):
        sentences.append(f"The {listed(key for key in scaled if scaled[key])} were standardised in the training items.")
    among = "the training items" if settings.selection == "nested" else "a half of the items without the held-out ones"
    chosen = f"chosen for each feature from {_numbers(penalties)} by leaving one item out of {among}"
    return [
        *sentences,
        f"The penalty per predictor was {chosen if len(penalties) > 1 else _numbers(penalties)}.",
        "Accuracy is the share of all held-out pairs in which the correlations of reconstructions with their own "
        f"originals summed higher than with each other's{', over the length of the shorter item' * bool(timed)}.",
        "Reconstructions and their correlations left out one item at a time.",
    ]


def _describe_sweep(swept: list[str], settings: DecodingSettings) -> list[str]:
    if not swept:
        return []
    tested = f", each with {settings.sweep_permutations} permutations" * bool(settings.sweep_permutations)
    means = f", and accuracy was averaged over {listed(map(_span, settings.windows))}" * bool(settings.windows)
    windows = f"{len(settings.sweep_windows)} windows of lags, {1000 * settings.lag_window:g} ms wide"
    return [f"Decoding of the {listed(swept)} was repeated in {windows}{tested}{means}."]


def _describe_groups(swept: bool, settings: DecodingSettings) -> str:
    sentences = [
        f"Where more than half of either group decoded (p < {settings.alpha:g}), groups were compared by two-sided "
        "Student's t tests, with the false discovery rate controlled over each region's models"
        f"{' and, separately, its windows of lags' * bool(swept and settings.windows)}, and by two one-sided tests "
        f"of equivalence at d = ±{settings.equivalence_bound:g}."
    ]
    if settings.match_on:
        sentences.append(
            f'These tests were repeated in participants matched one to one on "{settings.match_on}", to within '
            f"{settings.match_tolerance:g} standard deviations."
        )
    if swept:
        sentences.append(
            "Differences over lags were tested by the mass of clusters of t at two-sided p < 0.05, against the "
            f"largest in each of up to {settings.cluster_permutations} permutations of the groups (Maris & "
            "Oostenveld, 2007)."
        )
    return " ".join(sentences)
