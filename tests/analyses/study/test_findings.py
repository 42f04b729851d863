import json
import math

import pandas as pd
import pytest

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.study.findings import read_findings
from entrainlab.analyses.study.replication_settings import Replication

HEADER = "id,citation,measure,hemisphere,second,direction,n1,n2,d\n"
OWN = HEADER + "a,Müller (2020),snr,left,dyslexia,greater,20,18,0.6\nb,Müller (2020),snr,,dyslexia,null,20,18,\n"


def read_own(folder, text, encoding="utf-8", **settings):
    (folder / "own.csv").write_text(text, encoding=encoding)
    return read_findings(Replication(**{"literature": False, "findings": "own.csv"} | settings), folder)


def test_the_literature_has_twelve_rows_of_table_1_and_the_five_papers(tmp_path):
    findings = read_findings(Replication(), tmp_path).set_index("id")
    table_1 = findings[findings["source"].str.startswith("Table 1 of")]
    assert len(table_1.drop_duplicates(["citation", "measure"])) == 12
    assert sorted(table_1["d"].dropna()) == [-0.78, -0.72, -0.67, -0.65, 0.47, 0.52, 0.56, 0.66, 0.67, 0.71, 0.81, 0.95]
    assert findings.drop(table_1.index)["citation"].nunique() == 5
    for name, t in {"lizarazu2021-xcorr-30": 3.31, "lizarazu2021-xcorr-2": 1.59, "nora2024-late": 2.43}.items():
        row = findings.loc[name]
        assert row["d"] == pytest.approx(t * math.sqrt(1 / row["n1"] + 1 / row["n2"]), abs=0.005)


def test_a_table_from_a_german_spreadsheet_reads_like_a_clean_one(tmp_path):
    clean = read_own(tmp_path, OWN)
    other = OWN.replace(HEADER, HEADER.upper()).replace(",", ";").replace("0.6", "0,6").replace("left", "LH ")
    other = other.replace("\n", ";remark\n")
    pd.testing.assert_frame_equal(read_own(tmp_path, other, "cp1252"), clean)
    assert clean[["first", "direction", "hemisphere", "bound"]].to_numpy().tolist() == [
        ["control", "greater", "left", 0.5],
        ["control", "equal", "both", 0.5],
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.6", "-0.6", "own.csv, line 2: d is -0.6, which contradicts"),
        ("null", "up", 'own.csv, line 3: direction is "up"'),
        ("\nb,", "\nA,", 'line 3: the id "a" is also in .*line 2'),
        ("20,18,0.6", "20,,0.6", "line 2: n2 must be"),
        ("left,dyslexia", "left,", "line 2: name the two groups"),
        ("hemisphere", "Side", 'Did you mean "hemisphere"'),
        ("hemisphere", "hemisfere", 'Did you mean "hemisphere"'),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_own(tmp_path, OWN.replace(old, new))


def test_the_study_files_matches_are_stored_and_its_names_checked(tmp_path):
    findings = read_own(tmp_path, OWN, matches={"A": {"where": {"region": "lac"}}})
    assert json.loads(findings["match"][0]) == {"where": {"region": ["lac"]}}
    with pytest.raises(InputError, match="no finding has this id"):
        read_own(tmp_path, OWN, matches={"c": {}})
    with pytest.raises(InputError, match='Did you mean "dyslexia"'):
        read_own(tmp_path, OWN, groups={"dislexia": "poor"})
