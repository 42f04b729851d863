"""The queue, with its worker in this process and a quick stand-in for the notebooks. Browser tests use real ones."""

import json
import subprocess
import sys
import threading
import time

import psutil
import pytest
from support.results import write_results
from support.studies import write_study

from entrainlab.analyses import InputError
from entrainlab.analyses.execution import queue_worker, queued_run
from entrainlab.analyses.execution.changes import is_path
from entrainlab.analyses.execution.processes import describe_processes, find_processes, with_descendants
from entrainlab.analyses.execution.queue import MOST_QUEUED, RunQueue
from entrainlab.analyses.execution.tickets import worker_lock
from entrainlab.analyses.pipelines import ANALYSES, get_pipeline
from entrainlab.analyses.results.run import read_run

#: Text settings that name something in the study, and never a file.
NAMES = {"regions", "conditions", "compare", "feature_regions", "phoneme_tier", "match_on", "bands", "parts"}
NAMES |= {"scores", "surrogate_source", "band_condition"}
SLEEP = "import time; time.sleep(60)"
# Like a kernel, its child leaves the process group; and this one does not stop when asked.
BUSY = f"""
import pathlib, subprocess, sys, time
ticket = pathlib.Path(sys.argv[1])
(ticket / "work/.partial-1").mkdir(parents=True)
cache = ticket.parents[1] / ".cache/step"
cache.mkdir(parents=True)
(cache / "whole").touch(), (cache / ".half").touch()
subprocess.Popen([sys.executable, "-c", "import signal; signal.signal(15, signal.SIG_IGN); {SLEEP}"],
                 start_new_session=True)
time.sleep(60)
"""


@pytest.fixture
def started(monkeypatch):
    """The options with which workers would have been started."""
    calls = []

    class Worker:
        def __init__(self, command, **options):
            calls.append(options)

        def wait(self):
            pass

    fake = type("subprocess", (), {"Popen": Worker, "DEVNULL": subprocess.DEVNULL})
    monkeypatch.setattr("entrainlab.analyses.execution.queue.subprocess", fake)
    return calls


@pytest.fixture
def queue(tmp_path, started):
    return RunQueue(tmp_path / "results", write_study(tmp_path, analyses={"assr": {"epoch": 1.0}, "decoding": {}}))


def stand_in(monkeypatch, code):
    monkeypatch.setattr(queue_worker, "module_command", lambda name, folder: [sys.executable, "-c", code, str(folder)])


def states(queue):
    return [each.state for each in RunQueue(queue.results, queue.study).list_tickets()]


def takes_text(schema):
    forms = [*schema.get("anyOf", ()), *([schema["items"]] if "items" in schema else ())]
    return (schema.get("type") in ("string", "object") and "enum" not in schema) or any(map(takes_text, forms))


@pytest.mark.parametrize("analysis", ANALYSES)
def test_every_text_setting_is_known_as_a_path_or_as_a_name(analysis):
    model = get_pipeline(analysis).settings
    schema = model.model_json_schema()
    texts = {key for key, each in schema["properties"].items() if takes_text(each)}
    assert "$defs" not in schema
    assert {key for key, field in model.model_fields.items() if is_path(field)} == texts - NAMES


@pytest.mark.parametrize(
    ("changes", "name", "reason"),
    [
        *(({"assr": {}}, name, "cannot name a run") for name in ("../x", "a/b", "..", ".queue", "a\\b", "")),
        ({"decoding": {"items": "other.tsv"}}, None, "is a path"),
        ({"decoding": {"Items": "other.tsv"}}, None, "no such setting"),
        ({"assr": {"epoch.x": 1}}, None, "no such setting"),
        ({"assr": {"epoch": -1}}, None, "assr.epoch: should be greater than 0"),
        ({"assr": {"epoch": "print(1)"}}, None, "valid number"),
        ({"assr": {"compare": "x" * 30_000}}, None, "characters long"),
        ({"mine.ipynb": {}}, None, "cannot be run from here"),
        ({"recordings": {"pattern": "x"}}, None, "cannot be run from here"),
        ({"trf": {}}, None, "cannot be run from here"),
        ({}, None, "at least one"),
    ],
)
def test_only_analysis_settings_and_safe_names_are_accepted(queue, changes, name, reason):
    with pytest.raises(InputError, match=reason):
        queue.submit(changes, name)
    assert not queue.results.exists()


