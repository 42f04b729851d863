"""A participant's models, from their trials and sounds."""

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.measures.trf import find_redundant, fit_trf
from entrainlab.analyses.measures.trf_folds import Design, Heard, make_folds
from entrainlab.analyses.pipelines.core.job import Job
from entrainlab.analyses.pipelines.trf.features import list_columns, load_features
from entrainlab.analyses.pipelines.trf.reading import Cell, read_trials
from entrainlab.analyses.pipelines.trf.settings import Modelling
from entrainlab.analyses.pipelines.trf.tables import Fitted, add_model
from entrainlab.analyses.results.rows import Rows

#: The covariances and decompositions of a model, two for each fold, may take this many bytes.
_MOST_MEMORY = 3e9
#: With fewer seconds of distinct sound, shifts are much alike.
_FEWEST_SECONDS = 20.0
#: Signals cancel if their mean keeps less than this share of their standard deviation.
_CANCELLED = 0.05


def measure_participant(job: Job, settings: Modelling, seed: int) -> Rows:
    read, rows = job.cached(read_trials, settings.sfreq), Rows()
    rows.extend(read.rows)
    for cell in read.cells:
        if not (sounds := _pair_with_sounds(cell, settings, rows)):
            continue
        sounds, columns = _screen(sounds, cell, settings, rows)
        brains = [brain for each in sounds for brain in each.brains]
        cancels = sum(each.mean(axis=1).var() for each in brains) < _CANCELLED**2 * sum(each.var() for each in brains)
        for design in settings.designs:
            try:
                _require_room(design, len(columns) if design.forward else len(cell.place.names), settings.folds)
                rng = job.rng(seed, cell.keys["session"], cell.keys["condition"])
                folds = make_folds(sounds, design, settings.folds, settings.permutations, rng)
            except InputError as error:
                rows.exclude(str(error), **cell.keys)
                continue
            model = fit_trf(folds, design, settings.penalties, settings.response_penalty if design.forward else None)
            add_model(Fitted(cell, design, model, columns, len(brains), bool(cancels)), settings, rows)
    return rows


def _require_room(design: Design, signals: int, folds: int) -> None:
    needed = 8 * (signals * len(design.lags)) ** 2 * (2 * folds + 6)
    if needed > _MOST_MEMORY:
        raise InputError(
            f"A model of {signals} predictors at {len(design.lags)} lags would take {needed / 1e9:.1f} GB. "
            "Narrow analyses.trf.lags, lower analyses.trf.sfreq, or use fewer channels or bands."
        )


def _pair_with_sounds(cell: Cell, settings: Modelling, rows: Rows) -> list[Heard]:
    """The cell's trials by their sound's content; none, and an exclusion, if none can be used."""
    found: dict[bytes, tuple[FloatArray, list[FloatArray]]] = {}
    left_out = list(cell.left_out)
    for presentation, signals in cell.trials:
        try:
            sound = load_features(presentation, len(signals), settings)
        except InputError as error:
            left_out.append(str(error).rstrip("."))
        else:
            found.setdefault(sound.tobytes(), (sound, []))[1].append(signals)
    sounds, total = [Heard(*each) for each in found.values()], len(cell.trials) + len(cell.left_out)
    if left_out:
        rows.exclude(f"{len(left_out)} of {total} trials are left out; in the first, {left_out[0]}.", **cell.keys)
    if not sounds:
        return []
    if sum(len(each.sound) for each in sounds) < _FEWEST_SECONDS * settings.sfreq:
        rows.warn(f"Under {_FEWEST_SECONDS:g} s of distinct sound give a rough model, and a rough p.", **cell.keys)
    seconds = sum(len(each.sound) * len(each.brains) for each in sounds) / settings.sfreq
    rows.add("quality", measure="trials", value=total - len(left_out), unit="", **cell.keys)
    rows.add("quality", measure="trials_left_out", value=100 * len(left_out) / total, unit="%", **cell.keys)
    rows.add("quality", measure="analysed_time", value=seconds, unit="s", **cell.keys)
    return sounds


def _screen(
    sounds: list[Heard], cell: Cell, settings: Modelling, rows: Rows
) -> tuple[list[Heard], list[tuple[str, str]]]:
    """Name constant and duplicated features and signals, and drop the constant features."""
    columns = list_columns(settings)
    constant = _name_redundant([each.sound for each in sounds], [name for _, name in columns], cell, rows)
    _name_redundant([brain for each in sounds for brain in each.brains], list(cell.place.names), cell, rows)
    kept = np.setdiff1d(np.arange(len(columns)), constant)
    return [Heard(each.sound[:, kept], each.brains) for each in sounds], [columns[index] for index in kept]


def _name_redundant(trials: list[FloatArray], names: list[str], cell: Cell, rows: Rows) -> list[int]:
    constant, twins = find_redundant(trials)
    if constant:
        rows.warn(
            f"Zero or constant throughout, so given no weight: {listed(names[at] for at in constant)}.", **cell.keys
        )
    if twins:
        pairs = listed(f"{names[copy]} duplicates {names[first]}" for copy, first in twins)
        rows.warn(f"Duplicates add nothing to a model, and as predictors they share one weight: {pairs}.", **cell.keys)
    return constant
