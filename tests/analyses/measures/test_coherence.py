import numpy as np
from scipy import signal
from support.tracking import pink, syllables

from entrainlab.analyses.measures.coherence import coherence
from entrainlab.analyses.measures.surrogate_envelopes import Hearings

FREQUENCIES = np.arange(1, 31) / 2


def test_coherence_is_scipys_for_every_envelope_and_signal():
    rng = np.random.default_rng(0)
    envelopes = np.array([syllables(rng, 40.3, 100) for _ in range(3)])
    trial = pink(rng, 2, 4130, 100) + 5
    trial[:, 60:4090] += envelopes[0]
    expected = signal.coherence(envelopes[:, None], trial[None, :, 50:-50], 100, nperseg=200)[1][..., 1:31]
    np.testing.assert_allclose(coherence([Hearings(envelopes, [trial])], 100, FREQUENCIES, 200), expected, atol=1e-5)


def test_short_trials_and_repeats_pool_their_spectra():
    rng = np.random.default_rng(1)
    sounds = [Hearings(rng.random((1, 60)), [pink(rng, 1, 60, 100) for _ in range(count)]) for count in (1, 2, 4)]
    pairs = [(sound.envelopes[0], trial[0]) for sound in sounds for trial in sound.trials]

    def pooled(first, second):
        return sum(signal.csd(pair[first], pair[second], 100, nperseg=60, nfft=200)[1][1:31] for pair in pairs)

    expected = np.abs(pooled(0, 1)) ** 2 / (pooled(0, 0) * pooled(1, 1)).real
    np.testing.assert_allclose(coherence(sounds, 100, FREQUENCIES, 200)[0, 0], expected, atol=1e-5)
