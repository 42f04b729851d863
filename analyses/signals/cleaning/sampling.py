"""The filtered copy of a session on which artefacts are learnt."""

from collections.abc import Sequence

import numpy as np

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.signals.channels import channels_of_type, find_channel
from entrainlab.analyses.signals.cleaning.artefacts import Sample
from entrainlab.analyses.signals.cleaning.evidence import RATE
from entrainlab.analyses.signals.cleaning.resampling import filter_band, reach_rate, resample_signal
from entrainlab.analyses.signals.readers import Reader
from entrainlab.analyses.study.cleaning_settings import Cleaning
from entrainlab.analyses.study.recording import Events, Header

#: Kinds of event beyond the most frequent few are too rare to pass for an artefact.
_MOST_KINDS = 8
_SHORTEST = 10.0


def find_witnesses(header: Header, settings: Cleaning, kind: str) -> list[str]:
    """A recording's ``eog`` or ``ecg`` channels: those that the study names, or else those of that type."""
    named = settings.eog if kind == "eog" else [settings.ecg] if settings.ecg else []
    found = [find_channel(header, name) for name in named] if named else channels_of_type(header, kind)
    return [name for name in found if name]


def take_sample(
    runs: Sequence[tuple[Reader, Events]], channels: list[str], settings: Cleaning, unusable: Sequence[str]
) -> Sample:
    """``channels``, the EOG and the ECG of all runs, without the stretches that are annotated as bad."""
    header = runs[0][0].header
    eog, ecg = (
        [name for name in find_witnesses(header, settings, kind) if name not in unusable] for kind in ("eog", "ecg")
    )
    names, parts = [*channels, *eog, *ecg[:1]], list[FloatArray]()
    stimuli: dict[object, list[int]] = {}
    for reader, events in runs:
        data, rate = _read_band(reader, names), reach_rate(reader.header.sfreq, RATE)
        good = np.ones(data.shape[1], bool)
        for onset, duration in events.bad_spans:
            good[max(0, int(onset * rate)) : max(0, int((onset + duration) * rate) + 1)] = False
        places = sum(part.shape[1] for part in parts) + np.cumsum(good) - 1
        for event in events.items:
            if 0 <= (index := round(event.onset * rate)) < len(good) and good[index]:
                stimuli.setdefault((event.code, event.label), []).append(places[index])
        parts.append(data[:, good])
    data = np.concatenate(parts, axis=1)
    if data.shape[1] < _SHORTEST * RATE:
        raise InputError(f"its session has under {_SHORTEST:g} s of good data, too little for cleaning.artefacts")
    return Sample(
        data[: len(channels)],
        channels,
        [header.types[header.channels.index(name)] for name in channels],
        dict(zip(eog, data[len(channels) :], strict=False)),
        data[-1] if ecg else None,
        _group_stimuli(list(stimuli.values())),
    )


def _read_band(reader: Reader, names: Sequence[str]) -> FloatArray:
    """(names, samples) from 1 to 40 Hz; a channel that this run lacks is silent."""
    header, rows = reader.header, []
    for name in names:
        signal = np.zeros(header.n_samples)
        if name in header.channels:
            signal = reader.read([header.channels.index(name)], 0, header.n_samples)[0]
        rows.append(resample_signal(signal, header.sfreq, RATE))
    return filter_band(np.array(rows), RATE, 1.0, 40.0)


def _group_stimuli(kinds: list[list[int]]) -> list[IntArray]:
    """The frequent kinds of event, and all events as one kind, since every sound may have its own code."""
    groups = [np.unique(each) for each in sorted(kinds, key=len, reverse=True)[:_MOST_KINDS]]
    return [*groups, np.unique(np.concatenate(kinds))] if len(kinds) > 1 else groups
