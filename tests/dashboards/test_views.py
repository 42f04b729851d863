import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.results import simulate_tables, write_results

from entrainlab.dashboards.blocks import Explanation, Figure, Sentence, Table
from entrainlab.dashboards.views import VIEWS, curve_blocks, group_blocks, overview_blocks


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return write_results(tmp_path_factory.mktemp("results"))


def show(results, view="groups", **selection):
    return VIEWS[view].show(results, {key.replace("only_", "only."): v for key, v in selection.items()}).blocks


def table(blocks, ending):
    return next(each for each in blocks if isinstance(each, Table) and each.title.endswith(ending))


def plots(blocks):
    return [each.plot for each in blocks if isinstance(each, Figure)]


def words(blocks):
    return " ".join(each.text for each in blocks if isinstance(each, Explanation | Sentence))


def person_means(results, query):
    return results.table("measures").query(query).groupby(["group", "participant"])["value"].mean()


@pytest.mark.parametrize("test", ["t", "welch"])
def test_unsplit_cells_are_averaged_within_participants_first(results, test):
    blocks = show(results, split=[], model=[test])
    means = person_means(results, "measure == 'snr' and session == 'T0'")
    expected = stats.ttest_ind(means["control"], means["dyslexia"], equal_var=test == "t")
    tests = table(blocks, "t tests")
    assert tests.data[["t", "df", "p"]].iloc[0].tolist() == pytest.approx(
        [expected.statistic, expected.df, expected.pvalue]
    )
    assert tests.tag == "Exploratory"
    assert "averaged over conditions and regions" in tests.caption
    assert table(blocks, "descriptives").data["SD"].tolist() == pytest.approx(means.groupby("group").std().tolist())
    points = plots(blocks)[0].with_role("participant")[0]
    assert dict(zip((each[:2] for each in points.labels), points.y, strict=True)) == pytest.approx(
        means["control"].to_dict()
    )


def test_paired_contrast_agrees_with_scipy(results):
    blocks = show(results, split=["modulation"], compare=["modulation"], only_region=["left"])
    rows = "measure == 'snr' and session == 'T0' and region == 'left' and modulation == "
    first, second = (person_means(results, rows + repr(each))["dyslexia"] for each in ("SAM", "PULS"))
    row = table(blocks, "t tests").data.set_index("For").loc["group dyslexia"]
    assert (row["Contrast"], row["t"]) == (
        "SAM − PULS",
        pytest.approx(stats.ttest_rel(first, second).statistic),
    )


def test_averaging_over_a_missed_session_is_flagged(results):
    assert "sessions are missing for 16." in words(show(results, only_session=[], split=["condition", "region"]))
    assert "missing" not in words(show(results, only_session=[], split=["session"]))


def test_angles_get_a_circular_mean_and_no_test(results):
    blocks = group_blocks(results, "phase")
    angles = person_means(
        results, "measure == 'phase' and session == 'T0' and condition == 'sam4' and region == 'left'"
    )
    expected = stats.circmean(angles["control"], 180, -180)
    assert table(blocks, "descriptives").data["Circular mean"][0] == pytest.approx(expected)
    assert "no t test" in words(blocks)
    assert sum(isinstance(each, Table) for each in blocks) == 1


def test_three_groups_are_compared_in_pairs_without_the_ungrouped(tmp_path):
    results = write_results(tmp_path, simulate_tables(("z", "a", "m", ""), size=3))
    blocks = show(results, split=[])
    tests = table(blocks, "t tests").data
    assert tests["Contrast"].tolist() == ["z − a", "z − m", "a − m"]
    assert tests["p (Holm)"].min() == pytest.approx(min(1, 3 * tests["p"].min()))
    assert "no group: 10, 11 and 12" in words(blocks)
    assert list(plots(blocks)[0].legend) == ["z", "a", "m", "(no group)"]


@pytest.mark.parametrize(("size", "reason"), [(1, "only one participant"), (4, "only one group")])
def test_small_studies_say_what_cannot_be_done(tmp_path, size, reason):
    results = write_results(tmp_path, simulate_tables(("",), size))
    blocks = group_blocks(results, "snr")
    assert reason in words(blocks)
    assert list(plots(blocks)[0].legend) == ["All participants"]
    assert len(plots(curve_blocks(results, "spectrum"))) == 4


