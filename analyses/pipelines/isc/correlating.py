"""From everyone's cache files to the correlation of every pair, a block of signals at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.errors import listed
from entrainlab.analyses.measures.isc import correlate_pairs, correlate_shifted, fisher_z, standardise
from entrainlab.analyses.pipelines.core.maps import Place
from entrainlab.analyses.pipelines.isc.layout import find_common_length
from entrainlab.analyses.pipelines.isc.reading import Heard, Listener, Part
from entrainlab.analyses.results.cache import Cache, make_key
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.signals.channels import fold_channel

#: Values of all participants that are held at once.
_BLOCK_VALUES = 1 << 21


@dataclass(frozen=True, eq=False)
class Cell:
    """The participants who can be correlated in one session, condition and region."""

    keys: dict[str, str]
    people: list[str]
    #: For each part, its common length in samples and who heard it.
    parts: list[tuple[int, dict[str, Heard]]]
    #: Every signal that anyone has; None for the whole cortex.
    place: Place | None

    @property
    def size(self) -> int:
        first = next(iter(self.parts[0][1].values()))
        return len(self.place.names) if self.place else next(iter(first.bands.values())).shape[0]

    @property
    def spans(self) -> list[slice]:
        """The signals that are averaged: a region's, or each hemisphere's."""
        return [slice(0, self.size)] if self.place else [slice(0, self.size // 2), slice(self.size // 2, self.size)]

    def find_rows(self, heard: Heard) -> IntArray:
        """(signals,): where each is in a participant's file, or −1."""
        if not (self.place and heard.place):
            return np.arange(self.size)
        own = {fold_channel(name): row for row, name in enumerate(heard.place.names)}
        return np.array([own.get(fold_channel(name), -1) for name in self.place.names])


@dataclass(frozen=True, eq=False)
class Correlations:
    """One band of a cell."""

    #: (pairs, signals): Fisher z, averaged over parts by their lengths. NaN where a pair lacks a signal.
    z: FloatArray
    #: For each part, (spans, participants, shifts): its share of each participant's mean r with their group.
    shifted: list[FloatArray]


def find_cells(
    listeners: Mapping[str, Listener], pools: Mapping[str, Sequence[str]], sfreq: float, rows: Rows
) -> Iterator[Cell]:
    found: dict[tuple[str, ...], dict[Part, dict[str, Heard]]] = {}
    for condition, conditions in pools.items():
        for participant, listener in sorted(listeners.items()):
            for each in (each for each in listener.heard if each.part.condition in conditions):
                parts = found.setdefault((each.session, condition, each.region), {})
                parts.setdefault(each.part, {})[participant] = each
    for key, parts in found.items():
        keys = dict(zip(("session", "condition", "region"), key, strict=True))
        aligned = {part: _align(part, parts[part], sfreq, keys, rows) for part in sorted(parts)}
        people = _choose_people({part: set(own) for part, (_, own) in aligned.items()}, keys, rows)
        kept = [(length, {name: own[name] for name in people if name in own}) for length, own in aligned.values()]
        if kept := [(length, own) for length, own in kept if len(own) > 1]:
            yield Cell(keys, people, kept, _join_places([each for _, own in kept for each in own.values()]))


def _align(
    part: Part, heard: Mapping[str, Heard], sfreq: float, keys: dict[str, str], rows: Rows
) -> tuple[int, dict[str, Heard]]:
    lengths = [each.length for each in heard.values()]
    length = find_common_length(lengths)
    for participant, each in heard.items():
        if each.length < length:
            reason = f"{part} lasts {each.length / sfreq:.4g} s, against {length / sfreq:.4g} s or more in the others."
            rows.exclude(reason, participant=participant, **keys)
    if max(lengths) > length + 1:
        rows.warn(
            f"{part} lasts up to {max(lengths) / sfreq:.4g} s. All are aligned at their triggers, and cut to the "
            f"shortest, {length / sfreq:.4g} s.",
            **keys,
        )
    return length, {participant: each for participant, each in heard.items() if each.length >= length}


