"""Every kind of file that people save gives the same result however they saved it."""

import os
import re
import subprocess
import sys
from contextlib import suppress

import openpyxl
import pytest

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.importing import import_table
from entrainlab.analyses.signals.events import read_events
from entrainlab.analyses.signals.readers import open_reader
from entrainlab.analyses.study.findings import read_findings
from entrainlab.analyses.study.items import read_items, read_semantics
from entrainlab.analyses.study.load import read_study
from entrainlab.analyses.study.model import Recordings, Study
from entrainlab.analyses.study.participants import read_participants
from entrainlab.analyses.study.recording import Event, Recording
from entrainlab.analyses.study.replication_settings import Replication
from entrainlab.analyses.study.tables import read_cells
from entrainlab.analyses.study.text import read_text

TEXT = Recordings(pattern="x", sfreq=10, unit="V")


def cohort(path, **tables):
    study = Study(recordings={"pattern": "x"}, file=path.with_name("study.toml"), **tables)
    return read_participants(study, ["01", "02"]).table.to_numpy().tolist()


def staircase(path):
    settings = {"trials": path.name, "correct": "correct", "reversals": 2, "where": {"Phase": "HÖREN"}}
    return cohort(path, staircases={"am": settings})


def events(path):
    path.with_name("eeg.csv").write_text("Cz\n" + "0.5\n" * 50)
    recording = Recording("1", path.with_name("eeg.csv"), events_path=path)
    return list(read_events(recording, TEXT, open_reader(recording, TEXT)).items)


def findings(path):
    table = read_findings(Replication(literature=False, findings=path.name), path.parent)
    return table[["citation", "n1", "d"]].to_numpy().tolist()


def imported(path):
    rows = import_table(path).analyses["imported"].table("measures")
    return rows[["participant", "group", "value"]].to_numpy().tolist()


def recording(path):
    reader = open_reader(Recording("1", path), TEXT)
    return reader.read([0, 1], 0, reader.header.n_samples).tolist(), reader.read_annotations(), reader.header.notes


#: For each kind: its header, a row of units, its rows, how it is read, and the right answer.
KINDS = {
    "participants": (
        "id,group,age\n,,years\n1,Hörer,9.5\n2,Leser,10.25",
        lambda path: cohort(path, participants={"table": path.name}),
        [["01", "Hörer", 9.5], ["02", "Leser", 10.25]],
    ),
    "behaviour": (
        "subject,Wörter,rt\n-,words/min,[ms]\n2,80,512.5\n1,95,430",
        lambda path: cohort(path, participants={"behaviour": path.name}),
        [["01", "all", 95, 430], ["02", "all", 80, 512.5]],
    ),
    "staircase": (
        "id,phase,level,correct\n,,dB,\n1,üben,9,1\n"
        + "\n".join(f"{who},hören,{trial}" for who in "12" for trial in ("4.5,1", "4.5,1", "2.5,0", "4.5,1", "4.5,1")),
        staircase,
        [["01", "all", 3.5], ["02", "all", 3.5]],
    ),
    "events": (
        "onset,duration,trial_type,value\ns,s,,\n1.25,0.5,Töne,7\n3,1,Rauschen,8",
        events,
        [Event(1.25, 7, "Töne", 0.5), Event(3, 8, "Rauschen", 1)],
    ),
    "items": (
        "item,category,event\n,,(code)\nLöwe,words,11\nHund,words,12",
        lambda path: [(item.name, item.category, item.event) for item in read_items(path)],
        [("Löwe", "words", "11"), ("Hund", "words", "12")],
    ),
    "semantics": (
        "item,a,b,c\n,z,z,z\nLöwe,0.5,-1,2\nHund,1.125,3,4",
        lambda path: {name: vector.tolist() for name, vector in read_semantics(path).items()},
        {"löwe": [0.5, -1, 2], "hund": [1.125, 3, 4]},
    ),
    "findings": (
        "id,citation,measure,second,direction,n1,n2,d\n,,,,,count,count,SD\n"
        "a,Müller 2020,snr,dyslexia,greater,20,18,0.6",
        findings,
        [["Müller 2020", 20, 0.6]],
    ),
    "imported": (
        "id,group,snr\n,,dB\n1,Hörer,1.5\n2,Leser,-2.25",
        imported,
        [["1", "Hörer", 1.5], ["2", "Leser", -2.25]],
    ),
    "recording": (
        "time,Cz,Pz,marker\ns,V,V,\n0,1.5,2,\n0.1,-2.25,4.125,Töne\n0.2,3,1,\n0.3,0.5,7,",
        recording,
        ([[1.5, -2.25, 3, 0.5], [2, 4.125, 1, 7]], [Event(0.1, label="Töne")], ()),
    ),
}
#: The changes that each variant makes to a clean CSV file.
VARIANTS = ["", "utf-8-sig", "utf-16", "cp1252", "german", "capitals", "spaces", "empty", "title", "units", "xlsx"]
VARIANTS += [f"{form} capitals spaces empty title units" for form in ("cp1252 german", "utf-16 tabs", "xlsx")]


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([as_typed(cell) for cell in row])
    book.save(path)
    return path


def as_typed(cell):
    with suppress(ValueError):
        return float(cell)
    return cell or None


