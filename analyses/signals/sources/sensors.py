"""Which sensors a source model uses, where they are, and where the head is among them."""

import json
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.signals.channels import find_channel
from entrainlab.analyses.signals.positions import is_placed, name_montage
from entrainlab.analyses.signals.readers import Reader
from entrainlab.analyses.signals.sources.files import find_electrodes, find_file, find_trans, reading
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.recording import Header, Recording
from entrainlab.analyses.study.tables import read_table

FSAVERAGE = Path(mne.__file__).parent / "data" / "fsaverage"
_LANDMARKS = (FIFF.FIFFV_POINT_LPA, FIFF.FIFFV_POINT_NASION, FIFF.FIFFV_POINT_RPA)
_MONTAGE_FIX = 'Set sources.montage to a cap, such as "biosemi64" or "standard_1005", or to a file of positions'


def place_sensors(study: Study, recording: Recording, info: mne.Info, channels: Sequence[str]) -> mne.Info:
    """``info`` of those ``channels`` that have a position, and of the references that compensate them."""
    kinds = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    electrodes = [name for name in channels if kinds[name] == "eeg"]
    has_meg = len(electrodes) < len(channels)
    if has_meg and info["dev_head_t"] is None:
        raise InputError("it holds no head position, which a source model needs. Use a file that does")
    references = [name for name in kinds if kinds[name] == "ref_meg" and has_meg and info.compensation_grade]
    info = pick_channels(info, [*channels, *references])
    info["bads"] = []
    if not electrodes:
        return info
    if montage := _choose_montage(study, recording, info, electrodes):
        landmarks = info["dig"]
        _apply_montage(info, montage)
        if has_meg and landmarks:
            # The MEG's own landmarks, not a standard cap's, say where the head is.
            info["dig"][:] = landmarks
    absent = [name for name, each in zip(info.ch_names, info["chs"], strict=True) if not is_placed(each["loc"])]
    if 2 * len(absent) > len(electrodes):
        raise InputError(f"it has no electrode positions for {listed(absent, most=5)}. {_MONTAGE_FIX}")
    return pick_channels(info, [name for name in info.ch_names if name not in absent])


def place_electrodes(study: Study, recording: Recording, reader: Reader, electrodes: Sequence[str]) -> mne.Info:
    """`place_sensors` for the dipole montage."""
    if not electrodes:
        raise InputError("it has no good EEG channels, which a dipole region needs. Use a sphere instead")
    return place_sensors(study, recording, reader.raw().info, electrodes)


def pick_channels(info: mne.Info, names: Sequence[str]) -> mne.Info:
    return mne.pick_info(info, [info.ch_names.index(name) for name in names], verbose="error")


def name_channels(names: Sequence[str]) -> Header:
    """A header in which `find_channel` can look up other spellings of ``names``."""
    return Header(1.0, 0, tuple(names), ("",) * len(names))


def _choose_montage(
    study: Study, recording: Recording, info: mne.Info, electrodes: Sequence[str]
) -> mne.channels.DigMontage | None:
    if study.sources.montage:
        if builtin := name_montage(study.sources.montage):
            return mne.channels.make_standard_montage(builtin)
        path = find_file(study, recording, "montage")
        assert path
        with reading(path, "sources.montage"), mne.use_log_level("error"):
            return (mne.channels.read_dig_fif if path.suffix == ".fif" else mne.channels.read_custom_montage)(path)
    if all(is_placed(info["chs"][info.ch_names.index(name)]["loc"]) for name in electrodes):
        return None
    files = find_electrodes(study, recording)
    return _read_bids_montage(*files) if files else None


def _read_bids_montage(table_path: Path, system_path: Path) -> mne.channels.DigMontage:
    with reading(table_path, "its coordsystem.json, or set sources.montage"):
        system = json.loads(system_path.read_bytes())
        table = read_table(table_path, text_columns=["name"]).rename(columns=str.lower)
        points = table[["x", "y", "z"]].to_numpy(float)
        placed = np.isfinite(points).all(axis=1)
        sizes = {"m": 1.0, "cm": 0.01, "mm": 0.001}
        size = sizes[system["EEGCoordinateUnits"]]
        landmarks = {name.lower(): each for name, each in system.get("AnatomicalLandmarkCoordinates", {}).items()}
        frame = system["EEGCoordinateSystem"]
        points = points * size
        known = {}
        if {"nas", "lpa", "rpa"} <= set(landmarks) and system.get("AnatomicalLandmarkCoordinateSystem", frame) == frame:
            size = sizes[system.get("AnatomicalLandmarkCoordinateUnits", system["EEGCoordinateUnits"])]
            known = {name.replace("nas", "nasion"): size * np.array(landmarks[name]) for name in ("nas", "lpa", "rpa")}
        elif frame in ("CTF", "EEGLAB", "EEGLAB-HJ", "4DBti", "KitYokogawa"):
            # In these, x points to the nose and y to the left.
            points = points[:, [1, 0, 2]] * [-1, 1, 1]
        elif frame not in ("CapTrak", "ElektaNeuromag", "NeuromagElektaMEGIN"):
            raise InputError(f'{table_path.name} is in the system "{frame}" and has no landmarks. {_MONTAGE_FIX}')
        positions = dict(zip(table["name"][placed], points[placed], strict=True))
        return mne.channels.make_dig_montage(positions, **known, coord_frame="unknown" if known else "head")


def _apply_montage(info: mne.Info, montage: mne.channels.DigMontage) -> None:
    spelt = name_channels(info.ch_names)
    own = {name: find_channel(spelt, name) for name in montage.ch_names}
    montage.ch_names = [own[name] or name for name in montage.ch_names]
    info.set_montage(montage, on_missing="ignore", verbose="error")


def _landmarks(points: Sequence[dict] | None) -> FloatArray | None:
    found = {each["ident"]: each["r"] for each in points or () if each["kind"] == FIFF.FIFFV_POINT_CARDINAL}
    if not all(each in found and is_placed(found[each]) for each in _LANDMARKS):
        return None
    return np.array([found[each] for each in _LANDMARKS], dtype=float)


def has_landmarks(info: mne.Info) -> bool:
    """Whether the nasion and both ears were digitised."""
    return _landmarks(info["dig"]) is not None


def coregister(study: Study, recording: Recording, info: mne.Info) -> FloatArray:
    """The (4, 4) transform from head to MRI coordinates, in metres."""
    if path := find_trans(study, recording):
        with reading(path, "sources.trans"):
            trans = mne.read_trans(path, verbose="error")
        if {trans["from"], trans["to"]} != {FIFF.FIFFV_COORD_HEAD, FIFF.FIFFV_COORD_MRI}:
            raise InputError(f"{path} is no coregistration of head and MRI. Correct sources.trans")
        return trans["trans"] if trans["from"] == FIFF.FIFFV_COORD_HEAD else np.linalg.inv(trans["trans"])
    own = _landmarks(info["dig"])
    if own is None:
        return mne.read_trans(FSAVERAGE / "fsaverage-trans.fif", verbose="error")["trans"]
    template = _landmarks(mne.io.read_fiducials(FSAVERAGE / "fsaverage-fiducials.fif", verbose="error")[0])
    assert template is not None
    return _fit_rigid(own, template)


def _fit_rigid(points: FloatArray, targets: FloatArray) -> FloatArray:
    from scipy.spatial.transform import Rotation

    centre, target = points.mean(axis=0), targets.mean(axis=0)
    trans = np.eye(4)
    trans[:3, :3] = Rotation.align_vectors(targets - target, points - centre)[0].as_matrix()
    trans[:3, 3] = target - trans[:3, :3] @ centre
    return trans
