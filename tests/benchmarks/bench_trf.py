"""A backward model with leave-one-out choice among nine penalties, beside mTRFpy."""

import sys
import time
from pathlib import Path

import mtrf
import numpy as np

from entrainlab.analyses.measures.lagged_ridge import Ridge, pool
from entrainlab.analyses.measures.trf import cross_validate
from entrainlab.analyses.measures.trf_folds import Design

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.tracking import pink, syllables
from support.trf import padded_moments

SFREQ, TRIALS, SECONDS, CHANNELS = 64, 10, 50, 64
DESIGN, PENALTIES, TARGET = Design(False, 0, 16), np.logspace(-4, 4, 9), 3


def timed(action):
    start = time.process_time()
    return action(), time.process_time() - start


def ours(sounds, brains):
    moments = [padded_moments(DESIGN, *each) for each in zip(sounds, brains, strict=True)]
    # mTRFpy adds the penalty times the sampling rate to one trial's sums of squares.
    penalties = PENALTIES / SECONDS
    r, whole = cross_validate(moments, penalties, standardise=False).mean(axis=(0, 2)), pool(moments)
    weights = Ridge(whole, standardise=False).solve(whole.cross_covariance(), [penalties[r.argmax()]])
    return r, SFREQ * DESIGN.by_lag(weights)[::-1].transpose(1, 0, 2)


def theirs(sounds, brains):
    model = mtrf.TRF(direction=-1)
    return model.train(sounds, brains, SFREQ, 0, DESIGN.last / SFREQ, PENALTIES, k=-1, verbose=False), model.weights


def main():
    rng = np.random.default_rng(0)
    sounds = [syllables(rng, SECONDS, SFREQ)[:, None] for _ in range(TRIALS)]
    gains = rng.normal(0, 0.02, CHANNELS)
    brains = [pink(rng, CHANNELS, len(each), SFREQ).T + np.roll(each, 6) * gains for each in sounds]
    (r, weights), own = timed(lambda: ours(sounds, brains))
    (peer_r, peer_weights), peer = timed(lambda: theirs(sounds, brains))
    error = max(np.abs(r - peer_r).max(), np.abs(weights - peer_weights).max() / np.abs(peer_weights).max())
    print(f"{TRIALS} simulated trials of {SECONDS} s, {CHANNELS} channels, 17 lags, 9 penalties, leave-one-out")
    print(f"entrainlab: {own:.1f} s of CPU time; mTRFpy: {peer:.1f} s")
    print(f"{peer / own:.1f} times faster (target {TARGET}); largest difference in r or relative weight {error:.1e}")
    return int(peer / own < TARGET or error > 1e-8)


if __name__ == "__main__":
    sys.exit(main())
