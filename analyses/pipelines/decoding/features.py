"""The features of a category's items, which are computed once and shared through the cache."""

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.pipelines.decoding.catalogue import Category
from entrainlab.analyses.pipelines.decoding.settings import STATIC, DecodingSettings
from entrainlab.analyses.results.cache import Cache, make_key
from entrainlab.analyses.sound import features as acoustic
from entrainlab.analyses.sound.audio import read_sound, sound_duration
from entrainlab.analyses.sound.textgrid import phoneme_features, read_textgrid
from entrainlab.analyses.study.items import Item, read_semantics
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.presentations import SLACK
from entrainlab.analyses.study.tables import spelling_key

#: By feature and then by the item's index: (frames, columns), or (columns,) where static.
Features = dict[str, dict[int, FloatArray]]

_USED = {"semantics", "sfreq", "spectrogram_bands", "phoneme_tier", "min_phoneme_count"}
_FEWEST_FRAMES = 3


def load_features(cache: Cache, study: Study, category: Category, settings: DecodingSettings) -> Features:
    key = make_key(category, settings.model_dump(include=_USED))
    return cache.get("pipelines.decoding.features", key, lambda: _compute(study, category, settings))


def _compute(study: Study, category: Category, settings: DecodingSettings) -> Features:
    derive = {
        "envelope": acoustic.spectrogram_envelope,
        "spectrogram": lambda spectrogram: spectrogram,
        "spectrum": acoustic.mean_spectrum,
        "modulation": lambda spectrogram: acoustic.modulation_power(spectrogram, settings.sfreq),
    }
    features: Features = {name: {} for name in category.features}
    wanted = [name for name in derive if name in features]
    for index in category.features[wanted[0]] if wanted else ():
        sound = read_sound(study.path(category.items[index].sound), category.sound_channel)
        spectrogram = acoustic.auditory_spectrogram(sound, settings.sfreq, settings.spectrogram_bands)
        for name in wanted:
            features[name][index] = derive[name](spectrogram)
    if "phonemes" in features:
        features["phonemes"] = code_phonemes(study, category, settings)[0]
    if "semantics" in features:
        vectors = read_semantics(study.path(str(settings.semantics)))
        features["semantics"] = {
            index: vectors[spelling_key(category.items[index].name)] for index in category.features["semantics"]
        }
    return features


def count_frames(study: Study, item: Item, sfreq: int) -> int:
    frames = round(sound_duration(study.path(item.sound)) * sfreq)
    if frames < _FEWEST_FRAMES:
        raise InputError(f'{item.sound} is shorter than {_FEWEST_FRAMES} samples at sfreq. Leave "{item.name}" out.')
    return frames


def code_phonemes(
    study: Study, category: Category, settings: DecodingSettings
) -> tuple[dict[int, FloatArray], list[str]]:
    """Each item's (frames, phonemes) by its index, and the phonemes' names."""
    indices, intervals, frames = category.features["phonemes"], [], []
    for item in (category.items[index] for index in indices):
        intervals.append(read_textgrid(study.path(item.textgrid), settings.phoneme_tier))
        frames.append(count_frames(study, item, settings.sfreq))
        end, duration = intervals[-1][-1].end, frames[-1] / settings.sfreq
        if end > duration + SLACK:
            raise InputError(
                f"{item.textgrid} has labels until {end:g} s, but {item.sound} lasts {duration:g} s. Check that they "
                "belong together."
            )
    coded, names = phoneme_features(
        intervals, frames, settings.sfreq, settings.min_phoneme_count, category.other_phonemes
    )
    return dict(zip(indices, coded, strict=True)), names


def count_samples(study: Study, category: Category, settings: DecodingSettings) -> int:
    """How much of the response the category's models need. All items get as much, so rejection treats them alike."""
    needed = [settings.samples(settings.static_window)[1]] * any(name in STATIC for name in category.features)
    timed = {index for name, own in category.features.items() if name not in STATIC for index in own}
    last = settings.samples(settings.lags)[1]
    return max(needed + [count_frames(study, category.items[index], settings.sfreq) + last for index in timed])
