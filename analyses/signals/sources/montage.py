"""The fixed-dipole montage: a spatial filter from EEG electrodes to a few sources in a four-shell sphere.

Each requested source is one tangential dipole, which points along the sphere towards the vertex. Its filter passes
it with a gain of one and blocks the other requested sources. Within those limits it lets through the least of
their two other orientations, of the `BACKGROUND` sources in any orientation, and of the electrodes' own noise.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError

Points = tuple[tuple[float, ...], ...]

#: Outer radii in mm, and conductivities in S/m, of the brain, the fluid, the skull and the scalp.
RADII, CONDUCTIVITIES = (71.0, 72.0, 79.0, 85.0), (0.33, 1.0, 0.0042, 0.33)
#: Regional sources, in Talairach mm, that take up the rest of the brain's activity: five on the midline from the
#: frontal to the occipital pole, and a frontal and a parietal one on each side.
BACKGROUND = (
    *((0, 50, 5), (0, 25, 40), (0, -18, 50), (0, -58, 42), (0, -80, 5)),
    *((-35, 25, 25), (35, 25, 25), (-35, -60, 30), (35, -60, 30)),
)
#: Sources within this many mm of a requested one are not added.
CLOSE = 25.0
#: Noise at each electrode, as a share of the mean power there of the sources to be suppressed.
REGULARISATION = 0.01

#: The sphere that fits the template's electrodes, in MNI mm.
_CENTRE, _RADIUS = np.array([0.0, -17.0, 0.0]), 98.0
#: Brett's maps from MNI to Talairach coordinates, above and below the anterior commissure.
_ABOVE = np.array([[0.99, 0, 0], [0, 0.9688, 0.046], [0, -0.0485, 0.9189]])
_BELOW = np.array([[0.99, 0, 0], [0, 0.9688, 0.042], [0, -0.0485, 0.839]])
_FEWEST_ELECTRODES = 8


def dipole_weights(info: Any, dipoles: Sequence[Sequence[float]]) -> FloatArray:
    """Weights (dipoles, channels of ``info``) in nAm per volt, for sources at ``dipoles`` in Talairach mm.

    ``info`` holds only good EEG channels, with positions. Each row sums to zero, so the reference does not matter.
    """
    points = _freeze(dipoles)
    distinct = tuple(dict.fromkeys(points))
    return _solve(_electrodes(info), distinct)[[distinct.index(each) for each in points]]


def dipole_fields(info: Any, dipoles: Sequence[Sequence[float]]) -> FloatArray:
    """Volts per nAm against the average, (dipoles, 3, channels). The first orientation is the montage's."""
    return _fields(_electrodes(info), _freeze(dipoles))


def _freeze(points: Any) -> Points:
    return tuple(tuple(float(each) for each in point) for point in points)


def _electrodes(info: Any) -> Points:
    return _freeze(1000 * channel["loc"][:3] for channel in info["chs"])


@lru_cache(maxsize=64)
def _solve(electrodes: Points, dipoles: Points) -> FloatArray:
    fewest = max(_FEWEST_ELECTRODES, 2 * len(dipoles) + 2)
    if len(electrodes) < fewest:
        raise InputError(
            f"The dipole montage needs at least {fewest} good EEG channels with positions, but there are "
            f"{len(electrodes)}. Use regions of channels instead."
        )
    # Without its mirror image, a lone auditory source would also pass much of the other side's activity.
    targets = (*dipoles, *_far_from(dipoles, [(-x, y, z) for x, y, z in dipoles]))
    fields = _fields(electrodes, (*targets, *_far_from(targets, BACKGROUND)))
    wanted = fields[: len(targets), 0]
    others = np.vstack([*fields[: len(targets), 1:], *fields[len(targets) :]])
    covariance = others.T @ others
    covariance += REGULARISATION * np.diag(covariance).mean() * np.eye(len(electrodes))
    weighted = np.linalg.solve(covariance, wanted.T).T
    gains = weighted @ wanted.T
    if np.linalg.cond(gains) > 1e3:
        raise InputError(
            "These electrodes cannot tell the regions' dipoles apart. Move the dipoles further from each other, "
            "or use fewer."
        )
    return np.linalg.solve(gains, weighted)[: len(dipoles)]


