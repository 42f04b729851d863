import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from entrainlab.analyses.measures import steady_state
from entrainlab.analyses.measures.fourier import bin_offsets, epoch_spectra, window_coefficients
from entrainlab.analyses.measures.hotelling import response_f, response_p
from entrainlab.analyses.measures.randomisation import random_signs


def test_spectra_equal_the_plain_and_the_hann_windowed_transform():
    epochs = np.random.default_rng(0).normal(5, 1, (6, 2, 200))
    offsets = bin_offsets(10.0, 2.0, 40.0)
    spectra = epoch_spectra(epochs, np.zeros(6), 100.0, 10.0, offsets)
    bins = 20 + offsets
    assert bins[0] == 1
    np.testing.assert_allclose(spectra.coefficients, np.fft.rfft(epochs)[..., bins] / 100, atol=1e-12)
    power = signal.periodogram(epochs, 100.0, "hann", scaling="spectrum")[1]
    np.testing.assert_allclose(spectra.power, 2 * power[..., bins], atol=1e-12)


def test_a_fraction_of_a_cycle_leaks_neither_into_the_response_nor_into_its_neighbours():
    time = np.arange(150) / 250
    epochs = np.tile(40 + 3 * np.cos(2 * np.pi * 4.3 * time + 1.0), (3, 1, 1))
    offsets = bin_offsets(4.3, 0.6, 30.0)
    coefficients = epoch_spectra(epochs, np.zeros(3), 250.0, 4.3, offsets).coefficients[0, 0]
    np.testing.assert_allclose(coefficients, np.where(offsets == 0, 3 * np.exp(1j), 0), atol=1e-10)


def test_a_short_epoch_takes_three_bins_a_side_and_never_dc():
    offsets = bin_offsets(30.0, 0.6, 60.0)
    assert list(offsets[steady_state.neighbour_bins(offsets, 0.6, 1.0, 3)]) == [-3, -2, -1, 1, 2, 3]
    offsets = bin_offsets(2.0, 1.0, 60.0)
    assert list(offsets[steady_state.neighbour_bins(offsets, 1.0, 1.0, 3)]) == [-1, 1, 2, 3]


def test_hotelling_equals_the_textbook_formula():
    points = np.random.default_rng(1).multivariate_normal([0.3, -0.2], [[2, 0.9], [0.9, 1]], 25)
    mean = points.mean(axis=0)
    t2 = 25 * mean @ np.linalg.inv(np.cov(points.T)) @ mean
    f = response_f(points @ np.array([[1], [1j]]))
    assert f[0] == pytest.approx(t2 * 23 / 48, rel=1e-10)
    assert response_p(f, 25)[0] == pytest.approx(stats.f.sf(f[0], 2, 23))


@pytest.mark.parametrize(("level", "published"), [(3, 28.43), (4, 25.25)])
def test_t2circ_gives_the_published_values(data, level, published):
    table = pd.read_csv(data / "tables" / "baker-fourier.csv")
    wide = table.assign(z=table["real"] + 1j * table["imag"]).pivot(index="participant", columns="level", values="z")
    difference = (wide[level] - wide[0]).to_numpy()[:, None]
    assert response_f(difference, "t2circ")[0] == pytest.approx(published, abs=0.005)


def test_time_to_equal_snr_gives_the_published_value():
    assert steady_state.time_to_equal_snr(1.12, 2.52) == pytest.approx(19.75, abs=0.005)


def pink_epochs(rng, count, signals, length):
    spectrum = np.fft.rfft(rng.normal(size=(signals, count * length)))
    spectrum /= np.sqrt(np.maximum(np.arange(spectrum.shape[1]), count))
    noise = np.fft.irfft(spectrum)
    return (noise + 0.7 * noise[:1]).reshape(signals, count, length).swapaxes(0, 1)


@pytest.mark.parametrize("rate", [16.0, 15.3])
def test_every_test_fires_in_about_five_percent_of_noise_and_chance_is_the_mean(rate):
    rng, count, draws = np.random.default_rng(2), 20, 800
    offsets = bin_offsets(rate, 1.0, 22.0)
    near, apart = (steady_state.neighbour_bins(offsets, 1.0, 1.0, 3, skip) for skip in (0, 1))
    times, results = np.arange(count, dtype=float), []
    for _ in range(draws):
        epochs, signs = pink_epochs(rng, count, 3, 64), random_signs(99, count, rng)
        spectra = epoch_spectra(epochs, times, 64.0, rate, offsets)
        response = spectra.coefficients[..., offsets == 0][..., 0]
        windows = window_coefficients(epochs, times, 64.0, rate, 2)
        other = window_coefficients(pink_epochs(rng, count, 1, 64), times, 64.0, rate, 2)
        single = steady_state.response_test(response[:, :1], "hotelling", signs)
        results.append(
            {
                "hotelling": single,
                "amplitude": steady_state.amplitude(response[:, :1], single.p),
                "t2circ": steady_state.response_test(response[:, :1], "t2circ", signs),
                "correlated channels": steady_state.response_test(response, "hotelling", signs),
                "snr": steady_state.evoked_snr(response, spectra.coefficients[..., near], signs),
                "snr_induced": steady_state.induced_snr(spectra.power, offsets, apart, rate, 99, rng),
                "itc": steady_state.phase_coherence(response[:, None], signs),
                "itc of windows": steady_state.phase_coherence(windows, signs),
                "ihps": steady_state.phase_synchrony(windows, other, signs),
            }
        )
    low, high = stats.binom.interval(0.999, draws, 0.05)
    for name in results[0]:
        value, chance, p = np.array([list(vars(each[name]).values()) for each in results]).T
        assert low <= np.sum(p <= 0.05) <= high, name
        assert chance.mean() == pytest.approx(value.mean(), abs=4 * value.std() / np.sqrt(draws)), name


def test_synchrony_survives_signals_of_opposite_polarity_and_needs_no_locking_to_the_sound():
    rng = np.random.default_rng(3)
    shared = np.exp(2j * np.pi * rng.random((40, 1, 1)))
    left = shared * [1, -1] + 0.05 * rng.normal(size=(40, 1, 2))
    signs = random_signs(99, 40, rng)
    assert steady_state.phase_synchrony(left, shared * 1j, signs).value > 0.99
    assert steady_state.phase_coherence(left, signs).value < 0.4
