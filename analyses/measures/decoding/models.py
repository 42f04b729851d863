"""The three decoders, and the checks of their input."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.measures.decoding.design import Design
from entrainlab.analyses.measures.decoding.evaluation import evaluate
from entrainlab.analyses.measures.decoding.folds import Folds
from entrainlab.analyses.measures.decoding.logistic import LogisticFolds
from entrainlab.analyses.measures.decoding.options import Decoded, Options

FEWEST_VALUES = 3


def decode_time_varying(
    responses: FloatArray, features: Sequence[FloatArray], lags: IntArray, options: Options, rng: np.random.Generator
) -> Decoded:
    """Decode an envelope or a spectrogram by ridge convolution.

    ``responses`` is (items, sensors, samples) from sound onset, in units of each sensor's noise, and long enough for
    the longest item plus the last lag. ``features`` has one (frames, columns) for each item, at the same rate.
    ``lags`` are the samples by which the response follows the sound.
    """
    return evaluate(*_arrange(responses, features, lags, options), options, rng)


def decode_static(responses: FloatArray, features: FloatArray, options: Options, rng: np.random.Generator) -> Decoded:
    """Decode ``features`` (items, columns) from all of ``responses`` (items, sensors, samples) by ridge regression.

    Correlations run across the columns. Each reconstruction is (columns,).
    """
    if np.ndim(features) != 2 or np.ndim(responses) != 3:
        raise InputError(
            "Responses must be (items, sensors, samples) and static features (items, columns), "
            f"but got {np.shape(responses)} and {np.shape(features)}."
        )
    frames, lags = list(np.asarray(features)[:, None]), np.arange(np.shape(responses)[2])
    found = evaluate(*_arrange(responses, frames, lags, replace(options, remove_shared=False)), options, rng)
    return replace(
        found,
        reconstructions=[frame[0] for frame in found.reconstructions],
        baselines=[frame[0] for frame in found.baselines],
    )


def decode_phonemes(
    responses: FloatArray, features: Sequence[FloatArray], lags: IntArray, options: Options, rng: np.random.Generator
) -> Decoded:
    """Decode phonemes, coded 1 where active and −1 elsewhere, with one ``options.classifier`` for each.

    The shapes are those of `decode_time_varying`. Reconstructions are graded, not thresholded.
    """
    design, frames = _arrange(responses, features, lags, options)
    if any(np.any(np.abs(item) != 1) for item in frames):
        raise InputError("Phoneme features must be 1 where the phoneme is active and −1 elsewhere.")
    return evaluate(design, frames, options, rng, LogisticFolds if options.classifier == "logistic" else Folds)


def _arrange(
    responses: FloatArray, features: Sequence[FloatArray], lags: IntArray, options: Options
) -> tuple[Design, list[FloatArray]]:
    responses, lags = np.asarray(responses, dtype=float), np.asarray(lags)
    frames = [np.asarray(item, dtype=float) for item in features]
    _check_responses(responses, len(frames), options)
    _check_features(frames)
    if lags.ndim != 1 or not len(lags) or lags.dtype.kind not in "iu" or lags.min() < 0:
        raise InputError(f"Lags must be one or more whole numbers of samples from 0 up, but got {lags}.")
    lengths = np.array([len(item) for item in frames])
    if (needed := int(lengths.max()) + int(lags.max())) > responses.shape[2]:
        raise InputError(
            f"The longest item and the last lag need {needed} samples, but the responses have {responses.shape[2]}. "
            "Lengthen the epochs or shorten the lags."
        )
    return Design(responses, lengths, lags.astype(int), options.remove_shared), frames


def _check_responses(responses: FloatArray, items: int, options: Options) -> None:
    if responses.ndim != 3 or len(responses) != items or 0 in responses.shape[1:]:
        raise InputError(f"Responses must be ({items} items, sensors, samples), but got {responses.shape}.")
    if items < options.fewest_items:
        raise InputError(f"Decoding with these settings needs at least {options.fewest_items} items, but got {items}.")
    if not np.isfinite(responses).all():
        raise InputError("The responses have missing or infinite values. Leave out those items or sensors.")
    if not np.ptp(responses, axis=0).any():
        raise InputError("Every item has the same response, so there is nothing to decode. Check for flat sensors.")
    power = 1.0 if options.scale_sensors else responses.var(axis=0).mean()
    if power < 1e-8 * max(options.penalties) or power > 1e9 * min(options.penalties):
        raise InputError(
            f"Responses with a standard deviation of {np.sqrt(power):.2g} are out of scale with the penalties. "
            "Divide each sensor by its noise level, or change the penalties."
        )


def _check_features(frames: list[FloatArray]) -> None:
    for number, item in enumerate(frames, 1):
        if item.ndim != 2 or item.shape[1:] != frames[0].shape[1:]:
            raise InputError(
                f"Features must be (frames, columns), all equally wide, but item {number} is {item.shape}."
            )
        if item.size < FEWEST_VALUES:
            raise InputError(f"A correlation needs {FEWEST_VALUES} feature values, but item {number} has {item.size}.")
        if not np.isfinite(item).all():
            raise InputError(f"The features of item {number} have missing or infinite values. Leave that item out.")
