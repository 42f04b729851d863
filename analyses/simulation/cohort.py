"""Finding a paper's simulation, and giving it a folder that appears whole or not at all."""

import importlib
import pkgutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.simulation import papers

#: The papers whose designs can be simulated.
PAPERS = tuple(sorted(each.name.replace("_", "-") for each in pkgutil.iter_modules(papers.__path__)))

STUDY_FILE = "study.toml"
_UNFINISHED = ".simulating-"


@dataclass(frozen=True)
class Cohort:
    """What a paper's module is asked to write."""

    folder: Path
    size: int
    seed: int
    null: bool
    progress: Callable[[int, int], None] | None = None

    def participants(self) -> Iterator[tuple[int, str]]:
        """Each participant's index and id. Progress is reported as the caller finishes with each."""
        for index in range(self.size):
            self._report(index)
            yield index, f"{index + 1:02d}"
        self._report(self.size)

    def random(self, *names: str) -> np.random.Generator:
        """A generator that depends only on the seed and ``names``, such as a participant and a session."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=tuple("/".join(names).encode())))

    def _report(self, done: int) -> None:
        if self.progress is not None:
            self.progress(done, self.size)


def simulate(
    paper: str,
    folder: Path,
    participants: int | None = None,
    seed: int = 0,
    null: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Path:
    """Simulate a cohort with the design of one of `PAPERS`, and return its study file.

    ``folder`` must be new or empty. It gets ``study.toml``, the recordings in ``bids/`` and the planted
    values in ``truth.csv``. ``null`` plants no response, and leaves the noise as it is. ``progress`` is
    called with the number of participants written and their total. Nobody's data depend on that total.
    """
    name = paper.strip().lower().replace("_", "-")
    if name not in PAPERS:
        raise InputError(f'There is no simulation of "{paper}". {suggestion(paper, PAPERS)}')
    if participants is not None and participants < 1:
        raise InputError(f"A cohort needs at least one participant, not {participants}.")
    if seed < 0:
        raise InputError(f"The seed must be zero or more, not {seed}.")
    design = importlib.import_module(f"{papers.__name__}.{name.replace('-', '_')}")
    folder = Path(folder).expanduser()
    try:
        with _write_aside(folder.resolve()) as aside:
            design.write_cohort(Cohort(aside, participants or design.PARTICIPANTS, seed, null, progress))
    except OSError as error:
        raise InputError(f"Cannot write to {folder} ({error.strerror or error}). Choose another folder.") from error
    return folder / STUDY_FILE


def _require_unused(folder: Path) -> None:
    if folder.is_file():
        raise InputError(f"{folder} is a file. Choose a new or empty folder.")
    if folder.exists() and any(not each.name.startswith(_UNFINISHED) for each in folder.iterdir()):
        raise InputError(f"{folder} is not empty, and nothing is overwritten. Choose a new or empty folder.")


@contextmanager
def _write_aside(folder: Path) -> Iterator[Path]:
    _require_unused(folder)
    folder.parent.mkdir(parents=True, exist_ok=True)
    # A folder that exists is filled, not replaced: it may be a mount point, or the shell's own folder.
    with tempfile.TemporaryDirectory(prefix=_UNFINISHED, dir=folder if folder.exists() else folder.parent) as home:
        aside = Path(home) / "cohort"
        aside.mkdir()
        yield aside
        _require_unused(folder)
        if folder.exists():
            for each in sorted(aside.iterdir(), key=lambda path: path.name == STUDY_FILE):
                each.rename(folder / each.name)
        else:
            aside.rename(folder)
