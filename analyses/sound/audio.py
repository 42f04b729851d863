"""Reading and writing sound files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError


@dataclass(frozen=True, eq=False)
class Sound:
    """One channel, with full scale at ±1."""

    samples: FloatArray
    sfreq: int

    @property
    def duration(self) -> float:
        return len(self.samples) / self.sfreq


def _unreadable(path: Path, error: Exception) -> InputError:
    if not path.is_file():
        return InputError(f"There is no sound file {path}. Correct the path.")
    return InputError(f"{path} cannot be read as a sound ({error}). Save it as WAV or FLAC.")


def sound_duration(path: Path) -> float:
    """Length in seconds, from the file's header."""
    try:
        return float(soundfile.info(path).duration)
    except (OSError, RuntimeError) as error:
        raise _unreadable(path, error) from None


def read_sound(path: Path, channel: int | None = None) -> Sound:
    """The mean of a file's channels, or the one numbered ``channel`` from 1."""
    try:
        samples, sfreq = soundfile.read(path, always_2d=True)
    except (OSError, RuntimeError) as error:
        raise _unreadable(path, error) from None
    if channel and channel > samples.shape[1]:
        raise InputError(f"{path} has {samples.shape[1]} channel(s), not {channel}. Correct sound_channel.")
    mono = samples[:, channel - 1] if channel else samples.mean(axis=1)
    if not len(mono) or not np.isfinite(mono).all() or np.ptp(mono) == 0:
        raise InputError(f"{path} is empty, silent or holds NaN. If its channels cancel, set sound_channel.")
    return Sound(mono, int(sfreq))


def write_sound(path: Path, sound: Sound) -> None:
    """Write 24-bit WAV."""
    soundfile.write(path, sound.samples, sound.sfreq, subtype="PCM_24")
