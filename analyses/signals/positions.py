"""Where channels are on the head."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.signals.channels import fold_channel
from entrainlab.analyses.signals.readers import Reader

_WITHOUT_POSITIONS = (".bdf", ".edf", ".csv", ".tsv", ".txt")


def is_placed(location: FloatArray) -> bool:
    """Whether a location of MNE's holds a position: formats write none as NaN or as zeros."""
    return bool(np.isfinite(location[:3]).all() and location[:3].any())


def name_montage(name: str) -> str | None:
    """The installed MNE's name for one of its montages; it has renamed ``standard_`` to ``colin27_``."""
    from mne.channels import get_builtin_montages

    known = {each.casefold(): each for each in get_builtin_montages()}
    return known.get(name.casefold()) or known.get(name.casefold().replace("standard_", "colin27_"))


@cache
def _standard_positions() -> dict[str, FloatArray]:
    import mne

    montage = mne.channels.make_standard_montage(name_montage("standard_1005"))
    to_head = mne.channels.compute_native_head_t(montage, verbose="error")
    points = montage.get_positions()["ch_pos"]
    return {fold_channel(name): mne.transforms.apply_trans(to_head, point) for name, point in points.items()}


def locate_channels(reader: Reader) -> dict[str, FloatArray]:
    """Head coordinates in mm: the file's, else the 10-05 position of the name. Channels with neither are absent."""
    from mne.transforms import apply_trans

    header, standard = reader.header, _standard_positions()
    names = {name: fold_channel(name.removeprefix("EEG ")) for name in header.channels}
    found = {name: standard[folded] for name, folded in names.items() if folded in standard}
    if reader.path.suffix.lower() not in _WITHOUT_POSITIONS:
        info = reader.raw().info
        for name, kind, channel in zip(header.channels, header.types, info["chs"], strict=True):
            if is_placed(channel["loc"]):
                in_device = kind in ("mag", "grad") and info["dev_head_t"] is not None
                found[name] = apply_trans(info["dev_head_t"], channel["loc"][:3]) if in_device else channel["loc"][:3]
    return {name: 1000 * point for name, point in found.items()}


def stack_positions(located: Mapping[str, FloatArray], names: Sequence[str]) -> FloatArray | None:
    """(names, 3), with NaN for a channel that has no position; None if none has."""
    if not any(name in located for name in names):
        return None
    return np.array([located.get(name, np.full(3, np.nan)) for name in names])
