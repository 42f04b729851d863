"""Synthetic words with their TextGrids, and synthetic environmental sounds. All have the same RMS level."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import fft, signal

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.sound.audio import Sound
from entrainlab.analyses.sound.synthesis import make_voiced
from entrainlab.analyses.sound.textgrid import Interval

SFREQ = 16_000
_RMS = 0.05
#: Formants in Hz.
_VOWELS = {"a": (730, 1090, 2440), "i": (270, 2290, 3010), "u": (300, 870, 2240), "ä": (660, 1720, 2410)}
_NASALS = {"m": (250, 1000, 2200)}
#: The centre of each noisy consonant in Hz, and its level through its length, as a share of a vowel's.
_NOISY = {"s": (5500, (0.3, 0.3)), "t": (3500, (0, 0, 0, 0.6)), "k": (1800, (0, 0, 0, 0.6))}


def spell_words(rng: np.random.Generator, count: int) -> list[str]:
    """Different made-up words of three or four syllables, with a letter for each phoneme."""
    words: dict[str, None] = {}
    syllables = [consonant + vowel for consonant in (*_NASALS, *_NOISY) for vowel in _VOWELS]
    while len(words) < count:
        words["".join(rng.choice(syllables, rng.integers(3, 5)))] = None
    return list(words)


def speak_word(rng: np.random.Generator, word: str) -> tuple[Sound, list[Interval]]:
    """A word of `spell_words` in a random voice, with short and long phonemes, and where they lie."""
    pitch, parts = rng.uniform(100, 240), []
    for letter in word:
        duration = rng.uniform(0.04, 0.09) * rng.choice([1, 1, 2])
        if letter in _NOISY:
            centre, levels = _NOISY[letter]
            samples = _make_hiss(rng, round(duration * SFREQ), centre)
        else:
            levels = (0.25, 0.25) if letter in _NASALS else (rng.uniform(0.7, 2.0), 0.5)
            samples = make_voiced(np.array((_VOWELS | _NASALS)[letter]), pitch, duration, SFREQ).samples
        parts.append(_shape(samples, levels))
    edges = np.cumsum([0, *map(len, parts)]) / SFREQ
    intervals = [Interval(float(edges[at]), float(edges[at + 1]), letter) for at, letter in enumerate(word)]
    return _at_level(np.concatenate(parts)), intervals


def make_environmental(rng: np.random.Generator) -> Sound:
    """A band of noise that lasts 0.5 to 1 s, and swells and fades at a pace of its own."""
    duration = rng.uniform(0.5, 1.0)
    hiss = _make_hiss(rng, round(duration * SFREQ), 300 * 16 ** rng.random())
    return _at_level(_shape(hiss, list(rng.lognormal(0, 0.7, round(duration * rng.uniform(8, 20))))))


def write_textgrid(path: Path, intervals: Sequence[Interval], short: bool = False, encoding: str = "utf-8") -> None:
    """Write one tier, ``phones``, in Praat's long or short form."""
    span = [("xmin = ", 0), ("xmax = ", intervals[-1].end)]
    lines: list[tuple[str, object]] = [*span, ("tiers? ", "<exists>"), ("size = ", 1), ("item []:\nitem [1]:", "")]
    lines += [("class = ", '"IntervalTier"'), ("name = ", '"phones"'), *span, ("intervals: size = ", len(intervals))]
    for number, (start, end, label) in enumerate(intervals, 1):
        lines += [(f"intervals [{number}]:", ""), ("xmin = ", start), ("xmax = ", end), ("text = ", f'"{label}"')]
    body = "".join(f"{'' if short else key}{value}\n" for key, value in lines if value != "" or not short)
    path.write_text(f'File type = "ooTextFile"\nObject class = "TextGrid"\n\n{body}', encoding=encoding)


def _make_hiss(rng: np.random.Generator, samples: int, centre: float) -> FloatArray:
    octaves = np.log2(np.maximum(fft.rfftfreq(samples, 1 / SFREQ), 1) / centre)
    return fft.irfft(fft.rfft(rng.normal(size=samples)) * np.exp(-0.5 * (octaves / 0.4) ** 2), samples)


def _shape(samples: FloatArray, levels: Sequence[float]) -> FloatArray:
    """``samples`` with an RMS that passes evenly through ``levels``, and ramps of 5 ms."""
    course = np.interp(np.linspace(0, len(levels) - 1, len(samples)), np.arange(len(levels)), levels)
    return samples / samples.std() * course * signal.windows.tukey(len(samples), 0.01 * SFREQ / len(samples))


def _at_level(samples: FloatArray) -> Sound:
    return Sound(samples * _RMS / samples.std(), SFREQ)
