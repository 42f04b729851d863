import numpy as np
import pytest
from scipy import signal

from entrainlab.analyses.measures import plv
from entrainlab.analyses.simulation.noise import make_background
from entrainlab.analyses.sound.synthesis import train_onsets

SFREQ = 100
CENTRES = 1.1 + 0.3 * np.arange(97)
LAGS = np.arange(21) / SFREQ
BEFORE = plv.CONTEXT * SFREQ


def train(rate, jitter, rng, duration=30):
    time = np.arange(duration * SFREQ) / SFREQ
    return np.exp(-0.5 * ((time[:, None] - train_onsets(duration, rate, jitter, rng) - 0.04) / 0.012) ** 2).sum(axis=1)


def noise(rng, exponent, signals=1, duration=30):
    data = make_background(rng, (signals, 8192), SFREQ, 1.0, exponent)[:, : plv.padded_seconds(duration) * SFREQ]
    return data / data.std()


def follow(envelope, lag=0.08):
    return np.roll(np.pad(envelope - envelope.mean(), BEFORE), round(lag * SFREQ)) / envelope.std()


def measure(brains, envelope, rate, rng, centres=None, draws=39):
    searched = np.abs(CENTRES - rate) <= 0.5
    centres = np.array([1.1, *CENTRES[searched], 29.9]) if centres is None else centres
    stretches = [plv.make_stretch(brain, envelope, SFREQ, 31.5) for brain in brains]
    return plv.measure_locking(stretches, centres, 0.5, np.abs(centres - rate) <= 0.5, LAGS, draws, rng)


def literal_plv(brain, envelope, centre):
    band = signal.butter(4, [centre - 0.5, centre + 0.5], "bandpass", fs=SFREQ, output="sos")
    both = np.pad([brain, np.pad(envelope - envelope.mean(), BEFORE)], ((0, 0), (2000, 2000)))
    phases = np.angle(signal.hilbert(signal.sosfiltfilt(band, both)))[:, 2000 + BEFORE :][:, : len(envelope)]
    return abs(np.mean(np.exp(1j * (phases[0] - phases[1]))))


@pytest.mark.parametrize("jitter", [0, 0.6])
def test_plv_agrees_with_filtering_and_hilbert_phases(jitter):
    rng = np.random.default_rng(0)
    envelope = train(4.5, jitter, rng)
    brain = noise(rng, 1) + 0.2 * follow(envelope)
    # Between its harmonics a periodic train has no energy, and so no phase to agree on.
    centres = CENTRES if jitter else CENTRES[np.abs((CENTRES + 2.25) % 4.5 - 2.25) <= 0.5]
    found = measure([brain], envelope, 4.5, rng, centres)[0]
    literal = np.array([literal_plv(brain[0], envelope, centre) for centre in centres])
    np.testing.assert_allclose(found.values, literal, atol=0.015)
    assert found.peak.value == pytest.approx(literal[np.abs(centres - 4.5) <= 0.5].max(), abs=0.005)


def test_cross_correlation_agrees_with_shifted_correlations_in_either_polarity():
    rng = np.random.default_rng(1)
    envelope = train(4.5, 0.6, rng)
    brain = noise(rng, 1) - 0.5 * follow(envelope)
    band = signal.firwin(1001, [0.6, 30.4], pass_zero=False, fs=SFREQ)
    heard, shifted = (np.convolve(each, band, "same") for each in (envelope - envelope.mean(), brain[0]))
    literal = [abs(np.corrcoef(heard, shifted[BEFORE + lag :][: len(heard)])[0, 1]) for lag in range(len(LAGS))]
    found = measure([brain], envelope, 4.5, rng)[1]
    np.testing.assert_allclose(found.values, literal, atol=0.005)
    assert LAGS[found.at] == 0.08


def test_noise_has_a_plv_of_a_sixth_in_thirty_seconds():
    rng = np.random.default_rng(2)
    found = measure([noise(rng, 0, 400)], train(4.5, 0, rng), 4.5, rng, np.array([4.4]), 8)[0]
    assert found.values[0] == pytest.approx(0.17, abs=0.015)
    assert found.chance[0] == pytest.approx(found.values[0], abs=0.015)


@pytest.mark.parametrize(("exponent", "rate", "jitter"), [(0, 4.5, 0), (0, 4.5, 0.8), (1.5, 2.1, 0), (1.5, 4.5, 0.8)])
def test_surrogates_fire_on_five_percent_of_noise(exponent, rate, jitter):
    rng = np.random.default_rng(3)
    envelope = train(rate, jitter, rng)
    p = np.array([[each.peak.p for each in measure([noise(rng, exponent)], envelope, rate, rng)] for _ in range(300)])
    assert (p <= 0.05).mean(axis=0) == pytest.approx(0.05, abs=0.035)
    assert p.mean(axis=0) == pytest.approx(0.51, abs=0.05)


def test_correlated_signals_and_short_trials_keep_the_level():
    rng = np.random.default_rng(4)
    envelope, p = train(4.5, 0, rng, 4), []
    for _ in range(150):
        trials = [noise(rng, 1, 1, 4) + 0.3 * noise(rng, 1, 4, 4) for _ in range(3)]
        p.append([each.peak.p for each in measure(trials, envelope, 4.5, rng)])
    assert (np.array(p) <= 0.05).mean(axis=0).max() < 0.1
    assert np.mean(p, axis=0) == pytest.approx(0.51, abs=0.07)


@pytest.mark.parametrize("jitter", [0, 0.8])
@pytest.mark.parametrize("gain", [0.25, 20])
def test_a_response_is_found_even_if_it_is_one_spectral_line(jitter, gain):
    rng = np.random.default_rng(5)
    envelope = train(4.5, jitter, rng)
    for _ in range(5):
        for found in measure([noise(rng, 0) + gain * follow(envelope)], envelope, 4.5, rng, draws=199):
            assert found.peak.p <= 0.02
            assert found.peak.chance < 0.3
