import json
import os
import pickle
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest
from support.faults import PEOPLE, TESTS, assert_same_tables, find_held, holding_notebook, wait_until
from support.studies import tone_study
from typer.testing import CliRunner

from entrainlab.analyses import Analysis, InputError, list_runs, open_run, run_study, run_sweep
from entrainlab.analyses.execution import cluster, remote
from entrainlab.cli.app import app

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(folder, *arguments):
    path = os.pathsep.join(filter(None, [TESTS, os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": path, "DASK_TEMPORARY_DIRECTORY": str(folder)}
    environment["DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED"] = "False"
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    with (folder / "log").open("ab") as log, subprocess.Popen(command, env=environment, stderr=log) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    file = tmp_path_factory.mktemp("dask") / "scheduler.json"
    with dask(file.parent, "scheduler", "--port", 0, "--scheduler-file", file):
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield json.loads(file.read_text())["address"]


@pytest.fixture(scope="module")
def start_workers(scheduler, tmp_path_factory):
    """Brings the number of workers to two, and gives their process ids."""
    with ExitStack() as stack:
        client = stack.enter_context(distributed.Client(scheduler, set_as_default=False))

        def start():
            for _ in range(2 - len(client.nthreads())):
                folder = tmp_path_factory.mktemp("worker")
                stack.enter_context(dask(folder, "worker", scheduler, "--nthreads", 1, "--no-nanny"))
            client.wait_for_workers(2, 240)
            return set(client.run(os.getpid).values())

        yield start


def test_a_scheduler_without_workers_is_given_up(tmp_path, scheduler, run_here, monkeypatch):
    monkeypatch.setenv(cluster.WORKER_WAIT, "0.5")
    with pytest.raises(InputError, match=r"no workers for 0\.5 s"):
        run_here(tone_study(tmp_path), scheduler=scheduler)


def test_the_command_gives_a_local_runs_tables(tmp_path, scheduler, start_workers, undisturbed):
    start_workers()
    study = tone_study(tmp_path, PEOPLE)
    done = CliRunner().invoke(app, ["run", str(study), str(holding_notebook(tmp_path)), "--scheduler", scheduler])
    assert done.exit_code == 0, done.exception
    assert_same_tables(open_run(study), undisturbed)
    (executed,) = open_run(study).folder.glob("*/*.ipynb")
    assert scheduler in executed.read_text()


def test_a_workers_refusals_and_errors_arrive_as_messages(tmp_path, scheduler, start_workers, monkeypatch):
    def refuse(job):
        raise InputError(f"Not sub-{job.participant}.")

    start_workers()
    work = Analysis("assr", tone_study(tmp_path, ["01"]), scheduler=scheduler)
    with pytest.raises(InputError, match=r"^Not sub-01\.$"):
        work.map(refuse)
    with pytest.raises(ZeroDivisionError):
        work.map(lambda job: 1 / 0)
    with monkeypatch.context() as patch, pytest.raises(InputError, match="but this is other code"):
        patch.setattr(cluster, "describe_code", lambda: "other code")
        work.map(refuse)
    recording = tmp_path / "01" / "run1_raw.fif"
    os.utime(recording, (0, 0))
    with pytest.raises(InputError, match=r"sees another version of 01/run1_raw\.fif"):
        work.map(refuse)
    recording.unlink()
    with pytest.raises(InputError, match=r"cannot read .*run1_raw\.fif"):
        work.map(refuse)


def test_a_killed_workers_participant_goes_to_the_other(held_study, scheduler, start_workers, run_here, undisturbed):
    workers = start_workers()

    def kill():
        held = find_held(held_study)
        assert held in workers
        os.kill(held, signal.SIGKILL)

    with ThreadPoolExecutor(1) as thread:
        killing = thread.submit(kill)
        # One at a time, so that nobody waits behind the participant who is held.
        run = run_here(held_study, scheduler=scheduler, jobs=1)
        killing.result()
    assert_same_tables(run, undisturbed)


def test_a_worker_that_cannot_see_the_cache_says_so(tmp_path):
    error = remote.run_task(remote.describe_code(), str(tmp_path / "elsewhere" / "probe"), pickle.dumps(None))
    assert isinstance(error, InputError) and f"cannot see or write to the cache {tmp_path}/elsewhere" in str(error)


@pytest.mark.parametrize(("answer", "has"), [("0.1", "entrainlab 0.1"), (cluster.PackageNotFoundError(), "no entr")])
def test_a_worker_of_another_version_is_refused(scheduler, monkeypatch, answer, has):
    monkeypatch.setattr(distributed.Client, "run", lambda *arguments, **options: {"one": answer})
    with pytest.raises(InputError, match=f"worker one has {has}"):
        cluster.check_scheduler(scheduler)


def test_an_unreachable_scheduler_or_a_missing_dask_stops_before_any_run(tmp_path, monkeypatch):
    study = tone_study(tmp_path, ["01"])
    monkeypatch.setattr(cluster, "_CONNECT", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            run_sweep(study, grid={"seed": [1, 2]}, scheduler=address)
        with pytest.raises(InputError, match="address is empty"):
            run_study(study, scheduler=" ")
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match=r"entrainlab\[cluster\]"):
            run_study(study, scheduler=address)
    assert list_runs(study) == []
