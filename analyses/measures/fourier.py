"""What each epoch holds at and around a stimulus's rate."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from entrainlab.analyses.arrays import ComplexArray, FloatArray, IntArray


def fit_sinusoid(
    epochs: FloatArray, cycles_per_sample: float, detrend: bool = False
) -> tuple[ComplexArray, FloatArray]:
    """Complex peak amplitude of a cosine along the last axis, and the samples without their offset.

    A least-squares fit with a constant (and, with ``detrend``, a slope). Over a whole number of cycles it
    is the Fourier sum; otherwise it is that sum without leakage from the offset and the negative frequency.
    """
    length = epochs.shape[-1]
    angle = 2 * np.pi * cycles_per_sample * np.arange(length)
    slow = [np.ones(length), np.linspace(-1, 1, length)] if detrend else [np.ones(length)]
    basis = np.array([np.cos(angle), -np.sin(angle), *slow])
    fit = epochs @ np.linalg.solve(basis @ basis.T, basis).T
    return fit[..., 0] + 1j * fit[..., 1], epochs - fit[..., 2:] @ basis[2:]


def bin_offsets(rate: float, epoch: float, highest: float) -> IntArray:
    """Whole numbers k for which rate + k / epoch lies above DC's bin and below ``highest``."""
    return np.arange(np.floor(0.5 - rate * epoch) + 1, np.ceil((highest - rate) * epoch - 1e-9)).astype(int)


@dataclass(frozen=True)
class EpochSpectra:
    """Spectra of (epochs, signals, bins), on a grid that holds the rate exactly."""

    #: Peak amplitudes, with phase referred to the sound's onset.
    coefficients: ComplexArray
    #: Squared peak amplitudes through a Hann window.
    power: FloatArray


def epoch_spectra(
    epochs: FloatArray, times: FloatArray, sfreq: float, rate: float, offsets: IntArray, detrend: bool = False
) -> EpochSpectra:
    """Spectra of (epochs, signals, samples) at the `bin_offsets` around ``rate``.

    ``times`` (epochs,) is the time of each epoch's first sample since the sound's onset.
    """
    length = epochs.shape[-1]
    response, centred = fit_sinusoid(epochs, rate / sfreq, detrend)
    carrier = np.exp(2j * np.pi * rate / sfreq * np.arange(length))
    # The Hann window is three neighbouring bins of the plain transform, so one transform serves both.
    wide = np.arange(offsets[0] - 1, offsets[-1] + 2)
    plain = _demodulate(centred, rate / sfreq, wide) * (2 / length)
    windowed = plain[..., 1:-1] - (plain[..., :-2] + plain[..., 2:]) / 2
    # Take the response's negative-frequency image out of the bins, so that it is not counted as noise.
    image = fft.fft(carrier.conj() ** 2)[offsets] / length
    coefficients = plain[..., 1:-1] - response.conj()[..., None] * image
    coefficients[..., offsets == 0] = response[..., None]
    coefficients *= np.exp(-2j * np.pi * rate * times)[:, None, None]
    return EpochSpectra(coefficients, np.abs(windowed) ** 2)


def _demodulate(epochs: FloatArray, cycles_per_sample: float, offsets: IntArray) -> ComplexArray:
    samples = np.arange(epochs.shape[-1])
    return fft.fft(epochs * np.exp(-2j * np.pi * cycles_per_sample * samples), overwrite_x=True)[..., offsets]


def window_coefficients(
    epochs: FloatArray, times: FloatArray, sfreq: float, rate: float, cycles: float
) -> ComplexArray:
    """Complex amplitudes (epochs, windows, signals) in windows of ``cycles`` that overlap by half."""
    duration = epochs.shape[-1] / sfreq
    length = min(round(cycles / rate * sfreq), epochs.shape[-1])
    count = max(1, int((duration + 0.5 / sfreq) * rate / (cycles / 2)) - 1)
    starts = np.minimum(np.round(np.arange(count) * cycles / 2 / rate * sfreq), epochs.shape[-1] - length).astype(int)
    windows = np.lib.stride_tricks.sliding_window_view(epochs, length, axis=-1)[:, :, starts]
    fitted = fit_sinusoid(windows, rate / sfreq)[0].transpose(0, 2, 1)
    return fitted * np.exp(-2j * np.pi * rate * (times[:, None] + starts / sfreq))[..., None]
