import tracemalloc

import mtrf
import numpy as np
import pytest
from scipy.io import loadmat
from sklearn import linear_model, metrics, pipeline, preprocessing
from support.tracking import pink, syllables
from support.trf import fit_noise, padded_moments

from entrainlab.analyses.measures.lagged_ridge import Moments, Ridge, accumulate, pool
from entrainlab.analyses.measures.randomisation import exceedance_p
from entrainlab.analyses.measures.trf import find_peaks, find_redundant, fit_trf, time_peak
from entrainlab.analyses.measures.trf_folds import Design, Heard, make_folds

both_directions = pytest.mark.parametrize("forward", [True, False])


def plain_weights(moments, design, penalty):
    """(inputs, lags, outputs), with the penalty on sums of squares."""
    weights = Ridge(moments, standardise=False).solve(moments.cross_covariance(), [penalty / moments.n])
    return design.by_lag(weights).transpose(1, 0, 2)


@both_directions
def test_weights_equal_the_matlab_toolbox(data, forward):
    given, design = loadmat(data / "mtrf-matlab" / "gendata.mat"), Design(forward, -4, 4)
    expected = loadmat(data / "mtrf-matlab" / f"mtrf_train_{'fwd' if forward else 'bwd'}.mat")["w"]
    own = padded_moments(design, given["x"][:, :3], given["y_sim"][:, :3])
    # Its three penalised columns of ones amount to a free intercept and a third of a row of zeros.
    weights = plain_weights(Moments(**vars(own) | {"n": own.n + 1 / 3}), design, 1.0)
    np.testing.assert_allclose(weights if forward else weights[:, ::-1], expected, atol=1e-9)


@both_directions
def test_weights_equal_mtrfpy(forward):
    rng, design = np.random.default_rng(0), Design(forward, -2, 8)
    sounds, brains = list(rng.random((3, 300, 2))), list(rng.normal(1, 2, (3, 300, 4)))
    peer = mtrf.TRF(direction=1 if forward else -1)
    peer.train(sounds, brains, 64, -2 / 64, 8 / 64, 0.5, verbose=False)
    moments = pool(padded_moments(design, *each) for each in zip(sounds, brains, strict=True))
    weights = 64 * plain_weights(moments, design, 0.5 * 64 * 3)
    np.testing.assert_allclose(weights if forward else weights[:, ::-1], peer.weights, atol=1e-9)


def tabulate(folds, draw=0):
    """The lag matrix and the targets, written out."""
    x, y = [], []
    for fold in folds:
        for stretch, shifts in zip(fold.stretches, fold.shifts, strict=True):
            for inputs, targets in zip(stretch.inputs, stretch.targets, strict=True):
                x += [inputs[row : row + stretch.lags].ravel() for row in range(len(targets))]
                y.append(np.roll(targets, -np.r_[0, shifts][draw], axis=0))
    return np.array(x), np.vstack(y)


def refit(training, test, penalty, draw=0):
    (x, y), (held_x, held_y) = tabulate(training, draw), tabulate([test], draw)
    model = pipeline.make_pipeline(preprocessing.StandardScaler(), linear_model.Ridge(penalty * len(x)))
    predicted = model.fit(x, y).predict(held_x)
    r = [np.corrcoef(*each)[0, 1] for each in zip(predicted.T, held_y.T, strict=True)]
    return r, metrics.explained_variance_score(held_y, predicted)


@both_directions
def test_nested_validation_and_its_null_equal_literal_refitting(forward):
    rng, design, penalties = np.random.default_rng(1), Design(forward, 1, 4), [0.01, 1.0, 30.0]
    sounds = [rng.random((length, 2)) * [1, 50] for length in (150, 90)]
    heard = [Heard(each, [rng.normal(size=(len(each), 3)) + np.roll(each[:, :1], 2) for _ in "ab"]) for each in sounds]
    folds, expected = make_folds(heard, design, 3, 2, rng), []
    for test in folds:
        rest = [each for each in folds if each is not test]
        inner = [np.mean([refit([a], b, each)[forward] for a, b in (rest, rest[::-1])]) for each in penalties]
        expected.append([refit(rest, test, penalties[np.argmax(inner)], draw)[0] for draw in range(3)])
    np.testing.assert_allclose(fit_trf(folds, design, penalties).r, np.mean(expected, axis=0), atol=1e-9)


