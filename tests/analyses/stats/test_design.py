import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.studies import analyse, tone_study

from entrainlab.analyses import InputError, check_study
from entrainlab.analyses.results.schema import MeasureInfo
from entrainlab.analyses.stats.apa import apa_p, apa_sentences
from entrainlab.analyses.stats.design import Sample, run_test
from entrainlab.analyses.stats.lateralization import lateralize
from entrainlab.analyses.study.planned import PlannedTest


def run(table, order=None, scale="signed", **test):
    people = table[["participant", "group"]].drop_duplicates()
    return run_test(PlannedTest(measure="m", **test), Sample(table, people, order or {}, MeasureInfo("M", scale)))


def reference(data, case, name="data"):
    return pd.read_csv(data / "r-reference" / case / f"{name}.csv", dtype={"participant": str})


def cohort(seed=0):
    index = pd.MultiIndex.from_product(
        [[f"{i:02}" for i in range(20)], ["a", "b"], ["left", "right"]],
        names=["participant", "condition", "hemisphere"],
    )
    table = index.to_frame(index=False).assign(value=np.random.default_rng(seed).gamma(9, size=80))
    return table.assign(group=np.where(table["participant"] < "09", "dyslexic", "control"))


def test_a_planned_anova_gives_rs_corrected_tests(data):
    found = run(reference(data, "mixed_anova_3way"), within=["Condition", "hemisphere"]).tests.set_index("effect")
    expected = reference(data, "mixed_anova_3way", "expected_anova").set_index("effect")
    columns = {"statistic": "F", "df": "df_num_gg", "df_den": "df_den_gg", "p": "p_gg", "effect_size": "eta2_partial"}
    np.testing.assert_allclose(found[list(columns)], expected.loc[found.index, list(columns.values())], rtol=1e-8)
    assert len(found) == 7


def test_a_planned_mixed_model_gives_rs_tukey_contrasts_and_trends(data):
    table = reference(data, "lmm_rate")
    order = {name: sorted(table[name].unique()) for name in ("rate", "stimulus")}
    design = {"within": ["rate", "stimulus", "hemisphere"], "posthoc": ["rate"], "trends": ["rate | stimulus"]}
    found = run(table, order, model="mixed", transform="sqrt", adjust="tukey", **design).tests
    np.testing.assert_allclose(found.query("kind == 'effect'")["df_den"], 437, rtol=1e-5)
    tukey = reference(data, "lmm_rate", "expected_full_tukey_rate")
    np.testing.assert_allclose(
        found.query("kind == 'posthoc'")["p_adjusted"], tukey["p_adjusted"], rtol=1e-5, atol=1e-7
    )
    trends = pd.concat([reference(data, "lmm_rate", f"expected_full_{name}") for name in ("trend", "trend_difference")])
    np.testing.assert_allclose(found.query("kind == 'trend'")["statistic"], trends["t"], rtol=1e-5)


def test_hemispheres_are_averaged_so_that_each_participant_counts_once():
    table = cohort()
    found = run(table, {"group": ["control", "dyslexic"]}, model="t", by="condition", alternative="greater").tests
    means = table.query("condition == 'b'").groupby(["group", "participant"])["value"].mean()
    expected = stats.ttest_ind(means["control"], means["dyslexic"], alternative="greater")
    assert list(found.iloc[1][["effect", "within", "df", "n"]]) == ["control − dyslexic", "condition b", 18, 20]
    assert found["p"][1] == pytest.approx(expected.pvalue)
    assert found["p_adjusted"].min() == pytest.approx(min(1, 2 * found["p"].min()))


@pytest.mark.parametrize("model", ["t", "welch", "rank", "tost", "anova", "mixed", "robust"])
def test_every_model_takes_three_groups_and_gives_sentences(model):
    table = cohort()
    table.loc[table["participant"] > "14", "group"] = "third"
    within = ["condition"] if model in ("anova", "mixed", "robust") else []
    found = run(table, model=model, within=within, bootstrap=0).tests
    assert set(found["n"]) <= {20, 15, 14, 11}
    assert len(apa_sentences(found)) == len(found) >= 1
    assert "nan" not in " ".join(apa_sentences(found))


