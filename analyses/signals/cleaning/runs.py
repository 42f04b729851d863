"""The steps that take one recording at a time."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import mne
import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.signals.cleaning import maxwell
from entrainlab.analyses.signals.cleaning.artefacts import Removal
from entrainlab.analyses.signals.cleaning.bad_channels import MEG, find_outliers, list_good
from entrainlab.analyses.signals.cleaning.resampling import resample_raw
from entrainlab.analyses.study.model import Study


@dataclass
class Recipe:
    """The spatial cleaning that a session's recordings share."""

    bads: list[str] = field(default_factory=list)
    #: The head's centre in m, and the device-to-head transform to which all runs are brought.
    origin: tuple[float, ...] = ()
    destination: FloatArray | None = None
    removals: list[Removal] = field(default_factory=list)


@contextmanager
def quietly() -> Iterator[None]:
    """Silence MNE, and turn its refusal of a recording into an `InputError`."""
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.simplefilter("ignore")
        try:
            yield
        except InputError:
            raise
        except (ValueError, RuntimeError) as error:
            cause = " ".join(str(error).split()).rstrip(".")
            raise InputError(f"it cannot be cleaned. MNE says: {cause}. Check the file and [cleaning]") from error


def uses_maxwell(study: Study, info: mne.Info) -> bool:
    return bool(study.cleaning.maxwell and set(MEG) & set(info.get_channel_types()))


def mark_bad(raw: mne.io.BaseRaw, names: Sequence[str]) -> None:
    """Add to a loaded recording's bad channels, and blank those with NaN, which would spread to others."""
    raw.info["bads"] = [name for name in raw.ch_names if name in names or name in raw.info["bads"]]
    for name in raw.info["bads"]:
        pick = raw.ch_names.index(name)
        if not np.isfinite(raw.get_data([pick])).all():
            raw[pick, :] = 0.0


def detect_bad(
    raw: mne.io.BaseRaw, study: Study, origin: Sequence[float], positions: FloatArray | None, spared: Sequence[str]
) -> dict[str, str]:
    """Noisy and flat channels that are not yet marked bad, with the cause."""
    by_field = uses_maxwell(study, raw.info)
    found = maxwell.find_inconsistent(raw, study, origin, positions) if by_field else {}
    for kind in ("eeg",) if by_field else ("eeg", *MEG):
        channels = [name for name in list_good(raw.info, (kind,)) if name not in spared]
        found |= find_outliers(raw, channels, kind == "eeg")
    return found


def rebuild(raw: mne.io.BaseRaw, study: Study, recipe: Recipe, positions: FloatArray | None) -> mne.io.BaseRaw:
    """A loaded recording after SSS, interpolation and resampling, as far as they are asked for."""
    mark_bad(raw, recipe.bads)
    if uses_maxwell(study, raw.info):
        if study.cleaning.movement:
            maxwell.silence_coils(raw)
        raw = maxwell.separate(raw, study, recipe.origin, positions, recipe.destination)
    if study.cleaning.interpolate:
        interpolate(raw, raw.info["bads"], recipe.origin)
    return resample_raw(raw, study.cleaning.resample) if study.cleaning.resample else raw


def interpolate(raw: mne.io.BaseRaw, names: Sequence[str], origin: Sequence[float]) -> None:
    """Rebuild those of the bad channels ``names`` that are MEG or EEG."""
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    wanted = [name for name in names if types[name] in (*MEG, "eeg")]
    if not wanted:
        return
    if any(types[name] == "eeg" for name in wanted):
        origin = _place_electrodes(raw)
    others = [name for name in raw.info["bads"] if name not in wanted]
    raw.interpolate_bads(origin=tuple(origin), exclude=others)
    raw.info["bads"] = others


def list_unplaced(info: mne.Info) -> list[str]:
    """EEG channels that have no position in the file."""
    places = {info.ch_names[pick]: info["chs"][pick]["loc"][:3] for pick in mne.pick_types(info, eeg=True, exclude=())}
    return [name for name, place in places.items() if not np.isfinite(place).all() or not place.any()]


def require_places(info: mne.Info) -> "mne.channels.DigMontage | None":
    """The standard positions, where the file's own are incomplete and the channels have standard names."""
    if not list_unplaced(info):
        return None
    names = mne.channels.get_builtin_montages()
    montage = mne.channels.make_standard_montage("colin27_1005" if "colin27_1005" in names else "standard_1005")
    known = {name.casefold() for name in montage.ch_names}
    electrodes = [info.ch_names[pick] for pick in mne.pick_types(info, eeg=True, exclude=())]
    if unknown := [name for name in electrodes if name.casefold() not in known]:
        raise InputError(
            f"electrode positions are incomplete, and {listed(unknown, most=4)} have no 10-05 name. "
            "Store the positions in the file, or remove cleaning.interpolate"
        )
    return montage


def _place_electrodes(raw: mne.io.BaseRaw) -> tuple[float, ...]:
    """Give every electrode a position, and return the centre of the sphere through them."""
    if montage := require_places(raw.info):
        placed = mne.create_info(raw.ch_names, raw.info["sfreq"], raw.get_channel_types())
        placed.set_montage(montage, match_case=False)
        for pick in mne.pick_types(raw.info, eeg=True, exclude=()):
            raw.info["chs"][pick]["loc"][:3] = placed["chs"][pick]["loc"][:3]
    points = np.array([raw.info["chs"][pick]["loc"][:3] for pick in mne.pick_types(raw.info, eeg=True, exclude=())])
    fit = np.linalg.lstsq(np.column_stack([2 * points, np.ones(len(points))]), (points**2).sum(axis=1))[0]
    return tuple(fit[:3].tolist())
