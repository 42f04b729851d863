import numpy as np
import pytest

from entrainlab.analyses.stats.clusters import ClusterSearch, connect_lags
from entrainlab.analyses.stats.pairs import arrangements, contrast_pairs, engine, pairs_above_zero
from entrainlab.analyses.stats.pairs.statistics import pairs_within
from entrainlab.analyses.stats.pairs.sums import TableSums


@pytest.mark.parametrize("people", [2, 3, 6, 7, 13, 44, 70])
@pytest.mark.parametrize("levels", [(1, -1, 1), (-0.3, 0, 0.7)])
def test_tables_give_the_matrix_product(people, levels):
    rng = np.random.default_rng(0)
    marked = rng.random((50, people)) < 0.5
    weights = np.select([pairs_within(~marked), pairs_within(marked)], [levels[0], levels[2]], levels[1])
    sums = TableSums(marked, levels)
    np.testing.assert_allclose(sums.observed, weights[0], rtol=1e-7)
    for points, rows in (sums.width, slice(None)), (3, slice(7, 20)):
        columns = (rng.normal(size=(weights.shape[1], points)) / people).astype(np.float32)
        np.testing.assert_allclose(sums.add(columns, rows), weights[rows] @ columns, atol=2e-6)


@pytest.mark.parametrize("held", [300, 1 << 23])
@pytest.mark.parametrize("statistic", ["mass", "size", None])
@pytest.mark.parametrize("tail", ["two-sided", "greater"])
def test_null_is_that_of_the_whole_product_searched_densely(monkeypatch, tail, statistic, held):
    monkeypatch.setattr(engine, "_BATCH_VALUES", held)
    pairs = np.random.default_rng(0).normal(size=(105, 53)).cumsum(axis=1)
    first, lags = np.arange(15) < 6, connect_lags(53) if statistic else None
    options = {"adjacency": lags, "statistic": statistic or "mass", "permutations": 299}
    if tail == "greater":
        found = pairs_above_zero([pairs], first | True, rng=np.random.default_rng(1), **options)
        signs = arrangements.flip_signs(15, 299, np.random.default_rng(1))
        weights = np.prod([signs[:, side] for side in np.triu_indices(15, 1)], axis=0)
    else:
        found = contrast_pairs([pairs], first, ~first, rng=np.random.default_rng(1), **options)
        groups = arrangements.shuffle_groups(first, 299, np.random.default_rng(1))
        weights = pairs_within(groups) / 15 - pairs_within(~groups) / 36
    z = weights @ pairs
    z /= np.sqrt(np.square(z).mean(axis=0))
    np.testing.assert_allclose(found.z[0], z[0], atol=1e-5)
    onward = z if tail == "greater" else np.abs(z)
    if statistic:
        assert (onward > found.threshold[0]).mean() == pytest.approx(0.05, abs=1e-3)
        null = ClusterSearch(lags, found.threshold, tail, statistic).find_largest(z[1:])
    else:
        null = onward[1:].max(axis=1, initial=0)
    np.testing.assert_allclose(found.null, null, rtol=5e-5, atol=1e-5)
