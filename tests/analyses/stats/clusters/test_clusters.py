import mne
import numpy as np
import pytest
from scipy import ndimage, sparse, stats

from entrainlab.analyses.cortex import load_cortex
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.clusters import (
    ClusterSearch,
    cluster_one_sample,
    cluster_two_groups,
    connect_channels,
    connect_lags,
)

TAILS = {"two-sided": 0, "greater": 1, "less": -1}


def cortex_noise(rng, people):
    adjacency = load_cortex(2).adjacency()
    noise = rng.normal(size=(people, adjacency.shape[0]))
    return (noise + noise @ adjacency) / np.sqrt(7), adjacency


def assert_like_mne(ours, theirs, error):
    t, clusters, p, _ = theirs
    np.testing.assert_allclose(ours.observed[0], t, atol=1e-9)
    own = {frozenset(np.flatnonzero(ours.labels[0] == row.cluster)): row.p for row in ours.table.itertuples()}
    other = {frozenset(points): value for (points,), value in zip(clusters, p, strict=True)}
    assert len(own) > 2 and own.keys() == other.keys()
    np.testing.assert_allclose([own[key] for key in other], p, atol=error)


@pytest.mark.parametrize(("tail", "statistic"), [("two-sided", "mass"), ("greater", "size"), ("less", "mass")])
def test_one_sample_clusters_equal_mnes(tail, statistic):
    rng = np.random.default_rng(0)
    data, adjacency = cortex_noise(rng, 14)
    data += 1.2 * np.sign(TAILS[tail] + 0.5) * (np.linalg.norm(load_cortex(2).positions - (-50, -20, 5), axis=1) < 30)
    ours = cluster_one_sample(data, adjacency, rng=rng, tail=tail, statistic=statistic, permutations=4000)
    threshold = stats.t.isf(0.05 if TAILS[tail] else 0.025, 13) * (TAILS[tail] or 1)
    options = {"adjacency": sparse.coo_matrix(adjacency), "t_power": int(statistic == "mass"), "verbose": "error"}
    theirs = mne.stats.permutation_cluster_1samp_test(data, threshold, 500, TAILS[tail], rng=0, **options)
    assert_like_mne(ours, theirs, error=4 * np.sqrt(0.25 / 500 + 0.25 / 4000))
    assert ours.table["p"][0] < 0.01


def test_two_group_clusters_equal_mnes():
    rng = np.random.default_rng(0)
    data, adjacency = cortex_noise(rng, 21)
    groups = [data[:9], data[9:]]
    options = {"adjacency": sparse.coo_matrix(adjacency), "stat_fun": mne.stats.ttest_ind_no_p, "verbose": "error"}
    # With two tails MNE's null keeps the largest signed mass, which about halves small p values, so one is compared.
    theirs = mne.stats.permutation_cluster_test(groups, stats.t.isf(0.05, 19), 500, 1, rng=0, **options)
    ours = cluster_two_groups(*groups, adjacency, rng=rng, tail="greater")
    assert_like_mne(ours, theirs, error=4 * np.sqrt(0.25 / 450))


@pytest.mark.parametrize("tail", TAILS)
def test_few_participants_give_scipys_exact_p(tail):
    rng = np.random.default_rng(0)
    data = rng.normal(0.8 * (TAILS[tail] or 1), 1, (8, 1))
    options = {"rng": rng, "tail": tail, "threshold_p": 0.5}
    exact = stats.permutation_test([data[:, 0]], np.mean, permutation_type="samples", alternative=tail)
    assert cluster_one_sample(data, connect_lags(1), **options).p[0, 0] == pytest.approx(exact.pvalue)
    other = rng.normal(size=(8, 1))[:4] - (TAILS[tail] or 1)
    exact = stats.permutation_test([data[:4, 0], other[:, 0]], lambda a, b: a.mean() - b.mean(), alternative=tail)
    assert cluster_two_groups(data[:4], other, connect_lags(1), **options).p[0, 0] == pytest.approx(exact.pvalue)


@pytest.mark.parametrize("groups", [1, 2])
def test_family_wise_error_over_three_maps_of_smooth_noise_is_five_percent(groups):
    rng, adjacency, fired = np.random.default_rng(0), connect_lags(40), 0
    for _ in range(400):
        data = ndimage.gaussian_filter1d(rng.normal(size=(16, 3, 40)), 2) * rng.lognormal(0, 0.4, (16, 1, 1))
        test, samples = (cluster_one_sample, [data]) if groups == 1 else (cluster_two_groups, [data[:6], data[6:]])
        fired += (test(*samples, adjacency, rng=rng, permutations=99).table["p"] <= 0.05).any()
    low, high = stats.binom.interval(0.995, 400, 0.05)
    assert low <= fired <= high


