"""Names for the template's vertices, from FreeSurfer annotations."""

from pathlib import Path

import numpy as np

from entrainlab.analyses.cortex import VERTICES
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.study.model import Study

#: Vertices in a hemisphere of fsaverage5, fsaverage6 and fsaverage, each of which begins with the one before.
_TEMPLATES = (10_242, 40_962, 163_842)


def read_atlas(study: Study, files: list[str] | None) -> np.ndarray:
    """A label for each vertex at ``sources.level``; empty text where there is none."""
    count = VERTICES[study.sources.level]
    if not files:
        return np.full(2 * count, "", dtype=object)
    paths = sorted(map(study.path, files), key=lambda path: path.name.lower().startswith("rh."))
    return np.concatenate([_read_side(path)[:count] for path in paths])


def _read_side(path: Path) -> np.ndarray:
    from nibabel.freesurfer import read_annot

    if not path.is_file():
        raise InputError(f"analyses.isc.atlas: there is no file {path}. Correct the path.")
    try:
        numbers, _, names = read_annot(path)
    except Exception as error:  # nibabel raises a bare Exception for some faults.
        raise InputError(f"analyses.isc.atlas: {path} is not a FreeSurfer .annot file. Give one that is.") from error
    if len(numbers) not in _TEMPLATES:
        raise InputError(
            f"analyses.isc.atlas: {path} has {len(numbers):,} vertices, so it is not of the template. "
            "Use the annotation of fsaverage or fsaverage5."
        )
    # A vertex without a label has the number −1.
    return np.array([*(each.decode(errors="replace") for each in names), ""], dtype=object)[numbers]
