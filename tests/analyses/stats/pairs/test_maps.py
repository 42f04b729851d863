from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from scipy import stats
from support.pairs import simulate_null_cohort, simulate_pairs, to_square

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.clusters import connect_lags
from entrainlab.analyses.stats.pairs import (
    contrast_pairs,
    engine,
    mantel_pairs,
    pairs_above_zero,
    permute_contrast,
    permute_mantel,
    permute_mean,
    sums,
)
from entrainlab.analyses.stats.pairs.arrangements import restrict_orders
from entrainlab.analyses.stats.pairs.statistics import pairs_within


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def plant(rng, strength):
    """Two bands of 40 points. In the second, 5 to 11 grow with ``strength`` (0 to 1), and 25 to 31 shrink."""
    gains = rng.lognormal(-1, 0.2, (2, len(strength), 40))
    gains[1, :, 5:12] += strength[:, None]
    gains[1, :, 25:32] += 1 - strength[:, None]
    return [simulate_pairs(rng, band, times=200) for band in gains]


def assert_patches(found, labels, values):
    best = found.table.loc[found.table["mass"].abs().nlargest(2).index].sort_values("peak")
    assert (best["map"] == 1).all() and (best["p"] < 0.05).all()
    for row, patch, sign in zip(best.itertuples(), (range(5, 12), range(25, 32)), (1, -1), strict=True):
        points = np.flatnonzero(labels == row.cluster)
        assert set(patch) <= set(points) and len(points) == row.size <= 10
        assert np.sign(row.mass) == sign and row.value == values[row.peak] == sign * (sign * values[points]).max()
    assert (found.p[found.labels == 0] == 1).all()
    return best


@pytest.mark.parametrize("statistic", ["mass", "size"])
def test_contrast_finds_planted_patches(rng, statistic):
    first = np.arange(20) < 9
    options = {"adjacency": connect_lags(40), "permutations": 500, "statistic": statistic, "rng": rng}
    found = contrast_pairs(plant(rng, 1.0 * first), first, ~first, **options)
    assert_patches(found, found.labels[1], found.observed[1])


def test_mantel_finds_planted_patches_for_the_right_score(rng):
    scores = np.column_stack([rng.normal(size=20), np.linspace(0, 1, 20)])
    maps = plant(rng, scores[:, 1])
    scores[3, 1] = np.nan
    found = mantel_pairs(maps, scores, adjacency=connect_lags(40), permutations=500, rng=rng)
    assert (assert_patches(found, found.labels[1, 1], found.observed[1, 1])["score"] == 1).all()
    assert found.n.tolist() == [20, 19]


def test_shared_signal_is_above_zero_only_where_planted(rng):
    gains, members = np.zeros((14, 40)), np.arange(14) < 11
    gains[:, 5:12] = 0.4
    pairs = simulate_pairs(rng, gains, times=200)
    found = pairs_above_zero([pairs], members, adjacency=connect_lags(40), rng=rng)
    assert (found.p[0, 5:12] == 1 / 1024).all() and (found.p[0, 15:] > 0.05).all() and found.n == 11
    np.testing.assert_allclose(found.observed[0], pairs[pairs_within(members)].mean(axis=0), atol=1e-7)


def test_t_is_scipys_and_others_are_left_out(rng):
    maps, first, _ = simulate_null_cohort(rng)
    second = np.arange(16) > 8
    pairs = maps[0].astype(float)
    pairs[~pairs_within(first | second)] = np.nan
    found = contrast_pairs([pairs], first, second, permutations=9, rng=rng)
    expected = stats.ttest_ind(pairs[pairs_within(first)], pairs[pairs_within(second)]).statistic
    np.testing.assert_allclose(found.observed[0], expected, rtol=1e-10)
    assert found.n == 13


@pytest.mark.parametrize("model", ["mean", "distance"])
@pytest.mark.parametrize("method", ["spearman", "pearson"])
def test_r_is_scipys_with_ties_and_gaps(rng, model, method):
    maps, _, scores = simulate_null_cohort(rng, points=4, bands=1)
    pairs, scores = maps[0].round(1), (2 * scores).round()
    found = mantel_pairs([pairs], scores, model=model, method=method, permutations=9, rng=rng)
    one, other = (scores[side] for side in np.triu_indices(16, 1))
    for number, expected in enumerate((one + other if model == "mean" else np.abs(one - other)).T):
        has = np.isfinite(expected)
        r = [getattr(stats, method + "r")(column[has].astype(float), expected[has])[0] for column in pairs.T]
        np.testing.assert_allclose(found.observed[0, number], r, atol=1e-12)


