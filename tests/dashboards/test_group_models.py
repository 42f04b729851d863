import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.results import simulate_tables, write_planned, write_results

from entrainlab.analyses.stats.mixed import mixed_model
from entrainlab.dashboards.blocks import Explanation, Figure, Sentence, Table
from entrainlab.dashboards.views.groups import GROUPS
from entrainlab.dashboards.views.outcomes import MODELS
from entrainlab.dashboards.views.overview import OVERVIEW
from entrainlab.dashboards.views.planned import PLANNED

PLANS = {
    "simple": {"measure": "SNR", "model": "t", "where": {"session": "T0", "modulation": "SAM"}, "exclude": ["3"]},
    "growth": {"measure": "snr", "model": "mixed", "within": ["session"], "posthoc": ["Group|Session"]},
    "one-sided": {"measure": "amplitude", "model": "t", "alternative": "greater"},
    "angle": {"measure": "phase", "model": "t"},
}
SIMPLE = {"split": [], "only.condition": ["sam4", "sam20"], "exclude": ["03"]}
GROWTH = {"model": ["mixed"], "split": ["session"], "only.session": [], "posthoc": ["group | session"]}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    tables = simulate_tables()
    tables["participants"] = tables["participants"].assign(age=np.random.default_rng(1).normal(9, 1, 16))
    return write_planned(tmp_path_factory.mktemp("results"), PLANS, tables)


def table(blocks, ending):
    return next(each for each in blocks if isinstance(each, Table) and each.title.endswith(ending))


def plot(blocks):
    return next(each.plot for each in blocks if isinstance(each, Figure))


def words(blocks):
    return " ".join(each.text for each in blocks if isinstance(each, Explanation | Sentence))


def means(results, query, *by):
    return results.table("measures").query(query).groupby(["group", "participant", *by])["value"].mean()


def test_those_left_out_are_named_and_gone_from_figure_and_test(results):
    blocks = GROUPS.show(results, {"split": [], "exclude": ["02", "11"]}).blocks
    kept = means(results, "measure == 'snr' and session == 'T0' and participant not in ['02', '11']")
    t = stats.ttest_ind(kept["control"], kept["dyslexia"]).statistic
    assert table(blocks, "t tests").data["t"].tolist() == pytest.approx([t])
    assert "02 and 11" in table(blocks, "t tests").caption
    assert "participants 02 and 11" in words(blocks)
    assert f"t(12) = {t:.2f}" in words(blocks)
    assert sum(len(each.y) for each in plot(blocks).with_role("participant")) == 14


def test_an_anova_of_logarithms_agrees_with_scipy(results):
    selection = {"measure": ["amplitude"], "model": ["anova"], "split": [], "transform": ["log"]}
    logs = np.log(means(results, "measure == 'amplitude' and session == 'T0'"))
    expected = stats.f_oneway(logs["control"], logs["dyslexia"])
    found = table(GROUPS.show(results, selection).blocks, "ANOVA").data
    assert found[["F", "p"]].iloc[0].tolist() == pytest.approx(list(expected))


def test_a_mixed_model_has_its_covariate_trends_and_trajectories(results):
    blocks = GROUPS.show(results, GROWTH | {"covariates": ["age"], "trends": ["session | group"]}).blocks
    values = means(results, "measure == 'snr'", "session")
    data = values.reset_index().merge(results.table("participants"))
    expected = mixed_model(data, "value ~ group*session + age + (1|participant)").anova()
    assert sorted(table(blocks, "mixed model").data["F"]) == pytest.approx(sorted(expected["F"]), rel=1e-5)
    endings = ("post hocs", "linear trends", "marginal means")
    assert [len(table(blocks, each).data) for each in endings] == [2, 3, 4]
    assert len(table(blocks, "assumption checks").data)
    lines = {each.labels[0]: each.y for each in plot(blocks).with_role("individual")}
    assert len(lines) == 15
    assert lines["01"] == pytest.approx(values["control"]["01"].to_numpy())
    assert plot(blocks).with_role("mean")[0].y == pytest.approx(values["control"].groupby("session").mean().to_numpy())


@pytest.mark.parametrize(
    ("selection", "tags"),
    [
        (SIMPLE, ["Planned"]),
        (SIMPLE | {"exclude": []}, ["Exploratory"]),
        (SIMPLE | {"model": ["welch"]}, ["Exploratory"]),
        (SIMPLE | {"only.session": ["T1"]}, ["Exploratory"]),
        ({"measure": ["amplitude"], "split": [], "only.session": []}, ["Exploratory"]),
        (GROWTH, ["Planned", "Planned"]),
        (GROWTH | {"adjust": ["none"]}, ["Planned", "Exploratory"]),
        (GROWTH | {"covariates": ["age"]}, ["Exploratory", "Exploratory"]),
    ],
)
def test_only_the_planned_test_is_called_planned(results, selection, tags):
    assert [each.tag for each in GROUPS.show(results, selection).blocks if getattr(each, "tag", "")] == tags


def test_stored_tests_are_those_of_the_groups_page(results, tmp_path):
    blocks = PLANNED.show(results).blocks
    for ending in ("mixed model", "post hocs", "marginal means"):
        pd.testing.assert_frame_equal(
            table(blocks, ending).data, table(GROUPS.show(results, GROWTH).blocks, ending).data, check_dtype=False
        )
    assert '"angle" could not be run' in words(blocks)
    assert "Left out of this test: 03" in words(blocks)
    assert "[tests.groups]" in PLANNED.show(write_results(tmp_path)).blocks[-1].text


def test_wald_tests_stand_in_while_the_bootstrap_runs(results):
    keys = []
    selection = {"model": ["robust"], "split": ["region"], "bootstrap": ["1000"]}
    for excluded in ([], [], ["01"]):
        blocks = GROUPS.show(results, selection | {"exclude": excluded}, lambda key, *_: keys.append(key)).blocks
    assert "These are Wald tests" in table(blocks, "robust mixed model").caption
    assert keys[0] == keys[1] != keys[2]


def test_every_model_explains_a_constant_column(tmp_path):
    tables = simulate_tables(size=3)
    tables["measures"]["value"] = 1.0
    results = write_results(tmp_path, tables)
    for model in MODELS:
        assert "Not tested" in words(GROUPS.show(results, {"model": [model], "split": ["region"]}).blocks), model


def test_many_regions_start_with_a_few_and_can_all_be_tested(tmp_path):
    tables = simulate_tables(size=4, sessions=("T0",))
    rows = tables["measures"].query("measure == 'snr' and condition == 'sam4' and region == 'left'")
    rows = rows.drop(columns="region").merge(pd.DataFrame({"region": [f"r{i}" for i in range(148)]}), how="cross")
    results = write_results(tmp_path, tables | {"measures": rows})
    blocks = GROUPS.show(results).blocks
    assert "first 6 of 148" in words(blocks)
    assert len(table(blocks, "t tests").data) == len(plot(blocks).x.ticks) == 6
    assert len(table(GROUPS.show(results, {"only.region": []}).blocks, "t tests").data) == 148


def test_a_report_has_the_sessions_together(results):
    assert [each["only.session"] for each in GROUPS.reported(results)] == [[]] * 3


def test_the_overview_describes_the_participants(results):
    assert "age" in table(OVERVIEW.show(results).blocks, "characteristics").data.to_string()
