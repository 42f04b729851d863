"""False positives of the surrogate tests on 1/f noise. Run as a script, it prints them from more experiments."""

import numpy as np
import pytest
from scipy import stats
from support.tracking import pink, syllables

from entrainlab.analyses.measures.randomisation import exceedance_p
from entrainlab.analyses.pipelines.tracking.bands import corrected_p
from entrainlab.analyses.pipelines.tracking.layout import Frequencies
from entrainlab.analyses.pipelines.tracking.settings import Measuring
from entrainlab.analyses.pipelines.tracking.spectra import compute_spectra
from entrainlab.analyses.pipelines.tracking.surrogates import Heard, flip_trials, identify_sound, replace_sounds
from entrainlab.analyses.pipelines.tracking.tables import BANDED

SFREQ, CONTEXT, DRAWS = 25, 75, 39
SETTINGS = Measuring(lags=[0, 0.16], lag_step=0.04)
FREQUENCIES = Frequencies(coherence=[3, 3.5, 4, 4.5, 5], xcorr=[3, 4, 5])


def noise(rng, envelope):
    return pink(rng, 2, len(envelope) + 2 * CONTEXT, SFREQ)


def hear(rng, envelope, shared=0.0):
    return Heard(noise(rng, envelope) + shared, envelope, identify_sound(envelope))


def measure(make_sounds, *arguments):
    values = compute_spectra(lambda: make_sounds(*arguments), SFREQ, FREQUENCIES, SETTINGS).values
    return [values[name] for name in BANDED]


def band_p(spectra):
    return [exceedance_p(each[0].mean(), each[1:].mean(axis=1)) for each in spectra]


def sentences(rng, backward=False):
    envelopes = [syllables(rng, rng.uniform(2.5, 4), SFREQ) for _ in range(8)]
    pool = np.concatenate([each[::-1] / each.std() for each in envelopes]) if backward else None
    return band_p(measure(replace_sounds, [hear(rng, each) for each in envelopes], pool, DRAWS, 0))


def backward_source(rng):
    return sentences(rng, backward=True)


def repeated_story(rng):
    """The repeats share activity that is locked to the story, and unrelated to its envelope."""
    story = syllables(rng, 30, SFREQ)
    shared = 2 * noise(rng, story)
    return band_p(measure(replace_sounds, [hear(rng, story, shared) for _ in range(4)], None, DRAWS, 0))


def cohort(rng):
    """The listeners share such activity."""
    story = syllables(rng, 30, SFREQ)
    shared = 2 * noise(rng, story)
    people = [measure(replace_sounds, [hear(rng, story, shared)], None, DRAWS, 0) for _ in range(4)]
    return [corrected_p(spectra).min() for spectra in zip(*people, strict=True)]


def periodic(rng, count, seconds):
    tone = 1 - np.cos(2 * np.pi * 4 * np.arange(round(seconds * SFREQ)) / SFREQ)
    return band_p(measure(flip_trials, [hear(rng, tone) for _ in range(count)], SFREQ, DRAWS, rng.integers(1 << 32)))


def short_tones(rng):
    return periodic(rng, 10, 0.6)


def one_long_tone(rng):
    return periodic(rng, 1, 36)


CASES = [sentences, backward_source, repeated_story, cohort, short_tones, one_long_tone]


def run(case, experiments):
    rng = np.random.default_rng(0)
    return np.array([case(rng) for _ in range(experiments)])


@pytest.mark.parametrize("case", CASES)
def test_noise_fires_in_about_five_percent(case):
    p = run(case, 200)
    low, high = stats.binom.interval(0.999, len(p), 0.05)
    fired = (p <= 0.05).sum(axis=0)
    assert (fired <= high).all()
    # Amplitude meets a fast periodic envelope only at the ends of blocks, which cancel within one long trial.
    assert (fired[: 2 if case is one_long_tone else 3] >= low).all()


if __name__ == "__main__":
    for each in CASES:
        print(each.__name__, BANDED, 100 * (run(each, 1000) <= 0.05).mean(axis=0))
