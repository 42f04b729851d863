import numpy as np
import pandas as pd
import pytest
from support.pair_maps import write_pair_maps
from support.results import simulate_pairs, simulate_tables, write_pairs, write_results

from entrainlab.analyses.results.questions import answer_questions
from entrainlab.dashboards.blocks import Figure, Table
from entrainlab.dashboards.views import VIEWS


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return write_pair_maps(tmp_path_factory.mktemp("pairs"))


def show(results, view, **selection):
    return VIEWS[view].show(results, {key.replace("_", "."): [value] for key, value in selection.items()}).blocks


def report(results, view):
    return [block for each in VIEWS[view].reported(results) for block in VIEWS[view].show(results, each).blocks]


def find(blocks, end, kind=Table):
    (block,) = [each for each in blocks if isinstance(each, kind) and each.title.endswith(end)]
    return block.data if kind is Table else block.plot


@pytest.mark.parametrize("view", ["groups", "lateralization", "behaviour"])
def test_no_page_has_an_ordinary_test_or_interval(results, view):
    blocks = show(results, view, model="anova")
    columns = {name for each in blocks if isinstance(each, Table) for name in each.data}
    assert "p" in columns
    assert not {name for name in columns if name in ("t", "df", "d", "F", "BF₁₀") or "CI" in name}
    plots = [each.plot for each in blocks if isinstance(each, Figure)]
    assert not [
        m for plot in plots for m in plot.marks if m.role == "wash" or (m.role == "interval" and not np.ptp(m.x))
    ]


def test_groups_finds_the_planted_band_and_tests_means_above_zero(results):
    tests = find(show(results, "groups"), "permutation tests")
    assert list(tests["p (Holm)"] < 0.05) == list(tests["For"].str.contains("delta"))
    assert (find(show(results, "groups", compare="zero"), "permutation tests")["p"] < 0.01).all()


def test_a_few_permutation_tests_need_no_background_work(results):
    blocks = VIEWS["groups"].show(results, runner=lambda *_: pytest.fail("sent to the background")).blocks
    assert len(find(blocks, "permutation tests")) == 4


def test_one_group_is_tested_above_zero_and_its_sides_are_not(tmp_path):
    tables = simulate_pairs(5)
    tables |= {name: tables[name].assign(group="") for name in ("measures", "participants")}
    results = write_pairs(tmp_path, tables)
    assert set(find(show(results, "groups"), "permutation tests")["Contrast"]) == {"mean − 0"}
    assert not [each for each in show(results, "lateralization") if isinstance(each, Table) and "p" in each.data]
    assert len(find(show(results, "behaviour", exclude="01"), ": correlations")) == 1


def test_leaving_one_out_recomputes_the_others(results):
    means = find(show(results, "groups", exclude="01", only_band="delta", only_region="left"), "descriptives")
    pairs = results.table("pairs").query("band == 'delta' and region == 'left'")
    pairs = pairs.query("participant_a > '01' and participant_b <= '10'")
    each = pairs.melt("value", ["participant_a", "participant_b"], value_name="who")
    expected = np.tanh(np.arctanh(each["value"]).groupby(each["who"]).mean())
    assert means[["n", "Mean"]].iloc[0].tolist() == pytest.approx([9, expected.mean()])


def test_behaviour_tests_the_right_minus_left_matrix(results):
    tests = find(show(results, "behaviour", form="index", method="pearson", only_band="delta"), "all correlations")
    wide = results.table("pairs").query("band == 'delta'")
    wide = wide.pivot(index=["participant_a", "participant_b"], columns="region", values="value").reset_index()
    score = results.table("participants").set_index("participant")["reading"]
    total = wide["participant_a"].map(score) + wide["participant_b"].map(score)
    assert tests["r"].iloc[0] == pytest.approx(total.corr(wide["right"] - wide["left"]))


@pytest.mark.parametrize(("effect", "verdict"), [(0.2, "replicated"), (-0.15, "opposite")])
def test_replication_has_a_permutation_p_and_no_d(tmp_path, effect, verdict):
    verdicts = find(show(write_pairs(tmp_path, simulate_pairs(effect=effect)), "replication"), "Verdicts")
    assert verdicts["Verdict"].iloc[0] == verdict
    assert set(verdicts["Our d [95% CI]"]) == {"–"}


def test_planned_tests_are_labelled_or_refused(results, tmp_path):
    common, tables = {"measure": "isc", "by": ["band"]}, simulate_pairs(effect=0.2)
    plans = {"a": {"model": "t"}, "b": {"model": "correlation", "scores": ["reading"]}, "c": {"model": "anova"}}
    record = results.record.model_copy(update={"study": {"tests": {k: common | v for k, v in plans.items()}}})
    blocks = show(write_pairs(tmp_path, tables | answer_questions(record, tables)), "planned")
    assert (len(find(blocks, "permutation tests")), len(find(blocks, "Mantel tests"))) == (2, 8)
    assert "not independent" in blocks[-1].text


def test_maps_open_on_a_significant_contrast(results):
    chosen = VIEWS["maps"].show(results).as_json()["selection"]
    assert (chosen["band"], chosen["contrast"]) == (["theta"], ["control − dyslexia"])


def test_a_mantel_cluster_shows_its_pairs_by_group_and_score(results):
    blocks = show(results, "maps", contrast="Mantel, reading", cluster="1")
    people = results.table("participants").sort_values(["group", "reading"]).set_index("participant")
    matrix, scatter = find(blocks, ": pairs", Figure).tiles.values, find(blocks, "against reading", Figure)
    pairs = results.table("cluster_pairs").query("contrast == 'Mantel, reading'")
    a, b = (people.index.get_indexer(pairs[each]) for each in ("participant_a", "participant_b"))
    np.testing.assert_allclose(matrix[a, b], pairs["value"])
    drawn = sorted((x, y) for each in scatter.with_role("pair") for x, y in zip(each.x, each.y, strict=True))
    scores = people["reading"].to_numpy()
    np.testing.assert_allclose(drawn, sorted(zip((scores[a] + scores[b]) / 2, pairs["value"], strict=True)))


def test_the_report_has_the_strongest_cluster_of_each_kind(results):
    assert sum(isinstance(each, Figure) and each.title.endswith(": pairs") for each in report(results, "maps")) == 3


def test_a_report_pages_through_many_conditions(tmp_path):
    tables, names = simulate_tables(size=2, sessions=("",)), pd.DataFrame({"condition": [f"c{i}" for i in range(26)]})
    for table, measure in (("measures", "snr"), ("curves", "detection")):
        rows = tables[table].query(f"measure == '{measure}' and condition == 'sam4' and region == 'left'")
        tables[table] = rows.drop(columns="condition").merge(names, how="cross")
    results = write_results(tmp_path, tables)
    groups, curves = ([b for b in report(results, view) if isinstance(b, Figure)] for view in ("groups", "curves"))
    assert [tick for each in groups for tick in each.plot.x.ticks.values()] == list(names["condition"])
    assert [each.title.split(": ")[1] for each in curves] == list(names["condition"])
