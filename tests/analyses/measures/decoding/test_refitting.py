"""The fast decoders against literal refitting."""

from dataclasses import replace

import numpy as np
import pytest
from support.decoding import Literal, correlate, simulate, to_phonemes

from entrainlab.analyses.measures.decoding import (
    Options,
    decode_phonemes,
    decode_static,
    decode_time_varying,
    evaluation,
)
from entrainlab.analyses.measures.decoding.design import Design
from entrainlab.analyses.measures.decoding.folds import Decoder, Folds
from entrainlab.analyses.measures.decoding.logistic import LogisticFolds

LAGS = np.arange(1, 5)
GRID = Options(penalties=(0.1, 3, 100))
CASES = {
    "half": GRID,
    "nested": replace(GRID, selection="nested"),
    "one penalty": Options(penalties=(2,)),
    "plain": replace(GRID, standardise=False, remove_shared=False),
    "sensors scaled": replace(GRID, scale_sensors=True),
}


def make_case(sensors):
    responses, features = simulate(np.random.default_rng(0), 8, sensors, 3, (5, 9), gain=0.3, evoked=1)
    return responses, [item * [1, 30, 0.1] + [0, 100, -5] for item in features]


def predict_pair(responses, features, options, pair, model=Folds):
    design = Design(responses, np.array([len(item) for item in features]), LAGS, options.remove_shared)
    design = design.scale_sensors(pair) if options.scale_sensors else design
    return [side.T for side in model(Decoder(design, options), np.concatenate(features).T).predict(pair)]


def assert_same(found, literal):
    assert found.accuracy == pytest.approx(literal.accuracy(), abs=1e-12)
    r = []
    for item, original in enumerate(literal.features):
        (true, _), (predicted, _), scale = literal.predict((item,))
        r.append(correlate(true, predicted))
        expected = original + (predicted - true) * scale
        np.testing.assert_allclose(found.reconstructions[item], expected.squeeze(), rtol=0, atol=1e-8)
        np.testing.assert_allclose(found.baselines[item], (original - true * scale).squeeze(), rtol=0, atol=1e-8)
    assert found.r == pytest.approx(np.mean(r), abs=1e-8)


@pytest.mark.parametrize("sensors", [2, 16], ids=["primal", "dual"])
@pytest.mark.parametrize("case", CASES)
def test_convolution_equals_refitting(case, sensors):
    (responses, features), options = make_case(sensors), CASES[case]
    literal = Literal(responses, features, LAGS, options)
    assert_same(decode_time_varying(responses, features, LAGS, options, np.random.default_rng(0)), literal)
    for pair in (0, 4), (2, 7):
        *expected, scale = literal.predict(pair)
        for side, slow in zip(predict_pair(responses, features, options, pair), expected, strict=True):
            np.testing.assert_allclose(side / scale, np.concatenate(slow), rtol=0, atol=1e-8)


@pytest.mark.parametrize("case", CASES)
def test_static_model_equals_refitting(case):
    responses, features = make_case(3)
    static = np.array([item[1:3].ravel() for item in features])
    lags, options = np.arange(responses.shape[2]), replace(CASES[case], remove_shared=False)
    found = decode_static(responses, static, CASES[case], np.random.default_rng(0))
    assert_same(found, Literal(responses, list(static[:, None]), lags, options))


@pytest.mark.parametrize("sensors", [2, 16], ids=["primal", "dual"])
def test_logistic_model_equals_scikit_learn(sensors):
    responses, features = simulate(np.random.default_rng(1), 8, sensors, 2, (8, 11), gain=0.5)
    phonemes, options = to_phonemes(features), replace(GRID, classifier="logistic")
    found = decode_phonemes(responses, phonemes, LAGS, options, np.random.default_rng(0))
    assert_same(found, Literal(responses, phonemes, LAGS, options))


@pytest.mark.parametrize("model", [Folds, LogisticFolds])
@pytest.mark.parametrize("case", CASES)
def test_a_prediction_ignores_held_out_features_and_the_other_held_out_response(case, model):
    responses, features = simulate(np.random.default_rng(2), 8, gain=0.5)
    features, first = to_phonemes(features), len(features[1])
    before = predict_pair(responses, features, CASES[case], (1, 6), model)[1]
    features[1], features[6], responses[6] = -features[1], -features[6], 20 * responses[6, ::-1]
    after = predict_pair(responses, features, CASES[case], (1, 6), model)[1]
    np.testing.assert_allclose(after[:first], before[:first], rtol=0, atol=1e-8)


@pytest.mark.parametrize("batch", [1, 10**6])
def test_each_permutation_is_the_whole_procedure_on_relabelled_items(batch, monkeypatch):
    monkeypatch.setattr(evaluation, "BATCH_VALUES", batch)
    responses, features = make_case(3)
    null = decode_time_varying(responses, features, LAGS, replace(GRID, permutations=6), np.random.default_rng(3)).null
    rng = np.random.default_rng(3)
    for accuracy in null:
        given = [features[item] for item in rng.permutation(8)]
        stretched = [
            new[((np.arange(len(own)) + 0.5) * len(new) / len(own)).astype(int)]
            for own, new in zip(features, given, strict=True)
        ]
        assert accuracy == decode_time_varying(responses, stretched, LAGS, GRID, rng).accuracy
