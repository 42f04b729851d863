import numpy as np
import pytest
from scipy import stats
from support.reference_tables import read_r

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.power import minimum_d, power, sample_size


def test_power_and_the_smallest_effect_agree_with_r(data):
    for row in read_r(data, "two_groups", "expected_power").itertuples():
        assert power(row.d, row.n1, row.n2, row.alternative, row.alpha) == pytest.approx(row.power, rel=1e-8)
    for row in read_r(data, "two_groups", "expected_minimum_d").itertuples():
        assert minimum_d(row.n1, row.n2, row.power, row.alternative, row.alpha) == pytest.approx(row.d, rel=1e-8)


def test_lizarazu_had_power_for_a_d_of_092():
    assert round(minimum_d(19, 20), 2) == 0.92


def test_one_sample_power_is_the_share_of_significant_cohorts():
    cohorts = np.random.default_rng(0).normal(-0.6, 1, (12, 20_000))
    share = (stats.ttest_1samp(cohorts, 0, alternative="less").pvalue < 0.05).mean()
    assert power(-0.6, 12, alternative="less") == pytest.approx(share, abs=0.012)
    assert [power(d, 12) for d in (0, 50, -1e4)] == pytest.approx([0.05, 1, 1])
    assert power(minimum_d(2, alternative="less"), 2, alternative="less") == pytest.approx(0.8)


@pytest.mark.parametrize("groups", [1, 2])
@pytest.mark.parametrize("d", [0.01, -0.5, 2.5])
def test_the_sample_is_the_smallest_that_has_the_power(d, groups):
    n = sample_size(d, groups=groups)
    assert power(d, *[n - 1] * groups) < 0.8 <= power(d, *[n] * groups)


def test_sample_sizes_are_cohens():
    assert [sample_size(0.5), sample_size(0.8), sample_size(30)] == [64, 26, 2]


@pytest.mark.parametrize(
    ("options", "reason"),
    [({"d": 0}, "close to zero"), ({"d": 1, "alternative": "less"}, "against"), ({"d": 1, "power": 80}, "between")],
)
def test_an_unreachable_power_is_refused(options, reason):
    with pytest.raises(InputError, match=reason):
        sample_size(**options)
