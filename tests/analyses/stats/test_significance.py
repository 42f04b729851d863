import numpy as np
import pandas as pd
import pytest
from scipy import stats

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats import adjust_p, significant_share


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("holm", [0.09, np.nan, 0.04, 0.09, 0.6]),
        ("Bonferroni", [0.16, np.nan, 0.04, 0.12, 1]),
        ("fdr", [0.16 / 3, np.nan, 0.04, 0.16 / 3, 0.6]),
        ("none", [0.04, np.nan, 0.01, 0.03, 0.6]),
    ],
)
def test_missing_p_values_do_not_count_as_tests(method, expected):
    np.testing.assert_allclose(adjust_p([0.04, np.nan, 0.01, 0.03, 0.6], method), expected)
    assert adjust_p([], method).size == 0


def test_fdr_agrees_with_scipy():
    p = np.random.default_rng(0).random(60) ** 3
    np.testing.assert_allclose(adjust_p(p, "fdr"), stats.false_discovery_control(p))


@pytest.mark.parametrize(("p", "method", "reason"), [([1.5], "holm", "1.5"), ([0.1], "holms", '"holm"')])
def test_bad_input_is_refused(p, method, reason):
    with pytest.raises(InputError, match=reason):
        adjust_p(p, method)


def test_the_share_counts_responses_that_have_a_p():
    table = pd.DataFrame(
        {"participant": list("aabbc"), "rate": [4, 4, 4, 4, 20], "p": [0.01, 0.05, 0.2, np.nan, 0.001]}
    )
    np.testing.assert_allclose(significant_share(table, ["rate"]), [[4, 3, 2, 1, 100 / 3], [20, 1, 1, 1, 100]])