def _far_from(taken: Points, candidates: Any) -> Points:
    return _freeze(each for each in candidates if np.linalg.norm(np.subtract(taken, each), axis=1).min() >= CLOSE)


@cache
def _template_to_head() -> FloatArray:
    """(4, 4), from MNI to head coordinates in mm."""
    import mne

    file = Path(mne.__file__).parent / "data" / "fsaverage" / "fsaverage-trans.fif"
    transform = np.linalg.inv(mne.read_trans(file, verbose="error")["trans"])
    transform[:3, 3] *= 1000
    return transform


def _place_dipoles(dipoles: Points) -> FloatArray:
    """(dipoles, 3) in mm from the sphere's centre, along the head's axes."""
    template = np.array([np.linalg.solve(_ABOVE if each[2] >= 0 else _BELOW, each) for each in dipoles])
    positions = (template - _CENTRE) @ _template_to_head()[:3, :3].T * RADII[-1] / _RADIUS
    for dipole, depth in zip(dipoles, RADII[0] - np.linalg.norm(positions, axis=1), strict=True):
        if not 1 <= depth <= RADII[0] - 5:
            place = "outside the brain" if depth < 1 else "at the centre"
            raise InputError(
                f"The dipole {list(dipole)} lies {place} of the spherical head. Give Talairach coordinates in mm."
            )
    return positions


def _place_electrodes(electrodes: Points) -> FloatArray:
    """(electrodes, 3) in mm, moved along their radii from the best-fitting sphere to the model's scalp."""
    positions = np.array(electrodes)
    if not np.isfinite(positions).all() or not positions.any(axis=1).all():
        raise InputError("The dipole montage needs every electrode's position. Set sources.montage.")
    design = np.column_stack([2 * positions, np.ones(len(positions))])
    centre = np.linalg.lstsq(design, (positions**2).sum(axis=1), rcond=None)[0][:3]
    typical = (_template_to_head() @ [*_CENTRE, 1])[:3]
    # Electrodes on one patch or ring of the scalp fix no sphere.
    if np.linalg.svd(positions - positions.mean(axis=0), compute_uv=False)[-1] < 10 * np.sqrt(len(positions)):
        centre = typical
    positions -= centre
    return positions * RADII[-1] / np.linalg.norm(positions, axis=1, keepdims=True)


def _orient(position: FloatArray) -> FloatArray:
    """(3, 3): the tangent towards the vertex (forwards, right beneath it), the other tangent, and the radius."""
    radial = position / np.linalg.norm(position)
    towards = np.eye(3)[2 if abs(radial[2]) < 0.95 else 1]
    tangent = towards - radial * (towards @ radial)
    tangent /= np.linalg.norm(tangent)
    return np.array([tangent, np.cross(radial, tangent), radial])


@cache
def _sphere() -> Any:
    import mne

    shares = [each / RADII[-1] for each in RADII]
    return mne.make_sphere_model(
        (0.0, 0.0, 0.0), RADII[-1] / 1000, relative_radii=shares, sigmas=CONDUCTIVITIES, verbose="error"
    )


def _fields(electrodes: Points, dipoles: Points) -> FloatArray:
    import mne

    positions, names = _place_dipoles(dipoles), [str(each) for each in range(len(electrodes))]
    info = mne.create_info(names, 1000.0, "eeg")
    scalp = dict(zip(names, _place_electrodes(electrodes) / 1000, strict=True))
    info.set_montage(mne.channels.make_dig_montage(scalp, coord_frame="head"), verbose="error")
    upright = np.tile([0.0, 0.0, 1.0], (len(positions), 1))
    space = mne.setup_volume_source_space(pos={"rr": positions / 1000, "nn": upright}, verbose="error")
    forward = mne.make_forward_solution(info, None, space, _sphere(), meg=False, verbose="error")
    along_axes = forward["sol"]["data"].T.reshape(len(positions), 3, -1).astype(float) * 1e-9
    fields = np.array([_orient(each) for each in positions]) @ along_axes
    return fields - fields.mean(axis=-1, keepdims=True)
