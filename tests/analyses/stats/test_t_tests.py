import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats import t_test
from entrainlab.analyses.stats.effect_size import bound_noncentrality


def two_levels(x, y, paired=False):
    ids = [*range(len(x)), *(range(len(y)) if paired else range(100, 100 + len(y)))]
    return pd.DataFrame({"participant": ids, "level": ["a"] * len(x) + ["b"] * len(y), "value": [*x, *y]})


def test_two_groups_agree_with_r(data):
    folder = data / "r-reference" / "two_groups"
    table = pd.read_csv(folder / "data.csv")
    effect = pd.read_csv(folder / "expected_cohens_d.csv").iloc[0]
    for _, expected in pd.read_csv(folder / "expected_t.csv").iterrows():
        row = t_test(
            table,
            between="group",
            equal_variance=expected["test"] == "student",
            alternative=expected["alternative"].replace(".", "-"),
        ).iloc[0]
        assert row["test"] == expected["test"]
        for column in ["difference", "se", "t", "df", "p", "ci_low", "ci_high"]:
            assert row[column] == pytest.approx(expected[column], rel=1e-8)
        assert row[["d", "d_ci_low", "d_ci_high", "hedges_g"]].tolist() == pytest.approx(
            effect[["d", "ci_low", "ci_high", "hedges_g"]].tolist(), rel=1e-8
        )


def test_pairs_are_matched_by_participant():
    x, y = np.random.default_rng(0).normal(size=(2, 12))
    table = two_levels(x, y[:10], paired=True).sample(frac=1, random_state=0)
    row = t_test(table, within="level", levels=["b", "a"]).iloc[0]
    expected = stats.ttest_rel(y[:10], x[:10])
    assert (row.n1, row.t, row.p) == pytest.approx((10, expected.statistic, expected.pvalue))
    assert (row.ci_low, row.ci_high) == pytest.approx(tuple(expected.confidence_interval()))
    assert row.d == pytest.approx(expected.statistic / np.sqrt(10))


@pytest.mark.parametrize("scale", [1, 1e-15])
def test_repeated_rows_count_as_one_participant(scale):
    values = np.random.default_rng(1).normal(size=(9, 3))
    table = pd.DataFrame({"participant": np.repeat(range(9), 3), "value": values.ravel() * scale})
    row = t_test(table, against=0.3 * scale).iloc[0]
    expected = stats.ttest_1samp(values.mean(axis=1), 0.3)
    assert (row.n1, row.df, row.t, row.p) == pytest.approx((9, 8, expected.statistic, expected.pvalue))


def test_participants_without_a_group_are_left_out():
    table = two_levels([1, 2, 4], [3, 5, 9])
    extra = pd.DataFrame({"participant": [50, 51], "level": ["", None], "value": [70, 80]})
    pd.testing.assert_frame_equal(t_test(pd.concat([table, extra]), between="level"), t_test(table, between="level"))


@pytest.mark.parametrize(
    "options", [{"between": "level"}, {"between": "level", "equal_variance": False}, {"within": "level"}, {}]
)
def test_noise_is_significant_one_time_in_twenty(options):
    rng = np.random.default_rng(2)
    table = two_levels(np.zeros(8), np.zeros(11), paired="within" in options)
    rows = pd.concat(t_test(table.assign(value=rng.normal(size=19)), **options) for _ in range(400))
    low, high = stats.binom.interval(0.999, len(rows), 0.05)
    assert low <= (rows.p < 0.05).sum() <= high
    assert low <= ((rows.d_ci_low > 0) | (rows.d_ci_high < 0)).sum() <= high


@pytest.mark.parametrize("df", [1, 2, 9, 40, 1000])
@pytest.mark.parametrize("t", [0, 0.5, 8, 45, 199, 201, 1e4, 1e9])
def test_the_interval_of_d_holds_at_any_t(t, df):
    def probability_below(ncp):
        def density(z):
            return np.exp(-z * z / 2) * special.chdtrc(df, df * ((z + ncp) / t) ** 2) / np.sqrt(2 * np.pi)

        return special.ndtr(-ncp) + (integrate.quad(density, max(-ncp, -9), 9, limit=200)[0] if t else 0)

    low, high = bound_noncentrality(t, df)
    assert (probability_below(low), probability_below(high)) == pytest.approx((0.975, 0.025), abs=1e-6)
    assert bound_noncentrality(-t, df) == pytest.approx((-high, -low))


@pytest.mark.parametrize(
    ("table", "options", "reason"),
    [
        (two_levels([1], [2, 3]), {"between": "level"}, '"a" has one'),
        (two_levels([0.1] * 3, [0.7] * 3), {"between": "level"}, "do not vary"),
        (two_levels([1.1, 2.1, 3.1], [1, 2, 3], paired=True), {"within": "level"}, "same difference"),
        (two_levels([1, 2], [3, 5], paired=True), {"between": "level"}, "share participants"),
        (two_levels([1, 2], [3, 5]), {"within": "level"}, "there are none"),
        (two_levels([1, 2], []), {"between": "level"}, "two levels"),
        (two_levels([1, 2], [np.nan]), {"between": "level"}, 'value for level "b"'),
        (two_levels([1, 2], [3, 5]), {"between": "levle"}, 'Did you mean "level"'),
        (two_levels([1, 2], [3, 5]), {"alternative": "two.sided"}, "two-sided"),
        (two_levels([], []), {}, "there are none"),
    ],
)
def test_an_impossible_test_is_refused_with_the_reason(table, options, reason):
    with pytest.raises(InputError, match=reason):
        t_test(table, **options)
