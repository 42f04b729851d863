import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from scipy import stats
from support.asymmetry import simulate_pairs, simulate_scored
from support.results import simulate_tables, write_results

from entrainlab.analyses.stats.screening import screen_cells
from entrainlab.dashboards.blocks import Explanation, Figure, Sentence, Table
from entrainlab.dashboards.figures.categories import row_axis
from entrainlab.dashboards.figures.export import export_plot
from entrainlab.dashboards.figures.geometry import Axis, Plot, Tiles
from entrainlab.dashboards.figures.interactive import Canvas
from entrainlab.dashboards.figures.matrices import diverging_scale
from entrainlab.dashboards.views.behaviour import BEHAVIOUR
from entrainlab.dashboards.views.lateralization import LATERALIZATION

SNR = "Signal-to-noise ratio"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return write_results(tmp_path_factory.mktemp("results"), simulate_scored())


def show(view, results, **selection):
    return view.show(results, {key.replace("only_", "only."): v for key, v in selection.items()}).blocks


def table(blocks, ending):
    return next(each for each in blocks if isinstance(each, Table) and each.title.endswith(ending)).data


def plots(blocks):
    return [each.plot for each in blocks if isinstance(each, Figure)]


def words(blocks):
    return " ".join(each.text for each in blocks if isinstance(each, Explanation | Sentence))


def by_hand(results):
    """Each participant's scores, and SNR and its index in the first session."""
    rows = results.table("measures").query("measure == 'snr' and session == 'T0'")
    sides = rows.pivot_table(index="participant", columns="hemisphere", values="value")
    left, right = 10 ** (sides["left"] / 10), 10 ** (sides["right"] / 10)
    people = results.table("participants").set_index("participant")
    return people.assign(snr=sides.mean(axis=1), li=(right - left) / (right + left))


def test_the_index_and_its_tests_agree_with_scipy(results):
    blocks = show(LATERALIZATION, results, split=[], only_region=["left"], exclude=["02"], correction=["bonferroni"])
    control, dyslexia = (each for _, each in by_hand(results).drop("02").groupby("group")["li"])
    zero, between = table(blocks, "against zero"), table(blocks, "between groups")
    assert zero["t"].tolist() == pytest.approx([stats.ttest_1samp(each, 0).statistic for each in (control, dyslexia)])
    assert zero["p (Bonferroni)"].tolist() == pytest.approx(np.minimum(2 * zero["p"], 1).tolist())
    assert zero["BF₁₀"][0] > 100 > zero["BF₁₀"][1]
    assert between["t"].item() == pytest.approx(stats.ttest_ind(control, dyslexia).statistic)
    assert plots(blocks)[1].with_role("participant")[0].y == pytest.approx(control.to_numpy())
    assert len(plots(blocks)[0].with_role("link")) == 23
    assert "(R − L) / (R + L) of power ratios" in words(blocks)
    assert "participant 02" in words(blocks)


def test_a_cell_with_one_side_is_left_out_visibly(tmp_path):
    tables = simulate_scored(size=3)
    tables["measures"] = tables["measures"].query("not (participant == '02' and region == 'left')")
    blocks = show(LATERALIZATION, write_results(tmp_path, tables), split=[])
    assert "only one side are left out, for 02." in words(blocks)
    assert table(blocks, "against zero")["n"].tolist() == [2, 3]


def test_the_overview_finds_the_planted_pair_among_many(tmp_path):
    results = write_results(tmp_path, simulate_pairs())
    blocks = show(LATERALIZATION, results)
    pairs = table(blocks, "all pairs")
    assert (len(pairs), pairs["Pair"].iloc[0]) == (74, "area 7")
    assert pairs["p (FDR)"].to_numpy() == pytest.approx(stats.false_discovery_control(pairs["p"]))
    assert plots(blocks)[0].choice_at(0, 11) == ("pair", "area 7")
    opened = show(LATERALIZATION, results, pair=["area 7"])
    assert table(opened, "against zero")["p"].item() == pytest.approx(pairs["p"].iloc[0])
    assert "only one group" in words(opened)


def test_screening_holds_its_level_on_noise():
    rows = pd.DataFrame({"participant": np.tile(np.arange(10), 4000), "cell": np.repeat(np.arange(4000), 10)})
    tests = screen_cells(rows.assign(value=np.random.default_rng(0).normal(size=len(rows))), ["cell"])
    assert (tests["p"] < 0.05).mean() == pytest.approx(0.05, abs=0.012)


