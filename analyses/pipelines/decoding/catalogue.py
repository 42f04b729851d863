"""Which items each category has, where their files are, and which features those allow."""

import filecmp
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import Field

from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.pipelines.decoding.settings import FEATURES, DecodingSettings
from entrainlab.analyses.results.cache import fingerprints
from entrainlab.analyses.sound.textgrid import read_textgrid
from entrainlab.analyses.study.items import (
    Item,
    find_item_events,
    name_stimulus,
    read_items,
    read_semantics,
    select_events,
)
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.presentations import find_sound
from entrainlab.analyses.study.settings import Settings
from entrainlab.analyses.study.tables import spelling_key

#: What an item must have for a feature.
NEEDS = dict.fromkeys(FEATURES, "sound") | {"phonemes": "sound and TextGrid", "semantics": "semantic vector"}


class Category(Settings):
    """The items of one condition that were played to anyone."""

    items: list[Item]
    #: For each feature that can be decoded, the indices of the items that have it.
    features: dict[str, list[int]]
    sound_channel: int | None
    #: Fingerprints of the files behind the features.
    files: dict[str, str]
    #: How often each phoneme occurs in the other categories.
    other_phonemes: dict[str, int] = Field(default_factory=dict)


@dataclass
class Catalogue:
    categories: dict[str, Category] = field(default_factory=dict)
    #: What a user may want to mend, and what is merely so.
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def features(self) -> list[str]:
        return [name for name in FEATURES if any(name in each.features for each in self.categories.values())]


def make_catalogue(plan: Plan, settings: DecodingSettings) -> Catalogue:
    """Lay the item table, or else the events' sound files, over the conditions. Reads no sound and no recording."""
    study, catalogue = plan.study, Catalogue()
    table = _read_table(study, settings.items, catalogue.warnings) if settings.items else None
    wanted = [name for name in FEATURES if name in (settings.features or FEATURES)]
    semantics = study.path(settings.semantics) if settings.semantics and "semantics" in wanted else None
    meanings = set(read_semantics(semantics, catalogue.warnings)) if semantics else set()
    fewest, analysed = settings.options().fewest_items, {"", *map(spelling_key, study.conditions)}
    unused = {f'"{item.category}"' for item in table or () if spelling_key(item.category) not in analysed}
    if unused and not settings.conditions:
        catalogue.warnings.append(f"The items of {listed(sorted(unused))} are not used: no condition has that name.")
    for name, condition in study.conditions.items():
        items = _list_items(plan, name, table, catalogue.warnings)
        if len(items) < fewest:
            raise InputError(
                f'Condition "{name}" has {len(items)} item{"s" * (len(items) != 1)}, but decoding with these settings '
                f"needs {fewest}; with one penalty it needs 5. Add items, or leave it out with "
                "analyses.decoding.conditions."
            )
        having = {feature: _find_having(feature, items, meanings) for feature in wanted}
        features = {feature: own for feature, own in having.items() if len(own) >= fewest}
        _report_lacking(name, items, having, settings, catalogue)
        if not features:
            raise InputError(
                f'Condition "{name}": fewer than {fewest} items have a '
                f"{' or a '.join(dict.fromkeys(NEEDS[each] for each in wanted))}. Add those to the item table or the "
                "semantics, or leave the condition out with analyses.decoding.conditions."
            )
        paths = [*_list_files(study, items, "phonemes" in features), *filter(None, [semantics])]
        catalogue.categories[name] = Category(
            items=items,
            features=features,
            sound_channel=condition.sound_channel,
            files=fingerprints(paths, study.file.parent),
        )
    counts = {name: _count_phonemes(study, each, settings) for name, each in catalogue.categories.items()}
    for name, category in catalogue.categories.items():
        others = dict(sum(counts.values(), Counter()) - counts[name])
        catalogue.categories[name] = category.model_copy(update={"other_phonemes": others})
    return catalogue


def _count_phonemes(study: Study, category: Category, settings: DecodingSettings) -> Counter[str]:
    counts: Counter[str] = Counter()
    for index in category.features.get("phonemes", ()):
        # `check` names a TextGrid that cannot be read.
        with suppress(InputError):
            intervals = read_textgrid(study.path(category.items[index].textgrid), settings.phoneme_tier)
            counts.update(label for _, _, label in intervals)
    return counts


def _list_files(study: Study, items: Sequence[Item], textgrids: bool) -> Iterator[Path]:
    for item in items:
        yield from (study.path(each) for each in (item.sound, item.textgrid if textgrids else "") if each)


def _relate(study: Study, path: Path) -> str:
    return Path(os.path.relpath(path, study.file.parent)).as_posix()


def _read_table(study: Study, table: str, notes: list[str]) -> list[Item]:
    """The table's items, with files looked for beside it, beside the study file and among BIDS' stimuli."""
    path = study.path(table)
    folders = [path.parent, study.file.parent, study.path(study.recordings.bids or ".") / "stimuli"]

    def locate(written: str) -> str:
        paths = [folder / Path(written.replace("\\", "/")).expanduser() for folder in folders]
        return written and _relate(study, next((each for each in paths if each.is_file()), paths[0]))

    return [
        item.model_copy(update={"sound": locate(item.sound), "textgrid": locate(item.textgrid)})
        for item in read_items(path, notes)
    ]


