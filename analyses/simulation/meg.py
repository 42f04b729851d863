"""Simulated Neuromag recordings of the template cortex.

Signals are (channels, samples) in MNE's units: T, T/m and V. Sources are in nAm, and places on the cortex in
MNI305 mm. Fields are those of a spherical conductor, so an analysis with a realistic head does not share the
simulation's model. `meg_bids` writes the recordings.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Literal

import mne
import numpy as np
from scipy.spatial.transform import Rotation

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.cortex import load_cortex
from entrainlab.analyses.simulation import noise

Sensors = Literal["all", "mag", "grad"]

#: The left and right auditory cortex, on the upper face of the temporal lobe.
AUDITORY = ((-48.0, -22.0, 7.0), (50.0, -18.0, 7.0))
EOG, ECG = "EOG 061", "ECG 063"
#: Centre of the conducting sphere, and a typical place of the head's origin in the helmet, in metres.
ORIGIN, _SEATED = np.array([0.0, 0.012, 0.045]), np.array([0.0, -0.005, -0.045])
#: Half the baseline of a planar gradiometer, in metres.
_HALF_BASELINE = 0.0084
#: White noise of a magnetometer in T/√Hz, and of a gradiometer in T/m/√Hz.
_MAG_NOISE, _GRAD_NOISE = 3e-15, 3e-13
_BACKGROUND_DIPOLES = 80
_FSAVERAGE = Path(mne.__file__).parent / "data" / "fsaverage"


@dataclass(frozen=True, eq=False)
class Head:
    """The template head at one place in the helmet. ``info`` holds the MEG channels only."""

    info: mne.Info

    @cached_property
    def is_gradiometer(self) -> np.ndarray:
        return np.array(self.info.get_channel_types()) == "grad"

    def dipole_fields(self, positions: FloatArray, moments: FloatArray) -> FloatArray:
        """(channels, dipoles) for ``positions`` (head frame, m) and ``moments`` (nAm), both (dipoles, 3)."""
        places = np.array([channel["loc"] for channel in self.info["chs"]])
        device = self.info["dev_head_t"]
        centres = mne.transforms.apply_trans(device, places[:, :3]) - ORIGIN
        across, normals = (mne.transforms.apply_trans(device, places[:, at : at + 3], move=False) for at in (3, 9))
        fields = _sphere_fields(centres, normals, positions - ORIGIN, moments)
        planar = self.is_gradiometer
        step = _HALF_BASELINE * across[planar]
        ends = [
            _sphere_fields(centres[planar] + s, normals[planar], positions - ORIGIN, moments) for s in (step, -step)
        ]
        fields[planar] = (ends[0] - ends[1]) / (2 * _HALF_BASELINE)
        return fields

    def patch_fields(self, centres: Sequence[Sequence[float]], radius: float = 8.0) -> FloatArray:
        """(channels, patches) for 1 nAm spread over the cortex within ``radius`` mm of each centre.

        A patch is the bank of the fold that its nearest vertex lies on, so that opposite banks do not cancel.
        """
        cortex, fields = load_cortex(), []
        for centre in centres:
            distances = np.linalg.norm(cortex.positions - centre, axis=1)
            nearest = distances.argmin()
            inside = (distances <= max(radius, distances[nearest])) & (cortex.normals @ cortex.normals[nearest] > 0.5)
            moments = _to_head(cortex.normals[inside], move=False)
            moments /= np.linalg.norm(moments.sum(axis=0))
            fields.append(self.dipole_fields(_to_head(cortex.positions[inside] / 1000), moments).sum(axis=1))
        return np.column_stack(fields)


def place_head(rng: np.random.Generator, sfreq: float, sensors: Sensors | Sequence[str] = "all") -> Head:
    """A participant's head, within a few mm and degrees of the usual place. ``sensors`` is a type or channel names."""
    info = _read_sensors(sfreq, sensors if isinstance(sensors, str) else tuple(sensors)).copy()
    info["dev_head_t"] = mne.transforms.Transform("meg", "head", np.linalg.inv(_shift(np.eye(4), _SEATED)))
    return move_head(rng, Head(info), millimetres=3, degrees=3)


