import numpy as np
import pytest

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.sound import features
from entrainlab.analyses.sound.audio import Sound


def make_pip(frequency, sfreq=16_000, at=0.4, width=0.03):
    time = np.arange(sfreq) / sfreq
    return Sound(0.5 * np.exp(-0.5 * ((time - at) / width) ** 2) * np.sin(2 * np.pi * frequency * time), sfreq)


@pytest.mark.parametrize("bands", [16, 128])
@pytest.mark.parametrize("place", [0, 0.4, 1])
def test_a_pip_is_found_in_its_band_and_frame(bands, place):
    band = round(place * (bands - 1))
    found = features.auditory_spectrogram(make_pip(180 * (7246 / 180) ** (band / (bands - 1))), bands=bands)
    assert found.shape == (100, bands)
    assert np.unravel_index(found.argmax(), found.shape) == (40, band)
    assert features.mean_spectrum(found).argmax() == band
    envelope = features.spectrogram_envelope(found)
    assert envelope.shape == (100, 1)
    assert np.average(np.arange(100), weights=envelope[:, 0]) == pytest.approx(40, abs=0.02)


def test_a_band_holds_the_amplitude_of_its_tone():
    found = features.auditory_spectrogram(make_pip(features.band_centres()[70]))
    assert found.max() == pytest.approx(0.5, rel=0.01)


def test_no_tone_falls_between_few_bands():
    tones = np.geomspace(*features.band_centres(16)[[11, 12]], 5)
    totals = [features.auditory_spectrogram(make_pip(tone), bands=16).sum() for tone in tones]
    assert min(totals) > 0.8 * max(totals)


@pytest.mark.parametrize("sfreq", [8000, 22_050, 44_100])
def test_the_sampling_rate_does_not_matter(sfreq):
    found, expected = (features.auditory_spectrogram(make_pip(3000, each)) for each in (sfreq, 48_000))
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("direction", [-1, 1])
@pytest.mark.parametrize(("scale", "rate"), [(0, 3), (1, 0), (2, 2), (3, 1)])
def test_a_ripple_has_its_power_at_its_scale_and_rate(scale, rate, direction):
    time, octaves = np.arange(800)[:, None] / 100, np.log2(features.band_centres())
    ripple = np.cos(2 * np.pi * (features.RATES[rate] * time + direction * features.SCALES[scale] * octaves))
    power = features.modulation_power(ripple, 100).reshape(4, 4, 128)[..., 64]
    assert np.unravel_index(power.argmax(), power.shape) == (scale, rate)
    assert power.max() == pytest.approx(np.mean(ripple**2), rel=0.1)


def test_a_rippled_sound_has_its_scale_and_rate():
    time, tones = np.arange(32_000) / 16_000, np.geomspace(150, 7800, 150)[:, None]
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, tones.shape)
    levels = 1 + np.cos(2 * np.pi * (9 * time + np.log2(tones)))
    sound = Sound((levels * np.sin(2 * np.pi * tones * time + phases)).sum(axis=0), 16_000)
    power = features.modulation_power(features.auditory_spectrogram(sound), 100).reshape(4, 4, 128).mean(axis=2)
    assert np.unravel_index(power.argmax(), power.shape) == (1, 2)


def test_one_band_is_refused():
    with pytest.raises(InputError, match="at least 2 bands"):
        features.auditory_spectrogram(make_pip(1000), bands=1)
