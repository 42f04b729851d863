import gc
import html
import json
import shutil
import weakref

import pytest
from support.results import simulate_tables, write_results
from support.studies import tone_study, write_study

from entrainlab.analyses import InputError
from entrainlab.analyses.execution import runner
from entrainlab.analyses.execution.queue import RunQueue
from entrainlab.analyses.execution.queued_run import make_run
from entrainlab.analyses.pipelines import ANALYSES, get_pipeline
from entrainlab.analyses.study.load import read_study
from entrainlab.dashboards.app import App
from entrainlab.dashboards.catalogue import Catalogue
from entrainlab.dashboards.notebook_html import render_notebook
from entrainlab.dashboards.pages.fields import format_value, parse_value
from entrainlab.dashboards.served import Served, find_served

MARKUP = '<img src=x onerror=alert(1)>{{7*7}}"$x$'


@pytest.fixture(autouse=True)
def no_worker(monkeypatch):
    monkeypatch.setattr(RunQueue, "resume", lambda self: None)


@pytest.fixture(scope="module")
def tables():
    return simulate_tables(size=3, sessions=("T0",))


def open_runs(path, **options):
    app = App([path], **options)
    app.store.choose("page", ["runs"])
    return app.pages["runs"]


def test_a_study_without_a_run_starts_on_runs_and_its_untouched_form_changes_nothing(tmp_path):
    study = write_study(tmp_path, analyses={name: {} for name in ANALYSES})
    App([study]).pages["runs"].form.start()
    (ticket,) = RunQueue(tmp_path / "results", study).list_tickets()
    assert (ticket.analyses, ticket.overrides) == (list(ANALYSES), {})


@pytest.mark.parametrize(
    ("analysis", "key", "value"),
    [
        ("trf", "penalties", [1e-05, 0.1, 1000.0]),
        ("trf", "lags", [-0.1, 0.4]),
        ("decoding", "windows", [[0.16, 0.34]]),
        ("decoding", "windows", []),
        ("decoding", "feature_regions", {"semantics": ["all"]}),
        ("isc", "bands", {"low γ": [25.0, 45.0], "theta": [4.0, 8.0]}),
        ("isc", "scores", ["reading speed", "007"]),
        ("isc", "scores", ["words, per minute"]),
        ("assr", "compare", "1.50"),
    ],
)
def test_a_value_is_read_back_as_it_was_shown(analysis, key, value):
    schema = get_pipeline(analysis).settings.model_json_schema()["properties"][key]
    assert parse_value(format_value(value), schema.get("anyOf", [schema])[0]) == value


@pytest.mark.parametrize(
    ("key", "text", "reason"),
    [
        ("alpha", "0,01", "with a point"),
        ("alpha", "", "a number"),
        ("alpha", "nan", "finite"),
        ("permutations", "200.5", "integer"),
        ("lags", "0.4, 0.1", "start first"),
        ("lag_window", "0.015", "whole samples"),
        ("windows", "[[0.1", "as in the study file"),
    ],
)
def test_a_wrong_value_is_explained_beside_its_field_and_nothing_starts(tmp_path, key, text, reason):
    form = open_runs(write_study(tmp_path, analyses={"decoding": {}})).form
    fields = form.sections["decoding"].fields
    fields[key].widget.value = text
    form.start()
    assert reason in fields[key].layout[1].html
    assert "items" not in fields
    assert not (tmp_path / "results").exists()


def test_the_form_starts_from_the_run_and_says_what_else_would_differ(tmp_path, tables):
    study = write_study(tmp_path, name="Reading study")
    then = read_study(study, {"preprocessing.highpass": 2}).model_dump(mode="json")
    record = write_results(tmp_path / "results", tables).folder / "analysis.json"
    record.write_text(json.dumps(json.loads(record.read_text(encoding="utf-8")) | {"study": then}))
    page = open_runs(study)
    assert "differs from that run in preprocessing.highpass." in page.form.layout[0].html
    page.form.name.value = MARKUP
    page.form.start()
    assert "assr.epoch = 1.024" in page.listing.html
    assert "&lt;img" in page.listing.html and "<img" not in page.listing.html