@pytest.mark.parametrize("reason", ["read-only", "without their study file"])
def test_a_queue_that_is_only_for_looking_at_changes_nothing(queue, started, reason):
    ticket = queue.submit({"assr": {}})
    closed = RunQueue(queue.results, queue.study, True) if reason == "read-only" else RunQueue(queue.results)
    for act in (lambda: closed.submit({"assr": {}}), lambda: closed.cancel(ticket.number)):
        with pytest.raises(InputError, match=reason):
            act()
    closed.resume()
    assert (closed.list_tickets(), len(started)) == ([ticket], 1)


def test_the_queue_is_limited_and_names_are_not_used_twice(queue):
    for number in range(MOST_QUEUED):
        queue.submit({"assr": {}}, f"run {number}")
    with pytest.raises(InputError, match="full"):
        queue.submit({"assr": {}})
    queue.cancel(1)
    with pytest.raises(InputError, match="already a run"):
        queue.submit({"assr": {}}, "run 1")
    assert queue.submit({"assr": {"epoch": 1, "alpha": 0.01}}, "run 0").overrides == {"analyses.assr.alpha": 0.01}


def test_a_worker_gets_neither_secrets_nor_the_thread_limit_and_is_started_once(queue, started, monkeypatch):
    private = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PANEL_OAUTH_KEY": "x", "MY_COOKIE_SECRET": "x"}
    for name, value in (private | {"SUBJECTS_DIR": "mri"}).items():
        monkeypatch.setenv(name, value)
    queue.submit({"assr": {}})
    with worker_lock(queue.results):
        queue.submit({"assr": {}})
    (options,) = started
    assert not private.keys() & options["env"].keys()
    assert options["env"]["SUBJECTS_DIR"] == "mri"


def test_runs_take_turns_and_one_that_dies_does_not_stop_the_rest(queue, monkeypatch, tmp_path):
    log = tmp_path / "order"
    note = f"print(sys.argv[1][-1], end='', file=open({str(log)!r}, 'a'))"
    stand_in(monkeypatch, f"import sys, time; {note}; time.sleep(0.1); {note}")
    for _ in range(4):
        queue.submit({"assr": {}})
    queue.cancel(2)
    queue_worker.work(queue.results)
    assert log.read_text() == "113344"
    assert states(queue) == ["failed", "cancelled", "failed", "failed"]


def test_cancelling_ends_every_process_and_keeps_only_whole_work(queue, monkeypatch):
    stand_in(monkeypatch, BUSY)
    ticket = queue.submit({"assr": {}})
    worker = threading.Thread(target=queue_worker.work, args=[queue.results])
    worker.start()
    deadline = time.monotonic() + 30
    while len(family := queue.list_tickets()[0].processes) < 2 and time.monotonic() < deadline:
        time.sleep(0.05)
    queue.cancel(ticket.number)
    worker.join(30)
    assert (states(queue), len(family)) == (["cancelled"], 2)
    assert not with_descendants(find_processes(family))
    assert not list(queue.results.rglob(".partial-*"))
    assert [each.name for each in (queue.results / ".cache/step").iterdir()] == ["whole"]


def test_a_run_whose_worker_died_is_cleared_up_by_the_next(queue):
    with subprocess.Popen([sys.executable, "-c", SLEEP]) as orphan:
        ticket = queue.submit({"assr": {}})
        ticket.save(state="running", processes=describe_processes([psutil.Process(orphan.pid)]))
        (ticket.folder / "work").mkdir()
        queue_worker.work(queue.results)
        assert orphan.wait(5) != 0
    assert "interrupted" in queue.list_tickets()[0].message
    assert not (ticket.folder / "work").exists()


def test_a_failure_is_kept_with_its_reason(queue):
    queued_run.make_run(queue.submit({"assr": {}}))
    (ticket,) = queue.list_tickets()
    assert ticket.state == "failed"
    assert "run{run}_raw.fif" in ticket.message


def test_a_name_taken_in_the_meantime_is_not_overwritten(queue, monkeypatch):
    ticket = queue.submit({"assr": {}}, "first")
    write_results(queue.results, title="By a command")
    monkeypatch.setattr(
        queued_run, "run_study", lambda *given, results, **options: read_run(write_results(results).folder.parent)
    )
    queued_run.make_run(ticket)
    assert read_run(queue.results / "first").analyses["assr"].record.title == "By a command"
    assert json.loads((queue.results / "first_2/manifest.json").read_text())["name"] == "first_2"
    assert queue.list_tickets()[0].name == "first_2"
