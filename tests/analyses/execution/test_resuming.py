import errno
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from support import isc
from support.faults import (
    PEOPLE,
    assert_same_tables,
    contents,
    find_held,
    holding_notebook,
    lab_notebook,
    list_finished,
    list_leftovers,
    wait_until,
)
from support.studies import tone_study

from entrainlab.analyses import InputError, list_runs, run_study
from entrainlab.analyses.execution.processes import end_processes, with_descendants
from entrainlab.analyses.results import drafts
from entrainlab.analyses.results.cache import Cache
from entrainlab.analyses.results.record import SweepPlace
from entrainlab.analyses.results.store import in_sweep

CLEANED = {"cleaning.resample": 125.0}


@pytest.fixture
def resume(run_here, undisturbed):
    def check(study, cached):
        run = run_here(study)
        assert run.analyses["assr"].record.work["cached"] == cached
        assert_same_tables(run, undisturbed)
        assert not list_leftovers(study)

    return check


@pytest.mark.parametrize(("stop", "jobs"), [(signal.SIGKILL, 2), (signal.SIGINT, 1), (signal.SIGTERM, 1)])
def test_a_stopped_command_leaves_no_process_and_is_resumed(held_study, undisturbed, resume, stop, jobs):
    earlier = shutil.copytree(undisturbed.folder, held_study.parent / "results" / "earlier")
    before = contents(earlier)
    arguments = ["run", held_study, holding_notebook(held_study.parent), "--jobs", str(jobs)]
    # A suite that runs in the background would pass on its deafness to Ctrl+C.
    start = "import signal, entrainlab.cli as cli; signal.signal(2, signal.default_int_handler); cli.main()"
    with psutil.Popen([sys.executable, "-c", start, *arguments], stderr=subprocess.PIPE, text=True) as command:
        family = {psutil.Process(command.pid)}
        try:
            held, family = find_held(held_study), with_descendants(family)
            assert held in {each.pid for each in family}
            live = list_leftovers(held_study)
            drafts.remove_abandoned(earlier.parent)
            Cache(earlier.parent / ".cache").remove_unfinished()
            assert all(path.exists() for path in live if path.name == ".half" or path.parent == earlier.parent)
            command.send_signal(stop)
            wait_until(lambda: not with_descendants(family), 30)
        finally:
            end_processes(family)
        said = command.stderr.read()
    if stop == signal.SIGKILL:
        assert list_leftovers(held_study)
    else:
        assert (command.returncode, list_leftovers(held_study)) == (128 + stop, [])
        assert "Interrupted" in said and "Traceback" not in said
    assert [run.name for run in list_runs(held_study)] == ["earlier"]
    resume(held_study, cached=2)
    assert contents(earlier) == before


@pytest.mark.parametrize("victim", ["kernel", "worker"])
def test_a_killed_kernel_or_worker_fails_the_run_and_is_resumed(held_study, run_here, resume, victim):
    with ThreadPoolExecutor(1) as thread, pytest.raises(InputError, match=f"{victim} .*was killed"):
        thread.submit(lambda: os.kill(find_held(held_study), signal.SIGKILL))
        if victim == "kernel":
            run_study(held_study, [holding_notebook(held_study.parent)], jobs=1)
        else:
            run_here(held_study, jobs=2)
    assert (list_runs(held_study), len(list_finished(held_study))) == ([], 2)
    resume(held_study, cached=2)


def fill_disk(patch, owner, name, is_full):
    real = getattr(owner, name)

    def write(*arguments, **options):
        if is_full(*arguments):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(*arguments, **options)

    patch.setattr(owner, name, write)


@pytest.mark.parametrize(("place", "cached"), [("inventory", 0), ("cache", 1), ("tables", 3), ("manifest", 3)])
def test_a_full_disk_is_named_and_excludes_nobody(tmp_path, run_here, resume, place, cached):
    study = tone_study(tmp_path, PEOPLE)
    faults = {
        "inventory": (Path, "replace", lambda draft, path: path.parent.name == "inventory"),
        "cache": (Path, "replace", lambda draft, path: list_finished(study)),
        "tables": (pd.DataFrame, "to_csv", lambda table, path: path.stem == "exclusions"),
        "manifest": (Path, "write_text", lambda path, text: path.name == "manifest.json"),
    }
    with pytest.MonkeyPatch.context() as patch, pytest.raises(InputError, match="disk or a quota is full"):
        fill_disk(patch, *faults[place])
        run_here(study)
    assert (list_runs(study), list_leftovers(study)) == ([], [])
    resume(study, cached)


