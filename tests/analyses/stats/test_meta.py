import numpy as np
import pytest
from scipy import stats
from support.reference_tables import assert_agrees, assert_holds_level, read_r

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.meta import meta_analysis, study_weights


def test_pooling_agrees_with_r(data):
    table = read_r(data, "meta", "data")
    studies = table.d, table.n1, table.n2
    for _, expected in read_r(data, "meta", "expected_meta").iterrows():
        row = meta_analysis(*studies, test=expected["test"], hedges=expected["measure"] == "hedges_g").iloc[0]
        assert_agrees(row, expected, skip=["tau2_default_control"])
    expected = read_r(data, "meta", "expected_studies")
    weights, corrected = study_weights(*studies), study_weights(*studies, hedges=True)
    np.testing.assert_allclose(weights[["variance", "weight_percent"]], expected[["variance_d", "weight_percent_d"]])
    np.testing.assert_allclose(corrected[["d", "variance"]], expected[["g", "variance_g"]], rtol=1e-8)


def test_studies_that_agree_are_pooled_by_inverse_variance():
    d = np.array([0.4, 0.5, 0.45])
    w = 1 / np.array([1 / 20 + 1 / 30 + 0.4**2 / 100, 1 / 15 + 0.5**2 / 30, 2 / 40 + 0.45**2 / 160])
    row = meta_analysis(d, [20, 15, 40], [30, None, 40]).iloc[0]
    assert (row.tau2, row.i2_percent, row.h2) == (0, 0, 1)
    assert (row.estimate, row.se, row.pi_low) == pytest.approx((w @ d / w.sum(), w.sum() ** -0.5, row.ci_low))


def test_one_study_is_returned_as_it_is():
    row = meta_analysis([0.6], [20], None, test="knha").iloc[0]
    study = study_weights([0.6], [20], [np.nan]).iloc[0]
    assert (row.estimate, row.ci_low, study.weight_percent) == pytest.approx((0.6, study.ci_low, 100))
    assert (row["test"], row.p) == ("z", pytest.approx(2 * stats.norm.sf(0.6 / np.sqrt(1 / 20 + 0.36 / 40))))
    assert row[["i2_percent", "q_p", "pi_low"]].isna().all()


@pytest.mark.parametrize(("test", "tau"), [("z", 0), ("knha", 0), ("knha", 0.4)])
def test_null_literatures_are_significant_one_time_in_twenty(test, tau):
    rng, n = np.random.default_rng(0), np.array([12, 20, 25, 30, 45, 60])
    effects = rng.normal(0, np.sqrt(2 / n + tau**2), (300, 6))
    assert_holds_level([meta_analysis(d, n, n, test=test).p[0] for d in effects])


@pytest.mark.parametrize(
    ("studies", "reason"),
    [(([], [], []), "one study"), (([1, None], [9, 9], None), "Study 2"), (([1], [9, 9], None), "for each study")],
)
def test_bad_studies_are_refused(studies, reason):
    with pytest.raises(InputError, match=reason):
        meta_analysis(*studies)
