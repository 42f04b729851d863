"""A participant's spectra, from their trials and sounds."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.measures.coherence import segment_starts
from entrainlab.analyses.measures.polarity import align_signals
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.core.maps import Place
from entrainlab.analyses.pipelines.core.trials import load_envelope
from entrainlab.analyses.pipelines.tracking import surrogates
from entrainlab.analyses.pipelines.tracking.layout import Layout
from entrainlab.analyses.pipelines.tracking.reading import Cell, read_trials
from entrainlab.analyses.pipelines.tracking.settings import Measuring
from entrainlab.analyses.pipelines.tracking.spectra import Spectra, compute_spectra, segment_samples
from entrainlab.analyses.pipelines.tracking.surrogates import Heard
from entrainlab.analyses.results.rows import Cells, Rows
from entrainlab.analyses.study.presentations import Presentation
from entrainlab.analyses.study.recording import Event

_FEWEST_SEGMENTS = 3
#: With fewer signs to flip, or fewer seconds of distinct sound, p values are coarse.
_FEWEST_BLOCKS, _FEWEST_SECONDS = 8, 20.0


@dataclass(frozen=True)
class Measured:
    """A cell's session, condition and region, and what was measured in its ``n`` trials."""

    keys: dict[str, str]
    place: Place
    n: int
    spectra: Spectra


def measure_participant(job: Job, layout: Layout, settings: Measuring, seed: int) -> Cells[Measured]:
    """A `Measured` for each cell with enough data."""
    read = job.cached(read_trials, layout.sfreq, layout.context)
    rows = Rows()
    rows.extend(read.rows)
    pool, measured = _load_pool(layout, settings), []
    signs = _find_signs(read.cells, layout.context, rows) if settings.polarity == "aligned" else {}
    for cell in read.cells:
        trials = _pair_with_sounds(cell, signs.get((cell.session, cell.region)), layout, settings, rows)
        if not trials:
            continue
        if job.study.conditions[cell.condition].rate:
            own_seed = int(job.rng(seed, *cell.keys.values()).integers(1 << 62))
            sounds = partial(surrogates.flip_trials, trials, layout.sfreq, settings.surrogates, own_seed)
            if sum(surrogates.count_blocks(trials, layout.sfreq)) < _FEWEST_BLOCKS:
                rows.warn("There are too few trials of this periodic sound for a small p value.", **cell.keys)
        else:
            source = None if cell.condition == layout.source else pool
            sounds = partial(surrogates.replace_sounds, trials, source, settings.surrogates, seed)
            if sum({each.sound: len(each.envelope) for each in trials}.values()) < _FEWEST_SECONDS * layout.sfreq:
                message = f"Under {_FEWEST_SECONDS:g} s of distinct sound give few distinct surrogates, so p is rough."
                rows.warn(message, **cell.keys)
        spectra = compute_spectra(sounds, layout.sfreq, layout.frequencies[cell.condition], settings)
        measured.append(Measured(cell.keys, cell.place, len(trials), spectra))
    return Cells(measured, rows)


def _find_signs(cells: list[Cell], context: int, rows: Rows) -> dict[tuple[str, str], FloatArray]:
    """One set of signs for each session and region, so that conditions stay comparable."""
    trials: dict[tuple[str, str], list[FloatArray]] = {}
    for cell in cells:
        trials.setdefault((cell.session, cell.region), []).extend(each[:, context:-context] for each in cell.trials)
    signs = {key: align_signals(each).astype(np.float32) for key, each in trials.items() if each}
    for (session, region), each in signs.items():
        share = 100 * np.mean(each < 0)
        rows.add("quality", measure="signals_inverted", value=share, unit="%", session=session, region=region)
    return signs


def _cut_envelope(presentation: Presentation, sfreq: int, settings: Measuring) -> tuple[FloatArray, int]:
    """The analysed part of the envelope, and its identity."""
    whole, first = load_envelope(presentation, sfreq, settings.envelope), round(presentation.start * sfreq)
    # Rounding may leave the envelope a sample short.
    part = np.pad(whole, (0, 2), mode="edge")[first : first + round(presentation.duration * sfreq)]
    return part, surrogates.identify_sound(whole, first)


def _load_pool(layout: Layout, settings: Measuring) -> FloatArray | None:
    """The source's envelopes end to end, at one level, in an order that does not depend on the files' names."""
    parts = {}
    for each in layout.pool:
        heard = Presentation(1, Event(0.0), each.start, each.duration, Path(each.file), each.is_envelope, each.channel)
        try:
            envelope, sound = _cut_envelope(heard, layout.sfreq, settings)
        except InputError:
            # The trials of this sound are excluded with the reason.
            continue
        if _varies(envelope):
            parts[sound] = envelope / envelope.std()
    return np.concatenate([parts[sound] for sound in sorted(parts)]) if parts else None


def _varies(envelope: FloatArray) -> bool:
    return bool(np.ptp(envelope) > 1e-6 * np.abs(envelope).max())


def _pair_with_sounds(
    cell: Cell, signs: FloatArray | None, layout: Layout, settings: Measuring, rows: Rows
) -> list[Heard]:
    """The cell's trials with their envelopes; none, and an exclusion, if they are too few."""
    trials, left_out = [], list(cell.left_out)
    for signals, presentation in zip(cell.trials, cell.presentations, strict=True):
        try:
            envelope, sound = _cut_envelope(presentation, layout.sfreq, settings)
            if not _varies(envelope):
                raise InputError(f"the envelope of {Path(presentation.file or '').name} is constant")
        except InputError as error:
            left_out.append(str(error).rstrip("."))
        else:
            trials.append(Heard(signals if signs is None else signals * signs[:, None], envelope, sound))
    total = len(trials) + len(left_out)
    if left_out:
        rows.exclude(f"{len(left_out)} of {total} trials are left out; in the first, {left_out[0]}.", **cell.keys)
    segment = segment_samples(layout.sfreq, settings)
    if sum(len(segment_starts(len(each.envelope), segment)) for each in trials) < _FEWEST_SEGMENTS:
        reason = f"{len(trials)} usable trials hold under {_FEWEST_SEGMENTS} segments, too few to estimate coherence."
        rows.exclude(reason, **cell.keys)
        return []
    seconds = sum(len(each.envelope) for each in trials) / layout.sfreq
    rows.add("quality", measure="trials", value=len(trials), unit="", **cell.keys)
    rows.add("quality", measure="trials_left_out", value=100 * len(left_out) / total, unit="%", **cell.keys)
    rows.add("quality", measure="analysed_time", value=seconds, unit="s", **cell.keys)
    return trials
