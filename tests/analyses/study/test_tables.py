import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.study.dialect import detect_dialect
from entrainlab.analyses.study.tables import find_column, read_table
from entrainlab.analyses.study.text import read_text

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "scores.csv"
        path.write_bytes(text.encode())
        return read_table(path, **options)

    return read


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_text_is_the_same_in_every_encoding(tmp_path, encoding):
    (tmp_path / "a").write_bytes("Zoë\r\n5 µV\r€\n".encode(encoding))
    assert read_text(tmp_path / "a") == "Zoë\n5 µV\n€\n"


@pytest.mark.parametrize("line", ["контроль".encode("cp1251"), "Zoë".encode() + b" \xe9"])
def test_other_encodings_are_not_garbled(tmp_path, line):
    (tmp_path / "a").write_bytes(b"group\n" + line)
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        read_text(tmp_path / "a")


def test_absent_and_binary_files_get_a_message(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_table(tmp_path / "a")
    for content in (bytes(range(256)), b"PK\x03\x04cut", b"$FL2cut", b"\xd0\xcf\x11\xe0"):
        (tmp_path / "a").write_bytes(content)
        with pytest.raises(InputError, match="Save it"):
            read_table(tmp_path / "a")


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    rows=st.lists(
        st.tuples(
            st.sampled_from(["Contrôle", "mild AD", "a, b", "a;b", 'the "best"', "None"]),
            st.none() | st.floats(-1e5, 1e5),
        ),
        min_size=1,
        max_size=6,
    ),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(ENCODINGS),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    above=st.sampled_from(["", "\n", "Reading scores\n", "Scores, wave 1\n\n", "# by hand\n"]),
    missing=st.sampled_from(["", "n/a", "NA", "-", "#N/A"]),
)
def test_every_dialect_gives_the_planted_table(
    tmp_path_factory, rows, separator, decimal, encoding, newline, above, missing
):
    rows = [("first", 0.5), *rows]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerow(["id", "group", "score"])
    for at, (group, score) in enumerate(rows):
        writer.writerow([f"{at:03}", group, missing if score is None else repr(score).replace(".", decimal)])
    path = tmp_path_factory.getbasetemp() / "planted.txt"
    path.write_bytes((above + text.getvalue()).replace("\n", newline).encode(encoding))
    table = read_table(path)
    assert list(table["id"]) == [f"{at:03}" for at in range(len(rows))]
    assert list(table["group"]) == [group for group, _ in rows]
    np.testing.assert_array_equal(table["score"], np.array([score for _, score in rows], dtype=float))
    assert table.index[0] == above.count("\n") + 2


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nid;score\na;1,5\nb;2\n",
        ",,,\n, id , score ,\n,a ,\xa01.5,\n,,,\n,b,2,\n",
        "id   score\na    1.5\nb    2\n",
        "id score\na 1,5\nb 2\n",
        "Scores;\nid;score\na;1,5\nb;2\n",
        "id,score\na,1.5,\nb,2,\n",
        "id,score\na,１．５\nb,２\n",
    ],
)
def test_untidy_layouts(read, text):
    assert read(text).to_dict("list") == {"id": ["a", "b"], "score": [1.5, 2.0]}


def test_blank_and_numeric_headers_are_headers(read):
    assert list(read(",score\na,1\nb,2\n")) == ["column 1", "score"]
    assert list(read("id,4,20\na,1,2\n")) == ["id", "4", "20"]
    assert list(read("id,group,\na,x,late\nb,y,\n")) == ["id", "group", "column 3"]


def test_one_column_with_decimal_commas(read):
    assert list(read("score\n1,5\n2,25\n")["score"]) == [1.5, 2.25]