def _find_stimuli(plan: Plan, name: str) -> dict[str, list[str]]:
    """The files that each ``stim_file`` of a condition's events stands for."""
    study, condition = plan.study, plan.study.conditions[name]
    files: dict[str, set[Path]] = {}
    for entry in plan.entries_of(name):
        for stimulus, event in {each.stimulus: each for each in select_events(entry.events, condition)}.items():
            if path := find_sound(study, entry.recording, condition, event):
                files.setdefault(stimulus, set()).add(path)
    return {stimulus: sorted(_relate(study, path) for path in paths) for stimulus, paths in sorted(files.items())}


def _list_items(plan: Plan, name: str, table: list[Item] | None, warnings: list[str]) -> list[Item]:
    stimuli, condition = _find_stimuli(plan, name), plan.study.conditions[name]
    items = _name_stimuli(name, stimuli) if table is None else _choose_rows(name, table, stimuli)
    heard: dict[int, set[str]] = {}
    strays = 0
    for entry in plan.entries_of(name):
        played = find_item_events(entry.events, condition, items)
        strays += len({event.onset for event in select_events(entry.events, condition)}) - len(played)
        for event, index in played:
            heard.setdefault(index, set()).add(event.stimulus)
    if not heard:
        raise InputError(
            f'No event of condition "{name}" fits an item such as "{items[0].name}". Give each item its code or '
            "label in the item table's column `event`."
        )
    if strays and condition.event:
        warnings.append(f'{strays} events of condition "{name}" fit none of its items, and are not used.')
    if unheard := [item.name for index, item in enumerate(items) if index not in heard and item.category]:
        warnings.append(f'No event of condition "{name}" plays {listed(unheard)}. Check their `event`.')
    return [
        _settle_sound(plan.study, items[index], [file for each in own - {""} for file in stimuli[each]], warnings)
        for index, own in sorted(heard.items())
    ]


def _name_stimuli(name: str, stimuli: dict[str, list[str]]) -> list[Item]:
    """An item for each sound file, named after it."""
    if not stimuli:
        raise InputError(
            f'Condition "{name}" has no items. Set analyses.decoding.items, or give its events a stim_file.'
        )
    spellings: dict[str, list[str]] = {}
    for stimulus, files in stimuli.items():
        spellings.setdefault(files[0], []).append(stimulus)
    stems = [name_stimulus(file) for file in spellings]
    return [
        Item(name=stem if stems.count(stem) == 1 else file, stim_files=tuple(own))
        for stem, (file, own) in zip(stems, spellings.items(), strict=True)
    ]


def _choose_rows(name: str, table: list[Item], stimuli: dict[str, list[str]]) -> list[Item]:
    """A category's rows, each with the ``stim_file``s that are its sound or, failing that, bear its name."""
    rows = [item for item in table if spelling_key(item.category) in ("", spelling_key(name))]
    if not rows:
        hint = suggestion(name, (item.category for item in table))
        raise InputError(f'The item table has no category "{name}", as that condition is named. {hint}')

    def spell(item: Item) -> tuple[str, ...]:
        same = [each for each, files in stimuli.items() if item.sound in files]
        names = {spelling_key(item.name), spelling_key(name_stimulus(item.sound))}
        return tuple(same or (each for each in stimuli if spelling_key(name_stimulus(each)) in names))

    return [item if item.event else item.model_copy(update={"stim_files": spell(item)}) for item in rows]


def _settle_sound(study: Study, item: Item, played: list[str], warnings: list[str]) -> Item:
    """The item with the sound that its events name, unless the table gives one."""
    files = sorted(set(played))
    if item.sound:
        own = spelling_key(name_stimulus(item.sound))
        if others := [each for each in files if spelling_key(name_stimulus(each)) != own]:
            warnings.append(
                f'Item "{item.name}" is decoded as {item.sound}, but its events name {listed(others, most=3)}. '
                "Check its row of the item table."
            )
        return item
    first, *rest = [study.path(each) for each in files] or [Path()]
    if not all(first.is_file() and each.is_file() and filecmp.cmp(first, each, shallow=False) for each in rest):
        raise InputError(
            f'The events of item "{item.name}" name different sounds: {listed(files, most=3)}. Make each an item, '
            "or give the item's `sound` in the item table."
        )
    return item.model_copy(update={"sound": files[0]}) if files else item


def _find_having(feature: str, items: Sequence[Item], meanings: set[str]) -> list[int]:
    if feature == "semantics":
        return [index for index, item in enumerate(items) if spelling_key(item.name) in meanings]
    return [index for index, item in enumerate(items) if item.sound and (item.textgrid or feature != "phonemes")]


def _report_lacking(
    name: str, items: Sequence[Item], having: dict[str, list[int]], settings: DecodingSettings, catalogue: Catalogue
) -> None:
    for need in dict.fromkeys(NEEDS[feature] for feature in having):
        features = [feature for feature in having if NEEDS[feature] == need]
        own = having[features[0]]
        lacking = [item.name for index, item in enumerate(items) if index not in own]
        if not own and (features != ["semantics"] or settings.semantics):
            catalogue.remarks.append(f'No item of "{name}" has a {need}, so it has no model of {listed(features)}.')
        elif own and lacking:
            enough = len(own) >= settings.options().fewest_items
            outcome = f"The other {len(own)} are used for" if enough else "Too few are left for"
            catalogue.warnings.append(
                f'In "{name}", there is no {need} for {listed(lacking)}. {outcome} {listed(features)}.'
            )
