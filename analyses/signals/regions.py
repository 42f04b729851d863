"""A session's regions: which channels are usable, and how they are referenced and combined."""

from collections.abc import Mapping, Sequence

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.signals.channels import UNITS, channel_kind, channels_of_type, select_channels
from entrainlab.analyses.signals.positions import stack_positions
from entrainlab.analyses.signals.readers import Reader
from entrainlab.analyses.signals.stream import BLOCK_VALUES, Mixture
from entrainlab.analyses.study.model import Preprocessing
from entrainlab.analyses.study.recording import Header


def is_average(settings: Preprocessing) -> bool:
    return [name.lower() for name in settings.reference or ()] == ["average"]


def reference_channels(header: Header, settings: Preprocessing) -> list[str]:
    """The channels whose mean is the EEG reference, bad ones included."""
    if is_average(settings):
        return channels_of_type(header, "eeg")
    found, absent = select_channels(header, settings.reference or ())
    if absent:
        raise InputError(f"it has no reference channel {listed(absent)} (preprocessing.reference)")
    return found


def find_bad_channels(reader: Reader, channels: Sequence[str], listed_bad: Sequence[str]) -> dict[str, str]:
    """Those of ``channels`` that cannot be used, each with the reason."""
    header = reader.header
    bad = dict.fromkeys(header.bads, "is marked bad")
    bad |= dict.fromkeys(select_channels(header, listed_bad)[0], "is in preprocessing.bad_channels")
    bad = {name: bad[name] for name in channels if name in bad}
    open_picks = [header.channels.index(name) for name in channels if name not in bad]
    first: dict[int, float] = {}
    varied: set[int] = set()
    start, step = 0, 1024
    while open_picks and start < header.n_samples:
        stop = min(header.n_samples, start + step)
        for pick, values in zip(open_picks, reader.read(open_picks, start, stop), strict=True):
            if not np.isfinite(values).all():
                bad[header.channels[pick]] = "holds NaN samples"
            elif pick not in varied and (values != first.setdefault(pick, values[0])).any():
                varied.add(pick)
        # In a format that cannot hold NaN, a channel is settled as soon as it moves.
        settled = () if reader.can_hold_nan else varied
        open_picks = [pick for pick in open_picks if pick not in settled and header.channels[pick] not in bad]
        start, step = stop, max(1024, BLOCK_VALUES // max(1, len(open_picks)))
    return bad | {header.channels[pick]: FLAT for pick in open_picks if pick not in varied}


FLAT = "is flat"


def usable_reference(header: Header, settings: Preprocessing, bad: Mapping[str, str]) -> list[str]:
    """The reference's channels. A named one is never dropped, since that would change every amplitude."""
    channels = reference_channels(header, settings)
    if is_average(settings):
        return [name for name in channels if name not in bad]
    for name in channels:
        # The channel that a recording is already referred to is flat by definition.
        if bad.get(name, FLAT) != FLAT:
            raise InputError(f"its reference channel {name} {bad[name]}. Choose another preprocessing.reference")
    return channels


def mix_channels(
    header: Header,
    channels: Sequence[str],
    reference: Sequence[str],
    average: bool,
    located: Mapping[str, FloatArray] | None = None,
) -> Mixture:
    """Channels of one kind in their unit, minus the mean of ``reference`` if they are EEG.

    ``located`` is the result of `locate_channels`.
    """
    kinds = sorted({channel_kind(header, name) for name in channels})
    if len(kinds) != 1 or kinds[0] not in UNITS:
        raise InputError(f"its channels must all be eeg, mag or grad, but they are {listed(kinds)}")
    unit, size = UNITS[kinds[0]]
    reference = reference if kinds == ["eeg"] else ()
    used = list(dict.fromkeys([*channels, *reference]))
    weights = np.eye(len(channels), len(used))
    for name in reference:
        weights[:, used.index(name)] -= 1 / len(reference)
    names = list(channels)
    if average:
        weights, names = weights.mean(axis=0, keepdims=True), ["mean"]
    alive = np.abs(weights).max(axis=1) > 1e-12
    if not alive.any():
        raise InputError("it is its own reference, so nothing is left. Change its channels or the reference")
    names = np.array(names)[alive].tolist()
    space, positions = ("", None) if average else ("scalp", stack_positions(located or {}, names))
    return Mixture(weights[alive] / size, tuple(used), tuple(names), unit, space, positions)