def move_head(rng: np.random.Generator, head: Head, millimetres: float = 1.5, degrees: float = 1.0) -> Head:
    """The same head in a later run. The two sizes are standard deviations along and around each axis."""
    movement: FloatArray = np.eye(4)
    movement[:3, :3] = Rotation.from_rotvec(np.clip(rng.normal(size=3), -2, 2) * degrees, degrees=True).as_matrix()
    movement = _shift(movement, np.clip(rng.normal(size=3), -2, 2) * millimetres / 1000)
    info = head.info.copy()
    info["dev_head_t"] = mne.transforms.Transform("meg", "head", movement @ info["dev_head_t"]["trans"])
    return Head(info)


def make_sensor_noise(rng: np.random.Generator, head: Head, samples: int) -> FloatArray:
    """White noise of 3 fT/√Hz or 3 fT/cm/√Hz, which is all that an empty room holds."""
    signals = rng.standard_normal((len(head.is_gradiometer), samples), dtype=np.float32)
    sd = np.where(head.is_gradiometer, _GRAD_NOISE, _MAG_NOISE) * np.sqrt(head.info["sfreq"] / 2)
    signals *= sd[:, None].astype(np.float32)
    return signals


def make_brain_noise(rng: np.random.Generator, head: Head, samples: int, density: float = 2.0) -> FloatArray:
    """The field of 80 dipoles at random places on the cortex, each with 1/f noise of ``density`` nAm/√Hz at 1 Hz.

    The default gives about 100 fT/√Hz at 1 Hz on a magnetometer.
    """
    cortex = load_cortex()
    chosen = rng.choice(len(cortex.positions), _BACKGROUND_DIPOLES, replace=False)
    fields = head.dipole_fields(_to_head(cortex.positions[chosen] / 1000), _to_head(cortex.normals[chosen], move=False))
    return fields.astype(np.float32) @ noise.make_background(rng, (len(chosen), samples), head.info["sfreq"], density)


def add_artefacts(rng: np.random.Generator, head: Head, signals: FloatArray, blinks: float = 12.0) -> FloatArray:
    """Add a heartbeat and ``blinks`` a minute in place. Returns the EOG and the ECG, (2, samples) in V."""
    sfreq, samples = head.info["sfreq"], signals.shape[1]
    courses = np.zeros((2, samples))
    noise.add_blinks(rng, courses[:1], sfreq, np.ones(1), blinks)
    courses[1] = _make_heartbeat(rng, samples, sfreq)
    eyes = head.dipole_fields(np.array([[-0.03, 0.07, 0.0], [0.03, 0.07, 0.0]]), np.tile([0.0, 0, 150], (2, 1)))
    # A dipole at the base of the head stands in for the heart: its field is as smooth, and about 1 pT.
    heart = head.dipole_fields(np.array([[-0.01, 0.0, 0.02]]), np.array([[300.0, 400, 0]]))
    signals += np.column_stack([eyes.sum(axis=1), heart]).astype(signals.dtype) @ courses.astype(signals.dtype)
    return courses * [[250e-6], [1e-3]] + rng.normal(0, 5e-6, courses.shape)


def record(
    rng: np.random.Generator, head: Head, fields: FloatArray, sources: FloatArray, brain: float = 2.0
) -> mne.io.RawArray:
    """``fields`` (channels, sources) times ``sources`` (sources, samples), in noise and with EOG and ECG.

    ``brain`` is the background's density, as in `make_brain_noise`.
    """
    signals = make_sensor_noise(rng, head, sources.shape[1])
    signals += make_brain_noise(rng, head, sources.shape[1], brain)
    electrodes = add_artefacts(rng, head, signals)
    signals += fields.astype(np.float32) @ sources.astype(np.float32)
    return make_raw(head, signals, electrodes)


def record_empty_room(rng: np.random.Generator, head: Head, seconds: float = 20.0) -> mne.io.RawArray:
    """The same sensors with nobody in the helmet, and so with no head position or digitised points."""
    raw = make_raw(head, make_sensor_noise(rng, head, round(seconds * head.info["sfreq"])))
    raw.set_montage(None)
    raw.info["dev_head_t"] = None
    return raw


