"""The sources of a region, and their signals as a mixture of sensors."""

import re
from pathlib import Path

import mne
import numpy as np

from entrainlab.analyses.arrays import BoolArray, FloatArray, IntArray
from entrainlab.analyses.cortex import VERTICES
from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.signals.sources.files import HEMISPHERES, find_label, find_subject, reading
from entrainlab.analyses.signals.sources.inverse import Operator
from entrainlab.analyses.signals.sources.space import Space
from entrainlab.analyses.signals.stream import Mixture
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.recording import Recording


def select_sources(study: Study, recording: Recording, space: Space, name: str) -> IntArray:
    """The sources of the region ``name``, which is a sphere, labels or template vertices."""
    region, level = study.regions[name], study.sources.level
    if region.sphere:
        distances = np.linalg.norm(space.positions - region.sphere.centre, axis=1)
        if distances.min() > region.sphere.radius:
            raise InputError(
                f"regions.{name}.sphere holds no source: the nearest is {distances.min():.1f} mm from its centre. "
                "Give the centre in MNI mm, widen the radius or raise sources.level"
            )
        return np.flatnonzero(distances <= region.sphere.radius)
    if region.vertices:
        count = 2 * VERTICES[level]
        if wrong := [each for each in region.vertices if not 0 <= each < count]:
            raise InputError(
                f"regions.{name}.vertices has {listed(wrong, most=3)}, but at sources.level {level} they run from 0 "
                f"to {count - 1}. Correct one or the other"
            )
        return np.unique(space.morph(level)[region.vertices].indices)
    if space.vertices is None:
        raise InputError(f"regions.{name}.label needs cortical surfaces, but the sources are a grid. Use a sphere")
    chosen = np.any([_in_label(study, recording, space, name, label) for label in region.label], axis=0)
    if not chosen.any():
        raise InputError(f"regions.{name}.label holds no source. Raise sources.level, or choose a larger label")
    return np.flatnonzero(chosen)


def _in_label(study: Study, recording: Recording, space: Space, name: str, label: str) -> BoolArray:
    setting, subject = f"regions.{name}.label", find_subject(study, recording)
    assert space.vertices is not None
    if label.lower().endswith(".label"):
        path = find_label(study, recording, label, setting)
        with reading(path, setting):
            stored = mne.read_label(path, verbose="error")
        owner = re.search(r"from subject\s+(?!vox2ras)(\S+)", stored.comment)
        on_template = subject is None or bool(owner and owner[1].startswith("fsaverage"))
        if owner and not owner[1].startswith("fsaverage") and (subject is None or owner[1] != subject.name):
            raise InputError(f'{path} was drawn on the anatomy "{owner[1]}". Give {setting} one for this anatomy')
        numbers = space.template % VERTICES[5] if on_template else space.vertices
        return np.isin(numbers, stored.vertices) & (space.is_right == (stored.hemi == "rh"))
    if subject is None:
        raise InputError(
            f'{setting} names "{label}", but the template has no atlas. Give .label files of fsaverage or a sphere, '
            "or set sources.subjects_dir"
        )
    parts = re.fullmatch(r"(?:([lr]h)[._-])?(.*?)(?:[._-]([lr]h))?", label, re.IGNORECASE)
    assert parts
    side = (parts[1] or parts[3] or "").lower() or {"left": "lh", "right": "rh"}.get(
        study.regions[name].hemisphere or ""
    )
    chosen = np.zeros(len(space.points), dtype=bool)
    for each in [side] if side else HEMISPHERES:
        members = _read_parcel(subject / "label" / f"{each}.{study.sources.atlas}.annot", parts[2], setting)
        chosen |= np.isin(space.vertices, members) & (space.is_right == (each == "rh"))
    return chosen


def _read_parcel(path: Path, parcel: str, setting: str) -> IntArray:
    from nibabel.freesurfer import read_annot

    if not path.exists():
        raise InputError(f"{setting} needs the atlas {path}, which is missing. Correct sources.atlas")
    with reading(path, "sources.atlas"):
        numbers, _, stored = read_annot(path)
        names = [each.decode() for each in stored]
    folded = [each.casefold() for each in names]
    if parcel.casefold() not in folded:
        raise InputError(f'{setting}: {path.name} has no label "{parcel}". {suggestion(parcel, names)}')
    return np.flatnonzero(numbers == folded.index(parcel.casefold()))


def find_main_direction(normals: FloatArray) -> FloatArray:
    """The axis along which ``normals`` mostly lie, pointing upwards."""
    direction = np.linalg.svd(normals, full_matrices=False)[2][0]
    return direction if direction[2] >= 0 else -direction


def mix_sources(operator: Operator, sources: IntArray, level: int, average: bool) -> Mixture:
    """One signal for each source, positive for current along the main direction of its side of the region."""
    space, axes = operator.space, operator.axes[sources]
    directions = np.zeros((len(sources), 3))
    for side in np.unique(space.is_right[sources]):
        own = space.is_right[sources] == side
        directions[own] = find_main_direction(space.normals[sources[own]])
    shares = np.einsum("sok,sk->so", axes, directions)
    if space.vertices is not None or axes.shape[1] == 1:
        weights = np.where(shares[:, -1:] < 0, -1.0, 1.0) * operator.kernel[sources, -1]
    else:
        weights = np.einsum("so,soc->sc", shares, operator.kernel[sources])
    if average:
        return Mixture(weights.mean(axis=0, keepdims=True), operator.channels, ("mean",), operator.unit)
    names = tuple(map(str, space.nearest_vertices(level)[sources]))
    return Mixture(weights, operator.channels, names, operator.unit, "cortex", space.positions[sources])
