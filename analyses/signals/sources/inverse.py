"""MNE's inverse operator as a matrix from sensors to sources."""

from dataclasses import dataclass

import mne
import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.signals.sources.noise import Noise, prepare_covariance
from entrainlab.analyses.signals.sources.sensors import pick_channels
from entrainlab.analyses.signals.sources.space import Space
from entrainlab.analyses.study.source_settings import Sources


@dataclass(frozen=True, eq=False)
class Operator:
    """An inverse operator for one head position."""

    #: (sources, orientations, channels), in ``unit`` for SI values. Of three orientations, the normal is last.
    kernel: FloatArray
    #: (sources, orientations, 3): the orientations in MRI coordinates.
    axes: FloatArray
    channels: tuple[str, ...]
    space: Space
    unit: str


def _make_probe(info: mne.Info) -> mne.EvokedArray:
    """A unit impulse at each sensor in turn, with the projector of the average reference if there is EEG."""
    probe = mne.EvokedArray(np.eye(len(info.ch_names)), info, verbose="error")
    if "eeg" in info.get_channel_types():
        probe.set_eeg_reference("average", projection=True, verbose="error")
    return probe


def invert(
    forward: dict, space: Space, info: mne.Info, noise: Noise, data: Noise | None, settings: Sources
) -> Operator:
    """The operator for the channels of ``info`` that both the forward model and the covariances have."""
    modelled = set(forward["info"]["ch_names"])
    wanted = [name for name in info.ch_names if name in modelled and (data is None or name in data.channels)]
    noise = noise.pick(wanted)
    if 2 * len(noise.channels) < len(mne.pick_types(info, meg=True, eeg=True, ref_meg=False)):
        key = "forward" if 2 * len(wanted) < len(info.ch_names) else settings.noise_kind
        absent = [name for name in info.ch_names if name not in noise.channels]
        raise InputError(f"sources.{key} has nothing for {listed(absent, most=4)}. Correct it, or sources.sensors")
    probe = _make_probe(pick_channels(info, noise.channels))
    covariance, rank = prepare_covariance(noise, probe.info, data)
    is_fixed = mne.forward.is_fixed_orient(forward)
    loose = 0.0 if is_fixed else 1.0 if space.vertices is None else settings.loose
    inverse = mne.minimum_norm.make_inverse_operator(
        probe.info,
        forward,
        covariance,
        loose=loose,
        depth=None if is_fixed else settings.depth or None,
        rank=rank,
        verbose="error",
    )
    return _extract(inverse, space, probe, settings)


def adopt_inverse(inverse: dict, space: Space, info: mne.Info, settings: Sources) -> Operator:
    """A ready operator, all of whose channels must be among those of ``info``."""
    channels = inverse["eigen_fields"]["col_names"]
    if absent := [name for name in channels if name not in info.ch_names]:
        raise InputError(
            f"sources.inverse needs {listed(absent, most=4)}, which are bad, absent or not among sources.sensors. "
            "Make the operator without them"
        )
    return _extract(inverse, space, _make_probe(pick_channels(info, channels)), settings)


def _extract(inverse: dict, space: Space, probe: mne.EvokedArray, settings: Sources) -> Operator:
    is_free = inverse["source_ori"] == mne.io.constants.FIFF.FIFFV_MNE_FREE_ORI
    method, unit, size = ("dSPM", "dSPM", 1.0) if settings.method == "dspm" else ("MNE", "nAm", 1e-9)
    orientation = "vector" if is_free else None
    kernel = mne.minimum_norm.apply_inverse(probe, inverse, settings.snr**-2, method, orientation, verbose="error").data
    to_head = inverse["mri_head_t"]["trans"][:3, :3]
    # A ready operator may have normals averaged over patches, which are then the ones to use.
    own = inverse["source_nn"].reshape(len(kernel), -1, 3)[:, -1]
    is_oriented = not is_free or (space.vertices is not None and not np.allclose(own, [0, 0, 1]))
    axes = _complete_axes(own @ to_head if is_oriented else space.normals)
    kernel, axes = (axes @ to_head.T @ kernel, axes) if is_free else (kernel[:, None], axes[:, 2:])
    return Operator((kernel / size).astype(np.float32), axes, tuple(probe.ch_names), space, unit)


def _complete_axes(normals: FloatArray) -> FloatArray:
    """(sources, 3, 3): two tangents, and then the normal."""
    first = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    return np.stack([first, np.cross(normals, first), normals], axis=1)
