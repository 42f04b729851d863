"""Reading a participant's recordings into the spectra of their epochs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from entrainlab.analyses.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.measures.fourier import bin_offsets, epoch_spectra, window_coefficients
from entrainlab.analyses.pipelines.assr.settings import Reading
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.core.maps import Place, place_of
from entrainlab.analyses.pipelines.core.plan import holds
from entrainlab.analyses.pipelines.core.session import Opened, excluding, open_session
from entrainlab.analyses.results.rows import Cells, Rows
from entrainlab.analyses.signals.channels import UNITS
from entrainlab.analyses.study.model import Condition
from entrainlab.analyses.study.trials import EpochLayout, explain_no_onsets, find_onsets, lay_out_epochs

#: ``noise_limit`` needs every channel. Beyond this many samples, it takes their median from evenly spaced epochs.
NOISE_LIMIT_SAMPLES = 40_000_000


@dataclass(frozen=True)
class Epochs:
    """One region's epochs of one condition, over the runs of a session. Arrays start with the epochs."""

    #: Numbers that identify an epoch across regions.
    ids: IntArray
    coefficients: ComplexArray
    power: FloatArray
    #: (epochs, windows, signals), for the phase measures.
    windows: ComplexArray
    #: The largest over the region's signals.
    peak_to_peak: FloatArray
    #: Peak-to-peak amplitude over the rejection limit.
    excess: FloatArray
    dead: BoolArray

    def __getitem__(self, index: np.ndarray) -> "Epochs":
        return Epochs(**{name: values[index] for name, values in vars(self).items()})

    def __len__(self) -> int:
        return len(self.ids)

    def usable(self) -> "Epochs":
        return self[(self.excess <= 1) & ~self.dead]


def _join(parts: list[Epochs]) -> Epochs:
    # Runs at different sampling rates may round to a different number of windows.
    windows = min(part.windows.shape[1] for part in parts)
    arrays: list[dict[str, Any]] = [vars(part) | {"windows": part.windows[:, :windows]} for part in parts]
    return Epochs(**{name: np.concatenate([each[name] for each in arrays]) for name in arrays[0]})


@dataclass(frozen=True)
class Cell:
    """A session, condition and region."""

    session: str
    condition: str
    region: str
    epochs: Epochs
    #: The bins of the spectra, in steps of 1 / ``epoch`` from the rate.
    offsets: IntArray
    rate: float
    epoch: float
    unit: str
    #: The rejection limit beside the typical amplitude, if there is a limit.
    rejection: str
    place: Place


def epoch_length(condition: Condition, settings: Reading) -> float:
    length = settings.epoch or condition.duration
    if length is None:
        raise InputError("neither analyses.assr.epoch nor the condition's duration is set. Set one of them")
    return length


def require_below_nyquist(name: str, rate: float, epoch: float, sfreq: float) -> None:
    if rate + 1 / epoch >= sfreq / 2:
        raise InputError(
            f"conditions.{name}.rate ({rate:g} Hz) must be clearly below the Nyquist frequency, which is "
            f"{sfreq / 2:g} Hz at a sampling rate of {sfreq:g} Hz"
        )


def read_spectra(job: Job, settings: Reading) -> Cells[Cell]:
    """The only step of the analysis that opens recordings."""
    spectra: Cells[Cell] = Cells()
    for session, entries in job.sessions().items():
        recordings = open_session(job, entries, spectra.rows)
        for name, condition in job.study.conditions.items():
            own = [entry for entry in entries if holds(entry.recording, condition)]
            found = [entry for entry in own if find_onsets(entry.events, condition, 0.0)]
            if not found:
                reason = explain_no_onsets(name, condition, own[0].events) if own else "there is no usable recording"
                spectra.rows.exclude(f"{reason[0].upper()}{reason[1:]}.", session=session, condition=name)
            usable = [each for each in recordings if each.entry.recording in [entry.recording for entry in found]]
            spectra.cells += _read_condition(job, usable, name, settings, spectra.rows)
    return spectra


