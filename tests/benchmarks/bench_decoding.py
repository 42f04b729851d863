"""Leave-two-out decoding of 44 simulated items (56 sensors, 41 lags, 946 pairs), beside refitting scikit-learn's Ridge.

Ridge is timed on a few pairs and scaled up. Times are CPU times. With --all, one participant's whole envelope and
spectrogram analysis follows, with twenty lag windows and 200 permutations of the main window.
"""

import resource
import sys
import time
from itertools import combinations

import numpy as np
from scipy.signal import lfilter
from sklearn.linear_model import Ridge

from entrainlab.analyses.measures.decoding import Options, decode_time_varying
from entrainlab.analyses.measures.decoding.design import Design
from entrainlab.analyses.measures.decoding.folds import Decoder, Folds

ITEMS, SENSORS, BANDS, LAGS = 44, 56, 128, np.arange(2, 43)
PAIRS = list(combinations(range(ITEMS), 2))
SLICE = PAIRS[::160]


def timed(action, *arguments):
    began = time.process_time()
    return action(*arguments), time.process_time() - began


def simulate(rng):
    """Items of 0.6 to 1 s at 100 Hz, whose envelope reaches the sensors after 100 ms."""

    def smooth(*shape):
        return lfilter([0.6], [1, -0.8], rng.standard_normal(shape))

    spectrograms = [(smooth(BANDS, frames) + smooth(1, frames)).T for frames in rng.integers(60, 101, ITEMS)]
    envelopes = [item.mean(axis=1, keepdims=True) for item in spectrograms]
    responses, pattern = smooth(ITEMS, SENSORS, 100 + LAGS[-1]), 0.05 * rng.standard_normal((SENSORS, 1))
    for response, envelope in zip(responses, envelopes, strict=True):
        response[:, 10 : 10 + len(envelope)] += pattern * envelope.T
    return responses, envelopes, spectrograms


def refit(lagged, envelopes):
    predictions = []
    for pair in SLICE:
        train = [item for item in range(ITEMS) if item not in pair]
        x, y = (np.concatenate([values[item] for item in train]) for values in (lagged, envelopes))
        model = Ridge(alpha=x.shape[1], copy_X=False).fit(x, y)
        predictions.append(model.predict(np.concatenate([lagged[item] for item in pair])).ravel() - y.mean())
    return predictions


def race(responses, envelopes, rng):
    lengths = np.array([len(item) for item in envelopes])
    lagged = [
        np.hstack([response[:, lag : lag + frames].T for lag in LAGS])
        for response, frames in zip(responses, lengths, strict=True)
    ]
    expected, peer = timed(refit, lagged, envelopes)
    peer *= len(PAIRS) / len(SLICE)
    same = Options(penalties=(1,), remove_shared=False)
    own = timed(decode_time_varying, responses, envelopes, LAGS, same, rng)[1]
    folds = Folds(Decoder(Design(responses, lengths, LAGS, False), same), np.concatenate(envelopes).T)
    for pair, slow in zip(SLICE, expected, strict=True):
        np.testing.assert_allclose(folds.predict(pair)[1][0], slow, rtol=0, atol=1e-8)
    print(f"One penalty: entrainlab {own:.2f} s; Ridge {peer:.0f} s, scaled from {len(SLICE)} pairs")
    print(f"  {peer / own:.0f} times faster (target: 200)")
    more = timed(decode_time_varying, responses, envelopes, LAGS, Options(penalties=(1,)), rng)[1]
    print(f"  Also discounting the shared time course, which Ridge does not: {more:.2f} s")
    return peer / own >= 200


def analyse(responses, features, name, rng):
    found, main = timed(decode_time_varying, responses, features, LAGS, Options(permutations=200), rng)
    print(f"{name}: accuracy {found.accuracy:.3f}, threshold {found.threshold:.3f}, in {main:.0f} s", flush=True)
    windows = [np.arange(first, first + 3) for first in LAGS[:-1:2]]
    sweep = sum(timed(decode_time_varying, responses, features, lags, Options(), rng)[1] for lags in windows)
    print(f"  {len(windows)} lag windows: {sweep:.0f} s", flush=True)
    return main + sweep


def main():
    rng = np.random.default_rng(0)
    responses, envelopes, spectrograms = simulate(rng)
    met = race(responses, envelopes, rng)
    if "--all" in sys.argv:
        total = analyse(responses, envelopes, "Envelope", rng) + analyse(responses, spectrograms, "Spectrogram", rng)
        print(f"One participant: {total:.0f} s of CPU time (aim: 600, which is five minutes on two cores)")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    print(f"Peak memory: {peak:.2f} GB (target: 4)")
    sys.exit(not met or peak > 4)


if __name__ == "__main__":
    main()
