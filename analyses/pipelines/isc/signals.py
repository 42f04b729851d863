"""One presentation's band envelopes or waveform, in a region or over the whole cortex."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil

import numpy as np
from scipy import fft, sparse

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.measures.band_envelopes import (
    Baseband,
    band_gain,
    demodulate,
    factor_kernel,
    ringing,
    smooth_magnitudes,
)
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.core.maps import Place, place_of
from entrainlab.analyses.pipelines.core.session import Opened
from entrainlab.analyses.pipelines.core.trials import Trial
from entrainlab.analyses.pipelines.isc.settings import Reading
from entrainlab.analyses.signals.stream import Mixture, Stream

#: Seconds that are filtered at once, besides their context.
_CHUNK = 32.0
#: The study's own filters are taken to ring for at most this many seconds at a recording's ends.
_SETTLING = 3.0


@dataclass(frozen=True, eq=False)
class Route:
    """The way from a recording to a region's signals: ``morph`` of the magnitude of ``kernel`` times ``stream``."""

    stream: Stream
    #: None for the whole cortex.
    place: Place | None
    #: The rows that rejection looks at, and their peak-to-peak limits.
    watched: Stream | None
    limits: FloatArray
    kernel: FloatArray | None = None
    morph: sparse.csr_array | None = None


def route_region(opened: Opened, name: str) -> Route:
    whole, limited = opened.stream, opened.limits[name]
    mixture, watched = whole.mixtures[name], {each: whole.mixtures[each] for each in limited}
    limits = np.repeat(list(limited.values()), [len(each.names) for each in watched.values()])
    watch = Stream(whole.reader, watched, whole.band) if watched else None
    if len(mixture.names) <= len(mixture.channels):
        return Route(Stream(whole.reader, {name: mixture}, whole.band), place_of(mixture), watch, limits)
    kernel, stream = _factor(whole, mixture.weights[:, None], np.eye(len(mixture.channels)), mixture.channels)
    return Route(stream, place_of(mixture), watch, limits, kernel)


def route_cortex(job: Job, opened: Opened) -> Route:
    from entrainlab.analyses.pipelines.core.sources import cortex_operator

    operator = cortex_operator(job, opened)
    sensors = operator.stream.mixtures["sensors"]
    kernel, stream = _factor(operator.stream, operator.kernel, sensors.weights, sensors.channels)
    watch = operator.stream if np.isfinite(operator.limits).any() else None
    return Route(stream, None, watch, operator.limits, kernel, operator.morph.astype(np.float32))


def _factor(
    like: Stream, kernel: FloatArray, weights: FloatArray, channels: tuple[str, ...]
) -> tuple[FloatArray, Stream]:
    kernel, basis = factor_kernel(kernel)
    mixture = Mixture(basis @ weights, channels, tuple(map(str, range(len(basis)))), "")
    return kernel, Stream(like.reader, {"basis": mixture}, like.band)


def find_rejected(route: Route, trial: Trial) -> np.ndarray:
    """For each second of the trial, whether it is over the limits."""
    seconds, stream = ceil(trial.presentation.duration - 1e-9), route.watched
    if stream is None:
        return np.zeros(seconds, dtype=bool)
    length = int(stream.sfreq)
    starts = np.round((trial.presentation.begins + np.arange(seconds)) * stream.sfreq).astype(int)
    batches = stream.epochs(np.minimum(starts, stream.n_samples - length), length)
    return np.concatenate([(np.ptp(each, axis=-1) > route.limits).any(axis=1) for each in batches])


def widen(rejected: np.ndarray) -> np.ndarray:
    """The rejected seconds and their neighbours, into which filters spread them."""
    return np.convolve(rejected, np.ones(3))[1:-1] > 0


def _bridge(data: FloatArray, start: float, sfreq: float, rejected: np.ndarray) -> None:
    """Draw a line through rejected seconds, lest they ring in a band. ``data`` begins ``start`` s into the trial."""
    seconds = np.floor(start + np.arange(data.shape[1]) / sfreq)
    bad, reach = np.isin(seconds, np.flatnonzero(rejected)), ceil(sfreq / 4)
    for first, stop in np.flatnonzero(np.diff(np.r_[False, bad, False])).reshape(-1, 2):
        sides = (data[:, max(0, first - reach) : first], data[:, stop : stop + reach])
        if ends := [each.mean(axis=1) for each in sides if each.size]:
            data[:, first:stop] = np.linspace(ends[0], ends[-1], stop - first, axis=1)