def save(folder, text, changes):
    header, units, *body = [line.split(",") for line in text.splitlines()]
    blank = [""] * len(header)
    rows = [[name.upper() for name in header] if "capitals" in changes else header]
    rows += [units] * ("units" in changes)
    rows += [body[0], blank, *body[1:], blank, []] if "empty" in changes else body
    if "title" in changes:
        rows = [["Hörstudie 2024", *blank[1:]], blank, *rows]
    if "spaces" in changes:
        rows = [[f" {cell} " for cell in row] for row in rows]
    if "xlsx" in changes:
        return write_workbook(folder / "table.xlsx", data=rows)
    text = "\r\n".join((";" if "german" in changes else "\t" if "tabs" in changes else ",").join(row) for row in rows)
    text = re.sub(r"(?<=\d)\.", ",", text) if "german" in changes else text
    encoding = next((each for each in changes if each.startswith(("utf", "cp"))), "utf-8")
    (folder / "table.csv").write_bytes(text.encode(encoding))
    return folder / "table.csv"


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_table_reads_the_same_however_it_was_saved(tmp_path, kind, variant):
    text, read, expected = KINDS[kind]
    assert read(save(tmp_path, text, variant.split())) == expected


def test_the_units_of_an_event_table_apply(tmp_path):
    path = tmp_path / "events.csv"
    path.write_text("onset,duration,label\n(ms),samples,\n1250,5,tone\n")
    assert events(path) == [Event(1.25, None, "tone", 0.5)]
    path.write_text("onset,label\nmin,\n1,tone\n")
    with pytest.raises(InputError, match='"onset" is "min"'):
        events(path)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        (
            "cp1252",
            "Søren|Zoë|élève|niño|Größe|contrôle|sœur|città|così|João|você|ciência|2ème|Bøe|Þór|pää|Åsa|µV|°C|cm³|£5|don’t|“a”|5–7|n°",
        ),
        ("cp1250", "Dvořák|Černý|věk|čtení|Łukasz|płeć|dzień|Wałęsa|Dąbrowski|Kovačić|Żółć|Šťastný|Wiśniewski"),
        ("cp932", "対照群|男|女|男性|年齢|ひらがな|コントロール|A群|被験者ID"),
    ],
)
def test_one_word_shows_the_code_page(tmp_path, encoding, words):
    def read_back(word):
        (tmp_path / "a").write_bytes(f"id,name\n1,{word}\n".encode(encoding))
        with suppress(InputError):
            return read_text(tmp_path / "a").split(",")[-1].strip()

    assert [read_back(word) for word in words.split("|")] == words.split("|")
    assert read_back(words) == words


def test_a_word_that_fits_two_code_pages_is_shown(tmp_path):
    notes = []
    (tmp_path / "a.csv").write_bytes("id,name\n1,Müller\n2,Győr\n".encode("cp1250"))
    read_cells(tmp_path / "a.csv", notes)
    assert re.search('Western European.*"Gyõr".*UTF-8', notes[0])


def test_other_sheets_are_named_and_like_ones_refused(tmp_path):
    first, notes = [["id", "iq"], ["1", "99"]], []
    path = write_workbook(tmp_path / "a.xlsx", blank=[], scores=first, key=[["column", "meaning"]])
    assert read_cells(path, notes).to_numpy().tolist() == [[1, 99]]
    assert notes == ['a.xlsx: only the sheet "scores" is read, not "key".']
    with pytest.raises(InputError, match='"control" and "dyslexic" have the same columns'):
        read_cells(write_workbook(path, control=first, dyslexic=[["Wave 2"], ["ID", "IQ"], ["2", "90"]]))


STUDY = """name = "Kinder’s “Hörtest” – 2"  # the lab’s "first"
[recordings]
pattern = "{participant}.bdf"
delay = -0.01
[preprocessing]
reject = { eeg = 100, mag = 4000 }
[conditions.a]
factors = { speed = "slow" }
[conditions.b]
factors = { speed = 'slow' }
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" = ", "\xa0=\xa0"),
        ('"{participant}.bdf"', "“{participant}.bdf”"),
        ('"{participant}.bdf"', '"{participant}.bdf”'),
        ('"slow"', "„slow“"),
        ("'slow'", "‘slow’"),
        ("-0.01", "–0.01"),
        ("reject = { eeg", "Reject = { EEG"),
        ("speed = 'slow'", "Speed = 'SLOW '"),
    ],
)
def test_the_study_file_reads_the_same_however_it_was_typed(tmp_path, old, new, encoding):
    (tmp_path / "study.toml").write_bytes(STUDY.replace(old, new).replace("\n", "\r\n").encode(encoding))
    study = read_study(tmp_path)
    assert study.name == "Kinder’s “Hörtest” – 2"
    assert (study.recordings.pattern, study.recordings.delay) == ("{participant}.bdf", -0.01)
    assert study.preprocessing.reject == {"eeg": 100, "mag": 4000}
    assert [each.factors for each in study.conditions.values()] == [{"speed": "slow"}] * 2


def test_output_survives_an_ascii_locale():
    code = "from entrainlab.cli.console import out; out.print('5 \\xb5V')"
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True
    )
    assert (done.returncode, done.stdout.strip()) == (0, rb"5 \xb5V")
