"""Opening a session's recordings as streams of regions, with the same channels in every run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import listed
from entrainlab.analyses.pipelines.core.cleaning import open_cleaned
from entrainlab.analyses.pipelines.core.excluding import excluding
from entrainlab.analyses.pipelines.core.inventory import Entry
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.core.sensors import SensorRun, list_sensors, reject_limit
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.signals.channels import (
    UNITS,
    channel_kind,
    channels_of_type,
    fold_channel,
    select_channels,
)
from entrainlab.analyses.signals.filters import design_filter
from entrainlab.analyses.signals.positions import locate_channels
from entrainlab.analyses.signals.readers import Reader
from entrainlab.analyses.signals.regions import (
    find_bad_channels,
    is_average,
    mix_channels,
    reference_channels,
    usable_reference,
)
from entrainlab.analyses.signals.stream import Mixture, Stream
from entrainlab.analyses.study.model import Region


@dataclass(frozen=True)
class Opened:
    """A recording, ready to read."""

    entry: Entry
    #: Holds the rows of each usable region, and after them any that only rejection looks at.
    stream: Stream
    regions: tuple[str, ...]
    #: For each region, the mixtures whose peak-to-peak amplitude is limited, with the limit.
    limits: dict[str, dict[str, float]]
    reference: tuple[str, ...]
    #: All of the session's recordings, from which its source models are made.
    session: tuple[SensorRun, ...] = ()

    def region(self, data: FloatArray, name: str) -> FloatArray:
        """A region's signals from (…, rows, samples)."""
        return data[..., self.stream.rows[name], :]

    def unit(self, name: str) -> str:
        return self.stream.mixtures[name].unit

    def excess(self, epochs: FloatArray, name: str) -> FloatArray:
        """Each epoch's largest peak-to-peak amplitude over the rejection limit: above 1, it is rejected."""
        ratios = [
            np.ptp(self.region(epochs, each), axis=-1).max(axis=-1) / limit for each, limit in self.limits[name].items()
        ]
        return np.max([np.zeros(len(epochs)), *ratios], axis=0)

    def explain_rejection(self, name: str, excess: FloatArray) -> str:
        """The limit and the typical amplitude, for when too few epochs are left."""
        mixture, limit = next(iter(self.limits[name].items()))
        unit = self.unit(mixture)
        return (
            f"preprocessing.reject is {limit:g} {unit} and the typical peak-to-peak amplitude is "
            f"{np.median(excess) * limit:.4g} {unit}"
        )

    def leading_sensors(self, name: str, kind: str, count: int = 8) -> list[str]:
        """The channels of a type that weigh most in a source region; none for a region of channels."""
        mixture = self.stream.mixtures[name]
        if any(mixture.unit == unit for unit, _ in UNITS.values()):
            return []
        ranked = [mixture.channels[index] for index in np.argsort(-np.linalg.norm(mixture.weights, axis=0))]
        return [each for each in ranked if channel_kind(self.entry.header, each) == kind][:count]

    def all_channels(self, kind: str, listed_bad: Sequence[str]) -> Stream:
        """A stream, with the one mixture ``all``, of every usable channel of a type."""
        header = self.entry.header
        channels = channels_of_type(header, kind)
        bad = find_bad_channels(self.stream.reader, channels, listed_bad)
        mixture = mix_channels(header, [each for each in channels if each not in bad], self.reference, False)
        return Stream(self.stream.reader, {"all": mixture}, self.stream.band)


@dataclass(frozen=True)
class _Scanned:
    entry: Entry
    reader: Reader
    bad: dict[str, str]
    #: For the inverse operator and for the dipole montage, bad ones included.
    sensors: list[str]
    electrodes: list[str]

    def good(self, region: Region) -> list[str]:
        return [name for name in select_channels(self.entry.header, region.channels)[0] if name not in self.bad]


def open_session(job: Job, entries: Sequence[Entry], rows: Rows, keep_empty: bool = False) -> list[Opened]:
    """The recordings of one session that can be used. What is left out goes to ``rows``, with the reason.

    A channel that is bad in one run is left out of all, so that runs and conditions stay comparable. With
    ``keep_empty``, recordings are returned even without a region, and are ready for `cortex_operator`.
    """
    settings = job.study.preprocessing
    scanned = []
    for entry, reader in open_cleaned(job, entries, rows):
        with excluding(rows, entry, passing=True):
            scanned.append(_scan(job, entry, reader, keep_empty))
    usable = []
    for each in scanned:
        with excluding(rows, each.entry):
            design_filter(settings, each.entry.header.sfreq)
            usable.append((each, usable_reference(each.entry.header, settings, each.bad)))
    scanned = [each for each, _ in usable]
    shared = {
        name: _shared_channels(scanned, name, region, rows)
        for name, region in job.study.regions.items()
        if region.channels
    }
    common = _in_all([reference for _, reference in usable]) if is_average(settings) else None
    session, opened = _list_runs(job, scanned), []
    for each, reference in usable:
        kept = [name for name in reference if common is None or fold_channel(name) in common]
        opened.append(_open(job, each, kept, shared, session, rows))
    _report_bad(scanned, job, rows)
    return [each for each in opened if each.regions or keep_empty]


