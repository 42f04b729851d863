"""Zero-phase filters that give the same result on any stretch of a recording as on the whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, signal

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.study.model import Preprocessing

#: The impulse response of a Butterworth filter is cut where it has decayed by this factor.
_DECAY = 1e-9


@dataclass(frozen=True)
class Filter:
    """A symmetric impulse response, of odd length."""

    taps: FloatArray
    sfreq: float

    @property
    def reach(self) -> int:
        """Samples of context needed on each side."""
        return len(self.taps) // 2

    def apply(self, data: FloatArray) -> FloatArray:
        """Filter (signals, samples), which loses `reach` samples at each end."""
        if not self.reach:
            return data
        size = fft.next_fast_len(data.shape[1], real=True)
        spectra = fft.rfft(data, size)
        spectra *= self._response(size)
        return fft.irfft(spectra, size, overwrite_x=True)[:, 2 * self.reach : data.shape[1]]

    def gain(self, frequency: float) -> float:
        """The factor by which an amplitude at ``frequency`` is scaled."""
        lags = np.arange(-self.reach, self.reach + 1) / self.sfreq
        return float(abs(self.taps @ np.cos(2 * np.pi * frequency * lags)))

    def _response(self, size: int) -> np.ndarray:
        # Consecutive blocks have one size, so the last response is the next one's too.
        last = self.__dict__.get("_last")
        if last is None or last[0] != size:
            last = self.__dict__["_last"] = (size, fft.rfft(self.taps, size))
        return last[1]


def design_filter(settings: Preprocessing, sfreq: float) -> Filter:
    """The study's high-pass, low-pass and notches as one filter."""
    edges: dict[str, Sequence[float | None]] = {
        "highpass": [settings.highpass],
        "lowpass": [settings.lowpass],
        "notch": settings.notch,
    }
    for name, frequencies in edges.items():
        for frequency in frequencies:
            if frequency and frequency + (name == "notch") >= sfreq / 2:
                raise InputError(
                    f"preprocessing.{name} ({frequency:g} Hz) must be below the Nyquist frequency, which is "
                    f"{sfreq / 2:g} Hz at a sampling rate of {sfreq:g} Hz. Lower or remove it."
                )
    order = settings.filter_order if settings.filter == "butterworth" else None
    return _design(sfreq, settings.highpass, settings.lowpass, tuple(settings.notch), order)


@lru_cache(maxsize=8)
def _design(
    sfreq: float, highpass: float | None, lowpass: float | None, notches: tuple[float, ...], order: int | None
) -> Filter:
    from mne.filter import create_filter

    parts: list[FloatArray] = [np.ones(1)]
    if order:
        edges = (("highpass", highpass), ("lowpass", lowpass))
        parts += [_butterworth(order, edge, kind, sfreq) for kind, edge in edges if edge]
    elif highpass or lowpass:
        parts.append(create_filter(None, sfreq, highpass, lowpass, verbose="error"))
    for notch in notches:
        # MNE's default notch: a stop band of a 200th of the frequency, and 0.5 Hz of transition on each side.
        half = notch / 400 + 0.5
        parts.append(
            create_filter(
                None,
                sfreq,
                notch + half,
                notch - half,
                l_trans_bandwidth=0.5,
                h_trans_bandwidth=0.5,
                verbose="error",
            )
        )
    taps = parts[0]
    for part in parts[1:]:
        taps = signal.fftconvolve(taps, part)
    return Filter(taps, sfreq)


def _butterworth(order: int, edge: float, kind: str, sfreq: float) -> FloatArray:
    """The impulse response of a Butterworth filter run forwards and backwards."""
    zeros, poles, gain = signal.butter(order, edge, kind, fs=sfreq, output="zpk")
    length = int(np.log(_DECAY) / np.log(max(np.abs(poles).max(), 0.5))) + 2 * order
    response = signal.sosfilt(signal.zpk2sos(zeros, poles, gain), signal.unit_impulse(length))
    return signal.fftconvolve(response, response[::-1])
