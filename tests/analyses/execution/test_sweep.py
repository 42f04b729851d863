import json
import os
from importlib import import_module

import pytest
from support.studies import analyse, tone_study, write_study
from typer.testing import CliRunner

from entrainlab.analyses import InputError, list_runs, load_study, run_sweep
from entrainlab.analyses.execution import runner
from entrainlab.analyses.execution.sweep_grid import parse_axis
from entrainlab.analyses.results.record import NO_FIGURES
from entrainlab.cli.app import app

EPOCH, KEEP = "analyses.assr.epoch", "analyses.assr.keep_epochs"


@pytest.fixture
def study(tmp_path):
    return tone_study(tmp_path, ["01"])


@pytest.fixture
def kernel(monkeypatch):
    """Does the notebook's work in this process. Lists each run's overrides; ``faults`` are raised by run number."""

    class Calls(list):
        faults = None

    def execute(source, target, parameters, progress):
        calls.append(parameters["overrides"])
        if fault := (calls.faults or {}).get(len(calls)):
            raise fault
        work = analyse(parameters["study"], parameters["overrides"], output=target.parent, cache=parameters["cache"])
        work.write()

    calls = Calls()
    monkeypatch.setattr(runner, "execute_notebook", execute)
    return calls


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("[1, 2.5, None]", [1, 2.5, None]),
        ("[fir,butterworth,]", ["fir", "butterworth"]),
        ('[[T7, P7], ["a, b]"], none, True]', [["T7", "P7"], ["a, b]"], None, True]),
        ("[{eeg = 100}, none]", [{"eeg": 100}, None]),
    ],
)
def test_lists_are_read_as_people_type_them(text, values):
    assert parse_axis(f"a.b = {text}") == ("a.b", values)


def test_twelve_late_settings_clean_a_recording_once(tmp_path, kernel, monkeypatch):
    session, cleaned = import_module("entrainlab.analyses.signals.cleaning.session"), []
    clean = session.clean_session
    monkeypatch.setattr(session, "clean_session", lambda *given: cleaned.append(given[1]) or clean(*given))
    grid = {"analyses": {"assr": {"epoch": [1, 2]}}, KEEP: ["none", 4, 6], "preprocessing.reference": ["none", "Cz"]}
    made = run_sweep(tone_study(tmp_path, ["01"], cleaning={"resample": 125}, sweep=grid), name="s")
    assert [run.name for run in made.runs] == [f"s-{number:02d}" for number in range(1, 13)]
    assert len(cleaned) == 1
    for run in made.runs:
        values = json.loads((run.folder / "manifest.json").read_text(encoding="utf-8"))["sweep"]["combination"]
        epochs = run.analyses["assr"].table("measures").query("measure == 'amplitude'")["n"]
        assert set(epochs) == {values[KEEP] or 16 / values[EPOCH]}


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({EPOCH: [1, -1]}, "epoch = -1"),
        ({EPOCH: [1, 500]}, "epoch = 500"),
        ({"analyses.assr.epohc": [1, 2]}, 'Did you mean "epoch"'),
        ({"analyses.assr.min_epochs": [3, None]}, "same settings"),
        ({"analyses.phase_locking.regions": [["left"], ["right"]]}, "not run"),
        ({EPOCH: 2}, "needs a list"),
        (None, "nothing to sweep"),
        ({f"key{number}": list(range(10)) for number in range(30)}, "takes up to"),
    ],
)
def test_a_bad_grid_starts_no_run(study, kernel, grid, message):
    with pytest.raises(InputError, match=message):
        run_sweep(study, grid=grid)
    assert kernel == []


def test_none_is_a_settings_own_choice_where_it_has_one(study, kernel):
    write_study(study.parent, tests={"t": {"measure": "snr", "model": "t", "adjust": "fdr"}})
    kernel.faults = dict.fromkeys((1, 2), InputError("Not needed."))
    run_sweep(study, grid={"tests.t.adjust": ["holm", None]})
    assert [load_study(study, each).tests["t"].adjust for each in kernel] == ["holm", "none"]


def test_a_sweep_outlives_a_failure_and_resumes_only_as_it_was(study, kernel):
    kernel.faults = {1: InputError("Out of memory."), 3: KeyboardInterrupt()}
    command = ["sweep", str(study), "-p", f"{KEEP}=[4, 5, 6]", "-p", f"{EPOCH}=2", "--name", "s"]
    stopped = CliRunner().invoke(app, command)
    assert stopped.exit_code == 130
    assert f"s-01 failed, with {KEEP} = 4: Out of memory." in stopped.output
    assert [run.name for run in list_runs(study)] == ["s-02"]
    assert "3 of 3 runs are finished (1 from before)" in CliRunner().invoke(app, command).output
    assert [each[KEEP] for each in kernel] == [4, 5, 6, 4, 6]
    for values, epoch in (([4, 5, 7], 2), ([4, 5, 6], 1)):
        with pytest.raises(InputError, match="another grid"):
            run_sweep(study, grid={KEEP: values}, overrides={EPOCH: epoch}, name="s")
    os.utime(study.parent / "01" / "run1_raw.fif", (0, 0))
    assert "Input files have changed" in str(CliRunner().invoke(app, command).exception)
    assert NO_FIGURES not in os.environ


def test_the_switch_leaves_a_notebooks_figures_undrawn(monkeypatch):
    from entrainlab.dashboards import notebook
    from entrainlab.dashboards.blocks import Figure

    shown = []
    monkeypatch.setattr(notebook, "display", shown.append)
    monkeypatch.setenv(NO_FIGURES, "1")
    notebook.show([Figure("Spectra", None)])
    assert "Not drawn, to save time: Spectra." in shown[0].data
