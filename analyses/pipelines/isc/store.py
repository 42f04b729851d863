"""Time courses in cache files, which are named by their content and read a block of signals at a time."""

import hashlib
import uuid
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.measures.isc import standardise
from entrainlab.analyses.results.cache import Cache

_STEP = "pipelines.isc.series"


@dataclass(frozen=True)
class Series:
    """(signals, samples) z scores, in half precision."""

    digest: str
    shape: tuple[int, int]

    def path(self, cache: Cache) -> Path:
        assert cache.folder
        return cache.folder / _STEP / self.digest

    def is_intact(self, cache: Cache) -> bool:
        digest = hashlib.sha256()
        try:
            with self.path(cache).open("rb") as file:
                while block := file.read(1 << 20):
                    digest.update(block)
        except OSError:
            return False
        return digest.hexdigest() == self.digest

    def read(self, cache: Cache, rows: IntArray) -> FloatArray:
        """(rows, samples). Only the span from the lowest row to the highest is read."""
        first, samples = int(rows.min()), self.shape[1]
        count = (int(rows.max()) + 1 - first) * samples
        span = np.fromfile(self.path(cache), np.float16, count, offset=2 * first * samples)
        return span.reshape(-1, samples)[rows - first]


def save_series(cache: Cache, values: FloatArray) -> Series:
    """Keep (signals, samples) in a file that appears whole or not at all."""
    scores = (standardise(values) * values.shape[1] ** 0.5).astype(np.float16, order="C")
    series = Series(hashlib.sha256(scores.data).hexdigest(), (len(scores), scores.shape[1]))
    path = series.path(cache)
    path.parent.mkdir(parents=True, exist_ok=True)
    aside = path.with_name(f".{uuid.uuid4().hex}")
    try:
        scores.tofile(aside)
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)
    return series
