"""The sources of one anatomy, and how they correspond to the template cortex."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import mne
import numpy as np
from scipy import sparse, spatial

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.cortex import SIDES, VERTICES, load_cortex, read_template
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.signals.sources.files import HEMISPHERES, reading

_FINEST = VERTICES[5]


@dataclass(frozen=True, eq=False)
class Space:
    """Sources on the cortex, or on a grid. Arrays start with the sources."""

    #: The anatomy's MRI coordinates, in metres.
    points: FloatArray
    #: Unit vectors out of the cortex, in MRI coordinates; on a grid, those of the nearest template cortex.
    normals: FloatArray
    #: MNI305 coordinates in mm.
    positions: FloatArray
    #: The corresponding vertex of the template at level 5.
    template: IntArray
    #: Vertex numbers within each hemisphere of the anatomy's own surface; None on a grid.
    vertices: IntArray | None

    @property
    def is_right(self) -> np.ndarray:
        return self.template >= _FINEST

    def keep(self, index: IntArray) -> "Space":
        return replace(self, **{name: each[index] for name, each in vars(self).items() if each is not None})

    def _beside_template(self, level: int) -> tuple[FloatArray, FloatArray]:
        """The sources and the template's vertices, in coordinates in which distance means correspondence."""
        if self.vertices is None:
            return self.positions, load_cortex(level).positions
        return _spheres(5)[self.template], _spheres(level)

    def nearest_vertices(self, level: int) -> IntArray:
        """Each source's nearest template vertex at ``level``."""
        own, template = self._beside_template(level)
        return spatial.KDTree(template).query(own)[1]

    def morph(self, level: int) -> sparse.csr_array:
        """(template vertices, sources): each vertex takes its nearest source, or the mean of its patch of cortex."""
        own, template = self._beside_template(level)
        pairs = np.c_[np.arange(len(template)), spatial.KDTree(own).query(template)[1]]
        if self.vertices is not None:
            pairs = np.unique(np.r_[pairs, np.c_[self.nearest_vertices(level), np.arange(len(own))]], axis=0)
        weights = 1 / np.bincount(pairs[:, 0])[pairs[:, 0]]
        return sparse.csr_array((weights, tuple(pairs.T)), shape=(len(template), len(own)))


def _unit(vectors: FloatArray) -> FloatArray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


@cache
def _spheres(level: int) -> FloatArray:
    """The template's registration spheres, set far enough apart that no neighbour is on the other side."""
    spheres = [_unit(read_template("sphere", side)[0][: VERTICES[level]].astype(float)) for side in SIDES]
    return np.vstack([spheres[0], spheres[1] + 10])


def make_template_space(level: int) -> Space:
    cortex, own = load_cortex(level), np.arange(VERTICES[level])
    return Space(cortex.positions / 1000, cortex.normals, cortex.positions, np.r_[own, own + _FINEST], np.r_[own, own])


def read_surface(subject: Path, side: int, name: str) -> tuple[FloatArray, IntArray]:
    path = subject / "surf" / f"{HEMISPHERES[side]}.{name}"
    if not path.exists():
        raise InputError(f"the anatomy lacks {path}. Complete recon-all, or correct sources.subject")
    with reading(path, "sources.subject"):
        return mne.read_surface(path, verbose="error")


def _read_registration(subject: Path, side: int) -> FloatArray:
    return _unit(read_surface(subject, side, "sphere.reg")[0]) + 10 * side


def make_surface_space(subject: Path, level: int) -> Space:
    """The points of a FreeSurfer white surface that its registration puts at the template's vertices."""
    template = make_template_space(level)
    points, normals, vertices = [], [], []
    for side in range(2):
        white, faces = read_surface(subject, side, "white")
        sphere = _read_registration(subject, side)
        if len(sphere) != len(white):
            raise InputError(f"the white surface and sphere.reg of {subject} do not match. Run recon-all again")
        wanted = template.template[template.is_right == side]
        own = spatial.KDTree(sphere).query(_spheres(5)[wanted])[1]
        corners, summed = white[faces], np.zeros_like(white)
        np.add.at(summed, faces, np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, None])
        # A single vertex's normal is rough, so it is taken over the patch of one level-5 vertex.
        patch, patches = spatial.KDTree(_spheres(5)).query(sphere)[1], np.zeros((2 * _FINEST, 3))
        np.add.at(patches, patch, summed)
        points.append(white[own] / 1000)
        normals.append(_unit(patches[patch[own]]))
        vertices.append(own)
    return replace(template, points=np.vstack(points), normals=np.vstack(normals), vertices=np.concatenate(vertices))


def read_mni_transform(subject: Path) -> FloatArray:
    """(4, 4) from MRI to MNI305 coordinates, in metres."""
    with reading(subject / "mri" / "transforms" / "talairach.xfm", "the anatomy's T1.mgz (sources.subject)"):
        return mne.read_talxfm(subject.name, subject.parent, verbose="error")["trans"]


def make_grid_space(points: FloatArray, subject: Path | None) -> Space:
    """Sources at ``points``, in metres in the MRI coordinates of ``subject`` or of the template."""
    to_mni, cortex = read_mni_transform(subject) if subject else np.eye(4), load_cortex(5)
    positions = 1000 * mne.transforms.apply_trans(to_mni, points)
    nearest = spatial.KDTree(cortex.positions).query(positions)[1]
    return Space(points, _unit(cortex.normals[nearest] @ to_mni[:3, :3]), positions, nearest, None)


def adopt_space(model: dict, subject: Path | None, path: Path) -> Space:
    """The sources of a ready forward solution or inverse operator."""
    src = model["src"]
    name = src[0].get("subject_his_id") or ""
    if subject is None and not name.startswith("fsaverage"):
        whose = f'the anatomy "{name}"' if name else "an unnamed anatomy"
        raise InputError(
            f"{path.name} was made for {whose}, which is needed to place its sources on the template. Set "
            "sources.subjects_dir and sources.subject"
        )
    if subject and name and name != subject.name:
        raise InputError(f'{path.name} was made for the anatomy "{name}", not {subject}. Correct sources.subject')
    in_head = src[0]["coord_frame"] == mne.io.constants.FIFF.FIFFV_COORD_HEAD
    to_mri = np.linalg.inv(model["mri_head_t"]["trans"]) if in_head else np.eye(4)
    points = mne.transforms.apply_trans(to_mri, np.vstack([each["rr"][each["vertno"]] for each in src]))
    if src.kind != "surface":
        return make_grid_space(points, subject)
    normals = _unit(np.vstack([each["nn"][each["vertno"]] for each in src]) @ to_mri[:3, :3].T)
    cortex, template = load_cortex(5), []
    for side, each in enumerate(src):
        if subject:
            with reading(path, "sources.subject"):
                sphere = _read_registration(subject, side)[each["vertno"]]
            template.append(spatial.KDTree(_spheres(5)).query(sphere)[1])
        else:
            own = 1000 * mne.transforms.apply_trans(to_mri, each["rr"][each["vertno"]])
            template.append(side * _FINEST + spatial.KDTree(cortex.positions[side * _FINEST :][:_FINEST]).query(own)[1])
    nearest = np.concatenate(template)
    return Space(points, normals, cortex.positions[nearest], nearest, np.concatenate([each["vertno"] for each in src]))
