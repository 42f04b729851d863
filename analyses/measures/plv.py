"""Phase locking and cross-correlation between brain signals and a sound's envelope, with their surrogates.

Everything starts from the spectra of a stretch and its context. A narrow band is a few Fourier coefficients,
so its analytic signal is taken at a few samples a second.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy import fft, ndimage, signal

from entrainlab.analyses.arrays import ComplexArray, FloatArray
from entrainlab.analyses.measures.randomisation import Estimate, exceedance_p

#: Seconds on each side of a stretch in which the filters settle.
CONTEXT = 2
#: Order of the Butterworth band-pass, for each of its two passes.
ORDER = 4
#: A surrogate's coefficients come from within this many Hz, or this many bins if that is more.
_NEAR, _NEAR_BINS = 1.0, 30
#: A coefficient is limited to this many times the background's RMS, which noise passes in 0.2% of bins.
_LIMIT = 2.5
#: Surrogates behind the chance level of a whole PLV spectrum.
_SPECTRUM_DRAWS = 8
#: Values that a batch of surrogates may hold.
_BATCH_VALUES = 1 << 20
_PHASORS = np.exp(2j * np.pi * np.arange(64) / 64).astype(np.complex64)


@dataclass(frozen=True, eq=False)
class Stretch:
    """The Fourier coefficients of an analysed stretch with its context."""

    #: (signals, bins) and (bins,).
    brain: ComplexArray
    envelope: ComplexArray
    #: Seconds that are analysed, which begin `CONTEXT` seconds in.
    duration: float

    @property
    def seconds(self) -> int:
        return padded_seconds(self.duration)

    @property
    def frequencies(self) -> FloatArray:
        return np.arange(len(self.envelope)) / self.seconds


@dataclass(frozen=True, eq=False)
class Curve:
    """A measure at each frequency or lag, and its peak."""

    #: (signals, points).
    by_signal: FloatArray
    #: (points,): the surrogates' mean, over signals too.
    chance: FloatArray
    #: The peak of the mean over signals, against the same peak of each surrogate, and its index.
    peak: Estimate
    at: int

    @property
    def values(self) -> FloatArray:
        return self.by_signal.mean(axis=0)


def padded_seconds(duration: float) -> int:
    """The length of a stretch with its context."""
    return ceil(duration - 1e-6) + 2 * CONTEXT


def make_stretch(brain: FloatArray, envelope: FloatArray, sfreq: int, top: float) -> Stretch:
    """The coefficients up to ``top`` Hz.

    ``envelope`` is (samples,), of the analysed part. ``brain`` is (signals, samples); it starts `CONTEXT` seconds
    earlier, and lasts `padded_seconds`.
    """
    duration, size = len(envelope) / sfreq, brain.shape[-1]
    tapered = signal.detrend(brain) * signal.windows.tukey(size, CONTEXT * sfreq / size, sym=False)
    padded = np.pad(envelope - envelope.mean(), (CONTEXT * sfreq, 0))
    bins = ceil(top * padded_seconds(duration)) + 1
    spectra = (fft.rfft(each, size, norm="forward")[..., :bins].astype(np.complex64) for each in (tapered, padded))
    return Stretch(next(spectra), next(spectra), duration)


def make_surrogates(stretch: Stretch, draws: int, rng: np.random.Generator) -> Iterator[ComplexArray]:
    """Batches (draws, signals, bins) of noise like the brain's background, with no lasting phase.

    Random phases alone would keep a response's spectral line, and with it the PLV. So the spectrum is divided by
    its running median, lines are cut down, and each coefficient is drawn from a neighbouring frequency with a random
    phase. All signals share the draws, which keeps their correlations.
    """
    bins = len(stretch.envelope)
    near = min(max(round(_NEAR * stretch.seconds), _NEAR_BINS), bins - 1)
    width = near | 1
    median = np.array([ndimage.median_filter(each, width, mode="mirror") for each in np.abs(stretch.brain)])
    background = _nonzero(ndimage.uniform_filter1d(median, width, mode="mirror") / float(np.sqrt(np.log(2))))
    white = stretch.brain / np.maximum(background, np.abs(stretch.brain) / _LIMIT)
    white = np.pad(white, ((0, 0), (near, near)), mode="reflect")
    batch = max(1, _BATCH_VALUES // (len(white) * max(bins, 32 * stretch.seconds)))
    for first in range(0, draws, batch):
        shape = (min(batch, draws - first), bins)
        picks = np.arange(bins) + rng.integers(0, 2 * near + 1, shape, dtype=np.int16)
        phasors = _PHASORS.take(rng.integers(0, len(_PHASORS), shape, dtype=np.uint8))
        yield (white.take(picks, axis=1) * phasors).swapaxes(0, 1) * background


def _nonzero(magnitudes: FloatArray) -> FloatArray:
    return np.maximum(magnitudes, np.float32(1e-30))


class _Bands:
    """Sums over a stretch's samples of exp(i · phase difference), in each band."""

    def __init__(self, stretch: Stretch, centres: FloatArray, half_width: float) -> None:
        seconds, sfreq = stretch.seconds, ceil(16 * half_width)
        reach = ceil(3 * half_width * seconds)
        bins = np.rint(centres * seconds).astype(int)[:, None] + np.arange(-reach, reach + 1)
        self._bins = bins.clip(1, len(stretch.envelope) - 1)
        frequencies = self._bins / seconds
        detuning = (frequencies**2 - (centres[:, None] ** 2 - half_width**2)) / (2 * half_width * frequencies)
        self._gains = ((bins == self._bins) / (1 + detuning ** (2 * ORDER))).astype(np.float32)
        self.count = max(1, round(stretch.duration * sfreq))
        self._size, self._inside = sfreq * seconds, slice(CONTEXT * sfreq, CONTEXT * sfreq + self.count)
        self._envelope = self._phasors(stretch.envelope)

    def _phasors(self, spectra: ComplexArray) -> ComplexArray:
        analytic = fft.ifft(spectra.take(self._bins, axis=-1) * self._gains, self._size)[..., self._inside]
        return analytic * (1 / _nonzero(np.abs(analytic)))

    def __call__(self, brain: ComplexArray) -> ComplexArray:
        """(…, bins) to (…, centres)."""
        return np.vecdot(self._envelope, self._phasors(brain))


