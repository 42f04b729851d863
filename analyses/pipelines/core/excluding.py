"""A problem of one recording leaves that recording out, and the work goes on."""

from collections.abc import Iterator
from contextlib import contextmanager

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.pipelines.core.inventory import Entry
from entrainlab.analyses.results.rows import Rows


@contextmanager
def excluding(rows: Rows, entry: Entry, passing: bool = False, **keys: str) -> Iterator[None]:
    """Turn an `InputError` about one recording into an exclusion. A ``passing`` one is not cached."""
    try:
        yield
    except InputError as error:
        rows.exclude(f"{entry.recording.path.name}: {str(error).rstrip('.')}.", **entry.keys, **keys)
        rows.cacheable &= not passing
