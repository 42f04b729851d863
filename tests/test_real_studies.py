"""The studies that other people recorded run as they stand, and their results report."""

import pytest

from entrainlab.analyses import run_study
from entrainlab.dashboards.app import App
from entrainlab.dashboards.report import write_report
from entrainlab.dashboards.views import VIEWS


@pytest.mark.parametrize(("name", "remark"), [("muse-assr", "jitter"), ("ssvep-exo", "far too large")])
def test_a_real_study_runs_serves_and_reports(data, tmp_path, caplog, name, remark):
    run = run_study(data / name / "study.toml", results=tmp_path / "results", jobs=1)
    app = App([run.folder.parent])
    for page in VIEWS:
        app.store.choose("page", [page])
    assert not [record for record in caplog.records if record.levelname == "ERROR"]
    report = write_report(run.folder.parent, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Induced SNR" in report
    assert remark in report
