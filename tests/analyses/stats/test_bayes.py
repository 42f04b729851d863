import numpy as np
import pytest
from scipy import integrate, stats
from support.reference_tables import read_r

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.bayes import bayes_factor


def test_two_groups_agree_with_r(data):
    t = read_r(data, "two_groups", "expected_t").t[0]
    for row in read_r(data, "two_groups", "expected_bayes_factor").itertuples():
        assert bayes_factor(t, 20, 19, row.alternative, row.r) == pytest.approx(row.bf10, rel=1e-6)


@pytest.mark.parametrize(("t", "n"), [(0, 2), (2.5, 12), (-3, 30)])
def test_one_sample_agrees_with_integrating_over_the_effect(t, n):
    d = np.linspace(0, 6, 1201)
    with np.errstate(all="ignore"):
        weighted = np.nan_to_num(stats.nct.pdf(t, n - 1, d * np.sqrt(n))) * 2 * stats.cauchy.pdf(d, scale=0.5**0.5)
    assert bayes_factor(t, n, alternative="greater") == pytest.approx(
        integrate.simpson(weighted, x=d) / stats.t.pdf(t, n - 1), rel=1e-6
    )


@pytest.mark.parametrize(("t", "n"), [(8, 20), (60, 20), (1e6, 20), (45, 5000), (300, 5000), (1e9, 300)])
def test_a_huge_t_against_the_prediction_favours_the_null(t, n):
    # The likelihood ratio at noncentrality λ is E[exp(−λ²/2 − λaχ)], with χ on n degrees of freedom.
    a = t / np.sqrt(n - 1 + t**2)
    chi = np.linspace(*stats.chi.ppf([1e-12, 1 - 1e-12], n), 201)
    ncp = np.linspace(0, 40 / (a * np.sqrt(n)), 4001)
    ratio = integrate.simpson(np.exp(-(ncp[:, None] ** 2) / 2 - ncp[:, None] * a * chi) * stats.chi.pdf(chi, n), x=chi)
    expected = integrate.simpson(ratio * 2 * stats.cauchy.pdf(ncp, scale=np.sqrt(n / 2)), x=ncp)
    assert bayes_factor(t, n, alternative="less") == pytest.approx(expected, rel=1e-6)
    assert bayes_factor(t, n, alternative="greater") == pytest.approx(2 * bayes_factor(t, n) - expected)


def test_evidence_grows_as_a_power_of_a_huge_t():
    assert bayes_factor(1e7, 10) / bayes_factor(1e6, 10) == pytest.approx(1e8)


@pytest.mark.parametrize("arguments", [(np.nan, 9), (2, 1), (2, 9, 9, "both"), (2, 9, 9, "less", 0)])
def test_bad_input_is_refused(arguments):
    with pytest.raises(InputError):
        bayes_factor(*arguments)
