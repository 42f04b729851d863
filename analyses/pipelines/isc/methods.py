"""The methods text of the inter-subject correlation."""

from entrainlab.analyses.cortex import VERTICES
from entrainlab.analyses.errors import listed
from entrainlab.analyses.pipelines.core.pipeline import Methods
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.pipelines.core.source_methods import describe_operator
from entrainlab.analyses.pipelines.isc.layout import plan_reading, pool_conditions, read_scores
from entrainlab.analyses.pipelines.isc.settings import IscSettings
from entrainlab.analyses.stats.clusters.engine import REFERENCE

_THIEDE = (
    "Thiede, A., Glerean, E., Kujala, T., & Parkkonen, L. (2020). Atypical MEG inter-subject correlation during "
    "listening to continuous natural speech in dyslexia. NeuroImage, 216, 116799."
)
_CHEN = (
    "Chen, G., Shin, Y.-W., Taylor, P. A., Glen, D. R., Reynolds, R. C., Israel, R. B., & Cox, R. W. (2016). "
    "Untangling the relatedness among correlations, part I: Nonparametric approaches to inter-subject correlation "
    "analysis at the group level. NeuroImage, 142, 248–259."
)


def methods(plan: Plan, settings: IscSettings) -> Methods:
    regions = plan.study.regions.values()
    is_described = any(not (each.channels or each.dipole) for each in regions)
    model = describe_operator(plan) if settings.cortex and not is_described else Methods([])
    has_maps = settings.cortex or any(each.combine == "measures" and not each.dipole for each in regions)
    paragraphs = [_describe_signals(plan, settings), _describe_pairs(plan, settings)]
    paragraphs.append(_describe_tests(plan, settings, has_maps))
    references = [_CHEN, *[_THIEDE] * (settings.signal == "envelope"), *[REFERENCE] * has_maps]
    return Methods([*model.paragraphs, *paragraphs], [*model.references, *references])


def _describe_signals(plan: Plan, settings: IscSettings) -> str:
    reading, sentences = plan_reading(plan, settings), []
    if bands := [f"{name} ({edges[0]:g} to {edges[1]:g} Hz)" for name, edges in reading.bands.items() if edges]:
        sentences.append(f"Signals were filtered into {listed(bands, most=40)} (third-order Butterworth, zero phase).")
    if settings.signal == "waveform":
        sentences.append(f"Waveforms were sampled at {reading.sfreq:g} Hz.")
    else:
        sentences.append(
            "Envelopes were the magnitude of the analytic signal, low-pass filtered at "
            f"{reading.lowpass:g} Hz and sampled at {reading.sfreq:g} Hz. Unlike in Thiede et al. (2020), that filter "
            "had zero phase and each envelope was padded with its own mean, so that no start-up ramp was shared."
        )
    if settings.cortex:
        sentences.append(
            "On the cortex, the inverse operator was applied to the analytic signal before the norm over orientations "
            f"was taken, and envelopes were morphed to {2 * VERTICES[plan.study.sources.level]:,} template vertices."
        )
    if plan.study.preprocessing.reject:
        sentences.append("Rejection looked at each second, and set it and its neighbours to the signal's mean.")
    return " ".join(sentences)


def _describe_pairs(plan: Plan, settings: IscSettings) -> str:
    repeats = "averaged within each participant" if settings.average_repeats else "matched in their order"
    pooled = [
        f'"{name}" was made of {listed(parts, most=40)}. '
        for name, parts in pool_conditions(plan, settings).items()
        if len(parts) > 1
    ]
    return (
        f"Presentations were aligned by their triggers and cut to a common length; any repeats were {repeats}. "
        f"{''.join(pooled)}Inter-subject correlation (ISC) was Pearson's r between two participants. It was averaged "
        "as Fisher z over presentations (weighted by duration), over a region's signals, and for each participant "
        f"over the others of their group. That participant's mean r was tested against {settings.permutations:,} "
        "circular shifts of their time course."
    )


def _describe_tests(plan: Plan, settings: IscSettings, has_maps: bool) -> str:
    sentences = [
        f"Tests of the cohort rearranged participants and never pairs (Chen et al., 2016), {settings.permutations:,} "
        "times or in every way if there were fewer. A group's mean ISC was tested one-sided by flipping signs."
    ]
    if len(plan.cohort.groups) > 1:
        sentences.append(
            "Groups were compared two-sided by the difference between the means of their own pairs, reported as t."
        )
    if scores := list(read_scores(plan, settings)):
        model = "mean score" if settings.mantel == "mean" else "absolute difference in score"
        sentences.append(
            f"Two-sided Mantel tests took Spearman's r between all pairs' ISC and their {model} in "
            f"{listed(scores, most=40)}{', with scores permuted within groups' * settings.within_groups}."
        )
    sentences.append("A region's p was corrected by the maximum over bands and any scores.")
    if has_maps:
        sentences.append(
            f"In maps, neighbours with an uncorrected p under about {settings.threshold_p:g} formed clusters. Their "
            f"mass was tested at {settings.alpha:g} against the largest over all bands and any scores (Maris & "
            "Oostenveld, 2007); a cluster's extent is not itself tested."
        )
    return " ".join(sentences)
