"""The sensors that source regions are made from, and their rejection limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.pipelines.core.inventory import Entry
from entrainlab.analyses.signals.channels import UNITS, channel_kind
from entrainlab.analyses.signals.filters import Filter
from entrainlab.analyses.signals.readers import Reader
from entrainlab.analyses.signals.stream import Mixture, Stream
from entrainlab.analyses.study.model import Preprocessing
from entrainlab.analyses.study.recording import Header
from entrainlab.analyses.study.source_settings import Sources


@dataclass(frozen=True, eq=False)
class SensorRun:
    """A recording's channels that are good in all runs of its session, in the same order in each."""

    entry: Entry
    reader: Reader
    band: Filter
    #: For the inverse operator.
    sensors: tuple[str, ...]
    #: For the dipole montage.
    electrodes: tuple[str, ...]

    def by_kind(self, channels: Sequence[str]) -> dict[str, list[str]]:
        kinds: dict[str, list[str]] = {}
        for name in channels:
            kinds.setdefault(channel_kind(self.entry.header, name), []).append(name)
        return kinds

    def stream(self, channels: Sequence[str]) -> Stream:
        """The one mixture ``sensors``: filtered, in SI units, and with EEG referred to its average."""
        is_eeg = np.array([channel_kind(self.entry.header, name) == "eeg" for name in channels], dtype=float)
        weights = np.eye(len(channels)) - np.outer(is_eeg, is_eeg) / max(is_eeg.sum(), 1)
        return Stream(self.reader, {"sensors": Mixture(weights, tuple(channels), tuple(channels), "SI")}, self.band)


def choose_sensor_types(settings: Sources, header: Header) -> list[str]:
    """The channel types of ``sources.sensors``, which the recording may lack."""
    meg: list[str] = [kind for kind in ("mag", "grad") if kind in header.types]
    if not settings.sensors:
        return meg or ["eeg"]
    kinds = [kind for each in settings.sensors for kind in ((meg or ["mag"]) if each == "meg" else [each])]
    return list(dict.fromkeys(kinds))


def list_sensors(settings: Sources, header: Header) -> list[str]:
    kinds = choose_sensor_types(settings, header)
    return [name for name, kind in zip(header.channels, header.types, strict=True) if kind in kinds]


def reject_limit(settings: Preprocessing, kind: str) -> float | None:
    """The peak-to-peak limit for a type of channel, in its unit of `UNITS`."""
    if isinstance(settings.reject, dict):
        return {str(key): limit for key, limit in settings.reject.items()}.get(kind)
    return settings.reject if kind in UNITS else None


def list_limits(settings: Preprocessing, header: Header, channels: Sequence[str]) -> FloatArray:
    """Each channel's peak-to-peak limit in SI units; infinite where it has none."""
    kinds = [channel_kind(header, name) for name in channels]
    return np.array([(reject_limit(settings, kind) or np.inf) * UNITS[kind][1] for kind in kinds])