def test_a_pooled_correlation_that_is_only_the_group_difference_vanishes_in_the_partial_one():
    table = cohort()
    table["value"] += 30 * (table["group"] == "control")
    score = np.random.default_rng(1).normal(size=20) + 10 * (np.arange(20) >= 9)
    people = table[["participant", "group"]].drop_duplicates().assign(reading=score)
    found = run_test(PlannedTest(measure="m", model="correlation", scores="reading"), Sample(table, people)).tests
    assert found["statistic"][0] > 0.9
    assert (found["effect"][1], found["df"][1]) == ("reading, controlling for group", 17)
    assert abs(found["statistic"][1]) < 0.6


@pytest.mark.parametrize(
    ("scale", "left", "right", "expected"),
    [
        ("ratio", 1, 3, 0.5),
        ("db", 10 * np.log10(0.5), 10 * np.log10(1.5), 0.5),
        ("signed", -1, 3, 4),
        ("ratio", -1, 3, 4),
    ],
)
def test_the_lateralization_formula_follows_the_scale(scale, left, right, expected):
    rows = pd.DataFrame(
        {"participant": "01", "condition": ["a", "a", "b"], "hemisphere": ["left", "right", "right"]}
    ).assign(value=[left, right, 99.0])
    assert lateralize(rows, scale)["value"].tolist() == [pytest.approx(expected)]


@pytest.mark.parametrize(
    ("change", "test", "message"),
    [
        ({"band": ["delta", "theta"] * 40}, {}, "average over bands"),
        ({"unit": ["µV", "fT"] * 40}, {}, "average over units"),
        ({"value": 1.0}, {"model": "t"}, "do not vary"),
        ({"group": "all"}, {}, "no factor"),
        ({}, {"where": {"condition": "aa"}}, 'Did you mean "a"'),
        ({"group": "all"}, {"model": "t", "levels": ["a", "b"]}, "needs the factor"),
        ({}, {"scale": "circular"}, "angle"),
    ],
)
def test_what_cannot_be_tested_is_explained(change, test, message):
    with pytest.raises(InputError, match=message):
        run(cohort().assign(**change), **test)


def test_a_trend_over_named_sessions_needs_their_order():
    table = pd.concat(cohort(step).assign(session=name) for step, name in enumerate(["pre", "mid", "post"]))
    table["value"] += 5 * table["session"].map({"pre": 0, "mid": 1, "post": 2})
    design = {"model": "mixed", "within": "session", "trends": "session"}
    with pytest.raises(InputError, match="order of the sessions"):
        run(table, **design)
    found = run(table, {"session": ["mid", "post", "pre"]}, where={"session": ["pre", "mid", "post"]}, **design).tests
    assert found.query("kind == 'trend'")["estimate"].item() == pytest.approx(10, abs=1.5)


def test_against_zero_is_a_test_of_the_mean_even_with_groups():
    assert run(cohort(), model="t", against=0).tests["effect"].item() == "mean − 0"


def test_apa_style():
    assert [apa_p(p) for p in (0.0004, 0.017, 0.04996, 0.05)] == ["p < .001", "p = .017", "p < .05", "p = .050"]


def test_planned_tests_are_checked_first_and_land_in_the_tests_table(tmp_path):
    planned = {
        "sides": {"measure": "amplitude", "model": "t", "within": "hemisphere"},
        "groups": {"measure": "amplitude"},
    }
    study = tone_study(tmp_path, ["01", "02", "03"], tests=planned)
    work = analyse(study)
    work.write()
    tests = pd.read_parquet(work.output / "tests.parquet").set_index("test")
    assert list(tests.loc["sides", ["effect", "df", "kind"]]) == ["left − right", 2, "effect"]
    assert tests.loc["groups", "kind"] == "failed"
    for key, value in (("measure", "amplitud"), ("within", "hemispher"), ("where", {"condition": "tones"})):
        assert "Did you mean" in check_study(study, {f"tests.sides.{key}": value})[0].message
