"""Problems of the decoding analysis that tables, events, sounds and TextGrids already show."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

import pandas as pd

from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.pipelines.core.check import caught
from entrainlab.analyses.pipelines.core.pipeline import Problem
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.pipelines.decoding.catalogue import NEEDS, Catalogue, Category, make_catalogue
from entrainlab.analyses.pipelines.decoding.features import code_phonemes, count_frames
from entrainlab.analyses.pipelines.decoding.settings import DecodingSettings
from entrainlab.analyses.sound.audio import read_sound
from entrainlab.analyses.study.items import Item, find_item_events
from entrainlab.analyses.study.tables import find_column

_MOST_FILES = 5


def check(plan: Plan, settings: DecodingSettings) -> Iterator[Problem]:
    yield from _check_settings(plan, settings)
    try:
        catalogue = make_catalogue(plan, settings)
    except InputError as error:
        yield Problem(str(error))
        return
    yield from (Problem(message, "warning") for message in catalogue.warnings)
    yield from _check_features(catalogue, settings)
    regions = plan.study.regions
    if idle := [each for each in catalogue.features if not any(settings.decodes_in(each, name) for name in regions)]:
        message = f"analyses.decoding.feature_regions leaves no region for {listed(idle)}. Add the key `others`."
        yield Problem(message, "warning" if settings.regions else "error")
    yield from _check_shared_events(plan, catalogue)
    for name, category in catalogue.categories.items():
        yield from _check_files(plan, name, category, settings)


def read_scores(plan: Plan, name: str) -> pd.Series:
    """The score that participants are matched on, by id."""
    table = plan.cohort.table.set_index("participant")
    scores = table[find_column(table, name, "analyses.decoding.match_on: the participants' table")]
    if not pd.api.types.is_numeric_dtype(scores):
        raise InputError(f'analyses.decoding.match_on: "{name}" does not hold numbers. Name a score.')
    return scores


def _check_settings(plan: Plan, settings: DecodingSettings) -> Iterator[Problem]:
    regions = plan.study.regions
    for feature, names in settings.feature_regions.items():
        for name in (each for each in names if each.casefold() not in map(str.casefold, regions)):
            message = f'analyses.decoding.feature_regions.{feature}: "{name}" is not an analysed region.'
            yield Problem(f"{message} {suggestion(name, regions)}", "warning" if settings.regions else "error")
    if settings.match_on and (fault := caught(partial(read_scores, plan, settings.match_on))):
        yield Problem(fault)
    if settings.alpha <= 1 / (1 + min(settings.permutations, settings.static_permutations)):
        yield Problem("analyses.decoding: the permutations are too few to give a p below alpha. Draw more.")
    if cut := [name for name, each in plan.study.conditions.items() if each.start or each.duration]:
        yield Problem(f"Decoding takes whole sounds, and ignores the start and duration of {listed(cut)}.", "warning")


def _check_features(catalogue: Catalogue, settings: DecodingSettings) -> Iterator[Problem]:
    """A feature that is asked for by name, or whose table is given, has to be decoded somewhere."""
    for feature in settings.features or ["semantics"] * bool(settings.semantics):
        if feature not in catalogue.features:
            where = "analyses.decoding.semantics, by the items' names" if feature == "semantics" else "the item table"
            yield Problem(
                f"No condition has enough items with a {NEEDS[feature]} to decode {feature}. Give them in {where}, "
                "or leave it out of analyses.decoding.features.",
                "warning" if settings.conditions else "error",
            )
    if settings.windows and not set(settings.sweep) & set(catalogue.features):
        yield Problem("analyses.decoding.windows gives nothing, since no feature in `sweep` is decoded.", "warning")


def _check_shared_events(plan: Plan, catalogue: Catalogue) -> Iterator[Problem]:
    """One event cannot have played two sounds, such as the word "cat" and a cat's call."""
    sounds: dict[tuple[object, float], Item] = {}
    for name, category in catalogue.categories.items():
        for entry in plan.entries_of(name):
            for event, index in find_item_events(entry.events, plan.study.conditions[name], category.items):
                item = category.items[index]
                if (other := sounds.setdefault((entry.recording.key, event.onset), item)).sound != item.sound:
                    yield Problem(
                        f'{entry.events.source}: the event at {event.onset:g} s fits "{other.name}" of '
                        f'"{other.category}" and "{item.name}" of "{name}". Give items or conditions their own events.'
                    )
                    return


def _check_files(plan: Plan, name: str, category: Category, settings: DecodingSettings) -> Iterator[Problem]:
    study = plan.study

    def read(item: Item) -> None:
        read_sound(study.path(item.sound), category.sound_channel)
        count_frames(study, item, settings.sfreq)

    heard = [item for item in category.items if item.sound and set(category.features) != {"semantics"}]
    uses = Counter(item.sound for item in heard)
    if twins := [item.name for item in heard if uses[item.sound] > 1]:
        yield Problem(
            f'In "{name}", the items {listed(twins)} share sounds, so a model would be trained on what it is tested '
            "on. Give each sound one row; with no `event`, that row takes all events with its stim_file."
        )
    faults = [f'Item "{item.name}": {fault}' for item in heard if (fault := caught(partial(read, item)))]
    yield from map(Problem, faults[:_MOST_FILES])
    if len(faults) > _MOST_FILES:
        yield Problem(f'{len(faults) - _MOST_FILES} more sounds of "{name}" cannot be used.')
    coded = "phonemes" in category.features and not faults
    if coded and (fault := caught(partial(code_phonemes, study, category, settings))):
        yield Problem(f'Phonemes of "{name}": {fault}')