def test_one_point_has_the_p_of_the_single_matrix(rng):
    maps, first, scores = simulate_null_cohort(rng, people=10)
    for point in range(4):
        one, square = [maps[0][:, [point]]], to_square(maps[0][:, point])
        assert contrast_pairs(one, first, ~first, rng=rng).p.item() == permute_contrast(square, first, ~first).p.item()
        assert pairs_above_zero(one, ~first, rng=rng).p.item() == permute_mean(square, ~first).p.item()
        found = mantel_pairs(one, scores[:, 1], strata=first, rng=rng)
        assert found.p.item() == pytest.approx(permute_mantel(square, scores[:, 1], strata=first).p.item(), abs=0.04)


def test_threshold_is_passed_as_often_as_asked_with_or_without_shared_signal(rng):
    passed = []
    for _ in range(30):
        gains = rng.lognormal(-0.5, 0.6, (16, 100)) * (np.arange(100) < 50)
        first = np.arange(16) < 6
        options = {"adjacency": connect_lags(100), "permutations": 200, "rng": rng}
        passed.append(contrast_pairs([simulate_pairs(rng, gains)], first, ~first, **options).labels[0] > 0)
    np.testing.assert_allclose(np.reshape(passed, (30, 2, 50)).mean(axis=(0, 2)), 0.05, atol=0.025)


def test_repeating_a_band_or_score_costs_nothing_since_permutations_are_shared(rng):
    maps, _, scores = simulate_null_cohort(rng)
    once = mantel_pairs(maps[:1], scores[:, [1]], permutations=99, rng=np.random.default_rng(1))
    twice = mantel_pairs(maps[:1] * 2, scores[:, [1, 1]], permutations=99, rng=np.random.default_rng(1))
    np.testing.assert_allclose(once.null, twice.null, rtol=1e-6)


def test_batches_change_nothing(rng, monkeypatch):
    maps, _, scores = simulate_null_cohort(rng, people=8, points=80, bands=1)
    whole = mantel_pairs(maps, scores, permutations=99, rng=np.random.default_rng(1))
    few = mantel_pairs([maps[0][:, :5]], scores, permutations=99, rng=np.random.default_rng(1))
    np.testing.assert_allclose(few.z, whole.z[..., :5], atol=1e-4)
    monkeypatch.setattr(sums, "_PRODUCT_VALUES", 700)
    monkeypatch.setattr(engine, "_BLOCK_VALUES", 200)
    parts = mantel_pairs(maps, scores, permutations=99, rng=np.random.default_rng(1))
    np.testing.assert_allclose(parts.null, whole.null, atol=1e-4)
    np.testing.assert_allclose(parts.observed, whole.observed, atol=1e-12)


def test_permutations_stay_uniform_when_people_are_left_out():
    orders = restrict_orders(np.array(list(permutations(range(5)))), np.array([True, False, True, True, False]))
    assert Counter(map(tuple, orders)) == dict.fromkeys(permutations(range(3)), 20)


def test_flat_and_missing_points_are_not_tested(rng):
    maps, first, scores = simulate_null_cohort(rng, bands=1)
    maps[0][:, 0], maps[0][0, 1] = 0.3, np.nan
    for found in contrast_pairs(maps, first, ~first, rng=rng), mantel_pairs(maps, scores[:, 0], rng=rng):
        assert np.isnan(found.observed[..., :2]).all() and (found.p[..., :2] == 1).all()
        assert np.isfinite(found.observed[..., 2:]).all() and np.isfinite(found.null).all()


def test_maps_are_read_once_and_progress_is_told(rng):
    maps, _, scores = simulate_null_cohort(rng)
    reads, steps = [], []

    class Lazy:
        def __len__(self):
            return 3

        def __getitem__(self, index):
            reads.append(index)
            return maps[index]

    mantel_pairs(Lazy(), scores, permutations=9, rng=rng, progress=lambda *step: steps.append(step))
    assert reads == [0, 1, 2] and steps == [(done, 9) for done in range(1, 10)]


def test_bad_input_is_explained(rng):
    maps, first, scores = simulate_null_cohort(rng)
    for message, test, arguments, options in [
        ("list of maps", contrast_pairs, (maps[0], first, ~first), {}),
        ("both groups", contrast_pairs, (maps, first, first), {}),
        ("True or False", pairs_above_zero, (maps, [0, 1, 2]), {}),
        ("every point", pairs_above_zero, ([maps[0] * np.nan], first), {}),
        ("adjacency has 3", pairs_above_zero, (maps, first), {"adjacency": connect_lags(3)}),
        ("within any stratum", mantel_pairs, (maps, 1.0 * first), {"strata": first}),
        ("does not vary", mantel_pairs, (maps, np.full(16, 0.1)), {}),
        ("at least 4", mantel_pairs, (maps, scores * np.nan), {}),
        ("method must", mantel_pairs, (maps, scores), {"method": "kendall"}),
        ("permutations must", mantel_pairs, (maps, scores), {"permutations": 0}),
    ]:
        with pytest.raises(InputError, match=message):
            test(*arguments, rng=rng, **options)
