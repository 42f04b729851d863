"""The tutorial's commands, edits and numbers are taken from its page, and followed in order."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from scipy import stats
from typer.testing import CliRunner

from entrainlab.analyses import Analysis, open_run
from entrainlab.analyses.execution import runner
from entrainlab.analyses.pipelines import assr
from entrainlab.analyses.results.record import NO_FIGURES
from entrainlab.cli.app import app
from entrainlab.dashboards import server
from entrainlab.dashboards.report import drawing

PAGE = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")
STUDY = Path("ssvep-exo/study.toml")
#: Mean occipital induced SNR in dB, from an independent analysis of these recordings.
KNOWN = {"flicker13": 3.35, "flicker17": 4.35, "flicker21": 3.05, "rest": 0.55}


def run_without_kernel(source, target, parameters, progress):
    work = Analysis.from_parameters("assr", parameters | {"jobs": 1})
    assr.measure_responses(work)
    assr.summarise_responses(work)
    work.write()


def follow_page(patch):
    """Returns what the commands printed, and the paths given to each `serve`, which is not started."""
    printed, served = [], []
    patch.setattr(server, "serve", lambda paths, **options: served.append(paths))
    for language, block in re.findall(r"```(sh|toml)\n(.*?)```", PAGE, re.DOTALL):
        if language == "toml":
            STUDY.write_text(f"{STUDY.read_text('utf-8').partition('[conditions.event1]')[0]}\n{block}", "utf-8")
            continue
        for _, *words in map(shlex.split, block.splitlines()):
            result = CliRunner().invoke(app, words, catch_exceptions=False)
            assert result.exit_code == 0, result.output
            printed.append(result.output)
            if words[0] == "run":
                patch.setattr(runner, "execute_notebook", run_without_kernel)
    return "".join(printed), served


def read_snr(run):
    measures = open_run(STUDY, run).analyses["assr"].table("measures")
    chosen = measures.query("measure == 'snr_induced' and region == 'occipital'")
    return chosen.pivot(index="participant", columns="condition", values="value")


def test_the_tutorial_works_word_for_word(data, tmp_path, monkeypatch):
    for file in (data / "ssvep-exo").glob("subject*/*.fif"):
        copy = tmp_path / file.relative_to(data)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
    monkeypatch.chdir(tmp_path)
    # Workers and figures are most of the time, and test_real_studies.py draws these recordings' figures.
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.setenv(NO_FIGURES, "1")
    monkeypatch.setattr(drawing, "figure_files", lambda *figure: [b"<svg></svg>"])
    printed, served = follow_page(monkeypatch)
    assert re.search(r"```text\n(.*?)```", PAGE, re.DOTALL)[1] in printed
    assert "far too large" in printed
    assert "(6 from the cache)" in printed

    snr = read_snr("first")
    stated = {name: float(value) for name, value in re.findall(r"\| `(\w+)` \| ([\d.]+) \|", PAGE)}
    assert snr.mean().to_dict() == pytest.approx(KNOWN, abs=0.5)
    assert snr.mean().to_dict() == pytest.approx(stated, abs=0.01)
    assert (read_snr("short").mean() < snr.mean()).all()

    paired = stats.ttest_rel(snr["rest"], snr["flicker13"])
    planned = open_run(STUDY, "final").analyses["assr"].table("tests").query("kind == 'effect'")
    assert list(planned["p"]) == pytest.approx([paired.pvalue])
    assert f"t(5) = {paired.statistic:.2f}".replace("-", "−") in PAGE
    assert "rest − flicker13" in Path("report.html").read_text(encoding="utf-8")
    assert served == [[STUDY], [STUDY]]