def _choose_people(heard: Mapping[Part, set[str]], keys: dict[str, str], rows: Rows) -> list[str]:
    """Those of whom every two have a part in common."""
    has = {name: {part for part in heard if name in heard[part]} for name in sorted(set().union(*heard.values()))}
    while has:
        strangers = {name: sum(not own & other for other in has.values()) for name, own in has.items()}
        worst = max(has, key=lambda name: (strangers[name], -len(has[name])))
        if len(has) > 1 and not strangers[worst]:
            break
        cause = f"No presentation in common with {strangers[worst]} of the others." if len(has) > 1 else ""
        rows.exclude(cause or "There is no one else to correlate with.", participant=worst, **keys)
        del has[worst]
    shared = [part for part in heard if len(heard[part] & set(has)) > 1]
    for name, own in has.items():
        if lacking := [str(part) for part in shared if part not in own]:
            message = f"Lacks {listed(lacking, most=4)}, so this participant's pairs rest on the other parts alone."
            rows.warn(message, participant=name, **keys)
    return list(has)


def _join_places(heard: Sequence[Heard]) -> Place | None:
    places = [each.place for each in heard if each.place]
    if not places:
        return None
    names: dict[str, str] = {}
    positions: dict[str, FloatArray] = {}
    for place in places:
        for row, name in enumerate(place.names):
            known = names.setdefault(fold_channel(name), name)
            if place.positions is not None and np.isfinite(place.positions[row]).all():
                positions.setdefault(known, place.positions[row])
    stacked = np.array([positions.get(name, np.full(3, np.nan)) for name in names.values()])
    return Place(tuple(names.values()), places[0].space, stacked, places[0].sensor)


def correlate_cell(cell: Cell, band: str, groups: IntArray, cache: Cache) -> Correlations:
    """A band's correlations, from the cache if it has them. ``groups`` numbers each participant's group."""
    files = [
        (length, [(name, each.bands[band].digest, each.place and each.place.names) for name, each in own.items()])
        for length, own in cell.parts
    ]
    key = make_key(cell.people, files, groups.tolist())
    return cache.get("pipelines.isc.pairs", key, lambda: _correlate(cell, band, groups, cache))


def _correlate(cell: Cell, band: str, groups: IntArray, cache: Cache) -> Correlations:
    count = len(cell.people)
    total, weight = np.zeros((2, count * (count - 1) // 2, cell.size), dtype=np.float32)
    shifted, terms = [], np.zeros((len(cell.spans), count))
    partners = (groups[:, None] == groups) & ~np.eye(count, dtype=bool)
    for length, heard in cell.parts:
        shifted.append(np.zeros((len(cell.spans), count, length)))
        for span, block, standard in _read_blocks(cell, band, length, heard, cache):
            z = fisher_z(correlate_pairs(standard))
            total[:, block] += length * np.nan_to_num(z)
            weight[:, block] += length * np.isfinite(z)
            shifted[-1][span] += length * correlate_shifted(standard, groups)
            alive = standard.any(axis=-1).astype(float)
            terms[span] += length * (alive * (partners @ alive)).sum(axis=1)
    weight[weight == 0] = np.nan
    return Correlations(total / weight, [each / np.maximum(terms, 1)[..., None] for each in shifted])


def _read_blocks(
    cell: Cell, band: str, length: int, heard: Mapping[str, Heard], cache: Cache
) -> Iterator[tuple[int, slice, FloatArray]]:
    """The span's number, a block of its signals, and their (participants, signals, samples): zeros where absent."""
    rows = {name: cell.find_rows(each) for name, each in heard.items()}
    step = max(1, _BLOCK_VALUES // (len(cell.people) * length))
    for number, span in enumerate(cell.spans):
        for first in range(span.start, span.stop, step):
            block = slice(first, min(first + step, span.stop))
            values = np.zeros((len(cell.people), block.stop - first, length), dtype=np.float32)
            for index, name in enumerate(cell.people):
                if name in rows and (has := rows[name][block] >= 0).any():
                    values[index, has] = heard[name].bands[band].read(cache, rows[name][block][has])[:, :length]
            yield number, block, standardise(values)
