"""A recording's inverse operator, and its regions in source space."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import mne
import numpy as np
from scipy import sparse, spatial

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.cortex import VERTICES
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.pipelines.core import source_noise
from entrainlab.analyses.pipelines.core.excluding import excluding
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.core.sensors import SensorRun, choose_sensor_types, list_limits
from entrainlab.analyses.results.cache import fingerprints, make_key
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.signals.sources.files import list_anatomy_files
from entrainlab.analyses.signals.sources.forward import make_forward, read_ready, require_head_position
from entrainlab.analyses.signals.sources.inverse import Operator, adopt_inverse, invert
from entrainlab.analyses.signals.sources.montage import dipole_weights
from entrainlab.analyses.signals.sources.selection import mix_sources, select_sources
from entrainlab.analyses.signals.sources.sensors import coregister, has_landmarks, place_electrodes, place_sensors
from entrainlab.analyses.signals.sources.space import make_template_space
from entrainlab.analyses.signals.stream import Mixture, Stream
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.recording import Header, Recording

if TYPE_CHECKING:
    from entrainlab.analyses.pipelines.core.session import Opened

Value = TypeVar("Value")

#: The last forward model and operator, with their keys: runs and participants often share them.
_LAST: dict[str, tuple[str, Any]] = {}


@dataclass(frozen=True, eq=False)
class CortexOperator:
    """What takes a recording to the whole cortex."""

    #: Its one mixture, ``sensors``, holds the filtered good sensors in SI units.
    stream: Stream
    #: (own sources, orientations, sensors), single precision. Of three orientations, the normal is last.
    kernel: FloatArray
    #: (template vertices at ``sources.level``, own sources), for magnitudes.
    morph: sparse.csr_array
    unit: str
    #: (sensors,): ``preprocessing.reject`` for the rows of ``stream``; infinite where there is no limit.
    limits: FloatArray


def cortex_operator(job: Job, opened: "Opened") -> CortexOperator:
    """The operator of a recording from ``open_session(…, keep_empty=True)``. Raises `InputError` if it has none."""
    run = next(each for each in opened.session if each.entry is opened.entry)
    operator = load_operator(job, run, opened.session)[0]
    limits = list_limits(job.study.preprocessing, run.entry.header, operator.channels)
    morph = operator.space.morph(job.study.sources.level)
    return CortexOperator(run.stream(operator.channels), operator.kernel, morph, operator.unit, limits)


def mix_regions(
    job: Job, run: SensorRun, session: Sequence[SensorRun], names: Sequence[str], rows: Rows
) -> dict[str, Mixture]:
    """The regions in source space that a recording can give. The others go to ``rows``, with the reason."""
    study, entry = job.study, run.entry
    mixtures: dict[str, Mixture] = {}
    operator, remarks = None, []
    for name in names:
        region = study.regions[name]
        with excluding(rows, entry, passing=True, region=name):
            if region.dipole and name not in mixtures:
                dipoles, more = mix_dipoles(job, run)
                mixtures |= dipoles
                remarks += more
            elif not region.dipole:
                if operator is None:
                    operator, more = load_operator(job, run, session)
                    remarks += more
                sources = select_sources(study, entry.recording, operator.space, name)
                mixtures[name] = mix_sources(operator, sources, study.sources.level, region.combine == "signals")
    for remark in dict.fromkeys(remarks):
        rows.warn(f"{entry.recording.path.name}: {remark}", **entry.keys)
    return mixtures


def mix_dipoles(job: Job, run: SensorRun) -> tuple[dict[str, Mixture], list[str]]:
    """The regions of the fixed-dipole montage, which are fitted together, and remarks on them."""
    info = place_electrodes(job.study, run.entry.recording, run.reader, run.electrodes)
    regions = {name: each.dipole for name, each in job.study.regions.items() if each.dipole}
    dipoles = [list(each) for each in sorted({tuple(each) for each in (*job.study.sources.dipoles, *regions.values())})]
    weights = dipole_weights(info, dipoles)
    mixtures = {
        name: Mixture(weights[[dipoles.index(point)]], tuple(info.ch_names), (name,), "nAm", "", np.array([point]))
        for name, point in regions.items()
    }
    return mixtures, remark_on_unused(run.electrodes, info.ch_names)


def require_sensors(study: Study, header: Header, sensors: Sequence[str]) -> None:
    present = {kind for name, kind in zip(header.channels, header.types, strict=True) if name in sensors}
    if absent := [kind for kind in choose_sensor_types(study.sources, header) if kind not in present]:
        raise InputError(f"it has no good {listed(absent)} channels for the source model. Change sources.sensors")


def load_operator(job: Job, run: SensorRun, session: Sequence[SensorRun]) -> tuple[Operator, list[str]]:
    """The operator for a run's own head position, cached under what determines it, and remarks on it."""
    study, recording = job.study, run.entry.recording
    settings = study.sources
    require_sensors(study, run.entry.header, run.sensors)
    info = place_sensors(study, recording, run.reader.raw().info, run.sensors)
    is_ready = settings.forward or settings.inverse
    to_mri = np.eye(4) if is_ready else coregister(study, recording, info)
    geometry = make_key(
        _describe_sensors(info),
        to_mri.tolist(),
        fingerprints(list_anatomy_files(study, recording), study.file.parent),
        [settings.level, settings.head_model, settings.grid],
    )
    is_cleaned = source_noise.is_cleaned(study, info)
    key = make_key(
        geometry,
        [(each["data"]["col_names"], each["data"]["data"].tolist()) for each in info["projs"]],
        [settings.method, settings.loose, settings.depth, settings.snr],
        None if settings.inverse else source_noise.describe_noise(job, run, session),
        is_cleaned and [source_noise.describe_data(job, session), fingerprints([recording.path], study.file.parent)],
    )

    def compute() -> Operator:
        if is_ready:
            model, space = read_ready(study, recording)
            require_head_position(model, info, "inverse" if settings.inverse else "forward")
            if settings.inverse:
                return adopt_inverse(model, space, info, settings)
        noise = source_noise.load_noise(job, run, session, info)
        if not is_ready:
            model, space = _remember("forward", geometry, lambda: make_forward(study, recording, info, to_mri))
        return invert(model, space, info, noise, source_noise.estimate_spread(run) if is_cleaned else None, settings)

    operator = job.cache.get("sources.operator", key, lambda: _remember("operator", key, compute))
    remarks = [*remark_on_head(study, recording, info), *remark_on_unused(run.sensors, operator.channels)]
    lost = 1 - len(operator.kernel) / (2 * VERTICES[settings.level])
    if lost > 0.02 and not is_ready and operator.space.vertices is not None:
        remarks.append(f"{lost:.0%} of the cortex lies outside the inner skull, and is left out. Check sources.bem.")
    return operator, remarks