@both_directions
def test_folds_share_no_sound_even_with_a_louder_copy(forward):
    rng, design = np.random.default_rng(2), Design(forward, -2, 6)
    story = rng.random((500, 1))
    heard = [Heard(story, [story, story]), Heard(2 * story, [story])]
    used = []
    for fold in make_folds(heard, design, 5, 19, rng):
        assert sum(len(each.inputs) for each in fold.stretches) == 3
        np.testing.assert_array_equal(*fold.shifts)
        # Steps between samples survive centring, and tell which samples a stretch holds.
        once = next(each for each in fold.stretches if len(each.inputs) == 2)
        used.append(set(np.diff(once.inputs[0][:, 0]).round(10)))
        assert once.rows == 100 - design.span
    assert len(set.union(*used)) == sum(map(len, used))


def test_distinct_sounds_stay_whole():
    rng, lengths = np.random.default_rng(3), [95, 100, 104, 98, 101]
    folds = make_folds(
        [Heard(rng.random((n, 1)), [rng.random((n, 2))]) for n in lengths], Design(True, 0, 5), 5, 1, rng
    )
    assert sorted(each.rows + 5 for fold in folds for each in fold.stretches) == sorted(lengths)


@both_directions
@pytest.mark.parametrize(("sounds", "repeats", "seconds"), [(1, 3, 24), (4, 1, 6)])
def test_noise_gives_no_r_and_fires_in_one_of_twenty(forward, sounds, repeats, seconds):
    rng = np.random.default_rng(4)
    draws = [fit_noise(rng, Design(forward, 0, 6), sounds, repeats, seconds).r.mean(axis=1) for _ in range(150)]
    # The central 99.5% of a binomial count of 150 at 0.05.
    assert 1 <= sum(exceedance_p(each[0], each[1:]) <= 0.05 for each in draws) <= 16
    assert abs(np.mean([each[0] for each in draws])) < 0.02


def test_constant_and_duplicated_predictors_are_found_and_do_no_harm():
    rng, design = np.random.default_rng(5), Design(False, 0, 6)
    sound = syllables(rng, 30, 32)[:, None]
    brain = np.roll(sound, 3) + 0.1 * pink(rng, 2, len(sound), 32).T
    brain = np.column_stack([brain, 0 * sound, -2 * brain[:, 1], 0 * sound + 0.1])
    assert find_redundant([brain]) == ([2, 4], [(3, 1)])
    model = fit_trf(make_folds([Heard(sound, [brain])], design, 4, 19, rng), design, [1e-4, 1.0])
    assert model.r[0, 0] > 0.9
    assert not model.responses[..., [2, 4]].any()


def test_memory_does_not_grow_with_the_trials():
    def peak(trials):
        rng, design = np.random.default_rng(6), Design(False, 0, 2)
        stretches = [design.align(rng.random((64, 1)), [rng.random((64, 128))]) for _ in range(trials)]
        tracemalloc.start()
        accumulate(stretches)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(300) - peak(10) < 8 * (3 * 128) ** 2


def test_a_whole_fit_of_300_trials_holds_few_covariances():
    rng, design = np.random.default_rng(7), Design(False, 0, 2)
    heard = [Heard(rng.random((40, 1)), [rng.random((40, 128))]) for _ in range(300)]
    folds = make_folds(heard, design, 3, 19, rng)
    tracemalloc.start()
    fit_trf(folds, design, [0.1, 10.0])
    used = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert used < 20 * 8 * (3 * 128) ** 2


def test_a_peak_is_local_and_timed_between_samples():
    lags = np.arange(0.0, 200, 15.625)
    swinging = np.r_[-((lags[:-1] - 100) ** 2), 50]
    top, end = find_peaks(np.array([swinging, lags]), list(range(len(lags))))
    assert time_peak(swinging, top, lags) == pytest.approx(100)
    assert (end, time_peak(lags, end, lags)) == (len(lags) - 1, None)
