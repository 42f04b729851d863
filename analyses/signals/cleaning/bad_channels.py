"""Finding channels that show their own noise, or nothing, in place of the head."""

import mne
import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.signals.cleaning.resampling import filter_band

MEG = ("mag", "grad")
#: With fewer channels of a type, none can be told from the rest.
FEWEST_TO_COMPARE = 8
_WINDOW = 5.0
_SHARE_OF_WINDOWS = 0.2
_LOUDER, _QUIETER, _ALIKE = 3.0, 0.01, 0.6


def list_good(info: mne.Info, kinds: tuple[str, ...]) -> list[str]:
    types = zip(info.ch_names, info.get_channel_types(), strict=True)
    return [name for name, kind in types if kind in kinds and name not in info["bads"]]


def find_broken(raw: mne.io.BaseRaw) -> tuple[dict[str, str], list[str]]:
    """Channels that no step can use, with the cause, and constant EEG channels, which may be the reference."""
    broken, constant = {}, []
    for pick, (name, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
        values = raw.get_data([pick])[0]
        if not np.isfinite(values).all():
            broken[name] = "holds NaN samples"
        elif kind in MEG and not np.ptp(values):
            broken[name] = "is flat"
        elif kind == "eeg" and not np.ptp(values):
            constant.append(name)
    return broken, constant


def find_outliers(raw: mne.io.BaseRaw, channels: list[str], eeg: bool) -> dict[str, str]:
    """Channels of one type that are noisy or nearly flat in a fifth of the 5 s windows, with the cause."""
    if len(channels) < FEWEST_TO_COMPARE:
        return {}
    sfreq, picks = raw.info["sfreq"], [raw.ch_names.index(name) for name in channels]
    edges = np.linspace(0, raw.n_times, max(1, int(raw.n_times / sfreq / _WINDOW)) + 1).astype(int)
    windows = (raw.get_data(picks, edges[index], edges[index + 1]) for index in range(len(edges) - 1))
    shares = np.mean([_judge_window(filter_band(each, sfreq, 1.0, 40.0), eeg) for each in windows], axis=0)
    return {
        name: cause
        for cause, share in zip(("is noisy", "is nearly flat"), shares, strict=True)
        for name, each in zip(channels, share, strict=True)
        if each >= _SHARE_OF_WINDOWS
    }


def _judge_window(data: FloatArray, eeg: bool) -> FloatArray:
    """(noisy or flat, channels). What comes from the head or the eyes is shared with some other channel."""
    spread = data.std(axis=1)
    flat = spread < _QUIETER * np.median(spread)
    if eeg:
        data = data - np.median(data, axis=0)
        spread = data.std(axis=1)
    unit = (data - data.mean(axis=1, keepdims=True)) / np.where(spread > 0, spread, 1.0)[:, None]
    likeness = np.abs(unit @ unit.T) / data.shape[1]
    np.fill_diagonal(likeness, 0.0)
    return np.array([(spread > _LOUDER * np.median(spread)) & (likeness.max(axis=1) < _ALIKE), flat], float)