@pytest.mark.parametrize(("method", "reference"), [("pearson", stats.pearsonr), ("spearman", stats.spearmanr)])
@pytest.mark.parametrize(("form", "column"), [("value", "snr"), ("index", "li")])
def test_the_matrix_agrees_with_scipy(results, method, reference, form, column):
    blocks, people = show(BEHAVIOUR, results, split=[], method=[method], form=[form]), by_hand(results)
    expected = [reference(people[column], people[score]) for score in ("reading", "rhythm", "age")]
    assert plots(blocks)[0].tiles.values[0] == pytest.approx([each.statistic for each in expected])
    adjusted = stats.false_discovery_control([each.pvalue for each in expected])
    assert table(blocks, "all correlations")["p (FDR)"].to_numpy() == pytest.approx(adjusted)
    assert [each.labels[0].endswith("*") for each in plots(blocks)[0].with_role("text")] == list(adjusted < 0.05)


def test_a_group_difference_is_told_from_a_correlation(results):
    people = by_hand(results)
    within = people[["snr", "reading"]] - people.groupby("group")[["snr", "reading"]].transform("mean")
    blocks = show(BEHAVIOUR, results, split=[])
    samples = [*(each for _, each in people.groupby("group")), people, within]
    assert table(blocks, ": correlations")["r"].tolist() == pytest.approx(
        [e["snr"].corr(e["reading"]) for e in samples]
    )
    assert "only the difference between the groups" in words(blocks)
    assert "only the difference" not in words(show(BEHAVIOUR, results, split=[], cell=[f"{SNR} × rhythm"]))
    partial = plots(show(BEHAVIOUR, results, split=[], partial=["group"]))[0]
    assert partial.tiles.values[0, 0] == pytest.approx(within["snr"].corr(within["reading"]))
    pooled = plots(blocks)[1].with_role("mean")[0]
    assert pooled.y == pytest.approx(np.polyval(np.polyfit(people["snr"], people["reading"], 1), pooled.x))


def test_each_tile_opens_its_own_scatter(results):
    matrix = plots(show(BEHAVIOUR, results))[0]
    control, cell = matrix.choice_at(1.2, 6.4)
    assert (control, cell) == ("cell", f"{matrix.y.ticks[6]} × rhythm")
    r = table(show(BEHAVIOUR, results, cell=[cell]), ": correlations").set_index("Participants")["r"]
    assert r["Pooled"] == pytest.approx(matrix.tiles.values[1, 1])
    assert matrix.choice_at(-3, 0) is None


def test_what_cannot_be_done_is_explained(results, tmp_path):
    assert "is an angle" in words(show(LATERALIZATION, results, measure=["phase"]))
    assert "An angle" in words(show(BEHAVIOUR, results, measures=["phase"]))
    tables = simulate_tables(size=3)
    plain = write_results(tmp_path / "plain", tables | {"measures": tables["measures"].assign(hemisphere="")})
    assert "no such pair" in words(show(LATERALIZATION, plain))
    assert "no behavioural scores" in words(show(BEHAVIOUR, plain))
    alone = write_results(tmp_path / "alone", simulate_scored(("",), 1))
    assert "only one participant" in words(show(LATERALIZATION, alone))
    assert "at least three" in words(show(BEHAVIOUR, alone))
    tables = simulate_scored(("all",), 6)
    tables["participants"]["age"] = 5.0
    tables["measures"].loc[lambda rows: rows["condition"] == "sam4", "value"] = 1.0
    text = words(show(BEHAVIOUR, write_results(tmp_path / "constant", tables)))
    assert all(each in text for each in ("Left out: age", "No correlation for", "only one group"))


def test_long_names_of_many_rows_are_wrapped_and_level_in_both_backends():
    plot = Plot(Axis("d", (-1, 1)), row_axis([f"Finding {n}, {'with a long name ' * 4}" for n in range(20)]), [])
    axis = Canvas(plot, 700).figure.yaxis[0]
    assert axis.major_label_orientation == "horizontal"
    assert axis.major_label_overrides[19].startswith("Finding 0,")
    assert axis.major_label_overrides[19].count("\n") == 1
    assert b"Finding 19," in export_plot(plot, "svg")


def test_a_picture_keeps_its_shape_and_its_first_row_on_top():
    tiles = Tiles(np.array([[1.0, 1, 1, 1], [-1, -1, -1, np.nan]]), diverging_scale("t", 1))
    plot = Plot(Axis("", (-0.5, 3.5), ticks={}), Axis("", (-0.5, 1.5), ticks={}), [], tiles=tiles, true_shape=True)
    image = imread(io.BytesIO(export_plot(plot, "png", dpi=50)))
    column = image[:, image.shape[1] // 4]
    red, blue = (np.flatnonzero(sign * (column[:, 0] - column[:, 2]) > 0.3) for sign in (1, -1))
    assert red.max() < blue.min()
    figure = Canvas(plot, 300).figure
    across = figure.max_width - figure.min_border_left - figure.min_border_right
    assert across == 2 * (figure.height - figure.min_border_top - figure.min_border_bottom)
