"""The package as users get it: from a wheel or a git URL, away from the checkout."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from pathlib import Path

import pytest

from entrainlab.analyses.results.run import open_run

ROOT = Path(__file__).parents[1]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PIP = ["-m", "pip", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def run(*command, cwd):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def list_sources():
    """Each source file, by its name in a wheel."""
    sources = {}
    for package, folder in SETTINGS["tool"]["setuptools"]["package-dir"].items():
        for path in (ROOT / folder).rglob("*"):
            parts = path.relative_to(ROOT / folder).parts
            if path.is_file() and not any(part.startswith(".") or part == "__pycache__" for part in parts):
                sources["/".join([*package.split("."), *parts])] = path
    return sources


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    # Built from a copy, since what an earlier build left in the checkout could hide a missing file.
    folder = tmp_path_factory.mktemp("wheel")
    for path in [*list_sources().values(), ROOT / "pyproject.toml", ROOT / "README.md"]:
        copy = folder / "source" / path.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    run(sys.executable, *PIP, "wheel", *OFFLINE, folder / "source", cwd=folder)
    return next(folder.glob("*.whl"))


@pytest.fixture
def git_url():
    """The last commit, without any uncommitted change."""
    if not (ROOT / ".git").exists() or shutil.which("git") is None:
        pytest.skip("installing from a git URL needs git and a git checkout")
    return f"git+{ROOT.as_uri()}"


def create_environment(folder):
    """A new environment that borrows this one's dependencies. Returns its folder of commands."""
    venv.create(folder, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": folder, "platbase": folder})
    # The .pth files in a folder added this way are not run, so the editable install stays out of sight.
    (Path(paths["purelib"]) / "borrowed.pth").write_text("\n".join(site.getsitepackages()) + "\n")
    return Path(paths["scripts"])


def test_the_wheel_holds_every_source_file(wheel):
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == set(list_sources())


@pytest.mark.parametrize("source", ["wheel", "git_url"])
def test_the_demo_runs_when_installed_away_from_the_checkout(source, request, tmp_path):
    target = request.getfixturevalue(source)
    commands = create_environment(tmp_path / "venv")
    run(commands / "python", *PIP, "install", *OFFLINE, "--ignore-installed", target, cwd=tmp_path)
    found = run(commands / "python", "-c", "import entrainlab.cli as cli; print(cli.__file__)", cwd=tmp_path)
    assert Path(found.strip()).is_relative_to(tmp_path / "venv")

    run(commands / "entrainlab", "demo", "van-herck", "--no-serve", "--participants", "4", cwd=tmp_path)
    (study,) = (tmp_path / "entrainlab-demo").rglob("truth.csv")
    results = open_run(study.parent)
    assert results.simulated
    assert results.analyses["assr"].table("measures")["participant"].nunique() == 4