def test_a_pair_of_regions_is_no_dimension_of_its_own(tmp_path):
    tables = simulate_tables(("all",), size=4)
    rows = tables["measures"].assign(pair="left/right")
    midline = rows.query("region == 'left'").assign(region="midline", hemisphere="", pair="")
    tables["measures"] = pd.concat([rows, midline.assign(value=np.sqrt(np.arange(len(midline))))])
    tests = table(group_blocks(write_results(tmp_path, tables), "snr"), "t tests").data
    assert tests["Contrast"].tolist() == ["left − right", "left − midline", "right − midline"] * 4


def test_constant_values_are_explained(tmp_path):
    tables = simulate_tables(size=3)
    tables["measures"]["value"] = 1.0
    assert "do not vary" in words(group_blocks(write_results(tmp_path, tables), "snr"))


def test_bands_and_units_are_never_averaged(tmp_path):
    tables = simulate_tables(size=3)
    for name in ("measures", "curves"):
        rows = tables[name]
        tables[name] = pd.concat(
            [
                rows.assign(band="delta", unit="fT", value=1.0),
                rows.assign(band="theta", unit="fT", value=3.0),
                rows.assign(band="delta", unit="fT/cm", value=50.0),
            ]
        )
    results = write_results(tmp_path, tables)
    assert table(show(results, split=[]), "descriptives").data["Mean"].tolist() == [1, 1, 3, 3]
    assert set(table(show(results, unit=["fT/cm"]), "descriptives").data["Mean"]) == {50}
    assert [set(each.with_role("mean")[0].y) for each in plots(show(results, "curves", panels=[]))] == [
        {1},
        {3},
    ]


def test_curves_show_the_mean_and_interval_over_participants(results):
    plot = plots(curve_blocks(results, "spectrum"))[0]
    rows = results.table("curves").query(
        "measure == 'spectrum' and session == 'T0' and condition == 'sam4' and group == 'control'"
    )
    people = rows.pivot_table(index="participant", columns="x", values="value")
    assert plot.with_role("mean")[0].y == pytest.approx(people.mean().to_numpy())
    interval = stats.ttest_1samp(people, 0).confidence_interval()
    assert plot.with_role("band")[0].y == pytest.approx(np.r_[interval.low, interval.high[::-1]])
    assert len(plot.with_role("individual")) == 16
    assert (plot.x.label, plot.y.label, plot.y.log) == ("Frequency (Hz)", "Amplitude spectrum (µV)", True)
    assert [set(each.y) for each in plots(curve_blocks(results, "detection"))[0].with_role("chance")] == [{5}]


def test_overview_counts_people_and_significant_responses(results):
    blocks = overview_blocks(results)
    assert table(blocks, "Participants").data.to_numpy().tolist() == [
        ["control", 8, 8, 8, 8],
        ["dyslexia", 8, 8, 8, 7],
    ]
    shares = table(blocks, "Signal-to-noise ratio").data
    assert shares["Significant"].sum() == (results.table("measures")["p"] < 0.05).sum()
    assert "Cz is flat" in words(blocks)
    assert "joined" not in words(blocks)
    assert table(blocks, "Exclusions").data["Reason"].tolist() == ["No recording."]
    assert len(table(blocks, "Time to detection").data) == 4


def test_missing_things_are_explained(results, tmp_path):
    assert 'no values of "snrr"' in words(group_blocks(results, "snrr"))
    assert "No values match" in words(show(results, only_condition=["sam4"], only_modulation=["PULS"]))
    empty = write_results(tmp_path, {"participants": results.table("participants")})
    assert "no values per participant" in words(show(empty))
    assert "no spectra" in words(show(empty, "curves"))
    assert "No values for 01" in table(overview_blocks(empty), "Participants").caption


def test_a_view_is_rebuilt_from_its_json(results):
    shown = VIEWS["groups"].show(results, {"measure": ["amplitude"], "split": [], "only.region": ["right"]})
    saved = json.loads(json.dumps(shown.as_json()))
    again = VIEWS[saved["view"]].show(results, saved["selection"])
    pd.testing.assert_frame_equal(table(again.blocks, "t tests").data, table(shown.blocks, "t tests").data)