def test_read_only_servers_and_bare_results_say_why_they_cannot_rerun(tmp_path, tables):
    study = write_study(tmp_path)
    write_results(tmp_path / "results", tables)
    ticket = RunQueue(tmp_path / "results", study).submit({"assr": {}})
    for page, reason in ((open_runs(study, read_only=True), "read-only"), (open_runs(tmp_path / "results"), "without")):
        assert page.form is None
        assert reason in page.layout[-1][0].html
        page.listing._handle_msg(f"cancel {ticket.number}{ticket.submitted}")
        assert "Queued" in page.listing.html
    assert find_served(tmp_path) == find_served(study) == Served(tmp_path / "results", study)


def test_a_failure_is_read_with_its_notebook(tmp_path, monkeypatch):
    def fail(source, target, parameters, progress):
        shutil.copy(source, target)
        raise InputError("Nothing could be <measured>.")

    monkeypatch.setattr(runner, "execute_notebook", fail)
    study = tone_study(tmp_path, ["01"])
    ticket = RunQueue(tmp_path / "results", study).submit({"assr": {}})
    make_run(ticket)
    page = open_runs(study)
    page.listing._handle_msg(f"failure {ticket.number}{ticket.submitted}")
    for each in ("Nothing could be &lt;measured&gt;.", "<iframe", "Download assr.ipynb"):
        assert each in page.reader.html


def test_a_new_run_is_offered_without_replacing_the_one_on_show(tmp_path, tables):
    write_results(tmp_path, tables)
    app = App([tmp_path])
    write_results(tmp_path, tables, run="second", created="2025-02-01T12:00:00")
    app.tick()
    picker = app._pickers.layout[1]
    assert (list(picker.options), picker.value) == (["second", "first"], "first")


def test_sessions_share_runs_and_the_last_to_close_frees_them(tmp_path, tables):
    write_results(tmp_path, tables)
    (write_results(tmp_path, tables, run="broken").folder / "analysis.json").write_text("{")
    one, other = (Catalogue([Served(tmp_path)]) for _ in range(2))
    results = weakref.ref(one.studies["Reading study"].runs["first"].analyses["assr"])
    assert results() is other.studies["Reading study"].runs["first"].analyses["assr"]
    assert "damaged" in one.problems[0]
    assert not one.refresh()
    del one, other
    gc.collect()
    assert results() is None


def test_a_notebook_keeps_its_content_and_loses_scripts_and_addresses(tmp_path):
    active = (
        '<script>go()</script><img src="other.png" onerror="go()"><a href="other.html">link</a>'
        '<style>@import "other.css"</style><meta http-equiv="refresh" content="0"><b style="x:url(other)">kept</b>'
    )
    outputs = [
        {"output_type": "display_data", "data": {"text/html": [active], "application/json": {"a": 1}}},
        {"output_type": "display_data", "data": {"image/png": "AAAA"}},
        {"output_type": "error", "traceback": ["\x1b[31mValueError\x1b[0m: <bad>"]},
    ]
    cells = [
        {"cell_type": "markdown", "source": ["# Title\n", "![](other.png)", active]},
        {"cell_type": "code", "source": "1 < 2", "outputs": outputs},
    ]
    (tmp_path / "n.ipynb").write_text(json.dumps({"cells": cells}))
    frame = render_notebook(tmp_path / "n.ipynb")
    body = html.unescape(frame).partition("</style>")[2]
    assert frame.startswith('<iframe sandbox="" ')
    assert not [each for each in ("go()", "other", "<meta") if each in body]
    for each in ("<h1>Title", "<b>kept</b>", "1 &lt; 2", "base64,AAAA", "ValueError: &lt;bad&gt;"):
        assert each in body
