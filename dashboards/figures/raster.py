"""The inflated template cortex as pixels, each a blend of three vertices. It is worked out once, without OpenGL."""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from entrainlab.analyses.arrays import BoolArray, FloatArray, IntArray
from entrainlab.analyses.cortex import VERTICES, read_template

if TYPE_CHECKING:
    from scipy import sparse

_FINEST, _MARGIN = 5, 3


@dataclass(frozen=True, eq=False)
class Raster:
    """One hemisphere from one side. ``pixels`` are those that the cortex covers, in the order of ``inside``."""

    #: (rows, columns), the first row on top.
    inside: BoolArray
    #: (pixels, vertices), with three weights in a row.
    blend: "sparse.csr_array"
    #: (pixels,) each from 0 to 1: how squarely the surface faces the viewer, depth in a sulcus, and opacity.
    facing: FloatArray
    sulcus: FloatArray
    opacity: FloatArray
    #: (vertices, 2), as shares of the picture from its top left, and whether each vertex can be seen.
    points: FloatArray
    visible: BoolArray


@cache
def rasterise(side: str, view: str, width: int) -> Raster:
    """The ``lateral`` or ``medial`` view of the ``left`` or ``right`` hemisphere, ``width`` pixels across."""
    from scipy import ndimage, sparse

    points, faces = read_template("infl", side)
    # Seen from the right, the front of the brain is on the viewer's right.
    towards = 1 if (side == "right") == (view == "lateral") else -1
    flat = np.column_stack([towards * points[:, 1], -points[:, 2]]).astype(float)
    extent = np.max([np.ptp(read_template("infl", each)[0][:, 1:], axis=0) for each in ("left", "right")], axis=0)
    zoom = (width - 2 * _MARGIN) / extent[0]
    size = np.array([width, int(extent[1] * zoom) + 2 * _MARGIN + 1])
    flat = (flat - (flat.min(axis=0) + flat.max(axis=0)) / 2) * zoom + size / 2
    corners = points[faces].astype(float)
    crosses = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    front = faces[towards * crosses[:, 0] > 1e-9]
    pixels, vertices, weights = _fill_triangles(flat - 0.5, towards * points[:, 0], front, width)
    inside = np.zeros(size[::-1], dtype=bool)
    inside.flat[pixels] = True
    starts = np.arange(0, weights.size + 1, 3)
    blend = sparse.csr_array((weights.ravel(), vertices.ravel(), starts), shape=(len(pixels), len(points)))
    normals = np.column_stack([np.bincount(faces.ravel(), np.repeat(each, 3)) for each in crosses.T])
    facing = np.clip(blend @ (towards * normals[:, 0] / np.linalg.norm(normals, axis=1)), 0, 1)
    sulcus = 0.5 + 0.5 * np.tanh(6 * (blend @ read_template("sulc", side)[0]))
    opacity = np.clip(2 * ndimage.uniform_filter(inside.astype(float), 3)[inside] - 1, 0, 1)
    visible = np.bincount(vertices.ravel(), minlength=len(points)) > 0
    return Raster(inside, blend, facing, sulcus, opacity, flat / size, visible)


def _fill_triangles(
    points: FloatArray, nearness: FloatArray, faces: IntArray, width: int
) -> tuple[IntArray, IntArray, FloatArray]:
    """The covered pixels in order, each with the three vertices and weights of the nearest triangle over it."""
    corners = points[faces]
    low = np.ceil(corners.min(axis=1)).astype(int)
    across, down = (np.floor(corners.max(axis=1)).astype(int) - low + 1).T
    counts = across * down
    # Every pixel in every triangle's bounding box is a candidate.
    face = np.repeat(np.arange(len(faces)), counts)
    row, column = np.divmod(np.arange(counts.sum()) - (np.cumsum(counts) - counts)[face], across[face])
    x, y = low[face, 0] + column, low[face, 1] + row
    inverse = np.linalg.inv(np.dstack([corners, np.ones((len(faces), 3))]))
    weights = x[:, None] * inverse[face, 0] + y[:, None] * inverse[face, 1] + inverse[face, 2]
    hit = (weights > -1e-9).all(axis=1)
    pixels, vertices, weights = (y * width + x)[hit], faces[face[hit]], weights[hit]
    order = np.lexsort([-(nearness[vertices] * weights).sum(axis=1), pixels])
    nearest = order[np.diff(pixels[order], prepend=-1) > 0]
    return pixels[nearest], vertices[nearest], weights[nearest]


def refine(values: FloatArray, side: str, level: int) -> FloatArray:
    """One hemisphere's (vertices, …) at ``level``, interpolated linearly to the finest."""
    for coarse in range(level, _FINEST):
        values = np.concatenate([values, values[_find_parents(side, coarse)].mean(axis=1)])
    return values


@cache
def _find_parents(side: str, level: int) -> IntArray:
    """For each vertex that the next level adds, the two ends of the edge that it halves."""
    from scipy import spatial

    sphere, count = read_template("sphere", side)[0], VERTICES[level]
    return spatial.KDTree(sphere[:count]).query(sphere[count : VERTICES[level + 1]], k=2)[1]
