"""Telling sounds apart by the responses to them: their acoustics, phonemes and meanings."""

from typing import TYPE_CHECKING

from entrainlab.analyses.pipelines.core.pipeline import Pipeline
from entrainlab.analyses.pipelines.decoding.catalogue import make_catalogue
from entrainlab.analyses.pipelines.decoding.check import check, read_scores
from entrainlab.analyses.pipelines.decoding.features import count_samples, load_features
from entrainlab.analyses.pipelines.decoding.groups import compare_matched, compare_models, summarise_models
from entrainlab.analyses.pipelines.decoding.lags import add_sweep, find_lag_clusters
from entrainlab.analyses.pipelines.decoding.measure import measure_participant
from entrainlab.analyses.pipelines.decoding.methods import methods
from entrainlab.analyses.pipelines.decoding.reading import Epochs
from entrainlab.analyses.pipelines.decoding.settings import DecodingSettings
from entrainlab.analyses.results.cache import fingerprints
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.results.schema import MeasureInfo, TableInfo

if TYPE_CHECKING:
    from entrainlab.analyses.execution.analysis import Analysis

__all__ = ["compare_groups", "decode_items"]

MEASURES = {
    "accuracy": MeasureInfo(
        "Decoding accuracy", "ratio", "The share of held-out pairs of items that were told apart; chance is 0.5."
    ),
    "reconstruction_r": MeasureInfo(
        "Reconstruction r",
        "signed",
        "The mean correlation of a held-out item's features with their reconstruction, beyond what all items share.",
    ),
    "accuracy_by_lag": MeasureInfo(
        "Accuracy by lag",
        "signed",
        "Each point is the centre of a window of lags by which the brain follows the sound.",
    ),
    "envelope": MeasureInfo(
        "Envelope",
        "signed",
        "The first items of each category, each reconstructed by a model that never saw it. The chance line is the "
        "reconstruction that needs no response.",
    ),
    "accuracy_threshold": MeasureInfo("Accuracy threshold", "ratio", "The 95th percentile with permuted labels."),
    "evoked_snr": MeasureInfo(
        "Evoked SNR", "ratio", "The averages' RMS during the sound over that in the baseline. Noise gives 1 or more."
    ),
    "items": MeasureInfo("Items kept", "ratio"),
    "trials_per_item": MeasureInfo("Trials per item", "ratio"),
    "trials_left_out": MeasureInfo("Trials left out", "ratio"),
}
TABLES = {
    "decoding_summary": TableInfo(
        "Average decoding results",
        "Mean accuracy, and in brackets the number of participants whose own permutation test was significant. "
        "* More than half of a group decode.",
    ),
    "group_comparisons": TableInfo(
        "Accuracy between groups",
        "Two-sided Student's t tests where more than half of either group decode. FDR runs over a region's models, "
        "and separately over its windows of lags. A small p of equivalence, which is uncorrected, speaks for no "
        "difference of note. A window that was chosen from these data inflates its difference.",
    ),
    "lag_clusters": TableInfo(
        "Clusters of lags between groups",
        "Mass is the sum of t. Each two-sided p is corrected over lags, but not over conditions, regions or features. "
        "It shows that the groups differ, not where the difference starts or ends.",
    ),
    "matched_comparisons": TableInfo(
        "Accuracy between matched groups", "The same tests in the matched participants alone, who are fewer."
    ),
    "matched_pairs": TableInfo("Matched participants", "Pairs with like values of the score in match_on."),
}
PIPELINE = Pipeline(
    name="decoding",
    title="Decoding sounds",
    settings=DecodingSettings,
    measures=MEASURES,
    tables=TABLES,
    check=check,
    methods=methods,
    suits=lambda condition: not (condition.stimulus or condition.envelope or condition.rate),
    needs="items that differ from trial to trial, and so no `stimulus`, `envelope` or `rate`",
)


def decode_items(work: "Analysis") -> None:
    """Add every participant's accuracies, reconstructions, lag curves, quality and exclusions to the tables."""
    study, settings = work.plan.study, work.settings
    catalogue, epochs, notes = make_catalogue(work.plan, settings), {}, Rows()
    for name, category in catalogue.categories.items():
        # Participants then find the features in the cache.
        load_features(work.cache, study, category, settings)
        epochs[name] = Epochs(
            items=[item.model_copy(update={"sound": "", "textgrid": ""}) for item in category.items],
            sfreq=settings.sfreq,
            before=-settings.samples(settings.baseline)[0],
            after=count_samples(study, category, settings),
        )
    results = work.map(measure_participant, epochs, catalogue.categories, settings.measuring, study.seed)
    for each in results.values():
        for sweep in each.sweeps:
            add_sweep(sweep, settings, each.rows)
    for message in catalogue.warnings:
        notes.warn(message)
    for message in catalogue.remarks:
        notes.inform(message)
    work.add({participant: each.rows for participant, each in results.items()})
    work.add(notes)
    # The record takes the files that belong to no one participant from here.
    work.shared_inputs |= fingerprints([study.path(settings.items)] if settings.items else [], study.file.parent)
    for category in catalogue.categories.values():
        work.shared_inputs |= category.files
    work.require_measures()


def compare_groups(work: "Analysis") -> None:
    """Add the summary of all models and, with two groups or more, the tests between them."""
    work.require_measures()
    settings, measures = work.settings, work.tables["measures"]
    accuracy = measures[measures["measure"] == "accuracy"]
    groups = [group for group in work.plan.cohort.groups if (accuracy["group"] == group).any()]
    tables = {
        "decoding_summary": summarise_models(accuracy, groups, settings.alpha),
        "group_comparisons": compare_models(accuracy, groups, settings),
        "lag_clusters": find_lag_clusters(work.tables["curves"], groups, settings, work.study.seed),
    }
    if settings.match_on:
        scores = read_scores(work.plan, settings.match_on)
        tables["matched_comparisons"], tables["matched_pairs"] = compare_matched(accuracy, scores, groups, settings)
    if len(groups) > 1 and tables["group_comparisons"].empty:
        notes = Rows()
        notes.warn("In no model do more than half of a group decode, so there are no t tests between groups.")
        work.add(notes)
    work.tables |= {name: table for name, table in tables.items() if len(table)}
