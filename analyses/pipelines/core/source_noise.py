"""The noise covariance of a session, filtered and cleaned as its data are."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.pipelines.core.cleaning import clean_noise
from entrainlab.analyses.pipelines.core.inventory import Entry
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.core.plan import holds
from entrainlab.analyses.pipelines.core.sensors import SensorRun, list_limits
from entrainlab.analyses.results.cache import fingerprints, make_key
from entrainlab.analyses.signals.cleaning.files import list_cleaning_files
from entrainlab.analyses.signals.filters import design_filter
from entrainlab.analyses.signals.readers import open_reader
from entrainlab.analyses.signals.sources.empty_room import find_empty_room
from entrainlab.analyses.signals.sources.files import find_file
from entrainlab.analyses.signals.sources.noise import (
    Noise,
    count_sss_components,
    estimate_noise,
    make_diagonal_noise,
    read_noise,
    require_samples,
)
from entrainlab.analyses.study.model import Condition, Study
from entrainlab.analyses.study.trials import find_onsets, touches_bad_span

if TYPE_CHECKING:
    import mne

#: The length in seconds of the pieces in which continuous data are read.
_PIECE = 10.0


def require_meg_only(kinds: Sequence[str]) -> None:
    if "eeg" in kinds:
        raise InputError(
            'EEG has no empty room to give its noise covariance. Set sources.noise to "baseline" or "diagonal", or '
            "set sources.covariance"
        )


def find_baselines(study: Study, entry: Entry) -> tuple[list[int], int]:
    """The first samples of the baseline windows that are inside the recording and not marked bad; their length."""
    assert study.sources.baseline
    (first, last), sfreq = study.sources.baseline, entry.header.sfreq
    conditions = [each for each in study.conditions.values() if each.event and holds(entry.recording, each)]
    if study.sources.baseline_event:
        conditions = [Condition(event=study.sources.baseline_event)]
    onsets = []
    for condition in conditions:
        times = np.array([each.onset for each in find_onsets(entry.events, condition, 0.0)])
        # Only the first trigger of a long trial has silence before it.
        onsets += list(times[np.diff(times, prepend=-np.inf) > 1.5 * (condition.trigger_interval or 0)])
    length = round((last - first) * sfreq)
    starts = np.unique(np.round((np.array(onsets) + study.recordings.delay + first) * sfreq)).astype(int)
    inside = (starts >= 0) & (starts + length <= entry.header.n_samples) & (length > 1)
    return starts[inside & ~touches_bad_span(entry.events, starts / sfreq, length / sfreq)].tolist(), length


def is_cleaned(study: Study, info: "mne.Info") -> bool:
    """Whether the data may have lost dimensions of which their projectors do not tell."""
    return study.cleaning.asked or count_sss_components(info) is not None


def describe_noise(job: Job, run: SensorRun, session: Sequence[SensorRun]) -> list[Any]:
    """All that determines `load_noise`, for cache keys."""
    study, root = job.study, job.study.file.parent
    kind, recording = study.sources.noise_kind, run.entry.recording
    if kind == "diagonal":
        return [kind]
    if path := find_file(study, recording, "covariance"):
        return [kind, fingerprints([path], root)]
    shared = [kind, run.sensors, study.preprocessing, study.recordings, describe_data(job, session)]
    if kind == "baseline":
        return [*shared, [find_baselines(study, each.entry) for each in session]]
    require_meg_only(list(run.by_kind(run.sensors)))
    return [*shared, fingerprints(find_empty_room(study, recording).files, root)]


def describe_data(job: Job, session: Sequence[SensorRun]) -> list[Any]:
    """What determines a session's cleaned samples, for cache keys."""
    study, recordings = job.study, [each.entry.recording for each in session]
    files = [path for each in recordings for path in each.files] if study.sources.noise_kind == "baseline" else []
    if study.cleaning.asked:
        # Cleaning takes in the whole session, and treats an empty room like the first of these recordings.
        whole = [recordings[0], *(each.recording for each in job.recorded)]
        files += [
            path for each in whole if each.session == whole[0].session for path in list_cleaning_files(study, each)
        ]
    return [study.cleaning, study.preprocessing, fingerprints(files, study.file.parent)]


def load_noise(job: Job, run: SensorRun, session: Sequence[SensorRun], info: "mne.Info") -> Noise:
    """The covariance that ``sources.noise`` asks for."""
    kind = job.study.sources.noise_kind
    if kind == "diagonal":
        return make_diagonal_noise(info)
    if path := find_file(job.study, run.entry.recording, "covariance"):
        return read_noise(path)
    estimate = _estimate_baseline if kind == "baseline" else _estimate_empty_room
    key = make_key(describe_noise(job, run, session))
    return job.cache.get("sources.noise", key, lambda: estimate(job, run, session))


def estimate_spread(run: SensorRun) -> Noise:
    """The unfiltered covariance of up to a minute of the recording, which shows the dimensions that it has."""
    header = run.entry.header
    picks = [header.channels.index(name) for name in run.sensors]
    length = min(header.n_samples, max(round(_PIECE * header.sfreq), 2 * len(picks)))
    starts = np.linspace(0, header.n_samples - length, min(6, header.n_samples // length)).astype(int)
    return estimate_noise((run.reader.read(picks, start, start + length) for start in starts), run.sensors)


def _estimate_baseline(job: Job, run: SensorRun, session: Sequence[SensorRun]) -> Noise:
    def pieces() -> Iterator[FloatArray]:
        for each in session:
            starts, length = find_baselines(job.study, each.entry)
            limits = list_limits(job.study.preprocessing, each.entry.header, each.sensors)
            for batch in each.stream(each.sensors).epochs(starts, length):
                yield from batch[(np.ptp(batch, axis=-1) <= limits).all(axis=1)]

    fix = "Lengthen sources.baseline, check sources.baseline_event and preprocessing.reject, or change sources.noise"
    return require_samples(estimate_noise(pieces(), run.sensors), len(run.sensors), "the baseline", fix)


def _estimate_empty_room(job: Job, run: SensorRun, session: Sequence[SensorRun]) -> Noise:
    recording = find_empty_room(job.study, run.entry.recording)
    raw = open_reader(recording, job.study.recordings).raw()
    raw = clean_noise(job, [each.entry for each in session], raw)
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    channels = [name for name, kind in kinds if kind in ("mag", "grad") and name not in raw.info["bads"]]
    if not channels:
        raise InputError(f"{recording.path} holds no MEG. Correct sources.empty_room")
    grade = run.reader.raw().compensation_grade
    if grade is not None and raw.compensation_grade != grade:
        raw.apply_gradient_compensation(grade, verbose="error")
    band, step = design_filter(job.study.preprocessing, raw.info["sfreq"]), round(_PIECE * raw.info["sfreq"])

    def pieces() -> Iterator[FloatArray]:
        for start in range(0, raw.n_times - 2 * band.reach - 1, step):
            stop = min(raw.n_times, start + step + 2 * band.reach)
            data = raw.get_data(channels, start, stop, reject_by_annotation="NaN", verbose="error")
            if not np.isnan(data).all(axis=0).any():
                yield band.apply(data)

    noise = estimate_noise(pieces(), channels)
    origin = f"the empty room {recording.path.name}, less the filter's edges,"
    return require_samples(noise, len(run.sensors), origin, "Change sources.empty_room or sources.noise")