def _scan(job: Job, entry: Entry, reader: Reader, whole_cortex: bool) -> _Scanned:
    settings, header, regions = job.study.preprocessing, entry.header, job.study.regions.values()
    wanted = [name for region in regions for name in select_channels(header, region.channels)[0]]
    needs_operator = whole_cortex or any(not (region.channels or region.dipole) for region in regions)
    sensors = list_sensors(job.study.sources, header) if needs_operator else []
    electrodes = channels_of_type(header, "eeg") if any(region.dipole for region in regions) else []
    used = list(dict.fromkeys([*wanted, *reference_channels(header, settings), *sensors, *electrodes]))
    return _Scanned(entry, reader, find_bad_channels(reader, used, list(settings.bad_channels)), sensors, electrodes)


def _in_all(channel_lists: Sequence[Sequence[str]]) -> list[str]:
    """The folded names that every list holds, in the first one's order."""
    folded = [[fold_channel(name) for name in each] for each in channel_lists]
    common = set.intersection(*map(set, folded)) if folded else set()
    return [name for name in folded[0] if name in common] if folded else []


def _shared_channels(scanned: Sequence[_Scanned], name: str, region: Region, rows: Rows) -> list[str]:
    """A region's channels that are good in all runs, not counting runs in which none is."""
    good = [each.good(region) for each in scanned]
    shared = _in_all([channels for channels in good if channels])
    for each, channels in zip(scanned, good, strict=True):
        if not channels or not shared:
            cause = "is good in every run" if channels else "is present and good"
            reason = f"{each.entry.recording.path.name}: none of the channels {listed(region.channels)} {cause}."
            rows.exclude(reason, region=name, **each.entry.keys)
    return shared


def _report_bad(scanned: Sequence[_Scanned], job: Job, rows: Rows) -> None:
    for each in scanned:
        header = each.entry.header
        absent = [name for region in job.study.regions.values() for name in select_channels(header, region.channels)[1]]
        for channel, cause in (each.bad | dict.fromkeys(absent, "is absent")).items():
            reason = f"{channel} {cause} in {each.entry.recording.path.name}, and is left out of the session."
            named = select_channels(header, job.study.preprocessing.reference or ())[0]
            if channel not in named:
                rows.exclude(reason, channel=channel, **each.entry.keys)
            else:
                rows.inform(
                    f"The reference {channel} is flat: the recording is taken to be referred to it already.",
                    **each.entry.keys,
                )


def _list_runs(job: Job, scanned: Sequence[_Scanned]) -> tuple[SensorRun, ...]:
    """Each recording with the channels for source models that are good in all runs that have any."""

    def share(lists: list[list[str]]) -> list[tuple[str, ...]]:
        good = [[name for name in names if name not in each.bad] for each, names in zip(scanned, lists, strict=True)]
        common = _in_all([names for names in good if names])
        spelt = [{fold_channel(name): name for name in names} for names in good]
        return [tuple(own[folded] for folded in common) if own else () for own in spelt]

    sensors, electrodes = share([each.sensors for each in scanned]), share([each.electrodes for each in scanned])
    return tuple(
        SensorRun(each.entry, each.reader, design_filter(job.study.preprocessing, each.entry.header.sfreq), *channels)
        for each, *channels in zip(scanned, sensors, electrodes, strict=True)
    )


def _mix_sources(job: Job, run: SensorRun, session: Sequence[SensorRun], rows: Rows) -> dict[str, Mixture]:
    """The regions in source space."""
    names = [name for name, region in job.study.regions.items() if not region.channels]
    if not names:
        return {}
    from entrainlab.analyses.pipelines.core.sources import mix_regions

    return mix_regions(job, run, session, names, rows)


def _open(
    job: Job,
    scanned: _Scanned,
    reference: list[str],
    shared: dict[str, list[str]],
    session: tuple[SensorRun, ...],
    rows: Rows,
) -> Opened:
    settings, header = job.study.preprocessing, scanned.entry.header
    run = next(each for each in session if each.entry is scanned.entry)
    mixtures = _mix_sources(job, run, session, rows)
    watched: dict[str, Mixture] = {}
    limits: dict[str, dict[str, float]] = {name: {} for name in mixtures}
    for name, mixture in mixtures.items():
        for kind, channels in run.by_kind(mixture.channels).items():
            if limit := reject_limit(settings, kind):
                # Regions made from the same sensors share their rows.
                watch = "\0\0" + " ".join(channels)
                watched[watch] = mix_channels(header, channels, channels, False)
                limits[name][watch] = limit
    located = locate_channels(scanned.reader) if any(shared.values()) else {}
    for name, folded in shared.items():
        region = job.study.regions[name]
        good = {fold_channel(channel): channel for channel in scanned.good(region)}
        if not good or not folded:
            continue
        channels = [good[each] for each in folded]
        with excluding(rows, scanned.entry, region=name):
            mixtures[name] = mix_channels(header, channels, reference, region.combine == "signals", located)
            limits[name] = {}
            if limit := reject_limit(settings, channel_kind(header, channels[0])):
                # The limit is on each channel, also where the region is their mean.
                watch = name if region.combine == "measures" else f"\0{name}"
                watched[watch] = mix_channels(header, channels, reference, False, located)
                limits[name][watch] = limit
    mixtures = {name: mixtures[name] for name in job.study.regions if name in mixtures}
    stream = Stream(scanned.reader, mixtures | watched, run.band)
    return Opened(scanned.entry, stream, tuple(mixtures), limits, tuple(reference), session)
