"""The problems of a source model and its regions, found without computing an operator."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

from entrainlab.analyses.errors import listed
from entrainlab.analyses.pipelines.core.check import caught, check_each, where
from entrainlab.analyses.pipelines.core.inventory import Entry
from entrainlab.analyses.pipelines.core.pipeline import Problem
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.pipelines.core.sensors import choose_sensor_types, list_sensors
from entrainlab.analyses.pipelines.core.source_noise import find_baselines, require_meg_only
from entrainlab.analyses.pipelines.core.sources import remark_on_head, remark_on_unused, require_sensors
from entrainlab.analyses.results.cache import Cache, fingerprints, make_key
from entrainlab.analyses.signals.channels import channels_of_type
from entrainlab.analyses.signals.readers import open_reader
from entrainlab.analyses.signals.sources.empty_room import find_empty_room
from entrainlab.analyses.signals.sources.files import find_file, list_anatomy_files, list_source_files
from entrainlab.analyses.signals.sources.forward import make_space, read_bem, read_ready, require_head_position
from entrainlab.analyses.signals.sources.montage import dipole_weights
from entrainlab.analyses.signals.sources.noise import read_noise
from entrainlab.analyses.signals.sources.selection import select_sources
from entrainlab.analyses.signals.sources.sensors import coregister, place_electrodes, place_sensors
from entrainlab.analyses.signals.sources.space import Space
from entrainlab.analyses.study.model import Study


@dataclass
class _Findings:
    """One recording's faults by topic, and remarks."""

    faults: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    @property
    def cacheable(self) -> bool:
        return not self.faults

    def attempt(self, topic: str, action: Callable[[], object]) -> None:
        if (message := caught(action)) and message not in self.faults.values():
            self.faults[topic] = message


def check_sources(plan: Plan, cache: Cache, whole_cortex: bool = False) -> Iterator[Problem]:
    """Problems of the plan's regions in source space; with ``whole_cortex``, of the operator in any case."""
    study = plan.study
    needs_operator = whole_cortex or any(not (each.channels or each.dipole) for each in study.regions.values())
    spaces: dict[str, Space] = {}
    found = {}
    for entry in plan.entries:
        files = [*entry.recording.files, *list_source_files(study, entry.recording, entry.header)]
        key = make_key(
            [study.recordings, study.sources, study.regions, study.cleaning, needs_operator],
            fingerprints(files, study.file.parent),
        )
        found[entry.recording] = cache.get(
            "sources.check", key, partial(_inspect, study, entry, needs_operator, spaces)
        )
    for topic in dict.fromkeys(topic for each in found.values() for topic in each.faults):
        yield from check_each(plan.entries, lambda each: found[each.recording].faults.get(topic))  # noqa: B023
    remarks = list(dict.fromkeys(remark for each in found.values() for remark in each.remarks))
    for remark in remarks[:5]:
        entries = [each for each in plan.entries if remark in found[each.recording].remarks]
        yield Problem(f"{where(entries)}: {remark}", "warning")
    if needs_operator:
        yield from _baseline_problems(plan)
        kinds = {kind for each in plan.entries for kind in choose_sensor_types(study.sources, each.header)}
        if isinstance(study.preprocessing.reject, float) and len(kinds) > 1:
            yield Problem(
                f"preprocessing.reject is one number, but the source model uses {listed(sorted(kinds))} channels. "
                "Give a limit for each, such as { mag = 3000, grad = 3000 }."
            )


def _inspect(study: Study, entry: Entry, needs_operator: bool, spaces: dict[str, Space]) -> _Findings:
    found = _Findings()
    if any(region.dipole for region in study.regions.values()):
        found.attempt("dipoles", partial(_try_dipoles, study, entry, found))
    if needs_operator:
        found.attempt("anatomy", partial(_try_regions, study, entry, spaces, found))
        found.attempt("sensors", partial(_try_sensors, study, entry, found))
        if not study.sources.inverse:
            found.attempt("noise", partial(_try_noise, study, entry))
    return found


def _try_dipoles(study: Study, entry: Entry, found: _Findings) -> None:
    electrodes = [name for name in channels_of_type(entry.header, "eeg") if name not in entry.header.bads]
    info = place_electrodes(study, entry.recording, open_reader(entry.recording, study.recordings), electrodes)
    found.remarks += remark_on_unused(electrodes, info.ch_names)
    dipole_weights(info, [*study.sources.dipoles, *(each.dipole for each in study.regions.values() if each.dipole)])


def _try_regions(study: Study, entry: Entry, spaces: dict[str, Space], found: _Findings) -> None:
    key = repr(list_anatomy_files(study, entry.recording))
    if key not in spaces:
        spaces.clear()
        spaces[key] = make_space(study, entry.recording)
    for name, region in study.regions.items():
        if region.sphere or region.label or region.vertices:
            found.attempt(f"regions.{name}", partial(select_sources, study, entry.recording, spaces[key], name))


def _try_sensors(study: Study, entry: Entry, found: _Findings) -> None:
    settings, recording = study.sources, entry.recording
    sensors = [name for name in list_sensors(settings, entry.header) if name not in entry.header.bads]
    require_sensors(study, entry.header, sensors)
    info = place_sensors(study, recording, open_reader(recording, study.recordings).raw().info, sensors)
    found.remarks += remark_on_unused(sensors, info.ch_names)
    if not (settings.forward or settings.inverse):
        coregister(study, recording, info)
        read_bem(study, recording, "eeg" in info.get_channel_types())
        found.remarks += remark_on_head(study, recording, info)
    elif not (study.cleaning.align_runs or study.cleaning.movement):
        # Otherwise the head position is known only after cleaning.
        require_head_position(read_ready(study, recording)[0], info, "inverse" if settings.inverse else "forward")


def _try_noise(study: Study, entry: Entry) -> None:
    if path := find_file(study, entry.recording, "covariance"):
        read_noise(path)
    elif study.sources.noise_kind == "empty_room":
        require_meg_only(choose_sensor_types(study.sources, entry.header))
        open_reader(find_empty_room(study, entry.recording), study.recordings)


def _baseline_problems(plan: Plan) -> Iterator[Problem]:
    study = plan.study
    if study.sources.noise_kind != "baseline" or study.sources.inverse:
        return
    samples: dict[tuple[str, ...], int] = {}
    for entry in plan.entries:
        starts, length = find_baselines(study, entry)
        session = entry.recording.key[:2]
        samples[session] = samples.get(session, 0) + len(starts) * (length - 1)

    def fault(entry: Entry) -> str | None:
        has = samples[entry.recording.key[:2]]
        sensors = len(set(list_sensors(study.sources, entry.header)) - set(entry.header.bads))
        if has >= 2 * sensors:
            return None
        return (
            f"sources.baseline gives {has} samples inside the session's recordings, but the noise covariance of "
            f"{sensors} sensors needs {2 * sensors}. Lengthen it, set sources.baseline_event, or change sources.noise"
        )

    yield from check_each(plan.entries, fault)
