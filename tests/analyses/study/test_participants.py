import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.study.ids import match_id, match_ids
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.participants import read_participants


@pytest.fixture
def read(tmp_path):
    def read(text, ids, **settings):
        if text:
            (tmp_path / "people.csv").write_text(text, encoding="utf-8")
            settings["table"] = "people.csv"
        study = Study(recordings={"pattern": "x"}, participants=settings, file=tmp_path / "study.toml")
        return read_participants(study, ids)

    return read


@pytest.mark.parametrize(
    ("text", "ids", "expected"),
    [
        ("7", ["007", "070"], "007"),
        ("SUB-07 ", ["7"], "7"),
        ("7.0", ["07"], "07"),
        ("subject7", ["07"], "07"),
        ("c_1", ["C01", "D01"], "C01"),
        ("07", ["7", "07"], "07"),
        ("007", ["7", "07"], None),
        ("D01", ["C01", "01"], None),
        ("1-12", ["11-2"], None),
    ],
)
def test_ids_match_only_without_doubt(text, ids, expected):
    assert match_id(text, ids) == expected


def test_two_spellings_do_not_share_a_recording():
    assert match_ids(["7", "07"], ["007"]).pairs == {}


SPELLINGS = st.sampled_from(["{}", "{:03}", "sub-{:02}", "SUB-{} ", "Subject_{:04}", "{}.0", "ｓｕｂ-{}"])
NUMBERS = st.integers(1, 25)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(table=st.dictionaries(NUMBERS, SPELLINGS), files=st.dictionaries(NUMBERS, SPELLINGS))
def test_any_spelling_finds_its_own_person_and_the_rest_are_listed(table, files):
    ours, theirs = ({number: form.format(number) for number, form in each.items()} for each in (table, files))
    match = match_ids(ours.values(), theirs.values())
    assert match.pairs == {ours[number]: theirs[number] for number in ours if number in theirs}
    assert match.only_table == [ours[number] for number in ours if number not in theirs]
    assert match.only_recordings == [theirs[number] for number in theirs if number not in ours]


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    sides=st.tuples(*[st.lists(st.tuples(st.sampled_from(["", "C", "D"]), st.integers(1, 3), st.integers(1, 3)))] * 2)
)
def test_doubtful_ids_never_share_a_recording_or_depend_on_their_order(sides):
    ours, theirs = (
        {f"{letter}{number:0{width}}": (letter, number) for letter, number, width in each} for each in sides
    )
    pairs = match_ids(ours, theirs).pairs
    assert len(set(pairs.values())) == len(pairs)
    assert all(ours[text] == theirs[found] for text, found in pairs.items())
    assert all(pairs[text] == text for text in ours if text in theirs)
    assert match_ids(reversed(ours), reversed(theirs)).pairs == pairs


def test_a_final_stop_or_full_width_letters_make_no_new_group(read):
    cohort = read("id,group\n1,risk-\n2,control.\n3,ｃｏｎｔｒｏｌ\n4,Control\n5,Control\n6,risk\n", list("123456"))
    assert cohort.groups == ["Control", "risk-", "risk"]


def test_rows_follow_the_recordings_and_mismatches_are_said(read):
    cohort = read("Subject,Group,age\n9,b,11\n7,a,10\n5,c,12\n", ["007", "008", "009"])
    assert cohort.table.fillna(0).to_dict("list") == {
        "participant": ["007", "008", "009"],
        "group": ["a", "", "b"],
        "age": [10, 0, 11],
    }
    assert cohort.groups == ["b", "a"]
    for words in ('"7" as "007"', "not in people.csv: 008", "without recordings: 5"):
        assert words in " ".join(cohort.notes)


def test_group_spellings_are_one_group_and_control_leads(read):
    text = "id,group\n1,dys\n2,Control\n3,control \n4,CONTROL\n5,-\n6,n/a\n7,\n"
    cohort = read(text, list("1234567"))
    assert list(cohort.table["group"]) == ["dys", "Control", "Control", "Control", "", "", ""]
    assert cohort.groups == ["Control", "dys"]
    assert read(text, list("1234567"), control="DYS").groups == ["dys", "Control"]


def test_groups_may_be_codes(read):
    assert read("id,arm\n1,1\n2,0\n", ["1", "2"], group="Arm", control=0).groups == ["0", "1"]


@pytest.mark.parametrize("text", ["", "id\n1\n", "id,group\n1,n/a\n"])
def test_without_groups_all_are_one(read, text):
    cohort = read(text, ["1", "2"])
    assert cohort.groups == ["all"]
    assert list(cohort.table["group"]) == ["all", "all"]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("id,group\n1,a\n2,a\nsub-01,b\n", {}, r'"1" \(lines 2 and 4\)'),
        ("id,group\n1,control\n", {"control": "contrl"}, 'Did you mean "control"'),
        ("id,diagnosis\n1,a\n", {"group": "diagnose"}, 'Did you mean "diagnosis"'),
        ("id,diagnosis\n1,a\n", {"control": "a"}, "Set participants.group"),
        ("who,group\n1,a\n", {}, "participants.id"),
        ("id,group\nx,a\n", {}, "matches a recording"),
        ("", {"control": "a"}, "Set participants.table"),
        ("", {"exclude": {"1": "moved", "03": "slept"}}, "any of 3 and 003"),
    ],
)
def test_faults_get_a_message(read, text, settings, message):
    with pytest.raises(InputError, match=message):
        read(text, ["1", "2", "3", "003"], **settings)


def test_a_slip_in_another_column_is_a_note(read):
    cohort = read("id,age\n1,8\n2,9\n3,eight\n", list("123"))
    assert list(cohort.table["age"].fillna(-1)) == [8, 9, -1]
    assert 'line 4: "eight"' in cohort.notes[0]


def test_exclusions_use_the_recordings_ids(read):
    cohort = read("", ["007"], exclude={"sub-7": "slept", "8": "moved"})
    assert cohort.excluded == {"007": "slept"}
    assert '"8"' in cohort.notes[0]


def test_real_table_with_four_groups(read, data):
    table = str(data / "tables/ds005048-participants.tsv")
    cohort = read("", [f"{n:03}" for n in range(1, 36)], table=table)
    counts = cohort.table["group"].value_counts().to_dict()
    assert counts == {"Mild AD": 16, "Normal": 10, "MCI": 6, "Moderate AD": 1, "": 2}
    assert cohort.groups[0] == "Normal"
