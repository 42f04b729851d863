"""Steady-state measures of one region. Each is taken for every signal and then averaged.

The null of a phase-locked measure flips the sign of whole epochs, which keeps the noise's spectrum,
its correlation between signals and the overlap of windows. Chance levels flip the epochs after the
mean response is taken out, since a strong response would otherwise raise its own chance level.
"""

import numpy as np

from entrainlab.analyses.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from entrainlab.analyses.measures.hotelling import Test, degrees_of_freedom, response_f, response_p
from entrainlab.analyses.measures.randomisation import Estimate, exceedance_p

_TINY = 1e-150


def neighbour_bins(offsets: IntArray, epoch: float, width: float, fewest: int, skip: int = 0) -> BoolArray:
    """The bins within ``width`` Hz of the rate, or the nearest ``fewest`` a side, beyond the first ``skip``."""
    reach = max(int(width * epoch + 1e-9), fewest + skip)
    return (np.abs(offsets) > skip) & (np.abs(offsets) <= reach)


def harmonic_bins(offsets: IntArray, cycles: float, skip: int = 0) -> BoolArray:
    """The bins of the rate's harmonics, with ``skip`` more on each side. ``cycles`` is the rate in bins."""
    return np.abs(offsets - cycles * np.maximum(np.round(offsets / cycles), 1)) <= skip + 0.5


def response_test(response: ComplexArray, test: Test, signs: FloatArray) -> Estimate:
    """Mean F of (epochs, signals). One signal has the F distribution's p; several, the sign flips'."""
    f = response_f(response, test)
    denominator = degrees_of_freedom(len(response), test)[1]
    chance = denominator / (denominator - 2) if denominator > 2 else np.nan
    if len(f) == 1:
        return Estimate(float(f[0]), chance, float(response_p(f, len(response), test)[0]))
    return Estimate(float(f.mean()), chance, exceedance_p(f.mean(), response_f(response, test, signs).mean(axis=1)))


def noise_level(response: ComplexArray) -> float:
    """Standard deviation over (epochs, signals), divided by the root of the number of epochs."""
    return float(response.std(axis=0, ddof=1).mean() / np.sqrt(len(response)))


def amplitude(response: ComplexArray, p: float) -> Estimate:
    """Length of the vector mean. Noise alone gives a Rayleigh variable, whose mean is the chance level."""
    return Estimate(float(signal_amplitudes(response).mean()), noise_level(response) * np.sqrt(np.pi) / 2, p)


def signal_amplitudes(response: ComplexArray) -> FloatArray:
    """Each signal's `amplitude`, from (epochs, signals)."""
    return np.abs(response.mean(axis=0))


def phase(response: ComplexArray, p: float) -> Estimate:
    """Angle in degrees of the vector mean over epochs and signals; zero is a cosine that peaks at onset."""
    return Estimate(float(np.angle(response.mean(), deg=True)), p=p)


def evoked_snr(response: ComplexArray, neighbours: ComplexArray, signs: FloatArray) -> Estimate:
    """Power of the mean epoch at the rate over its mean in ``neighbours`` (epochs, signals, bins), in dB."""

    def power(flips: FloatArray, values: ComplexArray) -> FloatArray:
        return np.abs(np.tensordot(flips, values, axes=1)) ** 2 + _TINY

    count = len(response)
    flips = np.vstack([np.ones(count), signs])
    floor = power(flips, neighbours).mean(axis=2)
    ratios = 10 * np.log10(power(flips, response) / floor).mean(axis=1)
    chance = 10 * np.log10(power(signs, _residuals(response)) / floor[1:]).mean()
    return Estimate(float(ratios[0]), float(chance), exceedance_p(ratios[0], ratios[1:]))