class _Lags:
    """Sums over a stretch of envelope × later brain signal at each lag, and of their squares, within a band."""

    def __init__(self, stretch: Stretch, lags: FloatArray, band: tuple[float, float]) -> None:
        frequencies = stretch.frequencies
        self._stretch = stretch
        self._passed = ((frequencies >= band[0]) & (frequencies <= band[1])).astype(np.float32)
        turns = (2 * np.pi * np.outer(frequencies, lags)).astype(np.float32)
        envelope = stretch.envelope * self._passed
        self._weights = 2 * stretch.seconds * envelope.conj()[:, None] * (np.cos(turns) + 1j * np.sin(turns))
        self.envelope_energy = 2 * stretch.seconds * float(np.vdot(envelope, envelope).real)

    def products(self, brain: ComplexArray) -> FloatArray:
        """(…, bins) to (…, lags)."""
        return (brain.reshape(-1, brain.shape[-1]) @ self._weights).real.reshape(*brain.shape[:-1], -1)

    def brain_energy(self) -> FloatArray:
        """(signals, 1), of the analysed part alone."""
        stretch, sfreq = self._stretch, 2 * ceil(self._stretch.frequencies[-1]) + 2
        samples = fft.irfft(stretch.brain * self._passed, sfreq * stretch.seconds, norm="forward")
        inside = samples[:, CONTEXT * sfreq :][:, : round(stretch.duration * sfreq)]
        return np.mean(inside**2, axis=1, keepdims=True) * stretch.duration

    def surrogate_energy(self, brain: ComplexArray) -> FloatArray:
        """(…, 1). A surrogate is as strong in the context as inside, so its spectrum gives this."""
        return 2 * self._stretch.duration * (np.abs(brain) ** 2 @ self._passed)[..., None]


def measure_locking(
    stretches: Sequence[Stretch],
    centres: FloatArray,
    half_width: float,
    searched: np.ndarray,
    lags: FloatArray,
    draws: int,
    rng: np.random.Generator,
) -> tuple[Curve, Curve]:
    """The PLV spectrum, and the size of the cross-correlation at ``lags`` in seconds (positive: brain follows).

    The PLV's peak is taken among the centres that the mask ``searched`` marks. The correlation is of both signals
    between the bands' outer edges. The samples of all ``stretches`` are pooled, so a phase must hold across them.
    """
    band = (centres[0] - half_width, centres[-1] + half_width)
    totals: dict[str, np.ndarray] = {}
    for stretch in stretches:
        sums = _sum_stretch(stretch, centres, half_width, searched, _Lags(stretch, lags, band), draws, rng)
        totals = {key: value + totals.get(key, 0) for key, value in sums.items()}

    def plv(key: str) -> FloatArray:
        return np.abs(totals[key]).astype(float) / totals["count"]

    def correlation(products: str, energy: str) -> FloatArray:
        return np.abs(totals[products]) / np.sqrt(totals[energy].astype(float) * totals["envelope_energy"])

    null = correlation("null_products", "null_energy").mean(axis=1)
    return (
        _find_peak(plv("phases"), plv("null_spectra").mean(axis=(0, 1)), plv("null_phases").mean(axis=1), searched),
        _find_peak(correlation("products", "energy"), null.mean(axis=0), null, np.ones(len(lags), dtype=bool)),
    )


def _sum_stretch(
    stretch: Stretch,
    centres: FloatArray,
    half_width: float,
    searched: np.ndarray,
    lags: _Lags,
    draws: int,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    bands, near = _Bands(stretch, centres, half_width), _Bands(stretch, centres[searched], half_width)
    phases, products, energy = [], [], []
    spectra: list[ComplexArray] = []
    for batch in make_surrogates(stretch, draws, rng):
        phases.append(near(batch))
        products.append(lags.products(batch))
        energy.append(lags.surrogate_energy(batch))
        spectra += map(bands, batch[: _SPECTRUM_DRAWS - len(spectra)])
    return {
        "count": np.array(bands.count),
        "phases": bands(stretch.brain),
        "products": lags.products(stretch.brain),
        "energy": lags.brain_energy(),
        "envelope_energy": np.array(lags.envelope_energy),
        "null_phases": np.concatenate(phases),
        "null_spectra": np.array(spectra),
        "null_products": np.concatenate(products),
        "null_energy": np.concatenate(energy),
    }


def _find_peak(by_signal: FloatArray, chance: FloatArray, null: FloatArray, searched: np.ndarray) -> Curve:
    """``null`` is (draws, searched points)."""
    values, peaks = by_signal.mean(axis=0), null.max(axis=1)
    at = int(np.argmax(np.where(searched, values, -1)))
    return Curve(
        by_signal, chance, Estimate(float(values[at]), float(peaks.mean()), exceedance_p(values[at], peaks)), at
    )
