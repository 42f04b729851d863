import pickle
import shutil

import numpy as np
import pytest
from scipy import stats
from support.results import MEASURES, simulate_pairs, simulate_tables, write_pairs, write_results

from entrainlab.analyses.results.questions import answer_questions
from entrainlab.analyses.results.record import AnalysisRecord, SweepPlace
from entrainlab.analyses.results.run import open_run, read_run
from entrainlab.analyses.results.store import in_sweep, new_run, write_analysis
from entrainlab.analyses.stats.agreement import measure_agreement
from entrainlab.dashboards.blocks import Figure, Table
from entrainlab.dashboards.views.compare import COMPARE

STUDY = {"name": "Reading study", "replication": {"literature": False}}
PLAN = {"groups": {"measure": "snr", "model": "t", "by": ["region"]}}


def shifted(by=0.0, without=(), **columns):
    """The same simulated tables each time, with the second group's SNR raised ``by``."""
    tables = simulate_tables(sessions=("T0",))
    rows = tables["measures"].reset_index(drop=True).assign(**columns)
    rows.loc[(rows["measure"] == "snr") & (rows["group"] == "dyslexia"), "value"] += by
    return {"participants": tables["participants"], "measures": rows[~rows["participant"].isin(without)]}


def write(folder, run, tables, tests=None, **fields):
    study = STUDY | {"tests": tests or {}}
    fields["groups"] = ["control", "dyslexia"]
    record = AnalysisRecord(analysis="assr", title="", created="2025", study=study, measures=MEASURES, **fields)
    with new_run(folder, run) as new:
        write_analysis(new.folder / "assr", record, tables | answer_questions(record, tables))
    return read_run(new.folder).analyses["assr"]


def show(results, **selection):
    return COMPARE.show(results, {key: [value] for key, value in selection.items()}).blocks


def table(blocks, title):
    (found,) = (each.data for each in blocks if isinstance(each, Table) and title in each.title)
    return found


def words(blocks):
    return " ".join(getattr(each, "text", "") for each in blocks)


def snr(tables, group, **where):
    rows = tables["measures"].query("measure == 'snr' and group == @group")
    for column, level in where.items():
        rows = rows[rows[column] == level]
    return rows.groupby("participant")["value"].mean()


def test_agreement_tells_a_shift_from_identity_and_wraps_angles():
    found = measure_agreement([2, 3, 4], [1, 2, 3])
    # Variances and covariance are 2/3, and the shift is 1.
    assert (found["r"], found["concordance"], found["difference"]) == pytest.approx((1, 4 / 7, 1))
    found = measure_agreement([179, -179], [-179, 179], circular=True)
    assert (found["difference"], found["largest"]) == pytest.approx((0, 2))


def test_many_changed_inputs_are_warned_of_first_and_listed_last(tmp_path):
    for run in "ab":
        results = write(tmp_path, run, shifted(), inputs={f"raw/{number}.bdf": run for number in range(30)})
    blocks = show(results)
    assert "30 input files differ" in words(blocks[:3])
    assert (blocks[-1].title, len(blocks[-1].data)) == ("Input files that differ", 30)


def test_two_runs_show_their_settings_values_people_and_contrasts(tmp_path):
    write(tmp_path, "a", shifted(), settings={"epoch": 1.024}, inputs={"raw/01.bdf": "old"})
    tables = shifted(-20, without=["03"])
    blocks = show(write(tmp_path, "b", tables, settings={"epoch": 2.0}, inputs={"raw/01.bdf": "new"}))
    assert table(blocks, "Settings").to_numpy().tolist() == [["Analysis", "analyses.assr.epoch", "2", "1.024"]]
    assert list(table(blocks, "Input")["File"]) == ["raw/01.bdf"]
    assert "Only in the other run: participant 03." in words(blocks)
    assert list(table(blocks, "agreement")["Mean difference"]) == pytest.approx([-20 * 8 / 15] * 8)
    row = table(blocks, "contrasts").set_index("For").loc["condition sam4, region left"]
    p = stats.ttest_ind(*(snr(tables, g, condition="sam4", region="left") for g in ("control", "dyslexia"))).pvalue
    assert p <= row["p (this)"] <= 8.001 * p
    assert (row["n (this)"], row["n (other)"]) == (15, 16)