def _read_condition(job: Job, recordings: list[Opened], name: str, settings: Reading, rows: Rows) -> list[Cell]:
    condition = job.study.conditions[name]
    rate, epoch = float(condition.rate or 0), epoch_length(condition, settings)
    layouts = []
    for opened in recordings:
        with excluding(rows, opened.entry, condition=name):
            require_below_nyquist(name, rate, epoch, opened.stream.sfreq)
            layouts.append((opened, _lay_out(job, opened, name, epoch, rows)))
    if not layouts:
        return []
    needed = rate + max(settings.snr_width, (settings.snr_bins + 1) / epoch) + 1 / epoch
    nyquist = min(opened.stream.sfreq for opened, _ in layouts) / 2
    offsets = bin_offsets(rate, epoch, min(max(settings.max_frequency, needed), nyquist))
    parts: dict[str, list[tuple[Opened, Epochs]]] = {}
    first = 0
    for opened, layout in layouts:
        with excluding(rows, opened.entry, passing=True, condition=name):
            regions = _read_recording(opened, layout, rate, offsets, settings, first)
            if noisy := _too_noisy(job, opened, layout, regions, settings.noise_limit):
                rows.exclude(noisy, condition=name, **opened.entry.keys)
                continue
            for region, epochs in regions.items():
                parts.setdefault(region, []).append((opened, epochs))
        first += len(layout.starts)
    cells = []
    for region, runs in parts.items():
        opened, epochs = runs[0][0], _join([each for _, each in runs])
        rejection = opened.explain_rejection(region, epochs.excess) if opened.limits[region] else ""
        session, place = opened.entry.recording.session, place_of(opened.stream.mixtures[region])
        cells.append(Cell(session, name, region, epochs, offsets, rate, epoch, opened.unit(region), rejection, place))
    return cells


def _lay_out(job: Job, opened: Opened, name: str, epoch: float, rows: Rows) -> EpochLayout:
    entry = opened.entry
    layout = lay_out_epochs(entry.header, entry.events, job.study.conditions[name], job.study.recordings.delay, epoch)
    left_out = {"reach beyond the recording": layout.outside, "are annotated as bad": layout.annotated}
    remark = " and ".join(f"{count} {cause}" for cause, count in left_out.items() if count)
    if not len(layout.starts):
        raise InputError(f"it holds no whole epoch of {epoch:g} s" + (f" ({remark})" if remark else ""))
    if remark:
        rows.inform(f"Of the epochs in {entry.recording.path.name}, {remark}.", condition=name, **entry.keys)
    return layout


def _read_recording(
    opened: Opened, layout: EpochLayout, rate: float, offsets: IntArray, settings: Reading, first: int
) -> dict[str, Epochs]:
    sfreq = opened.stream.sfreq / layout.clock
    parts: dict[str, list[Epochs]] = {region: [] for region in opened.regions}
    done = 0
    for batch in opened.stream.epochs(layout.starts, layout.length):
        index = np.arange(done, done + len(batch))
        done += len(batch)
        for region in opened.regions:
            data, times = opened.region(batch, region), layout.times[index]
            spectra = epoch_spectra(data, times, sfreq, rate, offsets, settings.detrend)
            windows = (
                window_coefficients(data, times, sfreq, rate, settings.window_cycles)
                if settings.window_cycles
                else spectra.coefficients[:, None, :, offsets == 0][..., 0]
            )
            spread = np.ptp(data, axis=-1)
            parts[region].append(
                Epochs(
                    first + index,
                    spectra.coefficients.astype(np.complex64),
                    spectra.power.astype(np.float32),
                    windows,
                    spread.max(axis=1),
                    opened.excess(batch, region),
                    (spread < 1e-9).any(axis=1),
                )
            )
    return {region: _join(each) for region, each in parts.items()}


def _too_noisy(job: Job, opened: Opened, layout: EpochLayout, regions: dict[str, Epochs], limit: float | None) -> str:
    """The reason to leave out the recording under ``noise_limit``, or nothing."""
    for kind, (unit, _) in UNITS.items() if limit else ():
        means = {name: each.peak_to_peak.mean() for name, each in regions.items() if opened.unit(name) == unit}
        leading = {name: found for name in regions if (found := opened.leading_sensors(name, kind))}
        if not (means or leading) or kind not in opened.entry.header.types:
            continue
        stream = opened.all_channels(kind, list(job.study.preprocessing.bad_channels))
        cost = len(stream.mixtures["all"].names) * (layout.length + 2 * stream.band.reach)
        step = -(-len(layout.starts) // max(8, NOISE_LIMIT_SAMPLES // cost))
        spreads = np.concatenate(
            [np.ptp(batch, axis=-1) for batch in stream.epochs(layout.starts[::step], layout.length)]
        )
        for name, sensors in leading.items():
            means[name] = spreads[:, np.isin(stream.mixtures["all"].names, sensors)].max(axis=1).mean()
        median, worst = float(np.median(spreads.mean(axis=0))), max(means, key=means.__getitem__)
        if limit and means[worst] > limit * median:
            return (
                f'{opened.entry.recording.path.name} is too noisy: the mean peak-to-peak amplitude of "{worst}" is '
                f"{means[worst]:.4g} {unit}, over {limit:g} times the median of all channels ({median:.4g} {unit})."
            )
    return ""