def _is_kept(rejected: np.ndarray, times: FloatArray) -> np.ndarray:
    return ~widen(rejected)[np.clip(times.astype(int), 0, len(rejected) - 1)]


def read_envelopes(
    route: Route, trial: Trial, rejected: np.ndarray, reading: Reading
) -> Iterator[tuple[str, FloatArray]]:
    """Each band's envelopes less their means, (signals, samples). A sample lies in the middle of its interval."""
    pieces = _read_basebands(route.stream, trial, rejected, reading)
    for band, own in pieces.items():
        if sum(piece.weights.sum() for piece in own) < trial.presentation.duration / 4:
            raise InputError(f'too little of it is far enough from the recording\'s ends to filter band "{band}"')
    times = (np.arange(trial.length(reading.sfreq)) + 0.5) / reading.sfreq
    for band in reading.bands:
        envelopes = smooth_magnitudes(pieces.pop(band), route.kernel, times, reading.lowpass)
        yield band, envelopes if route.morph is None else route.morph @ envelopes


def _read_basebands(stream: Stream, trial: Trial, rejected: np.ndarray, reading: Reading) -> dict[str, list[Baseband]]:
    sfreq, begins, duration = stream.sfreq, trial.presentation.begins, trial.presentation.duration
    margin = 2 * max(ringing(*edges) for edges in reading.bands.values())
    bounds = np.linspace(0, duration, ceil(duration / max(_CHUNK, 2 * margin)) + 1)
    size = fft.next_fast_len(ceil((bounds[1] + 2 * margin) * sfreq), real=True)
    pieces: dict[str, list[Baseband]] = {band: [] for band in reading.bands}
    for start, stop in pairwise(bounds):
        first = round((begins + start - margin) * sfreq)
        lowest, highest = max(first, 0), min(first + size, stream.n_samples)
        data = stream.read(lowest, highest)
        _bridge(data, lowest / sfreq - begins, sfreq, rejected)
        spectra = fft.rfft(_extend(data, lowest - first, first + size - highest, round(margin * sfreq / 4)))
        for band, (low, high) in reading.bands.items():
            values, rate = demodulate(spectra, size, sfreq, low, high)
            times = first / sfreq - begins + np.arange(values.shape[1]) / rate
            weights = np.minimum(times + 0.5 / rate, stop) - np.maximum(times - 0.5 / rate, start)
            # Filters ring at a recording's ends, alike in everyone who started at the same time.
            guard = ringing(low, high) + min(stream.band.reach / sfreq, _SETTLING)
            settled = (begins + times > guard) & (begins + times < stream.n_samples / sfreq - guard)
            used = (weights > 0) & settled & _is_kept(rejected, times)
            pieces[band].append(Baseband(values[:, used], times[used], weights[used]))
    return pieces


def _extend(data: FloatArray, before: int, after: int, fade: int) -> FloatArray:
    """(signals, samples) about their mean, mirrored beyond the recording and faded at both ends, ready for an FFT."""
    data = np.pad(data, ((0, 0), (before, after)), mode="reflect")
    data -= data.mean(axis=1, keepdims=True)
    ramp = np.sin(np.linspace(0, np.pi / 2, fade)) ** 2
    data[:, :fade] *= ramp
    data[:, data.shape[1] - fade :] *= ramp[::-1]
    return data


def read_waveforms(
    route: Route, trial: Trial, rejected: np.ndarray, reading: Reading
) -> Iterator[tuple[str, FloatArray]]:
    """Each band's waveforms less their means, (signals, samples), which are zero where they were rejected."""
    sfreq, length = reading.sfreq, trial.length(reading.sfreq)
    margin = ceil(2 * sfreq * max(ringing(*edges) if edges else 0 for edges in reading.bands.values()))
    data = Trial(replace(trial.opened, stream=route.stream), trial.presentation).read(sfreq, margin, margin)
    _bridge(data, -margin / sfreq, sfreq, rejected)
    kept = _is_kept(rejected, np.arange(length) / sfreq)
    for band, edges in reading.bands.items():
        own = data - data.mean(axis=1, keepdims=True)
        if edges:
            size = fft.next_fast_len(own.shape[1], real=True)
            own = fft.irfft(fft.rfft(own, size) * band_gain(fft.rfftfreq(size, 1 / sfreq), *edges), size)
        own = own[:, margin : margin + length]
        own = ((own - own[:, kept].mean(axis=1, keepdims=True)) * kept).astype(np.float32)
        yield band, own if route.kernel is None else route.kernel[:, 0] @ own