def make_raw(head: Head, signals: FloatArray, electrodes: FloatArray | None = None) -> mne.io.RawArray:
    """MEG ``signals``, followed by the EOG and ECG of `add_artefacts` if given."""
    raw = mne.io.RawArray(signals, head.info, copy="auto", verbose="error")
    if electrodes is not None:
        extra = mne.create_info([EOG, ECG], head.info["sfreq"], ["eog", "ecg"])
        raw.add_channels([mne.io.RawArray(electrodes, extra, verbose="error")], force_update_info=True)
    return raw


def _make_heartbeat(rng: np.random.Generator, samples: int, sfreq: float) -> FloatArray:
    """(samples,) with R peaks of height 1, at 60 to 80 beats a minute."""
    period = 60 / rng.uniform(60, 80)
    beats = np.cumsum(period * rng.lognormal(0, 0.06, int(1.5 * samples / sfreq / period) + 2)) * sfreq
    pulses = np.zeros(samples)
    pulses[beats[beats < samples].astype(int)] = 1
    time = np.arange(-round(0.4 * sfreq), round(0.4 * sfreq) + 1) / sfreq
    waves = ((0.1, -0.16, 0.025), (1.0, 0.0, 0.012), (-0.25, 0.035, 0.012), (0.2, 0.25, 0.045))
    beat = np.sum([height * np.exp(-0.5 * ((time - at) / width) ** 2) for height, at, width in waves], axis=0)
    return np.convolve(pulses, beat)[len(time) // 2 :][:samples]


def _sphere_fields(points: FloatArray, normals: FloatArray, positions: FloatArray, moments: FloatArray) -> FloatArray:
    """Sarvas (1987), equation 25: the field along ``normals`` in T, (points, dipoles), around the origin."""
    radius = np.linalg.norm(points, axis=1)[:, None]
    distance = np.linalg.norm(points[:, None] - positions, axis=2)
    along = (radius**2 - points @ positions.T) / distance
    f = distance**2 * (radius + along)
    slope = (distance**2 / radius + along + 2 * distance + 2 * radius) * np.sum(points * normals, axis=1)[:, None]
    slope -= (distance + 2 * radius + along) * (normals @ positions.T)
    turning = np.cross(moments * 1e-9, positions).T
    return 1e-7 * (f * (normals @ turning) - (points @ turning) * slope) / f**2


def _shift(transform: FloatArray, by: FloatArray) -> FloatArray:
    transform[:3, 3] += by
    return transform


@cache
def _read_mri_to_head() -> mne.transforms.Transform:
    return mne.transforms.invert_transform(mne.read_trans(_FSAVERAGE / "fsaverage-trans.fif", verbose="error"))


def _to_head(points: FloatArray, move: bool = True) -> FloatArray:
    return mne.transforms.apply_trans(_read_mri_to_head(), points, move=move)


@cache
def _read_sensors(sfreq: float, sensors: str | tuple[str, ...]) -> mne.Info:
    """The chosen channels, with the template's fiducials and points on its scalp."""
    system = mne.channels.read_meg_canonical_info("neuromag")
    kinds = dict(zip(system.ch_names, system.get_channel_types(), strict=True))
    names = [name for name in kinds if sensors in ("all", kinds[name])] if isinstance(sensors, str) else list(sensors)
    info = mne.create_info(names, sfreq, [kinds[name] for name in names])
    for channel in info["chs"]:
        known = system["chs"][system.ch_names.index(channel["ch_name"])]
        channel.update(loc=known["loc"], coil_type=known["coil_type"])
    fiducials, _ = mne.io.read_fiducials(_FSAVERAGE / "fsaverage-fiducials.fif", verbose="error")
    lpa, nasion, rpa = _to_head(np.array([each["r"] for each in sorted(fiducials, key=lambda each: each["ident"])]))
    scalp = _to_head(mne.read_bem_surfaces(_FSAVERAGE / "fsaverage-head.fif", verbose="error")[0]["rr"])
    scalp = scalp[scalp[:, 2] > 0.01]
    shape = scalp[:: len(scalp) // 80]
    info.set_montage(mne.channels.make_dig_montage(nasion=nasion, lpa=lpa, rpa=rpa, hsp=shape, coord_frame="head"))
    info["line_freq"] = 50.0
    return info
