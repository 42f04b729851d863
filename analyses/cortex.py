"""The template cortex, fsaverage5, on which all source results are placed.

Vertices are numbered left hemisphere first. The mesh is a subdivided icosahedron whose coarser levels come first
in each hemisphere, so a level is a subset of the next.
"""

from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy import sparse, spatial

from entrainlab.analyses.arrays import FloatArray, IntArray

SIDES = ("left", "right")
#: Vertices in one hemisphere at each level.
VERTICES = {2: 162, 3: 642, 4: 2562, 5: 10242}


@cache
def read_template(name: str, side: str) -> tuple[np.ndarray, ...]:
    """One of nilearn's files: (points in mm, triangles) of ``white``, ``pial``, ``infl`` or ``sphere``; or ``sulc``."""
    import nibabel

    # Found without importing nilearn, which takes seconds.
    spec = find_spec("nilearn")
    assert spec and spec.origin
    path = Path(spec.origin).parent / "datasets" / "data" / "fsaverage5" / f"{name}_{side}.gii.gz"
    return tuple(np.asarray(each.data) for each in nibabel.GiftiImage.from_filename(path).darrays)


@dataclass(frozen=True, eq=False)
class Cortex:
    """Both hemispheres at one level."""

    level: int
    #: (vertices, 3) on the white surface, in MNI305 mm.
    positions: FloatArray
    #: (vertices, 3), unit vectors out of the white surface.
    normals: FloatArray
    triangles: IntArray

    @property
    def sides(self) -> np.ndarray:
        """``left`` or ``right`` for each vertex."""
        return np.repeat(SIDES, VERTICES[self.level])

    def adjacency(self) -> sparse.csr_array:
        """Symmetric (vertices, vertices), true for the ends of an edge."""
        starts, ends = self.triangles.ravel(), np.roll(self.triangles, 1, axis=1).ravel()
        edges = sparse.csr_array((np.ones(len(starts), dtype=bool), (starts, ends)), shape=(len(self.positions),) * 2)
        return edges + edges.T


@cache
def load_cortex(level: int = 5) -> Cortex:
    """The cortex with 324, 1,284, 5,124 or 20,484 vertices, at level 2, 3, 4 or 5."""
    count = VERTICES[level]
    positions, normals, triangles = [], [], []
    for index, side in enumerate(SIDES):
        points, faces = read_template("white", side)
        corners = points[faces].astype(float)
        summed = np.zeros((len(points), 3))
        np.add.at(summed, faces, np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, None])
        positions.append(points[:count].astype(float))
        normals.append(summed[:count] / np.linalg.norm(summed[:count], axis=1, keepdims=True))
        if count < len(points):
            faces = spatial.ConvexHull(read_template("sphere", side)[0][:count]).simplices
        triangles.append(faces + index * count)
    return Cortex(level, np.vstack(positions), np.vstack(normals), np.vstack(triangles))
