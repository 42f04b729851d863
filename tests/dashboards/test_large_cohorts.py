"""With very many participants, pages draw a stated subset and leave permutations to the background."""

import pickle

import numpy as np
import pytest
from support.results import simulate_pairs, simulate_tables, write_pairs, write_results

from entrainlab.dashboards.blocks import Explanation, Figure, Table
from entrainlab.dashboards.views import VIEWS


def figures(shown):
    return [each for each in shown.blocks if isinstance(each, Figure)]


def test_a_crowd_has_fewer_thin_lines_and_the_same_means(tmp_path):
    tables = simulate_tables(size=55, sessions=("",))
    tables["curves"] = tables["curves"].query("condition == 'sam4' and x < 5")
    results = write_results(tmp_path, tables)
    (few,), (whole,) = (figures(VIEWS["curves"].show(results, each)) for each in ({}, {"lines": ["all"]}))
    assert "20 of the 110 participants" in few.caption and "of the 110" not in whole.caption
    colours = [each.colour for each in few.plot.with_role("individual")]
    assert [colours.count(each) for each in few.plot.legend.values()] == [10, 10]
    assert len(whole.plot.with_role("individual")) == 110
    for role in ("mean", "band"):
        np.testing.assert_array_equal(*([each.y for each in figure.plot.with_role(role)] for figure in (few, whole)))


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    tables = simulate_pairs(size=52, bands=("theta",), slope=0.05)
    return write_pairs(tmp_path_factory.mktemp("pairs"), tables)


def test_a_scatter_of_many_pairs_says_how_many_it_draws_and_fits_them_all(pairs):
    deferred = []

    def run_only_the_matrix(key, work, label):
        deferred.append(pickle.dumps(work))
        return work(None) if len(deferred) == 1 else None

    selection = {"only.region": ["left"]}
    shown = VIEWS["behaviour"].show(pairs, selection, run_only_the_matrix)
    scatter = figures(shown)[1]
    assert len(deferred) == 2 and "5,000 of the 5,356 pairs" in scatter.caption
    assert sum(len(each.x) for each in scatter.plot.with_role("pair")) == 5000
    rows = pairs.table("pairs").query("region == 'left'")
    score = pairs.table("participants").set_index("participant")["reading"]
    fit = np.polyfit((rows["participant_a"].map(score) + rows["participant_b"].map(score)) / 2, rows["value"], 1)
    (line,) = scatter.plot.with_role("mean")
    np.testing.assert_allclose(line.y, np.polyval(fit, line.x))
    table = pickle.loads(deferred[1])(None)[0]
    assert list(table.data["n"]) == [52, 52, 104, 104]


@pytest.mark.parametrize("view", ["groups", "lateralization"])
def test_permutations_of_a_large_cohort_wait_in_the_background(pairs, view, monkeypatch):
    monkeypatch.setattr("entrainlab.dashboards.views.dependence._USUAL_COHORT", 10)
    blocks = VIEWS[view].show(pairs, {}, lambda key, work, label: None).blocks
    assert any("will appear here" in each.text for each in blocks if isinstance(each, Explanation))
    assert not any("p" in each.data for each in blocks if isinstance(each, Table))


def test_verdicts_from_the_background_are_those_of_a_report(pairs):
    def find_tables(shown):
        return [each.data.to_csv() for each in shown.blocks if isinstance(each, Table)]

    view = VIEWS["replication"]
    assert not find_tables(view.show(pairs, {}, lambda key, work, label: None))
    sent = find_tables(view.show(pairs, {}, lambda key, work, label: pickle.loads(pickle.dumps(work))(None)))
    assert sent == find_tables(view.show(pairs)) and "Thiede" in sent[0]
