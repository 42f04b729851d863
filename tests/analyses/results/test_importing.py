import pytest
import typer
from scipy import stats
from typer.testing import CliRunner

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.importing import import_table
from entrainlab.analyses.results.importing.names import split_names
from entrainlab.cli import importing
from entrainlab.dashboards.blocks import Figure
from entrainlab.dashboards.views import VIEWS


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return import_table(tmp_path / "table.csv", **options).analyses["imported"]

    return load


def rows_of(results, *columns):
    return results.table("measures")[list(columns)].to_numpy().tolist()


def draws(results, view):
    return any(isinstance(block, Figure) for block in VIEWS[view].show(results).blocks)


@pytest.mark.parametrize("options", [{}, {"participant": "subject", "value": "value"}])
def test_real_long_table_gives_the_known_values(data, tmp_path, options):
    results = import_table(data / "tables/assr-itpc.csv", results=tmp_path, **options).analyses["imported"]
    rows = results.table("measures")
    assert len(rows) == 26628
    assert results.record.factors == {"P": ["pre", "post"], "T": ["real", "sham"]}
    rows = rows[rows["region"] == "rh_G_temp_sup-G_T_transv"]
    assert set(rows["hemisphere"] + " " + rows["pair"]) == {"right G_temp_sup-G_T_transv"}
    means = rows.pivot_table("value", "participant", "measure")
    assert means.index[0] == "01"
    assert list(means[["stim_itpc", "prestim_itpc"]].mean()) == pytest.approx([0.49, 0.07], abs=0.005)
    assert stats.ttest_rel(means["stim_itpc"], means["prestim_itpc"]).statistic == pytest.approx(8.62, abs=0.005)
    assert options or draws(results, "lateralization")


def test_real_behaviour_gives_the_papers_test(data, tmp_path):
    study = tmp_path / "study.toml"
    study.write_text('name = "Thiede"\n[tests.memory]\nmeasure = "working_memory"\nmodel = "t"\n')
    run = import_table(data / "tables/thiede-behaviour.tsv", results=tmp_path, study=study)
    results = run.analyses["imported"]
    test = results.table("tests").iloc[0]
    assert (test["statistic"], test["df"]) == pytest.approx((3.06, 42), abs=0.005)
    assert run.study_name == "Thiede"
    assert results.has("findings")
    assert draws(results, "groups")
    assert draws(results, "behaviour")


def test_wide_names_are_split_and_other_columns_are_scores(load):
    text = "id,group,iq,snr_4Hz_L,snr_4Hz_R,snr_20Hz_L,snr_20Hz_R\n01,dys,99,1,2,3,4\n02,Control,101,5,6,7,\n"
    results = load(text, value="snr*", unit="dB")
    rows = rows_of(results, "participant", "measure", "condition", "hemisphere", "value")
    assert len(rows) == 7
    assert ["02", "snr", "20Hz", "left", 7] in rows
    assert results.info("snr").scale == "db"
    assert results.record.groups == ["Control", "dys"]
    assert results.record.study["conditions"]["20Hz"]["rate"] == 20
    assert list(results.table("participants")) == ["participant", "group", "iq"]
    assert rows_of(load(text, scores="iq"), "value") == rows_of(results, "value")


def test_names_stay_whole_without_a_partner():
    names = ["reconstruction_r", "TOWRE_SW", "TOWRE_PD", "alpha_power"]
    assert split_names(names) == {name: {"measure": name} for name in names}
    assert split_names(["SNR (left)", "snrRight"])["snrRight"] == {"measure": "SNR", "hemisphere": "right"}


def test_trials_are_averaged_and_angles_wrap(load):
    text = "id,age,trial,amp,phase\n1,8,1,1,170\n1,,2,3,-150\n1,,3,,\n2,9,1,5,10\n"
    results = load(text, value=["amp", "phase"], scale="phase=circular")
    assert [value for (value,) in rows_of(results, "value")] == pytest.approx([2, 5, -170, 10])
    assert rows_of(results, "n") == [[2], [1], [2], [1]]
    assert list(results.table("participants")["age"]) == [8, 9]
    assert "averaged" in results.table("notes")["message"][0]


def test_a_footnote_does_not_unseat_a_key(load):
    results = load("id,roi,side,value\n1,STG,L,1\n1,STG,R,2\nMeasured in May\n")
    assert rows_of(results, "region") == [["left STG"], ["right STG"]]


def test_conditions_combine_with_factors_and_sides_with_regions(load):
    cells = [(i, c, x, s) for i in (1, 2) for c in "ab" for x in (60, 70) for s in "LR"]
    lines = [f"{i},{c},{x},STG,{s},{n}" for n, (i, c, x, s) in enumerate(cells)]
    results = load("\n".join(["id,condition,x,roi,side,value", *lines]))
    assert results.record.factors == {"condition_level": ["a", "b"], "x_factor": ["60", "70"]}
    assert rows_of(results, "condition", "region", "pair", "value")[3] == ["a / 70", "right STG", "STG", 3]


def test_other_tables_and_exclusions_apply(load, tmp_path):
    (tmp_path / "scores.csv").write_text("subject,arm,words\nsub-01,a,1\nsub-02,b,3\nsub-03,b,90\n")
    (tmp_path / "s.toml").write_text('participants.exclude = { 3 = "slept" }\ncomposites.z.scores = ["words"]\n')
    options = {"behaviour": tmp_path / "scores.csv", "study": tmp_path / "s.toml", "group": "arm", "control": "b"}
    results = load("id,value\n1,0.1\n2,0.2\n3,0.3\n", rate=40, **options)
    assert rows_of(results, "participant", "group", "condition") == [["1", "a", "40 Hz"], ["2", "b", "40 Hz"]]
    assert results.record.groups == ["b", "a"]
    assert results.table("participants")["z"][1] == pytest.approx(0.5**0.5)
    assert set(results.record.inputs) == {"s.toml", "scores.csv", "table.csv"}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("who,value\n1,2\n", {}, "--participant"),
        ("id,note\n1,a\n", {}, "--value"),
        ("id,value\n1,2\n2,oops\n", {}, 'line 3: "oops"'),
        ("id,group,value\n1,a,2\n1,b,3\n", {}, "share an id"),
        ("id,value\n1,2\n", {"group": "arm"}, 'no column "arm"'),
        ("id,value\n1,-2\n", {"scale": "ratio"}, "negative"),
        ("id,value\n1,2\n", {"rate": "fast"}, "rate in Hz"),
        ("id,value\n1,2\n2,3\nMean,2.5\n", {}, "sum up"),
    ],
)
def test_faults_get_a_message_and_leave_no_run(load, tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        load(text, **options)
    assert not (tmp_path / "results").exists()


def test_the_command_says_how_it_read_each_column(tmp_path):
    (tmp_path / "t.csv").write_text("id,plv_lh,plv_rh\n1,0.1,0.2\n2,0.3,0.4\n")
    app = typer.Typer()
    app.command()(importing.import_table)
    result = CliRunner().invoke(app, [str(tmp_path / "t.csv"), "--name", "mine"])
    assert "plv_rh  measure plv, hemisphere right" in result.output
    assert (tmp_path / "results/mine/imported/measures.parquet").exists()
