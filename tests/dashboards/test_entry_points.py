import socket

import pytest
from support.results import simulate_tables, write_results

from entrainlab.analyses.errors import InputError
from entrainlab.dashboards.pages.store import from_query, to_query
from entrainlab.dashboards.report import write_report
from entrainlab.dashboards.server import serve


@pytest.fixture
def folder(tmp_path):
    people = {"participants": simulate_tables(size=2)["participants"]}
    write_results(tmp_path / "results", people, run="old", simulated=False, methods=["Old <i>steps</i>."])
    write_results(tmp_path / "results", people, run="new", created="2025-02-01T12:00:00")
    return tmp_path / "results"


def test_report_is_of_the_newest_run_unless_one_is_named(folder, tmp_path):
    newest = write_report(folder, tmp_path / "made" / "report.html").read_text(encoding="utf-8")
    for text in ("Run new", "Simulated data", "epochs of 1.024 s", "Biometrika", "0123abcd"):
        assert text in newest
    old = write_report(folder, tmp_path / "old.html", run="old").read_text(encoding="utf-8")
    assert "Old &lt;i&gt;steps" in old
    assert "Simulated data" not in old


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("results", "one HTML file"),
        ("study.toml", "one HTML file"),
        ("results/new/manifest.json/r.html", "Cannot"),
    ],
)
def test_report_refuses_a_bad_output(folder, tmp_path, output, message):
    with pytest.raises(InputError, match=message):
        write_report(folder, tmp_path / output)


def test_busy_port_is_named(folder):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        with pytest.raises(InputError, match=f"port {port}"):
            serve([folder], port=port)


def test_nothing_to_serve_is_refused(tmp_path):
    with pytest.raises(InputError, match="no finished run"):
        serve([tmp_path], port=0)


def test_any_selection_survives_the_address():
    selection = {"only.a&b": ["4 Hz", "x=1,+#%", "µ"], "split": []}
    assert from_query(to_query(selection)) == selection