def induced_snr(
    power: FloatArray, offsets: IntArray, neighbours: BoolArray, cycles: float, draws: int, rng: np.random.Generator
) -> Estimate:
    """Mean single-epoch ``power`` (epochs, signals, bins) at the rate over that in ``neighbours``, in dB.

    ``cycles`` is the rate in bins. Chance and p allow for a spectrum that falls as a power of frequency.
    The null lets each epoch's rate swap with a neighbour. Only every second bin takes part, because the
    Hann window makes adjacent bins alike, and not the bin beside DC, which has lost the epoch's mean.
    """
    centre, mean = offsets == 0, power.mean(axis=0) + _TINY
    value = signal_induced_snrs(power, offsets, neighbours).mean()
    position, sound = np.log1p(offsets / cycles), neighbours & (cycles + offsets > 1.5)
    exchangeable = (sound & (offsets % 2 == 0)) | centre
    if sound.sum() < 2 or exchangeable.sum() < 2:
        return Estimate(float(value), 0.0)
    slope = np.polyfit(position[sound], np.log(mean[:, sound]).mean(axis=0), 1)[0]
    background = np.exp(slope * position)
    level = power[:, :, exchangeable] / background[exchangeable]
    shares = (level / (level.mean(axis=(0, 2), keepdims=True) + _TINY)).mean(axis=1)
    chosen = rng.integers(0, shares.shape[1], (draws, len(shares)))
    null = shares[np.arange(len(shares)), chosen].sum(axis=1)
    p = exceedance_p(shares[:, centre[exchangeable]].sum(), null)
    return Estimate(float(value), float(-10 * np.log10(background[neighbours].mean())), p)


def signal_induced_snrs(power: FloatArray, offsets: IntArray, neighbours: BoolArray) -> FloatArray:
    """Each signal's `induced_snr` in dB, from (epochs, signals, bins)."""
    mean = power.mean(axis=0) + _TINY
    return 10 * np.log10(mean[:, offsets == 0][:, 0] / mean[:, neighbours].mean(axis=1))


def signal_phase_coherences(windows: ComplexArray) -> FloatArray:
    """Each signal's `phase_coherence`, from (epochs, windows, signals)."""
    return np.abs(_unit(windows).mean(axis=(0, 1)))


def phase_coherence(windows: ComplexArray, signs: FloatArray) -> Estimate:
    """Consistency of phase over (epochs, windows, signals), from 0 to 1.

    With one window an epoch, chance is about 0.89 / sqrt(epochs), so compare only equal counts.
    """
    return _resultant(_unit(windows), _unit(_residuals(windows)), signs)


def phase_synchrony(left: ComplexArray, right: ComplexArray, signs: FloatArray) -> Estimate:
    """Consistency of the phase difference between two regions, each (epochs, windows, signals)."""
    observed = _mean_phase(right) * _mean_phase(left).conj()
    unrelated = np.roll(_mean_phase(_residuals(right)), 1, axis=0) * _mean_phase(_residuals(left)).conj()
    return _resultant(observed, unrelated, signs)


def detection_curve(response: ComplexArray, test: Test, alpha: float) -> tuple[IntArray, FloatArray]:
    """Epoch counts, and the percentage of signals whose response is significant in that many first epochs."""
    steps = np.unique(np.outer(2 ** np.arange(20), [4, 5, 6, 7]))
    counts = steps[steps <= len(response)]
    return counts, np.array(
        [100 * np.mean(response_p(response_f(response[:n], test), n, test) < alpha) for n in counts]
    )


def time_to_equal_snr(reference: FloatArray, other: FloatArray) -> FloatArray:
    """Recording time that amplitude ``other`` needs for the SNR of ``reference``, as a percentage of its time."""
    return 100 * (reference / other) ** 2


def _unit(values: ComplexArray) -> ComplexArray:
    return values / (np.abs(values) + _TINY)


def _residuals(values: ComplexArray) -> ComplexArray:
    return (values - values.mean(axis=0)) * np.sqrt(len(values) / (len(values) - 1))


def _resultant(observed: ComplexArray, noise: ComplexArray, signs: FloatArray) -> Estimate:
    by_epoch, count = observed.mean(axis=1), len(observed)
    value = float(np.abs(by_epoch.mean(axis=0)).mean())
    null = np.abs(signs @ by_epoch).mean(axis=1) / count
    return Estimate(value, float(np.abs(signs @ noise.mean(axis=1)).mean() / count), exceedance_p(value, null))


def _mean_phase(windows: ComplexArray) -> ComplexArray:
    """The mean phase over signals, after turning those of opposite polarity, which would cancel."""
    units = _unit(windows)
    flat = units.reshape(-1, units.shape[-1])
    polarity = np.where(np.linalg.eigh((flat.conj().T @ flat).real)[1][:, -1] < 0, -1.0, 1.0)
    return _unit(units @ polarity)[..., None]
