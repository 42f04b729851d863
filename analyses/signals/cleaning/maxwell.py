"""Signal-space separation, with head positions."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.spatial.transform import Rotation

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.study.model import Study

_USUAL_ORIGIN = (0.0, 0.0, 0.04)
#: Fewer points than this are landmarks and coils, to which no sphere can be fitted.
_FEWEST_POINTS = 20
#: In shorter windows, inner and outer signals correlate by chance.
_SAMPLES_PER_CHANNEL = 4


def choose_origin(study: Study, info: mne.Info) -> tuple[float, ...]:
    """The centre of the head, in m in head coordinates."""
    if study.cleaning.origin:
        return tuple(each / 1000 for each in study.cleaning.origin)
    if len(info["dig"] or ()) >= _FEWEST_POINTS:
        try:
            return tuple(mne.bem.fit_sphere_to_headshape(info, units="m")[1].tolist())
        except (ValueError, RuntimeError):
            pass
    return _USUAL_ORIGIN


def require_unfiltered(info: mne.Info) -> None:
    if any(each.get("max_info", {}).get("sss_info") for each in info["proc_history"]):
        raise InputError("it has been through SSS already. Use the original file, or remove cleaning.maxwell")


def require_head(info: mne.Info) -> None:
    if info["dev_head_t"] is None:
        raise InputError("it holds no head position, which SSS needs. Exclude it, or remove cleaning.maxwell")


def _options(study: Study, origin: Sequence[float]) -> dict[str, Any]:
    files = {"calibration": study.cleaning.calibration, "cross_talk": study.cleaning.cross_talk}
    return {"origin": tuple(origin)} | {key: study.path(name) for key, name in files.items() if name}


def find_inconsistent(
    raw: mne.io.BaseRaw, study: Study, origin: Sequence[float], positions: FloatArray | None
) -> dict[str, str]:
    """MEG channels that the others' field does not explain, with the cause."""
    noisy, flat = mne.preprocessing.find_bad_channels_maxwell(raw, head_pos=positions, **_options(study, origin))
    return dict.fromkeys(map(str, noisy), "is noisy") | dict.fromkeys(map(str, flat), "is flat")


def separate(
    raw: mne.io.BaseRaw,
    study: Study,
    origin: Sequence[float],
    positions: FloatArray | None,
    destination: FloatArray | None,
) -> mne.io.BaseRaw:
    """The field from inside the head, as seen with the head at ``destination`` (device to head, 4 × 4)."""
    options, settings = _options(study, origin), study.cleaning
    if settings.maxwell == "tsss":
        options |= {"st_duration": choose_window(raw, settings.st_duration), "st_correlation": settings.st_correlation}
    if destination is not None:
        options["destination"] = mne.Transform("meg", "head", destination)
    return mne.preprocessing.maxwell_filter(raw, head_pos=positions, **options)


def choose_window(raw: mne.io.BaseRaw, seconds: float) -> float:
    """The length of tSSS's windows, as the even number of samples that MNE needs to overlap them."""
    sfreq = raw.info["sfreq"]
    samples = min(round(seconds * sfreq), raw.n_times) // 2 * 2
    fewest = _SAMPLES_PER_CHANNEL * len(mne.pick_types(raw.info, meg=True, exclude=()))
    if samples < fewest:
        raise InputError(
            f"tSSS would remove brain activity in windows of {samples / sfreq:g} s; at this sampling rate it needs "
            f'{fewest / sfreq:.1f} s. Raise cleaning.st_duration, or use "sss"'
        )
    return samples / sfreq


def read_positions(path: Path, raw: mne.io.BaseRaw) -> FloatArray:
    """The rows of a MaxFilter position file that fall within the recording, as (times, 10)."""
    try:
        positions = mne.chpi.read_head_pos(path)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"the head positions in {path} cannot be read. Give cleaning.movement a file in MaxFilter's .pos format"
        ) from error
    times = positions[:, 0] - raw.first_time
    inside = (times >= -1e-3) & (times <= raw.times[-1])
    if not len(times) or inside.mean() < 0.5 or not np.isfinite(positions).all():
        raise InputError(
            f"{path.name} does not give head positions for its {raw.first_time:g} to "
            f"{raw.first_time + raw.times[-1]:g} s. Check that cleaning.movement names this run's file"
        )
    return positions[inside]


def has_coils(info: mne.Info) -> bool:
    """Whether the head's position was recorded continuously."""
    return _is_ctf(info) or bool(len(mne.chpi.get_chpi_info(info, on_missing="ignore", verbose="error")[0]))


def _is_ctf(info: mne.Info) -> bool:
    return any(name.startswith("HLC00") for name in info.ch_names)


def follow_coils(raw: mne.io.BaseRaw) -> FloatArray:
    """Head positions, as (times, 10), from the continuous signals of the head-position coils."""
    positions = np.empty((0, 10))
    if _is_ctf(raw.info):
        positions = mne.chpi.compute_head_pos(raw.info, mne.chpi.extract_chpi_locs_ctf(raw))
    elif has_coils(raw.info):
        places = mne.chpi.compute_chpi_locs(raw.info, mne.chpi.compute_chpi_amplitudes(raw))
        positions = mne.chpi.compute_head_pos(raw.info, places)
    if not len(positions):
        raise InputError("its head-position coils give no position. Name .pos files in cleaning.movement, or remove it")
    return positions


def silence_coils(raw: mne.io.BaseRaw) -> None:
    if not _is_ctf(raw.info) and has_coils(raw.info):
        mne.chpi.filter_chpi(raw, include_line=False)


def list_poses(raw: mne.io.BaseRaw, positions: FloatArray | None) -> tuple[FloatArray, FloatArray]:
    """A run's device-to-head transforms (poses, 4, 4), and the seconds spent in each."""
    poses, starts = raw.info["dev_head_t"]["trans"][None], np.zeros(1)
    if positions is not None:
        moved = np.tile(np.eye(4), (len(positions), 1, 1))
        moved[:, :3, 3], moved[:, :3, :3], _ = mne.chpi.head_pos_to_trans_rot_t(positions)
        poses, starts = np.concatenate([poses, moved]), np.append(0.0, positions[:, 0] - raw.first_time).clip(0)
    return poses, np.diff(starts, append=raw.times[-1])


def average_poses(poses: FloatArray, seconds: FloatArray) -> FloatArray:
    mean = np.eye(4)
    mean[:3, :3] = Rotation.from_matrix(poses[:, :3, :3]).mean(seconds).as_matrix()
    mean[:3, 3] = np.average(poses[:, :3, 3], axis=0, weights=seconds)
    return mean


def measure_shifts(poses: FloatArray, target: FloatArray, origin: Sequence[float]) -> FloatArray:
    """How far, in mm, the head's centre lies in each pose from where it lies in ``target``."""
    centre = np.append(origin, 1.0)
    return 1000 * np.linalg.norm((np.linalg.inv(poses) - np.linalg.inv(target)) @ centre, axis=-1)