def test_planned_rows_are_matched_by_name_and_a_turned_sign_is_a_change(tmp_path):
    tables = shifted(-10)
    gap = snr(shifted(), "control").mean() - snr(shifted(), "dyslexia").mean()
    this = write(tmp_path, "a", tables, PLAN)
    write(tmp_path, "same", tables | {"measures": tables["measures"].iloc[::-1]}, PLAN)
    write(tmp_path, "null", shifted(gap), PLAN)
    write(tmp_path, "turned", shifted(20), PLAN)
    found = {name: set(table(show(this, other=name), "Planned")["Conclusion"]) for name in ("same", "null", "turned")}
    assert found == {
        "same": {"same: significant"},
        "null": {"changed: significant only in this run"},
        "turned": {"changed: significant with opposite signs"},
    }


def test_a_turned_effect_changes_replication_verdicts(tmp_path):
    study = {"name": "Reading study", "conditions": {name: {"rate": 4.0} for name in ("sam4", "puls4")}}
    for run, shift in (("a", -10), ("b", 20)):
        record = AnalysisRecord(analysis="assr", title="", created=run, study=study, measures=MEASURES)
        with new_run(tmp_path, run) as new:
            write_analysis(new.folder / "assr", record, shifted(shift))
    rows = table(show(open_run(tmp_path).analyses["assr"]), "verdicts")
    assert len(rows)
    assert (rows["d (this)"] * rows["d (other)"] < 0).all()


def test_unlike_runs_are_explained_and_never_plotted(tmp_path):
    this = write(tmp_path, "a", shifted())
    write(tmp_path, "units", shifted(unit="fT"))
    write_pairs(tmp_path, simulate_pairs(4), run="isc")
    for other, reason in {"units": "Only the other run has the unit fT", "isc": "no measure in common"}.items():
        blocks = show(this, other=other)
        assert reason in words(blocks)
        assert not any(isinstance(each, Figure) for each in blocks)


def test_no_other_run_stands_in_for_a_deleted_one(tmp_path):
    this = write(tmp_path, "a", shifted())
    write(tmp_path, "b", shifted(1))
    saved = COMPARE.show(this).as_json()["selection"]
    write(tmp_path, "c", shifted(2))
    shutil.rmtree(tmp_path / "b")
    (only,) = COMPARE.show(this, saved).blocks
    assert '"b" is not among' in only.text
    assert COMPARE.reported(this) == []


def test_only_readable_runs_of_the_same_study_and_folder_are_reached(tmp_path):
    this = write(tmp_path, "a", shifted())
    write(tmp_path, "b", shifted())
    write_results(tmp_path, shifted(), "foreign", study="Another study")
    assert open_run(tmp_path / "a").analyses["assr"].find_other_runs() == {}
    (write(tmp_path, "damaged", shifted()).folder / "analysis.json").write_text("{")
    assert list(this.find_other_runs()) == ["b"]


def test_the_curve_gives_each_runs_own_effect_once(tmp_path):
    gap = snr(shifted(), "control").mean() - snr(shifted(), "dyslexia").mean()
    shifts, expected = [gap - 9, gap, gap + 12], {}
    for number, shift in enumerate(shifts, 1):
        place = SweepPlace(name="s", grid={"a.k": [1, 2, 3, 4]}, number=number, combination={"a.k": number}, digest="")
        tables = shifted(shift)
        with in_sweep(place):
            this = write(tmp_path, f"s-{number}", tables, PLAN)
        one, two = snr(tables, "control"), snr(tables, "dyslexia")
        expected[str(number)] = (one.mean() - two.mean()) / np.sqrt((one.var() + two.var()) / 2)
    shutil.copytree(tmp_path / "s-1", tmp_path / "copy")
    blocks = show(this, effect="(groups)")
    rows = table(blocks, "Specifications")
    assert list(rows["k"]) == ["3", "2", "1"]
    assert list(rows["d"]) == pytest.approx([expected[each] for each in "321"], abs=1e-9)
    for part in ("Only 3 of the 4 runs", "in 2 of them (67%)", "1 are positive and 1 negative", "not independent"):
        assert part in words(blocks)
    (selection,) = COMPARE.reported(this)
    planned = table(COMPARE.show(this, selection).blocks, "Specifications")
    assert planned.loc[0, "d"] == this.table("tests")["effect_size"].iloc[0]


def test_a_dependent_measures_curve_is_permuted_out_of_sight(tmp_path):
    for number in (1, 2):
        with in_sweep(SweepPlace(name="s", grid={"k": [1, 2]}, number=number, combination={"k": number}, digest="")):
            this = write_pairs(tmp_path, simulate_pairs(5, effect=0.3 * number, bands=["delta"]), run=f"s-{number}")
    shown = COMPARE.show(this, runner=lambda key, work, label: pickle.loads(pickle.dumps(work))(lambda *_: None))
    rows = table(shown.blocks, "Specifications")
    assert list(rows["k"]) == ["1", "2"]
    assert "95% CI low" not in rows