def test_other_values_settle_what_a_comma_means(read):
    assert list(read("a;b\n1,234;0,5\n")["a"]) == [1.234]
    assert list(read("a;b\n1.234;0,5\n")["a"]) == [1234]
    assert list(read("a;b\n1,234;0.5\n")["a"]) == [1234]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id;rt\na;900\n\nb;1,234\n", r'line 4: "1,234" in column "rt" may mean 1234 or 1\.234'),
        ("id;rt\na;1.5\nb;2,5\n", 'line 3: "2,5".*one decimal mark'),
        ("id,rt\na,1\nb,absent\nc,3\n", 'line 3: "absent" in column "rt" is not a number'),
        ("id,rt\na,1\nb,2,5\nc,3\n", "line 3 has 3 values"),
        ("id,rt\na,1,5\nb,2,5\nc,3,5\n", "line 2 has 3 values"),
        ('id,rt\n"a,1\nb,2\nc,3\n', "line 2: a quotation mark"),
        ("id,rt,rt\na,1,2\n", 'called "rt"'),
        ("id,rt\na,1\nb,2\nTotal,3\n", 'line 4: "Total" seems to sum up'),
        ("\n \n", "is empty"),
    ],
)
def test_doubt_is_a_message(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_text_columns_are_left_as_written(read):
    text = "ID,x\n1,1.50\n2,2\n3b,3\n"
    assert list(read(text, text_columns=["id"])["ID"]) == ["1", "2", "3b"]
    assert list(read(text, all_text=True)["x"]) == ["1.50", "2", "3"]


def test_workbook_with_title_merged_cells_and_padded_ids(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Scores"],
        [],
        ["id", "group", "score"],
        [7, "a", 1.234],
        [8, None, "#N/A"],
        [9, "b", "0,5"],
    ]:
        book.active.append(row)
    book.active.merge_cells("B4:B5")
    book.active["A4"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    expected = pd.DataFrame(
        {"id": ["007", "8", "9"], "group": ["a", "a", "b"], "score": [1.234, np.nan, 0.5]},
        index=pd.Index([4, 5, 6], name="row"),
    )
    pd.testing.assert_frame_equal(read_table(tmp_path / "a.xlsx"), expected)
    book.active["C4"] = "=1+1"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="C4: the formula has no stored result"):
        read_table(tmp_path / "a.xlsx")


def test_spss_labels_and_declared_missing_values(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"group": [1.0, 2.0, 1.0], "rating": [1.0, 3.0, 99.0]}),
        str(tmp_path / "a.sav"),
        variable_value_labels={"group": {1: "control", 2: "dyslexic"}, "rating": {1: "never", 5: "always"}},
        missing_ranges={"rating": [99]},
    )
    table = read_table(tmp_path / "a.sav")
    assert list(table["group"]) == ["control", "dyslexic", "control"]
    np.testing.assert_array_equal(table["rating"], [1, 3, np.nan])


def test_find_column(read):
    table = read("Participant ID,Reading\na,1\n")
    assert find_column(table, ["subject", "participant_id"], "a.csv") == "Participant ID"
    with pytest.raises(InputError, match='Did you mean "Reading"'):
        find_column(table, "raeding", "a.csv")


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(("above", "separator"), [("sep=;\n", ";"), ("Export\n\n", "\t"), ("", "  ")])
def test_dialect_drives_the_fast_parser(tmp_path, encoding, above, separator):
    text = above + f"Cz{separator}µ\n" + f"1,250{separator}-2,500\n" * 20_000
    (tmp_path / "a").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    table = pd.read_csv(tmp_path / "a", **detect_dialect(tmp_path / "a").pandas_options())
    assert table.sum().to_dict() == {"Cz": 25_000, "µ": -50_000}


def test_real_reading_scores_correlate_as_known(data):
    towre, ctopp = (read_table(data / f"tables/ds001894-{name}.tsv") for name in ("towre", "ctopp"))
    both = towre.merge(ctopp, on="participant_id")
    assert both["TOWRE_PD_StS"].corr(both["CTOPP_EL_StS"]) == pytest.approx(0.670, abs=5e-4)