def test_a_map_worked_by_hand():
    observed = [[3, 4, -3, 0, 2.5, 2.5, 2.6, np.nan, 9], [0, 0, 0, 0, 0, 0, 0, 0, 2]]
    null = np.zeros((3, 2, 9), dtype=np.float32)
    null[0, 1, :2], null[1, 0, 0] = -4, 7
    found = ClusterSearch(connect_lags(9), 2).test(observed, iter([null[:1], null[1:]]))
    assert found.labels.tolist() == [[3, 3, 4, 0, 2, 2, 2, 0, 1], [0] * 9]
    expected = [[1, 9, 8, 9, 0.25], [3, 7.6, 6, 2.6, 0.5], [2, 7, 1, 4, 0.75], [1, -3, 2, -3, 0.75]]
    np.testing.assert_allclose(found.table[["size", "mass", "peak", "value", "p"]], expected)
    np.testing.assert_allclose(found.p[0, 2:5], [0.75, np.nan, 0.5])
    by_size = ClusterSearch(connect_lags(9), [2, 1], "greater", "size").test(observed, [null])
    assert by_size.table[["map", "size", "p"]].to_numpy().tolist() == [
        [0, 3, 0.25],
        [0, 2, 0.25],
        [0, 1, 0.5],
        [1, 1, 0.5],
    ]


def test_maps_permuted_in_turn_give_the_same_null():
    null = np.random.default_rng(0).normal(size=(50, 4, 30))
    search = ClusterSearch(sparse.triu(connect_lags(30)), 1.0)
    in_turn = np.max([search.find_largest(null[:, band]) for band in range(4)], axis=0)
    np.testing.assert_array_equal(in_turn, ClusterSearch(connect_lags(30), 1.0).test(null[0], [null]).null)


def test_flat_and_missing_points_join_no_cluster():
    rng = np.random.default_rng(0)
    data = np.full((9, 4), 0.1)
    data[0, 1] = np.nan
    found = cluster_two_groups(data[:4], data[4:], connect_lags(4), rng=rng)
    assert found.table.empty and np.isnan(found.p).all()
    data[:, 2] = 0
    assert cluster_one_sample(data, connect_lags(4), rng=rng).labels.astype(bool).tolist() == [[1, 0, 0, 1]]


def test_channels_neighbour_those_around_them():
    montage = mne.channels.make_standard_montage("biosemi64")
    positions = np.array(list(montage.get_positions()["ch_pos"].values()))
    edges = connect_channels(positions).toarray()
    around = set(np.array(montage.ch_names)[edges[montage.ch_names.index("Cz")]])
    assert {"C1", "C2", "FCz", "CPz"} <= around <= {"C1", "C2", "FCz", "CPz", "FC1", "FC2", "CP1", "CP2"}
    assert sparse.csgraph.connected_components(edges)[0] == 1
    paired = connect_channels(np.vstack([positions, positions])).toarray()
    np.testing.assert_array_equal(paired[:64, 64:], edges | np.eye(64, dtype=bool))


def test_the_search_compiles_where_nothing_can_be_cached(monkeypatch):
    from numba.core.caching import CacheImpl

    from entrainlab.analyses.stats.clusters import compiled

    monkeypatch.setattr(CacheImpl, "_locator_classes", [])
    assert compiled.compile_loop(lambda value: value + 1)(1) == 2


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda lags: ClusterSearch(lags, -2, "less"), "zero or more"),
        (lambda lags: ClusterSearch(lags, 2, "both"), "two-sided"),
        (lambda lags: ClusterSearch(lags, 2).label(np.zeros(6)), "has 5 points"),
        (lambda lags: ClusterSearch(lags, 2).test(np.zeros((2, 5)), [np.zeros((4, 5))]), "Null maps"),
        (lambda lags: ClusterSearch(lags, 2).test(np.zeros(5), []), "each permutation"),
        (lambda lags: cluster_one_sample(np.ones((1, 5)), lags, rng=None), "at least two"),
        (lambda lags: connect_channels(np.zeros((5, 3))), "same position"),
        (lambda lags: connect_channels(np.full((5, 3), np.nan)), "every channel"),
    ],
)
def test_bad_input_is_named(action, message):
    with pytest.raises(InputError, match=message):
        action(connect_lags(5))
