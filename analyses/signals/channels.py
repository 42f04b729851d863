"""Channel names, types and units."""

import re
from collections.abc import Sequence
from functools import lru_cache

from entrainlab.analyses.study.recording import Header

#: For each type of brain channel, the unit of results and its size in SI units.
UNITS = {"eeg": ("µV", 1e-6), "mag": ("fT", 1e-15), "grad": ("fT/cm", 1e-13)}
#: Other channels that hold a voltage, such as a mastoid or a headband's auxiliary input, count as EEG.
_AS_EEG = ("misc", "eog", "emg", "ecg", "seeg", "ecog", "dbs", "bio")


@lru_cache(maxsize=8192)
def fold_channel(name: str) -> str:
    """The spelling under which ``MEG 0111`` is ``MEG0111`` and ``FP1`` is ``Fp1``."""
    return re.sub(r"[\s_]|\.+$", "", name).casefold()


def find_channel(header: Header, name: str) -> str | None:
    """The recording's own spelling of a channel name."""
    if name in header.channels:
        return name
    wanted = fold_channel(name)
    matches = [each for each in header.channels if fold_channel(each) == wanted]
    # CTF appends the system's number to a name, and EDF often puts the type before it.
    matches = matches or [each for each in header.channels if fold_channel(re.sub(r"^EEG |-\d+$", "", each)) == wanted]
    return matches[0] if len(matches) == 1 else None


def channels_of_type(header: Header, kind: str) -> list[str]:
    return [name for name, each in zip(header.channels, header.types, strict=True) if each == kind]


def select_channels(header: Header, wanted: Sequence[str]) -> tuple[list[str], list[str]]:
    """The channels that names or types select, and the names or types that select none."""
    found, absent = [], []
    for name in wanted:
        match = find_channel(header, name)
        channels = [match] if match else channels_of_type(header, name.lower()) if name.lower() in UNITS else []
        found.extend(channels)
        if not channels:
            absent.append(name)
    return list(dict.fromkeys(found)), absent


def channel_kind(header: Header, name: str) -> str:
    """The key of `UNITS` for a channel, or its type where it has no unit here."""
    kind = header.types[header.channels.index(name)]
    return "eeg" if kind in _AS_EEG else kind
