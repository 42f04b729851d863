"""False positives in simulated null cohorts. Bounds hold 99.9% of the counts that a true rate of 5% gives."""

import numpy as np
import pytest
from scipy import stats
from support.pairs import correlate, simulate_null_cohort, simulate_pairs, smooth, to_square

from entrainlab.analyses.stats.clusters import connect_lags
from entrainlab.analyses.stats.pairs import (
    contrast_pairs,
    mantel_pairs,
    pairs_above_zero,
    permute_contrast,
    permute_mantel,
)
from entrainlab.analyses.stats.pairs.statistics import pairs_within

COHORTS, LINE = 200, connect_lags(16)


@pytest.fixture(scope="module")
def cohorts():
    rng = np.random.default_rng(0)
    return [simulate_null_cohort(rng) for _ in range(COHORTS)]


def assert_level(least_p):
    low, high = stats.binom.interval(0.999, len(least_p), 0.05)
    assert low <= np.sum(np.array(least_p) <= 0.05) <= high
    low, high = stats.binom.interval(0.999, len(least_p), 0.25)
    assert low <= np.sum(np.array(least_p) <= 0.25) <= high


def test_cohorts_fool_a_t_test_on_pairs(cohorts):
    p = [stats.ttest_ind(m[0][pairs_within(a), 0], m[0][pairs_within(~a), 0]).pvalue for m, a, _ in cohorts]
    assert np.mean(np.array(p) < 0.05) > 0.2


@pytest.mark.parametrize("adjacency", [LINE, None], ids=["clusters", "points"])
def test_contrast_keeps_its_level(cohorts, adjacency):
    options = {"adjacency": adjacency, "permutations": 199, "rng": np.random.default_rng(1)}
    assert_level([contrast_pairs(maps, first, ~first, **options).p.min() for maps, first, _ in cohorts])


def test_mantel_keeps_its_level_over_bands_and_scores_with_gaps(cohorts):
    options = {"adjacency": LINE, "permutations": 199, "rng": np.random.default_rng(2)}
    assert_level([mantel_pairs(maps, scores, **options).p.min() for maps, _, scores in cohorts])


def test_strata_keep_a_group_difference_from_passing_as_a_correlation():
    rng, first = np.random.default_rng(3), np.arange(16) < 7
    options, within, across = {"adjacency": LINE, "permutations": 199, "rng": rng}, [], []
    for _ in range(COHORTS):
        maps = [simulate_pairs(rng, rng.lognormal(-1, 0.4, (16, 16)) + 0.8 * first[:, None])]
        score = rng.normal(size=16) + 3 * first
        within.append(mantel_pairs(maps, score, strata=first, **options).p.min())
        if len(across) < 10:
            across.append(mantel_pairs(maps, score, **options).p.min())
    assert_level(within)
    assert np.median(across) < 0.05


def test_independent_envelopes_are_not_above_zero():
    rng, least = np.random.default_rng(4), []
    for _ in range(COHORTS):
        maps = [correlate(np.abs(smooth(rng.normal(size=(12, 16, 100))))) for _ in range(2)]
        least.append(pairs_above_zero(maps, np.ones(12, bool), adjacency=LINE, permutations=199, rng=rng).p.min())
    assert_level(least)


def test_single_matrices_keep_their_level(cohorts):
    options = {"permutations": 199, "rng": np.random.default_rng(5)}
    squares = [(to_square(maps[0][:, 0]), first, scores[:, 1]) for maps, first, scores in cohorts]
    assert_level([permute_contrast(square, first, ~first, **options)["p"].item() for square, first, _ in squares])
    assert_level([permute_mantel(square, score, **options)["p"].item() for square, _, score in squares])
