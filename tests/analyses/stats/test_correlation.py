import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.reference_tables import assert_holds_level

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.correlation import correlate, fit_line


def scores(n=30, missing=0.1):
    rng = np.random.default_rng(0)
    values = np.where(rng.random((n, 4)) < missing, np.nan, rng.normal(size=(n, 4)).cumsum(axis=1).round(1))
    table = pd.DataFrame(values, columns=["a", "b", "c", "age"])
    return table.assign(participant=range(n), group=rng.choice(["x", "y", "z"], n))


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_pairs_agree_with_scipy(alternative):
    table = scores()
    both = table.dropna(subset=["a", "b"])
    row = correlate(pd.concat([table, table]).assign(a=lambda t: t.a * 1e-15), "a", "b", alternative=alternative)
    expected = stats.pearsonr(both.a, both.b, alternative=alternative)
    assert row.loc[0, ["n", "r", "p", "ci_low", "ci_high"]].tolist() == pytest.approx(
        [len(both), *expected, *expected.confidence_interval()]
    )
    row = correlate(table, "a", "b", method="spearman", alternative=alternative).iloc[0]
    assert (row.r, row.p) == pytest.approx(tuple(stats.spearmanr(both.a, both.b, alternative=alternative)))


@pytest.mark.parametrize("method", ["pearson", "spearman"])
def test_a_partial_matrix_agrees_with_correlating_residuals(method):
    table = scores()
    table.loc[table.group == "z", "c"] = np.nan
    for row in correlate(table, ["a"], ["b", "c"], method=method, covariates=["age", "group"]).itertuples():
        kept = table.dropna(subset=[row.x, row.y, "age"])
        numbers = kept[[row.x, row.y, "age"]].rank() if method == "spearman" else kept[[row.x, row.y, "age"]]
        design, pair = np.column_stack([pd.get_dummies(kept.group), numbers.age]), numbers.to_numpy()[:, :2]
        r = np.corrcoef((pair - design @ np.linalg.lstsq(design, pair)[0]).T)[0, 1]
        df = len(kept) - design.shape[1] - 1
        assert (row.r, row.df, row.p) == pytest.approx((r, df, 2 * stats.t.sf(abs(r) * np.sqrt(df / (1 - r**2)), df)))


@pytest.mark.parametrize(("r", "n", "p", "digits"), [(0.39, 37, 0.017, 3), (0.65, 24, 0.0006, 4)])
def test_the_papers_p_values_follow_from_their_r(r, n, p, digits):
    x, y = np.cos(2 * np.pi * np.arange(n) / n + np.array([[0], [np.arccos(r)]]))
    assert round(correlate(pd.DataFrame({"participant": range(n), "x": x, "y": y}), "x", "y").p[0], digits) == p


def test_decoding_goes_with_elision_in_ds001894(data):
    towre, ctopp = (pd.read_csv(data / "tables" / f"ds001894-{name}.tsv", sep="\t") for name in ("towre", "ctopp"))
    table = towre.merge(ctopp, on="participant_id").rename(columns={"participant_id": "participant"})
    assert round(correlate(table, "TOWRE_PD_StS", "CTOPP_EL_StS").r[0], 3) == 0.670


@pytest.mark.parametrize("method", ["pearson", "spearman"])
def test_a_group_difference_alone_gives_no_partial_correlation(method):
    group = np.repeat([0, 1], [14, 26])
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(40, 80)) + 2 * group[:, None]).rename(columns=str)
    xs, ys = list(table)[:40], list(table)[40:]
    table = table.assign(participant=range(40), group=group.astype(str))
    assert_holds_level(correlate(table, xs, ys, method=method, covariates="group").p)
    assert (correlate(table, xs, ys, method=method).p < 0.05).mean() > 0.5


@pytest.mark.parametrize(
    ("y", "reason"), [("flat", "same for every"), ("none", "at least"), ("age", "account for"), ("group", "numbers")]
)
@pytest.mark.parametrize("method", ["pearson", "spearman"])
def test_an_impossible_pair_is_refused_alone_and_noted_in_a_matrix(y, reason, method):
    table = scores().assign(flat=0.1, none=np.nan)
    with pytest.raises(InputError, match=reason):
        correlate(table, "a", y, covariates="age", method=method)
    matrix = correlate(table, "a", ["b", y], covariates="age", method=method)
    assert matrix.p.isna().tolist() == [False, True]
    assert reason in matrix.note[1]


def test_the_band_is_the_interval_of_the_intercept_at_each_point():
    table = scores(missing=0)
    for point in fit_line(table, "a", "b", points=3).itertuples():
        fit = stats.linregress(table.a - point.x, table.b)
        interval = stats.t.interval(0.95, 28, fit.intercept, fit.intercept_stderr)
        assert (point.y, point.ci_low, point.ci_high) == pytest.approx((fit.intercept, *interval))
