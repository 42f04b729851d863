import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.participants import read_participants
from entrainlab.analyses.study.staircases import find_reversals


@pytest.fixture
def read(tmp_path):
    def read(files, ids, people=None, **tables):
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        people = {"behaviour": list(files)} if people is None else people
        study = Study(recordings={"pattern": "x"}, participants=people, file=tmp_path / "study.toml", **tables)
        return read_participants(study, list(ids))

    return read


def test_tables_join_by_id_and_clashes_are_named(read, tmp_path):
    files = {
        "a.csv": "id,age,total,value\n1,8,10,1\n2,9,absent,2\n3,10,30,3\n9,1,1,1\n",
        "b.csv": "Subject;Group;Age;total\nsub-02;dys;9;0,5\nsub-01;control;8;1,5\n",
    }
    cohort = read(files, "123")
    assert cohort.table.fillna(-1).to_dict("list") == {
        "participant": ["1", "2", "3"],
        "group": ["control", "dys", ""],
        "age": [8, 9, 10],
        "total": [10, -1, 30],
        "value (a)": [1, 2, 3],
        "total (b)": [1.5, 0.5, -1],
    }
    assert cohort.groups == ["control", "dys"]
    assert [path.name for path in cohort.files] == list(files)
    for words in ('"absent"', '"value (a)"', '"total (b)"', "not in b.csv: 3", "without recordings: 9"):
        assert words in " ".join(cohort.notes)
    cohort.table.to_parquet(tmp_path / "people.parquet")


def test_a_participant_twice_is_refused(read):
    with pytest.raises(InputError, match="lines 2 and 3"):
        read({"a.csv": "id,x\n1,1\n01,2\n"}, "1")


def test_disagreeing_groups_are_reported(read):
    cohort = read({"a.csv": "id,group\n1,a\n2,b\n", "b.csv": "id,group\n1,a\n2,a\n"}, "12")
    assert list(cohort.table["group"]) == ["a", "b"]
    assert "disagree on the group of 2" in cohort.notes[0]


def test_real_reading_scores_correlate_as_published(read, data):
    tables = [str(data / f"tables/ds001894-{name}.tsv") for name in ("towre", "ctopp")]
    table = read({}, [f"{n:03}" for n in range(1, 189)], {"behaviour": tables}).table
    assert table["TOWRE_PD_StS"].corr(table["CTOPP_EL_StS"]) == pytest.approx(0.670, abs=5e-4)


SCORES = {"a.csv": "id,group,words,time\n1,control,10,3\n2,control,20,1\n3,control,30,2\n4,dys,0,6\n5,dys,40,\n"}
READING = {"scores": ["words", "time"], "reverse": ["Time"]}


def test_composite_is_the_mean_z_of_included_participants(read):
    people = {"behaviour": "a.csv", "exclude": {"5": "moved"}}
    cohort = read(SCORES, "12345", people, composites={"reading": READING})
    expected = (stats.zscore([10, 20, 30, 0], ddof=1) - stats.zscore([3, 1, 2, 6], ddof=1)) / 2
    np.testing.assert_allclose(cohort.table["reading"], [*expected, np.nan])
    assert "time" in cohort.methods[0]


def test_composite_against_controls_with_a_missing_score(read):
    cohort = read(SCORES, "12345", composites={"reading": READING | {"reference": "control", "min_scores": 1}})
    np.testing.assert_allclose(cohort.table["reading"], [-1, 0.5, 0.5, -3, 2])
    assert "only some of its scores for 5" in cohort.notes[0]


@pytest.mark.parametrize(
    ("composites", "message"),
    [({"x": {"scores": "wrds"}}, 'mean "words"'), ({"words": {"scores": "time"}}, "already names")],
)
def test_faulty_composites_get_a_message(read, composites, message):
    with pytest.raises(InputError, match=message):
        read(SCORES, "12345", composites=composites)


def observe(rng, midpoint=-20.0, reversals=16, size=2.0):
    """A simulated listener in a two-interval task: (level in dB, correct) by trial, and the levels of the turns."""
    level, streak, direction, trials, turns = 0.0, 0, 0, [], []
    while len(turns) < reversals:
        correct = rng.random() < 0.5 + 0.5 * special.expit((level - midpoint) / 2)
        trials.append((level, int(correct)))
        streak = streak + 1 if correct else 0
        if streak != 1:
            step, streak = -1 if correct else 1, 0
            if step == -direction:
                turns.append(level)
            direction = step
            level += step * (4 if len(turns) < 2 else size)
    return np.array(trials), turns


def test_staircase_finds_every_turn_and_converges_on_70_7_percent():
    rng = np.random.default_rng(0)
    thresholds = []
    for _ in range(400):
        trials, turns = observe(rng, reversals=60, size=0.5)
        found = find_reversals(*trials.T)
        assert list(found) == turns
        assert list(find_reversals(trials[:, 0])) == turns[:-1]
        assert list(-find_reversals(-trials[:, 0], trials[:, 1])) == turns
        thresholds.append(found[-10:].mean())
    # 70.7% is the limit for steps that are small beside the psychometric function's spread.
    assert 0.5 + 0.5 * special.expit((np.mean(thresholds) + 20) / 2) == pytest.approx(0.707, abs=0.01)


@pytest.mark.parametrize("pattern", ["all.csv", "log_{participant}.csv"])
def test_tracks_give_scores_and_short_ones_are_reported(read, pattern):
    rng, logs, expected = np.random.default_rng(1), [], {}
    for person in "123":
        for rate in (4, 32):
            trials, turns = observe(rng, reversals=6 if (person, rate) == ("3", 32) else 16)
            expected[person, rate] = 10 ** (np.mean(turns[-10:]) / 20)
            log = {"id": person, "rate": rate, "depth": 10 ** (trials[:, 0] / 20), "ok": trials[:, 1]}
            logs.append(pd.DataFrame(log))
    log = pd.concat(logs).sort_index(kind="stable")
    files = {f"log_0{person}.csv": own.drop(columns="id").to_csv(index=False) for person, own in log.groupby("id")}
    staircase = {"trials": pattern, "level": "depth", "correct": "ok", "track": "rate", "mean": "geometric"}
    files["all.csv"] = log.to_csv(index=False)
    cohort = read(files, "123", {}, staircases={"am": staircase}, composites={"z": {"scores": "am_4"}})
    np.testing.assert_allclose(cohort.table["am_4"], [expected[each, 4] for each in "123"])
    np.testing.assert_allclose(cohort.table["am_32"], [expected["1", 32], expected["2", 32], np.nan])
    np.testing.assert_allclose(cohort.table["z"], stats.zscore(cohort.table["am_4"], ddof=1))
    assert len(cohort.notes) == 1
    assert "6 of the 10 reversals" in cohort.notes[0]


def test_blocks_are_averaged_and_joined_ones_are_noticed(read):
    rng = np.random.default_rng(2)
    blocks = [observe(rng) for _ in range(2)]
    rows = [f"1,{block},{level},{ok}" for block, (trials, _) in enumerate(blocks) for level, ok in trials]
    files, staircase = {"t.csv": "\n".join(["id,block,level,ok", *rows])}, {"trials": "t.csv", "correct": "ok"}
    cohort = read(files, "1", {}, staircases={"am": staircase | {"block": "block"}})
    assert cohort.table["am"][0] == pytest.approx(np.mean([turns[-10:] for _, turns in blocks]))
    assert "set track or block" in read(files, "1", {}, staircases={"am": staircase}).notes[0]
