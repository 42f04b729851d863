"""From the spectra of a participant's epochs to their rows of the result tables."""

from dataclasses import replace

import numpy as np

from entrainlab.analyses.measures import steady_state
from entrainlab.analyses.measures.randomisation import Estimate, random_signs
from entrainlab.analyses.pipelines.assr.epochs import Cell, read_spectra
from entrainlab.analyses.pipelines.assr.settings import Measuring, Reading
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.core.maps import add_signal_values
from entrainlab.analyses.results.rows import Rows


def measure_participant(
    job: Job,
    reading: Reading,
    settings: Measuring,
    keep: dict[str, int],
    pairs: dict[str, list[str]],
    seed: int,
) -> Rows:
    """``keep`` limits the epochs of each condition; ``pairs`` gives each pair's left and right region."""
    spectra = job.cached(read_spectra, reading)
    rows = Rows()
    rows.extend(spectra.rows)
    cells = {}
    for cell in spectra.cells:
        if kept := _select_epochs(cell, keep.get(cell.condition, settings.keep_epochs), settings.min_epochs, rows):
            cells[cell.session, cell.condition, cell.region] = cell
            rng = job.rng(seed, cell.session, cell.condition, cell.region)
            _add_measures(kept, reading, settings, rng, rows)
            _add_curves(kept, settings, rows)
    for (session, condition, region), cell in cells.items():
        for pair, (left, right) in pairs.items():
            if region == left and (other := cells.get((session, condition, right))):
                rng = job.rng(seed, session, condition, left, right)
                _add_synchrony(cell, other, pair, keep.get(condition, settings.keep_epochs), settings, rng, rows)
    return rows


def _keys(cell: Cell) -> dict[str, str]:
    return {"session": cell.session, "condition": cell.condition, "region": cell.region}


def _select_epochs(cell: Cell, keep: int | None, fewest: int, rows: Rows) -> Cell | None:
    epochs, keys = cell.epochs, _keys(cell)
    rejected = epochs.excess > 1
    clean = epochs.usable()
    if len(clean) < fewest:
        causes = [f"{rejected.sum()} were rejected: {cell.rejection}"] if rejected.any() else []
        causes += [f"{epochs.dead.sum()} are flat"] if epochs.dead.any() else []
        cause = "; ".join(causes) or "phase and noise cannot be estimated from so few"
        rows.exclude(f"{len(clean)} of {len(epochs)} epochs are usable, and min_epochs is {fewest}; {cause}.", **keys)
        return None
    if keep and len(clean) < keep:
        rows.warn(f"Fewer than {keep} epochs are usable, so noise and phase measures run higher here.", **keys)
    kept = clean[_quietest(clean.peak_to_peak, keep)]
    rows.add("quality", measure="epochs", value=len(kept), unit="", **keys)
    rows.add("quality", measure="epochs_left_out", value=100 * (1 - len(kept) / len(epochs)), unit="%", **keys)
    rows.add("quality", measure="peak_to_peak", value=kept.peak_to_peak.mean(), unit=cell.unit, **keys)
    return replace(cell, epochs=kept)


def _quietest(peak_to_peak: np.ndarray, keep: int | None) -> np.ndarray:
    return np.sort(np.argsort(peak_to_peak, kind="stable")[:keep])


def _response(cell: Cell) -> np.ndarray:
    return cell.epochs.coefficients[..., cell.offsets == 0][..., 0].astype(complex)


