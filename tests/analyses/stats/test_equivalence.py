import numpy as np
import pytest
from scipy import stats
from support.reference_tables import assert_agrees, assert_holds_level, read_r, stack_levels

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.equivalence import tost


def test_two_groups_agree_with_r(data):
    table = read_r(data, "two_groups", "data")
    for _, expected in read_r(data, "two_groups", "expected_tost").iterrows():
        assert_agrees(tost(table, between="group", equal_variance=expected["test"] == "student").iloc[0], expected)


def test_pairs_are_bounded_in_sds_of_their_differences():
    x, y = np.random.default_rng(0).normal(size=(2, 30))
    row = tost(stack_levels(x, y, paired=True), within="level", against=0.1, bound=0.4).iloc[0]
    bound = 0.4 * np.std(x - y, ddof=1)
    assert row.p_lower == pytest.approx(stats.ttest_1samp(x - y, 0.1 - bound, alternative="greater").pvalue)
    assert row.p_upper == pytest.approx(stats.ttest_1samp(x - y, 0.1 + bound, alternative="less").pvalue)


def test_an_effect_at_the_bound_is_called_equivalent_one_time_in_twenty():
    rng, table = np.random.default_rng(1), stack_levels(np.full(50, 0.5), np.zeros(70))
    assert_holds_level([tost(table.assign(value=rng.normal(table.value)), between="level").p[0] for _ in range(300)])


def test_a_bound_of_zero_is_refused():
    with pytest.raises(InputError, match="above zero"):
        tost(stack_levels([1, 2, 4]), bound=0)
