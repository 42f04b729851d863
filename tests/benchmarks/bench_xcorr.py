"""Cross-correlation at the size of Lizarazu et al. (2021), beside a literal SciPy loop on a slice of it."""

import sys
import time
from pathlib import Path

import numpy as np

from entrainlab.analyses.measures.cross_correlation import Lags, cross_correlate
from entrainlab.analyses.measures.surrogate_envelopes import Hearings, draw_parts

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.tracking import literal_features, literal_xcorr, pink, syllables

SFREQ, CONTEXT, SENTENCES, SECONDS, SOURCES, SURROGATES = 200, 600, 54, 6, 10, 500
CENTRES, LAGS = np.arange(1.0, 41), Lags.between(0, 0.15, 0.005, SFREQ)
TARGET = 200


def timed(action):
    start = time.process_time()
    return action(), time.process_time() - start


def main():
    rng, sounds = np.random.default_rng(0), []
    for _ in range(SENTENCES):
        envelope = syllables(rng, SECONDS, SFREQ)
        trial = pink(rng, SOURCES, len(envelope) + 2 * CONTEXT, SFREQ)
        sounds.append(Hearings(draw_parts(envelope, envelope[::-1], SURROGATES, rng), [trial]))
    _, ours = timed(lambda: cross_correlate(sounds, CENTRES, LAGS))

    part, centres = Hearings(sounds[0].envelopes[:3].astype(float), sounds[0].trials), CENTRES[[4, 29]]
    literal_features(part.trials[0], centres[0], SFREQ)
    _, filtering = timed(lambda: [literal_features(part.trials[0], centre, SFREQ) for centre in centres])
    expected, loop = timed(lambda: literal_xcorr(part.trials, [part.envelopes], centres, LAGS.steps, CONTEXT, SFREQ))
    error = np.abs(cross_correlate([part], centres, LAGS) - expected).max()
    # The loop filters each sentence and band once, however many surrogates there are.
    literal = (filtering + (loop - filtering) * (1 + SURROGATES) / 3) * SENTENCES * len(CENTRES) / len(centres)
    print(f"{SENTENCES} sentences of {SECONDS} s, {SOURCES} sources, 40 bands, 31 lags, {SURROGATES} surrogates")
    print(f"entrainlab: {ours:.1f} s of CPU time")
    print(f"SciPy loop: {loop:.2f} s for 1 sentence, 2 bands and 3 envelopes, so {literal:.0f} s for all")
    print(f"{literal / ours:.0f} times faster (target {TARGET}); largest difference in r on the slice {error:.1e}")
    return int(literal / ours < TARGET or error > 2e-3)


if __name__ == "__main__":
    sys.exit(main())
