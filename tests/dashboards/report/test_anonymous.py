import base64
import re
import zipfile

import pandas as pd
import pytest
from support.results import simulate_tables, write_results

from entrainlab.analyses.results.run import open_run
from entrainlab.dashboards.report import write_report
from entrainlab.dashboards.report.anonymous import anonymise
from entrainlab.dashboards.report.redaction import Redactor
from entrainlab.dashboards.report.saved import SavedView, add_view

SECRETS = ("zebra", "quagga", "okapi", "tapir", "alice")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two runs that name people in every place that can."""
    folder, tables = tmp_path_factory.mktemp("named"), simulate_tables(size=4, sessions=("T0",))
    tables = {name: tables[name] for name in ("participants", "measures", "quality")}
    tables["measures"] = tables["measures"].query("measure == 'snr' and condition == 'sam4' and region == 'left'")
    tables = {name: each.assign(participant="Zebra" + each["participant"]) for name, each in tables.items()}
    tables["participants"]["name"] = "Alice " + pd.Series(list("ABCDEFGH"))
    reasons = ["sub-zebra01_eeg.vhdr is noisy (932.9 µV), as is my tapir file.bdf.", "A twin of ZEBRA-02."]
    tables["exclusions"] = pd.DataFrame({"participant": ["Zebra01", "Quagga9"], "reason": reasons, "run": "tapir"})
    tables["notes"] = pd.DataFrame({"level": ["warning"], "message": ["In the table, but without recordings: okapi."]})
    study = {
        "name": "Reading study",
        "participants": {"table": "/home/alice/people.csv", "exclude": {"sub-Quagga9": "Alice's sister"}},
        "preprocessing": {"bad_channels": {"Zebra03": ["Cz"]}},
    }
    inputs = {"raw/my tapir file.bdf": "0123abcd", "okapi/a.bdf": "4567"}
    for run, created in (("with-zebra04", "2025-01-01"), ("without-zebra04", "2025-01-02")):
        results = write_results(folder, tables, run, inputs=inputs, created=created)
        (results.folder / "analysis.json").write_text(
            results.record.model_copy(update={"study": study}).model_dump_json()
        )
        tables["measures"] = tables["measures"].query("participant != 'Zebra04'")
    for view, selection in (("groups", {"exclude": ["Zebra02"]}), ("compare", {"other": ["with-zebra04"]})):
        add_view(folder / "report-views.json", SavedView(analysis="assr", view=view, selection=selection))
    return folder


def decode(path):
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as archive:
            return "".join(archive.read(name).decode() for name in archive.namelist())
    text = path.read_text(encoding="utf-8", errors="replace")
    while (plain := re.sub(r"base64,([\w+/=]+)", lambda m: base64.b64decode(m[1]).decode("latin-1"), text)) != text:
        text = plain
    return text


def test_no_id_is_in_the_decoded_report_or_its_exports(folder, tmp_path):
    named = decode(write_report(folder, tmp_path / "named.html")).lower()
    assert all(each in named for each in SECRETS)
    report = write_report(folder, tmp_path / "report.html", no_ids=True, export=tmp_path / "files")
    for path in (report, *(tmp_path / "files").iterdir()):
        assert re.findall(f".{{0,40}}(?:{'|'.join(SECRETS)})", decode(path).lower()) == [], path.name
    text = decode(report)
    assert "[file] is noisy (932.9 µV)" in text
    assert "Left out by your choice: participant anon-" in text
    assert "cannot be shown" not in text


def test_codes_keep_each_persons_values_but_not_their_order(folder):
    run = open_run(folder, "with-zebra04")
    real, covered, again = (
        each.analyses["assr"].table("measures") for each in (run, anonymise(run, [])[0], anonymise(run, [])[0])
    )
    both = real.merge(covered, on=["value", "group"]).sort_values("participant_x")
    assert len(both) == both["participant_y"].nunique() == len(real)
    assert not both["participant_y"].is_monotonic_increasing
    assert covered["participant"].is_monotonic_increasing
    assert covered.equals(again)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Left out: 01, 7 and AB.", "Left out: [id], [id] and [id]."),
        ("7 is 7 ms late.", "[id] is 7 ms late."),
        ("As subject1, S_12 and pp007.", "As [id], [id] and [id]."),
        ("7.5 fT/cm at p < .01 in 0.7 s, ab initio, S123.", "7.5 fT/cm at p < .01 in 0.7 s, ab initio, S123."),
        (r'See "C:\data\x" and a/b-[1.2]_raw.fif.', 'See "[file]" and [file].'),
    ],
)
def test_remarks_lose_ids_in_any_spelling_and_keep_measurements(text, expected):
    assert Redactor(["01", "7", "AB", "S12"], []).redact_remark(text) == expected
