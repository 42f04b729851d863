"""Forward models: the field of each source at the sensors."""

import tempfile
from functools import cache
from pathlib import Path

import mne
import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.signals.sources.files import find_bem, find_file, find_subject, has_surfaces, reading
from entrainlab.analyses.signals.sources.sensors import FSAVERAGE
from entrainlab.analyses.signals.sources.space import (
    Space,
    adopt_space,
    make_grid_space,
    make_surface_space,
    make_template_space,
)
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.recording import Recording

#: The brain's radius over the scalp's in MNE's four-shell sphere.
_BRAIN_RADIUS = 0.9


def read_ready(study: Study, recording: Recording) -> tuple[dict, Space]:
    """The lab's own inverse operator or forward solution, and its sources."""
    key = "inverse" if study.sources.inverse else "forward"
    path = find_file(study, recording, key)
    assert path
    read = mne.minimum_norm.read_inverse_operator if key == "inverse" else mne.read_forward_solution
    with reading(path, f"sources.{key}"):
        model = read(path, verbose="error")
    return model, adopt_space(model, find_subject(study, recording), path)


def require_head_position(model: dict, info: mne.Info, key: str) -> None:
    """Refuse a ready model that was made for another head position than the recording's."""
    sensors = [each["loc"][:3] for each in info["chs"] if each["kind"] == mne.io.constants.FIFF.FIFFV_MEG_CH]
    if not sensors or model["info"]["dev_head_t"] is None:
        return
    made, actual = (mne.transforms.apply_trans(each["dev_head_t"], sensors) for each in (model["info"], info))
    shift = 1000 * np.linalg.norm(made - actual, axis=1).mean()
    if shift > 2:
        raise InputError(
            f"its sensors are {shift:.0f} mm from where sources.{key} has them. Give each run its own file, with "
            "{run} in the pattern, or align the runs' head positions"
        )


def read_bem(study: Study, recording: Recording, has_eeg: bool) -> dict | None:
    """The lab's boundary-element solution, if the model has one."""
    bem, path = None, find_bem(study, recording)
    if path:
        with reading(path, "sources.bem"):
            bem = mne.read_bem_solution(path, verbose="error")
    if has_eeg and (len(bem["surfs"]) < 3 if bem else study.sources.head_model == "bem"):
        raise InputError(
            f"EEG needs three layers, but {path.name if path else 'the template'} has only the inner skull. Set "
            'sources.bem to a three-layer model, or use sources.head_model = "sphere"'
        )
    return bem


def make_space(study: Study, recording: Recording) -> Space:
    """The sources of a recording's model, before any outside the conductor are dropped."""
    if study.sources.forward or study.sources.inverse:
        return read_ready(study, recording)[1]
    subject = find_subject(study, recording)
    if subject is None:
        return make_template_space(study.sources.level)
    if has_surfaces(subject):
        return make_surface_space(subject, study.sources.level)
    bem = read_bem(study, recording, has_eeg=False)
    grid = mne.setup_volume_source_space(pos=study.sources.grid, bem=bem, verbose="error")[0]
    return make_grid_space(grid["rr"][grid["vertno"]], subject)


def make_forward(study: Study, recording: Recording, info: mne.Info, to_mri: FloatArray) -> tuple[dict, Space]:
    """The forward solution for the sensors of ``info``, and the sources that lie inside the conductor."""
    space, has_eeg = make_space(study, recording), "eeg" in info.get_channel_types()
    conductor = read_bem(study, recording, has_eeg)
    if conductor is None and study.sources.head_model == "bem":
        conductor = _solve_template_bem(4 if study.sources.level >= 4 else 3)
    is_sphere, to_head = conductor is None, np.linalg.inv(to_mri)
    points, normals = space.points, space.normals
    if conductor is None:
        # MNE tests MRI coordinates against a sphere in head coordinates, and drops sources unless the two agree.
        points, normals, to_mri = mne.transforms.apply_trans(to_head, points), normals @ to_head[:3, :3].T, np.eye(4)
        conductor, info = _fit_sphere(points, info)
    src = mne.setup_volume_source_space(pos={"rr": points, "nn": normals}, verbose="error")
    try:
        forward = mne.make_forward_solution(
            info,
            mne.transforms.Transform("head", "mri", to_mri),
            src,
            conductor,
            ignore_ref=not info.compensation_grade,
            # The sphere that encloses the whole cortex is wider than the head.
            on_inside="ignore" if is_sphere else "raise",
            verbose="error",
        )
    except (RuntimeError, ValueError) as error:
        cause = " ".join(str(error).split()).rstrip(".")
        raise InputError(f"no forward model can be made ({cause}). Check the coregistration, sources.trans") from error
    forward["mri_head_t"] = mne.transforms.Transform("mri", "head", to_head)
    return forward, space.keep(forward["src"][0]["vertno"])


def _fit_sphere(points: FloatArray, info: mne.Info) -> tuple[dict, mne.Info]:
    """A sphere around the cortex at ``points``, and ``info`` with any electrodes moved onto it."""
    from scipy.spatial import ConvexHull

    hull = points[ConvexHull(points).vertices]
    centre = np.linalg.lstsq(np.c_[2 * hull, np.ones(len(hull))], np.sum(hull**2, axis=1), rcond=None)[0][:3]
    if "eeg" not in info.get_channel_types():
        return mne.make_sphere_model(centre, None, verbose="error"), info
    radius = (np.linalg.norm(hull - centre, axis=1).max() + 0.001) / _BRAIN_RADIUS
    info = info.copy()
    for index in mne.pick_types(info, eeg=True):
        location = info["chs"][index]["loc"]
        location[:3] = centre + radius * (location[:3] - centre) / np.linalg.norm(location[:3] - centre)
        location[3:6] = 0
    return mne.make_sphere_model(centre, radius, verbose="error"), info


@cache
def _solve_template_bem(grade: int) -> dict:
    skull = mne.read_bem_surfaces(FSAVERAGE / "fsaverage-inner_skull-bem.fif", verbose="error")[0]
    # MNE coarsens a surface only on its way from a FreeSurfer folder.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fsaverage", "bem", "inner_skull.surf")
        path.parent.mkdir(parents=True)
        mne.write_surface(path, 1000 * skull["rr"], skull["tris"], verbose="error")
        model = mne.make_bem_model("fsaverage", grade, (0.3,), folder, verbose="error")
    return mne.make_bem_solution(model, verbose="error")
