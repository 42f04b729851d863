"""One pipeline per notebook: its settings, its work for one participant and its methods text."""

from importlib import import_module
from typing import TYPE_CHECKING

from entrainlab.analyses.errors import InputError, suggestion

if TYPE_CHECKING:
    from entrainlab.analyses.pipelines.core.pipeline import Pipeline

#: Each is a module of this package with a ``PIPELINE``, and a notebook of the same name.
ANALYSES = ("assr", "decoding", "isc", "phase_locking", "tracking", "trf")


def get_pipeline(name: str) -> "Pipeline":
    if name not in ANALYSES:
        raise InputError(f'There is no analysis "{name}". {suggestion(name, ANALYSES)}')
    return import_module(f"{__name__}.{name}").PIPELINE
