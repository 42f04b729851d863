"""What a server offers: results folders, each with the study file that can add runs to it."""

from dataclasses import dataclass
from pathlib import Path

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.run import MANIFEST, results_folder

_STUDY_FILE = "study.toml"


@dataclass(frozen=True)
class Served:
    """A results folder, which need not exist yet. Without its ``study`` file, it cannot be rerun."""

    results: Path
    study: Path | None = None


def find_served(path: str | Path, results: str | Path | None = None) -> Served:
    """What ``path`` offers: a study file, a folder with a ``study.toml``, a results folder or one run.

    ``results`` is where a study's runs are, if not in the folder of that name beside its file.
    """
    path = Path(path).expanduser().resolve()
    study = path / _STUDY_FILE if (path / _STUDY_FILE).is_file() else path
    if study.is_file() and study.name != MANIFEST:
        return Served(Path(results).expanduser().resolve() if results else results_folder(study), study)
    folder = results_folder(path)
    if results:
        raise InputError(f"--results goes with a study file, which {path} is not. Give the study file, or only one.")
    return Served(folder)
