"""Events from the steps of a trigger channel."""

from dataclasses import dataclass

import numpy as np

from entrainlab.analyses.arrays import IntArray
from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.signals.readers import Reader
from entrainlab.analyses.study.model import Recordings
from entrainlab.analyses.study.recording import Event

#: Channels that combine all trigger lines, in order of preference.
_COMBINED = ("sti101", "sti014", "status", "uppt001", "trigger")
_CHUNK = 2**19
#: The lines of a port take up to this long, in seconds, to settle on a code.
_SETTLING = 0.001


@dataclass(frozen=True)
class _Level:
    """Samples ``start`` to ``stop``, over which the channel holds one code."""

    start: int
    stop: int
    code: int

    @property
    def length(self) -> int:
        return self.stop - self.start


def read_triggers(reader: Reader, settings: Recordings) -> tuple[list[Event], list[str]]:
    """The events on the trigger channel, and notes on them; neither if there is no such channel."""
    pick, notes = _choose_channel(reader, settings.marker)
    if pick is None:
        return [], []
    is_biosemi = reader.path.suffix.lower() == ".bdf" or reader.header.channels[pick].lower() == "status"
    starts, codes = _read_steps(reader, pick, settings.trigger_mask or (0xFFFF if is_biosemi else -1))
    idle = int(np.bitwise_and.reduce(codes)) & 0xFF00
    if is_biosemi and idle and not settings.trigger_mask:
        codes = codes & ~idle
        notes.append(f"Trigger lines worth {idle} are high throughout, and are not counted in the codes.")
    stops = [*starts[1:].tolist(), reader.header.n_samples]
    levels = [_Level(*each) for each in zip(starts.tolist(), stops, codes.tolist(), strict=True)]
    levels = _merge_settling(levels, max(1, round(_SETTLING * reader.header.sfreq)))
    pulses = _judge_first_pulse(_select_pulses(levels, reader.header.sfreq, notes), reader, notes)
    return [Event(pulse.start / reader.header.sfreq, pulse.code) for pulse in pulses], notes


def _choose_channel(reader: Reader, marker: str | None) -> tuple[int | None, list[str]]:
    channels = reader.header.channels
    folded = ["".join(name.split()).casefold() for name in channels]
    if marker:
        if (wanted := "".join(marker.split()).casefold()) in folded:
            return folded.index(wanted), []
        raise InputError(
            f'recordings.marker is "{marker}", but {reader.path} has no such channel. {suggestion(marker, channels)}'
        )
    picks = [pick for pick, kind in enumerate(reader.header.types) if kind == "stim"]
    combined = [pick for name in _COMBINED for pick in picks if folded[pick] == name]
    if combined or len(picks) < 2:
        return next(iter(combined or picks), None), []
    names = [channels[pick] for pick in picks]
    return picks[0], [f"Of the trigger channels {listed(names)}, {names[0]} was read; recordings.marker chooses."]


def _read_steps(reader: Reader, pick: int, mask: int) -> tuple[IntArray, IntArray]:
    """The first sample and each sample at which the masked code changes, with the code from there on."""
    found_starts, found_values = [], []
    for first in range(0, reader.header.n_samples, _CHUNK):
        samples = reader.read([pick], first, min(first + _CHUNK, reader.header.n_samples))[0]
        samples[~np.isfinite(samples)] = 0
        steps = np.append(0, np.flatnonzero(samples[1:] != samples[:-1]) + 1)
        values = samples[steps]
        if not np.allclose(values, np.rint(values), rtol=1e-6, atol=1e-9):
            raise InputError(
                f'Channel "{reader.header.channels[pick]}" of {reader.path} holds fractions, '
                "not trigger codes. "
                "Set recordings.marker to the trigger channel, or give event files in recordings.events."
            )
        found_starts.append(first + steps)
        found_values.append(np.rint(values).astype(np.int64))
    starts, codes = np.concatenate(found_starts), np.concatenate(found_values)
    if reader.header.channels[pick].upper().startswith("STI1"):
        # Neuromag stores its sixteenth line as a sign.
        codes = np.where(codes < 0, codes & 0xFFFF, codes)
    codes &= mask
    changed = np.append(True, codes[1:] != codes[:-1])
    return starts[changed], codes[changed]


def _merge_settling(levels: list[_Level], settling: int) -> list[_Level]:
    """Join a fleeting code to the one that it settles on, which then starts at the first edge."""
    merged: list[_Level] = []
    for level in levels:
        last = merged[-1] if merged else None
        if last and last.code and level.code and last.length <= settling:
            gains_lines = last.code & level.code == last.code
            if gains_lines or level.length > settling:
                merged[-1] = _Level(last.start, level.stop, level.code)
                continue
        merged.append(level)
    return merged


def _select_pulses(levels: list[_Level], sfreq: float, notes: list[str]) -> list[_Level]:
    """The levels that are events. Where codes are pulses, lines that merely fall start no event."""
    holds_codes = all(level.code for level in levels[1:])
    pulses, n_lasting, previous = [], 0, 0
    for level in levels:
        only_falls = level.code & previous == level.code
        is_fleeting = level.length <= max(1, round(_SETTLING * sfreq))
        if level.code and (not only_falls or (holds_codes and not is_fleeting)):
            pulses.append(level)
        elif level.code and not is_fleeting:
            n_lasting += 1
        previous = level.code
    if n_lasting:
        notes.append(
            f"Triggers overlap ({n_lasting} in all), so some codes are sums. "
            "Set recordings.trigger_mask to the lines of the stimulus."
        )
    return pulses


def _judge_first_pulse(pulses: list[_Level], reader: Reader, notes: list[str]) -> list[_Level]:
    """Keep a pulse at the first sample only if it is as long as its kind: a shorter one began earlier."""
    if not pulses or pulses[0].start > 0:
        return pulses
    first, *later = pulses
    lengths = [each.length for each in later if each.code == first.code] or [each.length for each in later]
    is_whole = first.stop < reader.header.n_samples and all(abs(each - first.length) <= 1 for each in lengths)
    is_whole = is_whole and first.length >= min(lengths, default=0)
    outcome = "it is kept as an event at 0 s" if is_whole else "its onset is unknown, so it is left out"
    notes.append(f"The trigger channel is already high (code {first.code}) at the first sample; {outcome}.")
    return pulses if is_whole else later
