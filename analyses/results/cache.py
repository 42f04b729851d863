"""Work kept on disk under a key made of all that determines it."""

import hashlib
import json
import os
import pickle
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from entrainlab.analyses.results.drafts import (
    PARTIAL,
    draft_folder,
    is_abandoned,
    name_draft,
    remove_abandoned,
    remove_draft,
)

Value = TypeVar("Value")

#: The results folder's cache. Deleting it loses nothing but time.
CACHE_FOLDER = ".cache"
#: Files up to this size are fingerprinted by content as well, unless they are recordings.
_SMALL_FILE = 1 << 20
_DIGEST = hashlib.sha256().digest_size


@cache
def code_version() -> str:
    """A digest of the library's source and of the versions of the packages that compute."""
    root = Path(__file__).parents[1]
    digest = hashlib.sha256(" ".join(version(name) for name in ("mne", "numpy", "pandas", "scipy")).encode())
    for path in sorted(root.rglob("*.py")):
        if path.relative_to(root).parts[0] not in ("execution", "simulation"):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def fingerprint(path: Path, content: bool = False) -> str:
    """Size and modification time of a file or folder; with ``content``, the digest of a small file."""
    try:
        if path.is_dir():
            return make_key([(each.name, fingerprint(each)) for each in sorted(path.iterdir())])
        status = path.stat()
        if content and status.st_size <= _SMALL_FILE:
            return f"sha256 {hashlib.sha256(path.read_bytes()).hexdigest()}"
    except OSError:
        return "missing"
    return f"{status.st_size} bytes, modified {status.st_mtime_ns}"


def fingerprints(paths: Iterable[Path], root: Path) -> dict[str, str]:
    """Fingerprints by path from ``root``. Sidecars and tables count by content; recordings are not opened."""
    by_content = (".tsv", ".json", ".toml", ".vmrk", ".eve", ".xlsx", ".sav")
    return {
        Path(os.path.relpath(path, root)).as_posix(): fingerprint(path, path.suffix.lower() in by_content)
        for path in paths
    }


def make_key(*parts: Any) -> str:
    """A digest of JSON values and settings."""

    def plain(value: Any) -> Any:
        if isinstance(value, BaseModel):
            return value.model_dump(mode="json")
        raise TypeError(f"{type(value).__name__} cannot be part of a cache key")

    return hashlib.sha256(json.dumps(parts, default=plain).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Cache:
    """A folder of finished work; without a folder, nothing is kept.

    An entry appears whole or not at all, and one whose checksum fails counts as absent.
    """

    folder: Path | None = None

    def path(self, step: str, key: str) -> Path | None:
        """Where an entry is kept by this version of the code."""
        return self.folder / step / make_key(code_version(), key) if self.folder else None

    def load(self, step: str, key: str) -> Any:
        """The stored value, or None."""
        path = self.path(step, key)
        try:
            stored = memoryview(path.read_bytes() if path else b"")
        except OSError:
            return None
        if hashlib.sha256(stored[_DIGEST:]).digest() != stored[:_DIGEST]:
            return None
        return pickle.loads(stored[_DIGEST:])

    def save(self, step: str, key: str, value: object) -> None:
        path = self.path(step, key)
        if path is None:
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        body = pickle.dumps(value, protocol=pickle.HIGHEST_PROTOCOL)
        aside = path.with_name(name_draft())
        try:
            with aside.open("wb") as file:
                file.write(hashlib.sha256(body).digest())
                file.write(body)
            aside.replace(path)
        finally:
            aside.unlink(missing_ok=True)

    def get(self, step: str, key: str, compute: Callable[[], Value]) -> Value:
        """The stored value, computed and stored first if need be.

        A value whose ``cacheable`` attribute is false is not stored.
        """
        value = self.load(step, key)
        if value is None:
            # This folder tells `remove_unfinished` that hidden files of the computation's own may be in use.
            with draft_folder(self.folder) if self.folder else nullcontext():
                value = compute()
            if getattr(value, "cacheable", True):
                self.save(step, key, value)
        return value

    def remove_unfinished(self) -> None:
        """Remove what dead processes left half-written. A file that names no writer stays while anyone computes."""
        if self.folder is None:
            return
        # Listed first: the writer of any of these has by now either finished or shown that it is computing.
        drafts = list(self.folder.glob("[!.]*/.*"))
        remove_abandoned(self.folder)
        is_idle = not any(self.folder.glob(f"{PARTIAL}*"))
        for draft in drafts:
            if is_abandoned(draft) if draft.name.startswith(PARTIAL) else is_idle:
                remove_draft(draft)
