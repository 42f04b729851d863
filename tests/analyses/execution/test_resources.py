import os
from types import SimpleNamespace

import pytest
from support.studies import analyse, tone_study

from entrainlab.analyses.execution import analysis, resources
from entrainlab.analyses.execution.workers import default_jobs
from entrainlab.analyses.study.recording import Header

GB = 1 << 30


@pytest.fixture(autouse=True)
def large_computer(tmp_path, monkeypatch):
    """32 cores and 100 GB, with no limits."""
    monkeypatch.setattr("joblib.cpu_count", lambda: 32)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=100 * GB))
    monkeypatch.setattr("psutil.Process.memory_info", lambda self: SimpleNamespace(rss=GB // 2))
    monkeypatch.setattr(resources, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(resources, "_CGROUPS", tmp_path)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


def test_long_recordings_that_are_cleaned_get_fewer_workers():
    half_an_hour = Header(1000.0, 1_800_000, ("MEG",) * 306, ("mag",) * 306)
    assert default_jobs(resources.estimate_memory([])) == 32
    assert default_jobs(resources.estimate_memory([half_an_hour])) == 5
    assert default_jobs(200 * GB) == 1


@pytest.mark.parametrize(("overrides", "loaded"), [({}, []), ({"cleaning.resample": 125.0}, [5000])])
def test_an_analysis_counts_only_recordings_that_are_cleaned(tmp_path, monkeypatch, overrides, loaded):
    seen = []
    monkeypatch.setattr(analysis, "estimate_memory", lambda headers: seen.extend(headers) or GB)
    analyse(tone_study(tmp_path, ["01"]), overrides, jobs=None)
    assert [each.n_samples for each in seen] == loaded


@pytest.mark.parametrize(
    ("slurm", "jobs"),
    [
        ({"CPUS_PER_TASK": "4", "CPUS_ON_NODE": "8"}, 4),
        ({"MEM_PER_NODE": "7168"}, 3),
        ({"MEM_PER_CPU": "1024", "CPUS_ON_NODE": "9"}, 4),
        ({"MEM_PER_NODE": "0"}, 32),
    ],
)
def test_a_slurm_allocation_is_respected(monkeypatch, slurm, jobs):
    for name, value in slurm.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert default_jobs() == jobs


@pytest.mark.parametrize(
    ("membership", "folder", "names"),
    [
        ("0::/job/step", "job", ("memory.max", "memory.current", "inactive_file")),
        ("4:memory:/job/step", "memory/job", ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")),
    ],
)
def test_an_enclosing_cgroups_limit_is_respected(tmp_path, membership, folder, names):
    group, (limit, used, files) = tmp_path / folder, names
    (group / "step").mkdir(parents=True)
    (tmp_path / "membership").write_text(f"3:cpu:/\n{membership}\n")
    (group / "step" / limit).write_text("max\n")
    (group / limit).write_text(f"{10 * GB}\n")
    (group / used).write_text(f"{7 * GB}\n")
    (group / "memory.stat").write_text(f"anon 1\n{files} {3 * GB}\n")
    assert default_jobs() == 3