def test_cleaned_recordings_survive_a_full_disk_and_damage(tmp_path, run_here):
    study = tone_study(tmp_path, PEOPLE)
    expected = run_here(study, overrides=CLEANED, results=tmp_path / "undisturbed")
    with pytest.MonkeyPatch.context() as patch, pytest.raises(InputError, match="disk or a quota is full"):
        fill_disk(patch, np.lib.format, "open_memmap", lambda *arguments: True)
        run_here(study, overrides=CLEANED)
    assert_same_tables(run_here(study, overrides=CLEANED), expected)
    cache = tmp_path / "results" / ".cache"
    for path in [*cache.glob("cleaning/*.npy"), *cache.glob("pipelines.*/*")]:
        path.write_bytes(path.read_bytes()[:-4000].ljust(path.stat().st_size, b"\0"))
    assert_same_tables(run_here(study, overrides=CLEANED), expected)


def test_damaged_envelope_files_are_made_again(tmp_path):
    rng, envelope = np.random.default_rng(0), isc.wander(0, round(44 * isc.SFREQ))
    for number in (1, 2, 3):
        isc.write_person(tmp_path, number, np.array([isc.theta(rng, envelope) for _ in range(2)]), [2.0])
    study = isc.write_study(tmp_path, {"bands": {"theta": [4, 8]}})
    first = isc.analyse(study)
    shutil.rmtree(first.cache.folder / "pipelines.isc.pairs")
    for path in (first.cache.folder / "pipelines.isc.series").iterdir():
        path.write_bytes(path.read_bytes()[::-1])
    again = isc.analyse(study)
    assert again.record().work["computed"] == 3
    pd.testing.assert_frame_equal(again.tables["pairs"], first.tables["pairs"], check_exact=True)


@pytest.mark.parametrize("damage", [lambda body: b"", lambda body: body[:-1], lambda body: body[:50] + body[:49:-1]])
def test_a_damaged_entry_is_computed_again(tmp_path, run_here, resume, damage):
    study = tone_study(tmp_path, PEOPLE)
    run_here(study)
    for path in [list_finished(study)[0], *tmp_path.glob("results/.cache/inventory/*")]:
        path.write_bytes(damage(path.read_bytes()))
    resume(study, cached=2)


def test_of_two_runs_of_one_name_the_later_takes_another_or_a_sweeps_is_refused(tmp_path, run_here, undisturbed):
    study, warnings = tone_study(tmp_path, PEOPLE), []

    def race(name):
        def overtake(task, done, total):
            if done == total:
                run_here(study, name=name)

        return run_here(study, name=name, progress=overtake, warn=warnings.append)

    assert race("same").name == "same_2" and '"same_2"' in warnings[-1]
    place = SweepPlace(name="grid", grid={"seed": [0]}, number=1, combination={"seed": 0}, digest="")
    with in_sweep(place), pytest.raises(InputError, match="Another command made"):
        race("grid-01")
    assert {run.name for run in list_runs(study)} == {"same", "same_2", "grid-01"}
    for run in list_runs(study):
        assert_same_tables(run, undisturbed)


def test_eight_runs_at_once_with_another_machines_kernel(tmp_path, undisturbed):
    study, together = tone_study(tmp_path, PEOPLE), threading.Barrier(8)
    # Copying the tables spares eight kernels the imports.
    cell = f"import shutil\nshutil.copytree({str(undisturbed.folder / 'assr')!r}, output, dirs_exist_ok=True)"
    notebook = lab_notebook(tmp_path / "assr.ipynb", cell)

    def run(number):
        return run_study(study, [notebook], name="same", progress=lambda *news: together.wait(240))

    with ThreadPoolExecutor(8) as threads:
        runs = list(threads.map(run, range(8)))
    assert len({run.name for run in runs}) == len(list_runs(study)) == 8
    for each in runs:
        assert_same_tables(each, undisturbed)


def test_another_hosts_drafts_stay_until_it_has_been_silent_for_a_week(tmp_path, monkeypatch):
    with subprocess.Popen([sys.executable, "-c", ""]) as dead, monkeypatch.context() as patch:
        patch.setattr(os, "getpid", lambda: dead.pid)
        own = drafts.name_draft()
        patch.setattr(drafts, "_name_host", lambda: "0" * 12)
        other = drafts.name_draft()
    (tmp_path / "step").mkdir()
    paths = [tmp_path / "step" / own, tmp_path / "step" / other, tmp_path / other, tmp_path / "step" / ".unnamed"]
    for path in paths:
        path.touch()
    Cache(tmp_path).remove_unfinished()
    assert [path.exists() for path in paths] == [False, True, True, True]
    for path in paths[1:]:
        os.utime(path, (0, time.time() - 8 * 24 * 3600))
    Cache(tmp_path).remove_unfinished()
    assert not any(path.exists() for path in paths)


def test_a_live_draft_shows_signs_of_life(tmp_path, monkeypatch):
    monkeypatch.setattr(drafts, "_HEARTBEAT", 0.01)
    with drafts.draft_folder(tmp_path) as folder:
        monkeypatch.setattr(drafts, "_name_host", lambda: "0" * 12)
        os.utime(folder, (0, 0))
        wait_until(lambda: not drafts.is_abandoned(folder), 10)
    assert not folder.exists()
