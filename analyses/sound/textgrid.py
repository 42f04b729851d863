"""Praat's TextGrids, and the phonemes in them as features."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.study.text import decode, read_bytes

#: Labels that aligners give to pauses and noises, in lower case.
SILENCES = frozenset({"", "sil", "sp", "spn", "pau", "<sil>", "<p:>", "<p>", "<nib>", "<usb>", "#", "_"})
_PHONEME_TIER = re.compile(r"\b(phon(e|eme)?s?|segments?|mau)$", re.IGNORECASE)
#: The long and the short form hold the same quoted texts and free-standing numbers. All else is comment.
_VALUE = re.compile(r'"((?:[^"]|"")*)"|![^\n]*|(?<![^\s=])([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?!\S)')


class Interval(NamedTuple):
    """A labelled stretch of a sound, in seconds."""

    start: float
    end: float
    label: str


def read_textgrid(path: Path | str, tier: str | None = None) -> list[Interval]:
    """The labelled intervals of one tier, from a text file in Praat's long or short form.

    Without a ``tier``, it is the only interval tier, or the one with a name such as ``phones``.
    """
    data = read_bytes(path)
    if data.startswith(b"ooBinaryFile"):
        raise InputError(f'{path} is a binary TextGrid. In Praat, choose "Save as text file".')
    values = _split_values(decode(data, path))
    if not str(next(values, "")).startswith("ooTextFile") or next(values, "") != "TextGrid":
        raise InputError(f'{path} is not a TextGrid. In Praat, select the TextGrid and choose "Save as text file".')
    try:
        tiers = _parse_tiers(values)
    except ValueError:
        raise InputError(f"{path} is cut short or damaged. Open it in Praat and save it again.") from None
    name, intervals = _choose_tier(tiers, tier, path)
    reached = -np.inf
    for start, end, _ in intervals:
        if end < start or start < reached - 1e-6:
            raise InputError(f'{path}: the intervals of "{name}" overlap or run backwards at {start:g} s. Mend them.')
        reached = end
    if not (labelled := [each for each in intervals if each.label]):
        raise InputError(f'{path}: the tier "{name}" has no labels. Label it, or choose another tier.')
    return labelled


def phoneme_features(
    intervals_by_item: Sequence[Sequence[Interval]],
    frames_by_item: Sequence[int],
    sfreq: float,
    min_count: int = 10,
    elsewhere: Mapping[str, int] | None = None,
) -> tuple[list[FloatArray], list[str]]:
    """For each item (frames, phonemes), 1 while a phoneme sounds and otherwise -1; and the phonemes' names.

    Frame ``k`` is at ``k / sfreq`` seconds. Pauses are left out, and so are phonemes with fewer than ``min_count``
    instances in all items together, counting those ``elsewhere`` in the stimulus set.
    Letter case tells phonemes apart, as it does in SAMPA.
    """
    spans = [list(_find_spans(*item, sfreq)) for item in zip(intervals_by_item, frames_by_item, strict=True)]
    counts = Counter(label for item in spans for label, _ in item)
    counts.update({label: count for label, count in (elsewhere or {}).items() if label in counts})
    names = sorted(label for label, count in counts.items() if count >= min_count)
    if not names:
        raise InputError(
            f"No phoneme occurs {min_count} times in the TextGrids; the commonest occurs "
            f"{max(counts.values(), default=0)} times. Lower min_phoneme_count, or check that the tier holds phonemes."
        )
    features: list[FloatArray] = [np.full((frames, len(names)), -1.0) for frames in frames_by_item]
    for feature, item in zip(features, spans, strict=True):
        for label, span in item:
            if label in names:
                feature[span, names.index(label)] = 1
    return features, names


def _find_spans(intervals: Sequence[Interval], frames: int, sfreq: float) -> Iterator[tuple[str, slice]]:
    for start, end, label in intervals:
        first, last = np.clip(np.ceil(np.array([start, end]) * sfreq - 1e-6), 0, frames).astype(int)
        if last > first and label.lower() not in SILENCES:
            yield label, slice(first, last)


def _split_values(text: str) -> Iterator[str | float]:
    for match in _VALUE.finditer(text):
        if match[1] is not None:
            yield unicodedata.normalize("NFC", match[1].replace('""', '"').strip())
        elif match[2]:
            yield float(match[2])


def _take(values: Iterator[str | float], *kinds: type) -> list:
    taken = [next(values, None) for _ in kinds]
    if tuple(map(type, taken)) != kinds:
        raise ValueError(taken)
    return taken


def _parse_tiers(values: Iterator[str | float]) -> list[tuple[str, list[Interval]]]:
    """The name and intervals of each interval tier. Tiers of points are passed over."""
    tiers = []
    for _ in range(int(_take(values, float, float, float)[-1])):
        kind, name, _, _, count = _take(values, str, str, float, float, float)
        if kind == "IntervalTier":
            tiers.append((name, [Interval(*_take(values, float, float, str)) for _ in range(int(count))]))
        else:
            _take(values, *(float, str) * int(count))
    if (left := next(values, None)) is not None:
        raise ValueError(left)
    return tiers


def _choose_tier(
    tiers: list[tuple[str, list[Interval]]], wanted: str | None, path: Path | str
) -> tuple[str, list[Interval]]:
    names = [name for name, _ in tiers]
    if not tiers:
        raise InputError(f"{path} has no interval tier. Mark the phonemes as intervals, not as points.")
    if wanted is None:
        found = tiers if len(tiers) == 1 else [each for each in tiers if _PHONEME_TIER.search(each[0])]
    elif not (found := [each for each in tiers if each[0].casefold() == wanted.strip().casefold()]):
        raise InputError(f'{path} has no interval tier "{wanted}". {suggestion(wanted, names)}')
    if len(found) != 1:
        raise InputError(
            f'{path} has the tiers {", ".join(names)}. Name the one with the phonemes, and no other, "phones".'
        )
    return found[0]
