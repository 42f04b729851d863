"""Decoding every feature from one participant's averages."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.measures.decoding import Decoded, decode_phonemes, decode_static, decode_time_varying
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.decoding.catalogue import Category
from entrainlab.analyses.pipelines.decoding.features import Features, load_features
from entrainlab.analyses.pipelines.decoding.reading import Averages, Epochs, read_responses
from entrainlab.analyses.pipelines.decoding.settings import STATIC, DecodingSettings
from entrainlab.analyses.results.rows import Rows, WithRows

#: The first few items of a category show their reconstructions; they are not chosen by their fit.
EXAMPLES = 3


@dataclass(frozen=True)
class Sweep:
    """A feature's accuracy in each window of lags."""

    keys: dict[str, str]
    items: int
    #: (windows,)
    accuracy: FloatArray
    #: (windows, permutations), with the same permutations in every window.
    null: FloatArray


@dataclass
class Measured(WithRows):
    rows: Rows = field(default_factory=Rows)
    sweeps: list[Sweep] = field(default_factory=list)


def measure_participant(
    job: Job, epochs: dict[str, Epochs], categories: dict[str, Category], settings: DecodingSettings, seed: int
) -> Measured:
    read, measured = job.cached(read_responses, epochs), Measured()
    measured.rows.extend(read.rows)
    features = {name: load_features(job.cache, job.study, each, settings) for name, each in categories.items()}
    for cell in read.cells:
        name = cell.keys["condition"]
        category = categories[name]
        try:
            responses = _prepare(cell, category, features[name], settings, measured.rows)
        except InputError as error:
            measured.rows.exclude(str(error), **cell.keys)
            continue
        for feature, values in features[name].items():
            if not settings.decodes_in(feature, cell.keys["region"]):
                continue
            usable = {index: each for index, each in values.items() if cell.counts[index] >= settings.min_trials}
            keys = cell.keys | {"band": feature}
            rng = partial(job.rng, seed, *keys.values())
            try:
                decoded = _measure_feature(
                    responses[list(usable)], list(usable.values()), keys, settings, rng, measured
                )
            except InputError as error:
                measured.rows.exclude(f"No model of {feature}: {error}", **cell.keys)
                continue
            shown = next((each for each in job.study.regions if settings.decodes_in(feature, each)), None)
            if feature == "envelope" and cell.keys["region"] == shown:
                _add_examples(decoded, list(usable), category, values, cell.keys, settings.sfreq, measured.rows)
    return measured


def _prepare(
    cell: Averages, category: Category, features: Features, settings: DecodingSettings, rows: Rows
) -> FloatArray:
    """(items, signals, samples) from sound onset, less the baseline and in units of its noise. Adds the quality."""
    usable, fewest = cell.counts >= settings.min_trials, settings.options().fewest_items
    why = "".join(f" Trials {reason}: {count}." for reason, count in cell.left_out.items())
    rows.add("quality", measure="trials_left_out", value=cell.left_out.total(), unit="", **cell.keys)
    rows.add("quality", measure="items", value=int(usable.sum()), unit="", **cell.keys)
    enough = "a usable trial" if settings.min_trials == 1 else f"{settings.min_trials} usable trials"
    if usable.sum() < fewest:
        raise InputError(f"Only {usable.sum()} items have {enough}, and decoding needs {fewest}.{why}")
    if not usable.all():
        names = listed(item.name for item, kept in zip(category.items, usable, strict=True) if not kept)
        rows.exclude(f"Items without {enough} are left out: {names}.{why}", **cell.keys)
    start, end = settings.samples(settings.baseline)
    means = cell.sums / np.maximum(cell.counts, 1)[:, None, None]
    means -= means[..., : end - start].mean(axis=-1, keepdims=True)
    noise = np.sqrt(np.mean(means[usable, :, : end - start] ** 2, axis=(0, 2)))
    if (noise <= 1e-9 * np.abs(means).max(axis=(0, 2))).any():
        raise InputError("A signal is flat before every sound, so its noise is unknown. Mark it as a bad channel.")
    responses = means[..., -start:] / noise[:, None]
    frames = {index: len(each) for name, own in features.items() if name not in STATIC for index, each in own.items()}
    power = [np.mean(responses[index, :, : frames.get(index)] ** 2) for index in np.flatnonzero(usable).tolist()]
    rows.add("quality", measure="evoked_snr", value=float(np.sqrt(np.mean(power))), unit="", **cell.keys)
    rows.add("quality", measure="trials_per_item", value=float(cell.counts[usable].mean()), unit="", **cell.keys)
    return responses


def _measure_feature(
    responses: FloatArray,
    values: list[FloatArray],
    keys: dict[str, str],
    settings: DecodingSettings,
    rng: Callable[[], np.random.Generator],
    measured: Measured,
) -> Decoded:
    feature, items = keys["band"], len(values)
    if items < (fewest := settings.options().fewest_items):
        raise InputError(f"only {items} of the items that have it are usable, and decoding needs {fewest}.")

    def decode_at(lags: tuple[int, int], permutations: int) -> Decoded:
        decode = decode_phonemes if feature == "phonemes" else decode_time_varying
        return decode(responses, values, np.arange(lags[0], lags[1] + 1), settings.options(permutations), rng())

    if feature in STATIC:
        window = responses[..., slice(*settings.samples(settings.static_window))]
        decoded = decode_static(window, np.array(values), settings.options(settings.static_permutations), rng())
    else:
        decoded = decode_at(settings.samples(settings.lags), settings.permutations)
    if feature in settings.sweep:
        swept = (decode_at(lags, settings.sweep_permutations) for lags in settings.sweep_windows)
        accuracy, null = zip(*((each.accuracy, each.null) for each in swept), strict=True)
        measured.sweeps.append(Sweep(keys, items, np.array(accuracy), np.array(null)))
    rows, shared = measured.rows, {"unit": "", "n": items, **keys}
    rows.add("measures", measure="accuracy", value=decoded.accuracy, chance=decoded.null.mean(), p=decoded.p, **shared)
    rows.add("measures", measure="reconstruction_r", value=decoded.r, chance=0.0, **shared)
    rows.add("quality", measure="accuracy_threshold", value=decoded.threshold, unit="", **keys)
    return decoded


def _add_examples(
    decoded: Decoded,
    indices: list[int],
    category: Category,
    envelopes: dict[int, FloatArray],
    keys: dict[str, str],
    sfreq: int,
    rows: Rows,
) -> None:
    """Original and reconstructed envelopes, as multiples of the category's mean envelope."""
    level = np.concatenate(list(envelopes.values())).mean()
    for index in (each for each in list(envelopes)[:EXAMPLES] if each in indices):
        at, time = indices.index(index), 1000 * np.arange(len(envelopes[index])) / sfreq
        axis = f"time in {category.items[index].name} of {keys['condition']}"
        labels = {"measure": "envelope", "axis": axis, "x_unit": "ms", "unit": "× mean", **keys}
        fitted, baseline = decoded.reconstructions[at][:, 0] / level, decoded.baselines[at][:, 0] / level
        rows.add_curve(time, envelopes[index][:, 0] / level, band="original", **labels)
        rows.add_curve(time, fitted, band="reconstructed", chance=baseline, **labels)
