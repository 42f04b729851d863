import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.reference_tables import assert_holds_level

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.effect_size import d_from_t
from entrainlab.analyses.stats.participant_table import describe_participants
from entrainlab.analyses.stats.significance import p_from_t
from entrainlab.analyses.stats.t_tests import t_from_summary


@pytest.fixture
def thiede(data):
    return pd.read_csv(data / "tables" / "thiede-behaviour.tsv", sep="\t", dtype={"participant": str})


def test_thiedes_table_follows_from_the_published_scores(thiede):
    table = describe_participants(thiede, groups=["dyslexic", "control"]).set_index("variable")
    row = table.loc["working_memory"]
    shown = ["n_dyslexic", "mean_dyslexic", "sd_dyslexic", "n_control", "mean_control", "sd_control", "statistic", "d"]
    assert row[shown].tolist() == pytest.approx([23, 19.83, 4.80, 21, 24.33, 4.95, -3.06, -0.92], abs=0.005)
    assert table.loc["iq", ["statistic", "df"]].tolist() == pytest.approx([-5.33, 42], abs=0.005)
    np.testing.assert_allclose(table.p_fdr, stats.false_discovery_control(table.p))
    samples = [thiede.working_memory[thiede.group == name] for name in ("dyslexic", "control")]
    expected = stats.bootstrap(samples, lambda x, y, axis: x.mean(axis) - y.mean(axis), method="percentile", rng=0)
    assert (row.ci_low, row.ci_high) == pytest.approx(tuple(expected.confidence_interval), abs=0.2)


def test_the_papers_summaries_give_their_statistics():
    row = t_from_summary(19.83, 4.80, 23, 24.33, 4.95, 21).iloc[0]
    assert (row.t, row.df, row.d) == pytest.approx((-3.06, 42, -0.92), abs=0.005)
    effects = [d_from_t(-1.61, 20, 19), d_from_t(3.31, 20, 19), d_from_t(2.43, 17, 17), d_from_t(3, 36)]
    assert effects == pytest.approx([-0.52, 1.06, 0.83, 0.5], abs=0.005)
    assert [p_from_t(-1.61, 37, "greater"), p_from_t(1.41, 76)] == pytest.approx([0.94, 0.16], abs=0.005)


def test_the_test_follows_the_kind_of_variable():
    normal = np.tile(stats.norm.ppf(np.linspace(0.03, 0.97, 20)), 3) + np.repeat([0, 0.3, 1], 20)
    sex = np.random.default_rng(0).choice(["f", "m"], 60)
    table = pd.DataFrame({"participant": range(60), "group": np.repeat(list("abc"), 20), "normal": normal})
    table = table.assign(skewed=np.exp(2 * normal), sex=sex, flat=1, name=[f"n{i}" for i in range(60)])
    result = describe_participants(table)
    assert result.test.tolist() == ["anova", "kruskal-wallis", "chi-squared", "", ""]
    counts = pd.crosstab(table.group, table.sex)
    parts = np.split(normal, 3)
    expected = [stats.f_oneway(*parts), stats.kruskal(*np.exp(2 * np.array(parts))), stats.chi2_contingency(counts)]
    assert result.p[:3].tolist() == pytest.approx([each.pvalue for each in expected])
    assert result.count_b[2:4].tolist() == counts.loc["b"].tolist()
    assert "same value" in result.note[4]
    assert describe_participants(table, groups=["c", "a"]).test[:2].tolist() == ["student", "mann-whitney"]


def test_one_group_or_none_gives_descriptives_only(thiede):
    for table in (thiede.drop(columns="group"), thiede.assign(group=""), thiede.assign(group="all")):
        result = describe_participants(table, "iq")
        assert "p" not in result
        assert result.mean_all[0] == pytest.approx(thiede.iq.mean())
    with pytest.raises(InputError, match="control and dyslexic"):
        describe_participants(thiede, groups=["control", "patient"])


def test_null_scores_and_categories_differ_one_time_in_twenty():
    rng = np.random.default_rng(1)
    for values in (rng.gamma(8, size=(60, 200)), rng.choice(["f", "m"], (60, 200))):
        table = pd.DataFrame(values).rename(columns=str)
        table = table.join(pd.DataFrame({"participant": range(60), "group": np.repeat(list("abc"), [15, 20, 25])}))
        assert_holds_level(describe_participants(table).p.dropna())