def _add_measures(cell: Cell, reading: Reading, settings: Measuring, rng: np.random.Generator, rows: Rows) -> None:
    epochs, response = cell.epochs, _response(cell)
    signs = random_signs(settings.permutations, len(epochs), rng)
    near, apart = (
        steady_state.neighbour_bins(cell.offsets, cell.epoch, reading.snr_width, reading.snr_bins, skip)
        & ~steady_state.harmonic_bins(cell.offsets, cell.rate * cell.epoch, skip)
        for skip in (0, 1)
    )
    test = steady_state.response_test(response, settings.test, signs)
    estimates = {
        "amplitude": (steady_state.amplitude(response, test.p), cell.unit),
        "phase": (steady_state.phase(response, test.p), "°"),
        "noise": (Estimate(steady_state.noise_level(response)), cell.unit),
        "itc": (steady_state.phase_coherence(epochs.windows, signs), ""),
        "hotelling_f": (test, ""),
    }
    by_signal = {
        "amplitude": steady_state.signal_amplitudes(response),
        "itc": steady_state.signal_phase_coherences(epochs.windows),
    }
    if near.any():
        estimates["snr"] = steady_state.evoked_snr(response, epochs.coefficients[..., near], signs), "dB"
    if apart.any():
        power, cycles = epochs.power.astype(float), cell.rate * cell.epoch
        induced = steady_state.induced_snr(power, cell.offsets, apart, cycles, settings.permutations, rng)
        estimates["snr_induced"] = induced, "dB"
        by_signal["snr_induced"] = steady_state.signal_induced_snrs(power, cell.offsets, apart)
    else:
        lost = "snr_induced" if near.any() else "snr or snr_induced"
        rows.exclude(f"No {lost}: every bin near the rate holds a harmonic. Lengthen the epoch.", **_keys(cell))
    for measure, (estimate, unit) in estimates.items():
        rows.add("measures", measure=measure, unit=unit, n=len(epochs), **vars(estimate), **_keys(cell))
    for measure, values in by_signal.items():
        add_signal_values(rows, cell.place, values, measure=measure, unit=estimates[measure][1], **_keys(cell))


def _add_synchrony(
    left: Cell, right: Cell, pair: str, keep: int | None, settings: Measuring, rng: np.random.Generator, rows: Rows
) -> None:
    keys = _keys(left) | {"region": pair}
    one, other = left.epochs.usable(), right.epochs.usable()
    common, in_one, in_other = np.intersect1d(one.ids, other.ids, return_indices=True)
    if len(common) < settings.min_epochs:
        rows.exclude(f"The two sides share only {len(common)} usable epochs, too few for ihps.", **keys)
        return
    one, other = one[in_one], other[in_other]
    kept = _quietest(np.maximum(one.peak_to_peak, other.peak_to_peak), keep)
    signs = random_signs(settings.permutations, len(kept), rng)
    estimate = steady_state.phase_synchrony(one.windows[kept], other.windows[kept], signs)
    rows.add("measures", measure="ihps", unit="", n=len(kept), **vars(estimate), **keys)


def _add_curves(cell: Cell, settings: Measuring, rows: Rows) -> None:
    coefficients, keys = cell.epochs.coefficients, _keys(cell)
    frequencies = np.round(cell.rate + cell.offsets / cell.epoch, 6)
    spectrum = {"axis": "frequency", "x_unit": "Hz", **keys}
    floor = coefficients.std(axis=0, ddof=1).mean(axis=0) * np.sqrt(np.pi / 4 / len(coefficients))
    evoked = np.abs(coefficients.mean(axis=0, dtype=complex)).mean(axis=0)
    rows.add_curve(frequencies, evoked, measure="amplitude_spectrum", unit=cell.unit, chance=floor, **spectrum)
    squared = f"({cell.unit})²" if "/" in cell.unit else f"{cell.unit}²"
    power = cell.epochs.power.mean(axis=(0, 1), dtype=float)
    rows.add_curve(frequencies, power, measure="power_spectrum", unit=squared, **spectrum)
    counts, detected = steady_state.detection_curve(_response(cell), settings.test, settings.alpha)
    time = {"axis": "recording time", "x_unit": "s", **keys}
    rows.add_curve(counts * cell.epoch, detected, measure="detection", unit="%", chance=100 * settings.alpha, **time)
