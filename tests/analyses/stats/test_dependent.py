import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.results import simulate_pairs

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.schema import MeasureInfo
from entrainlab.analyses.stats.apa import apa_sentences
from entrainlab.analyses.stats.design import Sample, run_test
from entrainlab.analyses.study.planned import PlannedTest


def run(tables, pair_score="mean", **test):
    info = MeasureInfo("ISC", dependent=True)
    sample = Sample(tables["measures"], tables["participants"], {}, info, 0, tables.get("pairs"), pair_score)
    return run_test(PlannedTest(**{"measure": "isc", "model": "t", "where": {"band": "delta"}} | test), sample)


def pair_values(tables):
    """The first band's pairs by side, with each member's group and score."""
    pairs = tables["pairs"].query("band == 'delta'")
    wide = pairs.pivot(index=["participant_a", "participant_b"], columns="region", values="value").reset_index()
    for end in "ab":
        wide = wide.merge(tables["participants"].add_suffix(f"_{end}"))
    return wide.assign(both=(wide["left"] + wide["right"]) / 2, difference=wide["right"] - wide["left"])


def test_the_level_holds_where_a_t_test_of_the_same_values_fails():
    permuted, plain = [], []
    for seed in range(120):
        tables = simulate_pairs(8, bands=("delta",), seed=seed)
        permuted.append(run(tables).tests["p"].iloc[0])
        values = tables["measures"].groupby(["group", "participant"])["value"].mean()
        plain.append(stats.ttest_ind(values["control"], values["dyslexia"]).pvalue)
    low, high = stats.binom.interval(0.99, 120, 0.05)
    assert low <= np.sum(np.array(permuted) < 0.05) <= high
    assert np.mean(np.array(plain) < 0.05) > 0.2


@pytest.mark.parametrize(("column", "sides"), [("both", False), ("difference", True)])
def test_a_contrast_is_of_the_pairs_within_each_group(column, sides):
    tables = simulate_pairs(effect=0.2)
    row = run(tables, lateralization=sides, exclude=["01"]).tests.iloc[0]
    means = pair_values(tables).query("group_a == group_b and participant_a != '01'").groupby("group_a")[column].mean()
    assert row["estimate"] == pytest.approx(means["control"] - means["dyslexia"])
    assert (row["n"], row["p"] < 0.01) == (19, not sides)
    assert row[["df", "se", "ci_low", "effect_size", "bf10"]].isna().all()


@pytest.mark.parametrize("how", ["mean", "distance"])
def test_a_correlation_is_mantels(how):
    tables = simulate_pairs(slope=0.1)
    tests = run(tables, how, model="correlation", scores="reading", method="spearman").tests
    pairs = pair_values(tables)
    score = pairs["reading_a"] + pairs["reading_b"] if how == "mean" else abs(pairs["reading_a"] - pairs["reading_b"])
    own = (pairs["group_a"] == "dyslexia") & (pairs["group_b"] == "dyslexia")
    assert tests["statistic"].iloc[0] == pytest.approx(stats.spearmanr(pairs["both"], score).statistic)
    assert tests["statistic"].iloc[3] == pytest.approx(stats.spearmanr(pairs["both"][own], score[own]).statistic)
    assert tests["effect"].iloc[1] == "reading, permuting within group"
    assert f"(Mantel test on the pair's {how}, 5,000 permutations of 20 participants)" in apa_sentences(tests)[0]


@pytest.mark.parametrize(
    "test",
    [
        *({"model": model} for model in ("welch", "rank", "tost", "anova", "mixed", "robust")),
        {"within": "region"},
        {"transform": "log"},
        {"against": 0.1},
        {"lateralization": True, "between": []},
        {"model": "correlation", "scores": "reading", "covariates": "iq"},
    ],
)
def test_other_tests_are_refused(test):
    with pytest.raises(InputError, match="not independent"):
        run(simulate_pairs(4), **test)


def test_nothing_is_tested_without_the_pairs():
    with pytest.raises(InputError, match="needs the table `pairs`"):
        run(simulate_pairs(4) | {"pairs": pd.DataFrame()})


def test_a_participant_who_lacks_a_cell_is_left_out_and_named():
    tables = simulate_pairs(5)
    tables["pairs"] = tables["pairs"].query("region == 'left' or (participant_a != '03' and participant_b != '03')")
    outcome = run(tables)
    assert (outcome.tests["n"].iloc[0], outcome.notes) == (9, ["Left out for lacking some of the pairs: 03."])