def remark_on_head(study: Study, recording: Recording, info: mne.Info) -> list[str]:
    """What is doubtful about the template's place among the sensors."""
    settings = study.sources
    if settings.subjects_dir or settings.forward or settings.inverse:
        return []
    remarks = []
    if not settings.trans and not has_landmarks(info):
        remarks.append("It has no digitised fiducials, so fsaverage's own coregistration places the template.")
    if sensors := [info["chs"][index]["loc"][:3] for index in mne.pick_types(info, meg=True, ref_meg=False)]:
        in_mri = mne.transforms.apply_trans(coregister(study, recording, info) @ info["dev_head_t"]["trans"], sensors)
        gap = 1000 * spatial.distance.cdist(in_mri, make_template_space(3).points).min()
        if gap < 10:
            remarks.append(
                f"A sensor is {gap:.0f} mm from the template's cortex, so the head position or the template's size is "
                "wrong. Use the participant's anatomy, or a scaled template, through sources.subjects_dir."
            )
    return remarks


def remark_on_unused(wanted: Sequence[str], used: Sequence[str]) -> list[str]:
    unused = [name for name in wanted if name not in used]
    causes = "for lack of a position, of noise data or of a place in a ready file"
    return [f"The source model leaves out {listed(unused)}, {causes}."] if unused else []


def _describe_sensors(info: mne.Info) -> list[Any]:
    channels = [(each["ch_name"], int(each["coil_type"]), each["loc"].tolist()) for each in info["chs"]]
    head = info["dev_head_t"]["trans"].tolist() if len(mne.pick_types(info, meg=True)) else None
    return [channels, head, [each["data"]["data"].tolist() for each in info["comps"]]]


def _remember(slot: str, key: str, compute: Callable[[], Value]) -> Value:
    if slot not in _LAST or _LAST[slot][0] != key:
        _LAST.pop(slot, None)
        _LAST[slot] = (key, compute())
    return _LAST[slot][1]
