import numpy as np
import pytest
from support.tracking import literal_xcorr, pink, syllables

from entrainlab.analyses.measures.cross_correlation import Lags, cross_correlate
from entrainlab.analyses.measures.polarity import align_signals
from entrainlab.analyses.measures.surrogate_envelopes import Hearings


def test_it_agrees_with_the_literal_loop():
    rng, centres, context = np.random.default_rng(0), np.array([1.0, 2.0, 7.0, 40.0]), 3000
    sounds = []
    for seconds, repeats in ((3, 2), (2, 1)):
        envelopes = np.array([syllables(rng, seconds, 200) for _ in range(2)])
        trials = [pink(rng, 2, 200 * seconds + 2 * context, 200) * [[1], [30]] for _ in range(repeats)]
        # With no mean and silent ends, it does not matter how a filter treats them.
        trials = [each * np.hanning(each.shape[1]) for each in trials]
        trials = [each - np.outer(each.sum(axis=1), (w := np.hanning(each.shape[1])) / w.sum()) for each in trials]
        sounds.append(Hearings(envelopes, trials))
    trials, envelopes = zip(*((trial, sound.envelopes) for sound in sounds for trial in sound.trials), strict=True)
    expected = literal_xcorr(trials, envelopes, centres, [-10, 0, 10, 20, 30], context, 200)
    found = cross_correlate(sounds, centres, Lags.between(-0.05, 0.15, 0.05, 200))
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("lag", [-35, 0, 65, 100])
def test_a_planted_lag_comes_back_between_samples_too(lag):
    fine = syllables(np.random.default_rng(1), 30, 200)
    trial = np.roll(np.pad(fine - fine.mean(), 600), lag // 5)[None, ::2]
    lags = Lags.between(-0.05, 0.15, 0.005, 100)
    r = cross_correlate([Hearings(fine[None, ::2], [trial])], np.arange(2.0, 9), lags)
    assert lags.milliseconds[r[0, 0].mean(axis=0).argmax()] == lag


def test_a_modulated_carrier_shows_in_amplitude_and_not_in_phase():
    time = np.arange(-300, 4300) / 100
    slow = [
        2 + np.sin(2 * np.pi * 0.3 * (time - lag)) + 0.5 * np.sin(2 * np.pi * 0.5 * (time - lag)) for lag in (0, 0.1)
    ]
    sound = Hearings(slow[0][None, 300:-300], [slow[1][None] * np.cos(2 * np.pi * 35 * time)])
    lags = Lags.between(0, 0.15, 0.005, 100)
    phase, amplitude = cross_correlate([sound], np.array([35.0]), lags)[:, 0, 0]
    assert lags.milliseconds[amplitude.argmax()] == 100
    assert amplitude.max() > 0.999
    assert np.abs(phase).max() < 0.01


def test_only_opposed_signals_are_inverted():
    rng = np.random.default_rng(2)
    noise, signs = rng.standard_normal((6, 3000)), np.array([-1, 1, 1, -1, 1, 0])
    assert (align_signals([noise]) == 1).all()
    assert align_signals([noise + np.outer(signs, rng.standard_normal(3000))]).tolist() == [-1, 1, 1, -1, 1, 1]
    assert align_signals([noise[:1]]).tolist() == [1]
