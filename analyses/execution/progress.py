"""Progress of a notebook's work: to the command that started it, or else to a bar in the notebook."""

import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path

#: Names the file to which a notebook appends its progress, one JSON list [task, done, total] a line.
PROGRESS_FILE = "ENTRAINLAB_PROGRESS_FILE"
_BAR = 30


def append_progress(path: Path, task: str, done: int, total: int) -> None:
    with path.open("a", encoding="utf-8") as file:
        file.write(json.dumps([task, done, total]) + "\n")


def report_progress(task: str, done: int, total: int) -> None:
    if path := os.environ.get(PROGRESS_FILE):
        append_progress(Path(path), task, done, total)
        return
    filled = _BAR * done // max(total, 1)
    end = "\n" if done >= total else ""
    sys.stdout.write(f"\r{task} {'█' * filled}{'·' * (_BAR - filled)} {done}/{total}{end}")
    sys.stdout.flush()


class ProgressReader:
    """Follows the file that `report_progress` writes."""

    def __init__(self, path: Path) -> None:
        self._path, self._position = path, 0

    def news(self) -> Iterator[tuple[str, int, int]]:
        """The whole lines written since the last call."""
        if not self._path.exists():
            return
        with self._path.open("rb") as file:
            file.seek(self._position)
            for line in file:
                if line.endswith(b"\n"):
                    self._position += len(line)
                    yield tuple(json.loads(line))
