import json
import subprocess
import sys

import pandas as pd
import pytest
from support.faults import contents, lab_notebook
from support.studies import tone_study

from entrainlab.analyses import InputError, list_runs, open_run, run_study
from entrainlab.analyses.execution.notebooks import read_notebook, shipped_notebook
from entrainlab.analyses.pipelines import ANALYSES, get_pipeline


def command(*arguments, module="entrainlab"):
    return subprocess.run([sys.executable, "-m", module, *map(str, arguments)], capture_output=True, text=True)


@pytest.mark.parametrize("name", ANALYSES)
def test_a_notebooks_parameters_are_its_settings_and_it_has_no_outputs(name):
    notebook, parameters = read_notebook(shipped_notebook(name)), {}
    (cell,) = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())]
    exec(cell.source, {}, parameters)
    settings = {
        key: value
        for key, value in parameters.items()
        if key not in ("study", "output", "overrides", "cache", "jobs", "scheduler")
    }
    assert settings == dict.fromkeys(get_pipeline(name).settings.model_fields)
    assert not any(cell.get("outputs") for cell in notebook.cells)


def test_a_changed_setting_makes_a_second_run_and_leaves_the_first(tmp_path):
    folder = tmp_path / "a {b} [c]"
    study = tone_study(folder, ["007"])
    first = run_study(study, name="first")
    before = contents(first.folder)
    assert command("run", study, "-p", "analyses.assr.epoch=2").returncode == 0
    assert contents(first.folder) == before
    second, _ = list_runs(study)
    assert set(second.analyses["assr"].table("measures")["n"]) == {8}
    assert set(first.analyses["assr"].table("measures")["n"]) == {16}
    assert [each.analyses["assr"].record.overrides for each in (first, second)] == [{}, {"analyses.assr.epoch": 2}]
    manifest = json.loads((second.folder / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["analyses"]["assr"]["epoch"]) == (1, 2)
    assert "007/run1_raw.fif" in manifest["inputs"]
    assert pd.read_csv(second.folder / "assr/measures.csv", dtype=str)["participant"][0] == "007"
    with pytest.raises(InputError, match="never overwritten"):
        run_study(study, name="first")


def test_the_notebook_runs_under_plain_papermill(tmp_path):
    study, output = tone_study(tmp_path, ["01"]), tmp_path / "out"
    parameters = ["-p", "study", study, "-p", "output", output, "-p", "epoch", 4]
    done = command(shipped_notebook("assr"), tmp_path / "done.ipynb", *parameters, module="papermill")
    assert done.returncode == 0, done.stderr
    assert set(open_run(output).analyses["out"].table("measures")["n"]) == {4}


def test_a_labs_own_notebook_adds_a_measure(tmp_path):
    notebook = lab_notebook(
        tmp_path / "ours.ipynb",
        "from entrainlab.analyses import Analysis\nfrom entrainlab.analyses.pipelines import assr",
        'work = Analysis.from_parameters("assr", globals())\nassr.measure_responses(work)',
        'work.tables["measures"]["measure"] = "our_" + work.tables["measures"]["measure"]\nwork.write()',
    )
    run = run_study(tone_study(tmp_path, ["01"]), [notebook])
    assert "our_snr" in set(run.analyses["ours"].table("measures")["measure"])


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("import sys; sys.exit(0)", "without writing its tables"),
        ("1 / 0", "ZeroDivisionError"),
    ],
)
def test_a_notebook_that_does_not_finish_leaves_no_run(tmp_path, cell, message):
    study = tone_study(tmp_path, ["01"])
    with pytest.raises(InputError, match=message):
        run_study(study, [lab_notebook(tmp_path / "ours.ipynb", cell)])
    assert list_runs(study) == []
    assert not list((tmp_path / "results").glob(".partial*"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["-p", "analyses.assr.epoh=2"], 'Did you mean "epoch"'), (["--name", "../x"], "cannot name a run")],
)
def test_bad_input_gives_a_message_and_no_traceback(tmp_path, arguments, message):
    done = command("run", tone_study(tmp_path, ["01"]), *arguments)
    assert done.returncode == 1
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_help_imports_nothing_heavy():
    script = "import sys, entrainlab.cli; print({'numpy', 'pandas', 'pydantic', 'mne'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
