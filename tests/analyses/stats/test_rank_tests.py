import numpy as np
import pytest
from scipy import stats
from support.reference_tables import assert_agrees, assert_holds_level, read_r, stack_levels

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.rank_tests import rank_test


def test_mann_whitney_agrees_with_r(data):
    table = read_r(data, "two_groups", "data")
    for _, expected in read_r(data, "two_groups", "expected_mann_whitney").iterrows():
        row = rank_test(table, expected["column"], between="group", alternative=expected["alternative"]).iloc[0]
        assert_agrees(row, expected, skip=["column"])


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize(("n", "tied"), [(3, False), (49, False), (50, False), (20, True)])
def test_two_levels_agree_with_scipy(n, tied, alternative):
    x, y = np.random.default_rng(0).normal([[1], [0]], 2, size=(2, n))
    x, y = (x.round(), y.round()) if tied else (x, y)
    options = {"alternative": alternative, "method": "asymptotic" if tied or n > 49 else "exact"}
    row = rank_test(stack_levels(x, y[1:]), between="level", alternative=alternative).iloc[0]
    assert (row.U, row.p) == pytest.approx(tuple(stats.mannwhitneyu(x, y[1:], **options)), rel=1e-9)
    assert row.effect_size == pytest.approx(np.sign(x[:, None] - y[1:]).mean())
    paired = rank_test(stack_levels(x, y, paired=True), within="level", alternative=alternative).iloc[0]
    single = rank_test(stack_levels(x - y + 2), against=2, alternative=alternative).iloc[0]
    assert [paired.p, single.p] == pytest.approx([stats.wilcoxon(x, y, correction=True, **options).pvalue] * 2)
    assert paired.statistic == stats.wilcoxon(x, y, alternative="greater", method="asymptotic").statistic


def test_three_levels_agree_with_scipy():
    x, y, z = np.random.default_rng(1).normal(size=(3, 12)).round(1)
    row = rank_test(stack_levels(x, y[:7], z), between="level").iloc[0]
    assert (row.statistic, row.p, row.df) == pytest.approx((*stats.kruskal(x, y[:7], z), 2))
    row = rank_test(stack_levels(x, y[:7], x.round(), paired=True), within="level").iloc[0]
    assert (row.statistic, row.p, row.n1) == pytest.approx((*stats.friedmanchisquare(x[:7], y[:7], x[:7].round()), 7))


@pytest.mark.parametrize("unit", [0.1, 1e-15])
def test_ties_do_not_depend_on_the_unit(unit):
    table = stack_levels(*np.random.default_rng(2).integers(0, 9, (2, 25)), paired=True)
    scaled = table.assign(value=table.value * unit)
    assert rank_test(scaled, within="level").p[0] == rank_test(table, within="level").p[0]


@pytest.mark.parametrize("factor", ["between", "within"])
@pytest.mark.parametrize("sizes", [(15, 24), (15, 24, 18)])
def test_skewed_noise_is_significant_one_time_in_twenty(factor, sizes):
    rng, table = np.random.default_rng(3), stack_levels(*map(np.zeros, sizes), paired=factor == "within")
    noise = rng.exponential(size=(250, len(table)))
    assert_holds_level([rank_test(table.assign(value=values), **{factor: "level"}).p[0] for values in noise])


@pytest.mark.parametrize(
    ("table", "options", "reason"),
    [
        (stack_levels([1, 1], [1, 1]), {"between": "level"}, "same value"),
        (stack_levels([1, 2], [1, 2], paired=True), {"within": "level"}, "zero"),
        (stack_levels([1, 2], [1, 2]), {"within": "level"}, "two participants"),
        (stack_levels([1, 2], [3, 4], [5, 6]), {"between": "level", "alternative": "less"}, "no direction"),
    ],
)
def test_an_impossible_test_is_refused_with_the_reason(table, options, reason):
    with pytest.raises(InputError, match=reason):
        rank_test(table, **options)
