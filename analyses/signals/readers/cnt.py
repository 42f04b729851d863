"""The sample width of Neuroscan files, which their header does not state."""

import struct
from pathlib import Path

import numpy as np

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.signals.readers.base import report_truncation

_SETUP_BYTES, _CHANNEL_BYTES = 900, 75
_WIDTHS = {"int16": 2, "int32": 4}


def is_neuroscan(path: Path) -> bool:
    """Whether a .cnt file is Neuroscan's; ANT Neuro uses the same extension for RIFF files."""
    with path.open("rb") as file:
        return file.read(4) not in (b"RIFF", b"RF64")


def choose_width(path: Path, stated: object = "auto") -> str:
    """``int16`` or ``int32``, from the header's sizes, else from the samples, else as ``stated``."""
    size = path.stat().st_size
    with path.open("rb") as file:
        setup = file.read(_SETUP_BYTES).ljust(_SETUP_BYTES, b"\0")
        (n_channels,) = struct.unpack_from("<H", setup, 370)
        (n_samples,) = struct.unpack_from("<i", setup, 864)
        (end,) = struct.unpack_from("<I", setup, 886)
        begin = _SETUP_BYTES + _CHANNEL_BYTES * n_channels
        if not n_channels or size <= begin or end > size:
            raise report_truncation(path, "it ends before its table of events, or is not a Neuroscan file")
        file.seek(begin)
        content = file.read(min(max(end - begin, 0), 4 * n_channels * 20_000))
    exact = [name for name, width in _WIDTHS.items() if n_samples * n_channels * width == end - begin]
    found = exact[0] if exact else _judge_samples(content, n_channels)
    # With few channels, 16-bit data whose every second channel is flat would look the same.
    if found == "int32" and n_channels < 8 and not 0 < 4 * n_samples * n_channels <= end - begin:
        found = None
    if found and stated not in ("auto", found):
        raise InputError(f'{path} holds {found} samples, not "{stated}". Remove data_format from recordings.reader.')
    if not found and stated == "auto":
        raise InputError(
            f"{path} does not show whether its samples have 16 or 32 bits, "
            "and the wrong width gives nonsense. "
            'Set reader = { data_format = "int16" } or "int32" under [recordings].'
        )
    return found or str(stated)


def _judge_samples(content: bytes, n_channels: int) -> str | None:
    """Compare alternate words: upper halves of 32-bit samples barely move; 16-bit channels move alike."""
    n_frames = len(content) // (4 * n_channels)
    if n_frames < 50:
        return None
    words = np.frombuffer(content, "<i2", 2 * n_channels * n_frames).reshape(n_frames, n_channels, 2)
    steps = np.abs(np.diff(words.astype(np.int32), axis=0))
    lower, upper = np.median(steps.mean(axis=0), axis=0)
    if lower > 2 and upper < lower / 100:
        return "int32"
    if min(lower, upper) > max(lower, upper, 2) / 4:
        return "int16"
    return None
