"""The views that were added to a study's report. Their list lies beside the runs, and holds for every run."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import BaseModel, ConfigDict, Field

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.run import MANIFEST, Run

FILE_NAME, _VERSION = "report-views.json", 1
_PATIENCE_SECONDS = 5


class SavedView(BaseModel):
    """A view of an analysis, with the answer to each of its questions."""

    model_config = ConfigDict(extra="forbid")

    analysis: str
    view: str
    selection: dict[str, list[str]] = Field(default_factory=dict)
    #: The choices in words, for the list on the Report page.
    summary: str = ""

    @property
    def key(self) -> str:
        """The same for views that show the same."""
        content = json.dumps([self.analysis, self.view, self.selection], sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()[:16]


def locate_list(run: Run) -> Path:
    """The file of added views for ``run``. It is never inside a finished run."""
    folder = run.folder.parent
    return (folder.parent if (folder / MANIFEST).exists() else folder) / FILE_NAME


def read_views(path: Path) -> list[SavedView]:
    """The views in the file ``path``, in the order of their adding; none if there is no file."""
    try:
        data = json.loads(path.read_bytes())
        if data["format_version"] <= _VERSION:
            return [SavedView.model_validate(each) for each in data["views"]]
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}). Check its permissions.") from error
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged. Restore it, or delete it and add the views again.") from error
    raise InputError(f"{path} was written by a later entrainlab. Upgrade entrainlab.")


def add_view(path: Path, view: SavedView) -> None:
    """Put ``view`` at the end of the list, unless it is there already."""
    _change(path, lambda views: views if view.key in {each.key for each in views} else [*views, view])


def remove_view(path: Path, key: str) -> None:
    """Take out the view with this `SavedView.key`, if another session has not done so."""
    _change(path, lambda views: [each for each in views if each.key != key])


def _change(path: Path, change: Callable[[list[SavedView]], list[SavedView]]) -> None:
    """Writers take turns, and readers see the old file or the new one."""
    aside = path.with_name(f".{path.name}")
    try:
        with FileLock(f"{aside}.lock", timeout=_PATIENCE_SECONDS):
            data = {"format_version": _VERSION, "views": [each.model_dump() for each in change(read_views(path))]}
            aside.write_text(json.dumps(data, indent=1, ensure_ascii=False), encoding="utf-8")
            aside.replace(path)
    except Timeout as error:
        raise InputError(f"Another session is changing {path}. Try again.") from error
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror}). Check the folder's permissions.") from error
