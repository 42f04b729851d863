"""A sheet of stimuli: each one's waveform and envelope, and the envelope's spectrum."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.sound.audio import Sound
from entrainlab.analyses.sound.envelope import compute_envelope
from entrainlab.dashboards.figures.geometry import GREY, PALETTE

#: Seconds of waveform shown, seconds behind the spectrum, and the envelope's sampling rate.
_SHOWN, _ANALYSED, _SFREQ = 1.0, 20.0, 500


@dataclass(frozen=True, eq=False)
class Excerpt:
    name: str
    sound: Sound
    envelope: FloatArray


def take_excerpt(name: str, sound: Sound) -> Excerpt:
    """As much of a sound as the sheet needs, so that long stimuli are not all held at once."""
    start = Sound(sound.samples[: round(_ANALYSED * sound.sfreq)], sound.sfreq)
    shown = Sound(sound.samples[: round(_SHOWN * sound.sfreq)].copy(), sound.sfreq)
    return Excerpt(name, shown, compute_envelope(start, _SFREQ, "hilbert"))


def draw_sheet(excerpts: list[Excerpt], path: Path) -> None:
    figure = Figure(figsize=(8, 0.7 + 1.15 * len(excerpts)), layout="constrained")
    axes = figure.subplots(len(excerpts), 2, sharex="col", squeeze=False, width_ratios=(3, 2))
    for (left, right), each in zip(axes, excerpts, strict=True):
        time = np.arange(len(each.sound.samples)) / each.sound.sfreq
        left.plot(time, each.sound.samples, color=GREY, linewidth=0.4)
        left.plot(np.arange(len(each.envelope)) / _SFREQ, each.envelope, color=PALETTE[0], linewidth=1)
        left.set(xlim=(0, _SHOWN), ylabel="Amplitude\n(full scale)")
        left.set_title(each.name, loc="left", fontsize=10, parse_math=False)
        frequencies, power = signal.periodogram(each.envelope, _SFREQ, "hann", 16_384, scaling="spectrum")
        right.plot(frequencies, 100 * np.sqrt(2 * power) / each.envelope.mean(), color=PALETTE[0], linewidth=1)
        right.set(xlim=(0, 45), ylim=(0, None), ylabel="Modulation\n(%)")
        for side in (left, right):
            side.spines[["top", "right"]].set_visible(False)
    axes[-1, 0].set_xlabel("Time (s)")
    axes[-1, 1].set_xlabel("Frequency of the envelope (Hz)")
    figure.savefig(path, dpi=150)
