"""Chance, planted answers and bad input."""

from dataclasses import replace

import numpy as np
import pytest
from support.decoding import make_pink, simulate, to_phonemes

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.measures.decoding import Options, decode_phonemes, decode_static, decode_time_varying

LAGS = np.arange(1, 5)
ONE = Options(penalties=(3,))


def decode_noise(model, rng, options):
    """Items of 6 to 24 frames, whose responses are 1/f noise and a time course that depends on their length alone."""
    responses, features = simulate(rng, 8, evoked=3)
    if model == "static":
        return decode_static(responses, 5 + np.arange(12) + make_pink(rng, 8, 12), options, rng)
    if model == "convolution":
        return decode_time_varying(responses, features, LAGS, options, rng)
    return decode_phonemes(responses, to_phonemes(features), LAGS, replace(options, classifier=model), rng)


def assert_mean_is(values, expected):
    assert abs(np.mean(values) - expected) < 3 * np.std(values) / np.sqrt(len(values))


@pytest.mark.parametrize("model", ["convolution", "static", "least_squares"])
def test_noise_decodes_at_chance_and_is_significant_in_5_percent(model):
    rng = np.random.default_rng(0)
    found = [decode_noise(model, rng, Options(penalties=(0.3, 30), permutations=19)) for _ in range(150)]
    assert_mean_is([one.accuracy for one in found], 0.5)
    assert_mean_is([one.r for one in found], 0)
    # The central 99% of a binomial count with n = 150 and p = 0.05.
    assert 2 <= sum(one.p <= 0.05 for one in found) <= 15


def test_noise_decodes_at_chance_with_the_logistic_model():
    rng = np.random.default_rng(0)
    assert_mean_is([decode_noise("logistic", rng, ONE).accuracy for _ in range(60)], 0.5)


def test_an_offset_response_gives_length_away_unless_the_shared_time_course_is_discounted():
    rng = np.random.default_rng(0)
    responses, features = simulate(rng, 14, evoked=3)
    kept = decode_time_varying(responses, features, LAGS, replace(ONE, remove_shared=False, permutations=19), rng)
    assert min(kept.accuracy, kept.null.mean()) > 0.7
    quiet = simulate(np.random.default_rng(0), 14)[0]
    with_it, without = (decode_time_varying(x, features, LAGS, ONE, rng) for x in (responses, quiet))
    assert with_it.r == pytest.approx(without.r, abs=0.005)


def test_accuracy_peaks_at_the_planted_lag():
    rng = np.random.default_rng(0)
    responses, features = simulate(rng, 14, 4, lengths=(15, 25), last_lag=9, gain=0.7, evoked=2, lag=6)
    found = [decode_time_varying(responses, features, [lag], Options(permutations=19), rng) for lag in (0, 3, 6, 9)]
    best = max(found, key=lambda one: one.accuracy)
    assert best is found[2]
    assert (best.pairs, best.p, len(best.null)) == (91, 0.05, 19)
    assert 0.5 < best.threshold < 0.9 < best.accuracy
    assert [item.shape for item in best.reconstructions] == [item.shape for item in features]


def test_planted_static_features_are_decoded():
    rng = np.random.default_rng(0)
    features = rng.standard_normal((16, 6))
    responses = (features @ rng.standard_normal((6, 40))).reshape(16, 4, 10) + make_pink(rng, 16, 4, 10)
    found = decode_static(responses, features, Options(), rng)
    assert found.accuracy > 0.95
    assert np.shape(found.reconstructions) == features.shape
    assert np.isnan(found.p)


@pytest.mark.parametrize("classifier", ["least_squares", "logistic"])
def test_planted_phonemes_are_decoded_beside_one_that_is_in_a_single_item_and_one_in_none(classifier):
    rng = np.random.default_rng(0)
    responses, features = simulate(rng, 12, 4, lengths=(15, 25), gain=3)
    phonemes = [np.column_stack([item, -np.ones((len(item), 2))]) for item in to_phonemes(features)]
    phonemes[3][4:7, 2] = 1
    assert decode_phonemes(responses, phonemes, [2], Options(classifier=classifier), rng).accuracy > 0.85


def test_items_with_the_same_features_tie():
    rng = np.random.default_rng(0)
    responses, features = simulate(rng, 8, lengths=(12, 12))
    found = decode_time_varying(responses, [features[0]] * 8, LAGS, Options(permutations=5), rng)
    assert (found.accuracy, found.p) == (0.5, 1)
    found = decode_static(responses, np.tile([1.0, 4, 2], (8, 1)), Options(), rng)
    assert (found.accuracy, found.r) == (0.5, 0)


def test_units_of_the_features_and_a_flat_sensor_change_nothing():
    rng = np.random.default_rng(0)
    responses, features = simulate(rng, gain=0.3)
    plain = decode_time_varying(responses, features, LAGS, Options(), rng)
    scaled = decode_time_varying(responses, [item * [1e-9, 1e6] + [0, 1e8] for item in features], LAGS, Options(), rng)
    assert (scaled.accuracy, scaled.r) == pytest.approx((plain.accuracy, plain.r))
    # A fourth sensor raises the penalty, which counts per predictor, by a third.
    padded = np.pad(responses, ((0, 0), (0, 1), (0, 0)))
    flat, plain = (
        decode_time_varying(x, features, LAGS, Options((penalty,), scale_sensors=True), rng)
        for x, penalty in ((1e-12 * padded, 3), (responses, 4))
    )
    assert (flat.accuracy, flat.r) == pytest.approx((plain.accuracy, plain.r))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x, y: (x[:7], y[:7], LAGS), "at least 8 items, but got 7"),
        (lambda x, y: (x[:9], y, LAGS), "10 items, sensors, samples"),
        (lambda x, y: (x, y, [40]), "Lengthen the epochs"),
        (lambda x, y: (x, y, [-1]), "from 0 up"),
        (lambda x, y: (x, y, [0.02]), "whole numbers"),
        (lambda x, y: (x * np.nan, y, LAGS), "missing or infinite"),
        (lambda x, y: (x * 0, y, LAGS), "same response"),
        (lambda x, y: (x * 1e-12, y, LAGS), "out of scale"),
        (lambda x, y: (x, [*y[:9], y[9] * np.nan], LAGS), "item 10 have missing"),
        (lambda x, y: (x, [*y[:9], y[9][:, :1]], LAGS), "equally wide"),
        (lambda x, y: (x, [*y[:9], y[9][:0]], LAGS), "item 10 has 0"),
    ],
)
def test_bad_input_is_refused(spoil, message):
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match=message):
        decode_time_varying(*spoil(*simulate(rng)), Options(), rng)


def test_phonemes_must_be_plus_or_minus_one():
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match="1 where the phoneme is active"):
        decode_phonemes(*simulate(rng), LAGS, Options(), rng)


@pytest.mark.parametrize(
    "given", [{"penalties": ()}, {"penalties": (0, 1)}, {"permutations": -1}, {"selection": "all"}, {"classifier": ""}]
)
def test_bad_options_are_refused(given):
    with pytest.raises(InputError, match=next(iter(given))):
        Options(**given)
