"""From a participant's stretches to their rows of the result tables."""

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.measures.plv import measure_locking
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.core.maps import add_signal_values
from entrainlab.analyses.pipelines.phase_locking.settings import SHORTEST_STRETCH, Measuring, Reading, lay_out_bands
from entrainlab.analyses.pipelines.phase_locking.stretches import Cell, read_stretches
from entrainlab.analyses.results.rows import Rows


def measure_participant(job: Job, reading: Reading, settings: Measuring, seed: int) -> Rows:
    found, rows = job.cached(read_stretches, reading), Rows()
    rows.extend(found.rows)
    for cell in found.cells:
        try:
            _review_duration(cell, reading, settings, rows)
            _add_measures(job, cell, reading, settings, seed, rows)
        except InputError as error:
            rows.exclude(f"{str(error)[0].upper()}{str(error)[1:]}.", **cell.keys)
    return rows


def _review_duration(cell: Cell, reading: Reading, settings: Measuring, rows: Rows) -> None:
    passed_over = f"stretches passed over: {len(cell.refused)}, the first as {cell.refused[0]}" if cell.refused else ""
    least = min(settings.min_duration, reading.duration - SHORTEST_STRETCH)
    if cell.duration < least - 1e-6:
        causes = [f"{cell.duration:g} s are usable, and min_duration is {settings.min_duration:g} s", passed_over]
        raise InputError("; ".join(filter(None, causes)))
    if passed_over:
        rows.inform(f"{passed_over[0].upper()}{passed_over[1:]}.", **cell.keys)
    if reading.duration - cell.duration >= SHORTEST_STRETCH:
        message = f"Under {reading.duration:g} s are usable, so plv and xcorr run higher by chance. Compare with care."
        rows.warn(message, **cell.keys)


def _add_measures(job: Job, cell: Cell, reading: Reading, settings: Measuring, seed: int, rows: Rows) -> None:
    keys, rate = cell.keys, float(job.study.conditions[cell.keys["condition"]].rate or 0)
    centres, searched = lay_out_bands(reading, settings, rate, cell.sfreq)
    rng = job.rng(seed, *keys.values())
    plv, xcorr = measure_locking(
        cell.stretches, centres, reading.half_width, searched, settings.lags, settings.surrogates, rng
    )
    lags = (1000 * settings.lags).round(6)
    for measure, curve, x, axis in (("plv", plv, centres, ("frequency", "Hz")), ("xcorr", xcorr, lags, ("lag", "ms"))):
        rows.add("measures", measure=measure, unit="", n=len(cell.stretches), **vars(curve.peak), **keys)
        rows.add_curve(
            x, curve.values, measure=measure, unit="", chance=curve.chance, axis=axis[0], x_unit=axis[1], **keys
        )
    rows.add("quality", measure="time_analysed", value=round(cell.duration, 6), unit="s", **keys)
    add_signal_values(rows, cell.place, plv.by_signal[:, plv.at], measure="plv", unit="", **keys)
