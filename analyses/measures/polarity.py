"""Signs for signals whose polarity is an accident of orientation."""

from collections.abc import Sequence

import numpy as np

from entrainlab.analyses.arrays import FloatArray

#: A signal is inverted only if it correlates at least this negatively with the others.
_OPPOSED = -0.3
#: A response is inverted only if its trough is this many times as deep as its peak is high.
_DEEPER = 1.25


def align_signals(trials: Sequence[FloatArray]) -> FloatArray:
    """±1 for each signal of (signals, samples) trials, so that they add up and most keep their sign.

    The sound plays no part, so aligning cannot make a response out of noise.
    """
    centred = (trial - trial.mean(axis=1, keepdims=True, dtype=float) for trial in trials)
    covariance = np.sum([each @ each.T for each in centred], axis=0)
    sd = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    r = covariance / np.outer(sd, sd)
    leading = np.linalg.eigh(r)[1][:, -1]
    # Each signal's correlation with the first principal component, from which its own part is taken out.
    shared = r @ leading - leading
    rest = leading @ r @ leading - 2 * leading * shared - leading**2
    loading = shared / np.sqrt(np.maximum(rest, 1e-12))
    clear = np.sign(loading) * (np.abs(loading) >= -_OPPOSED)
    majority = np.sign(clear.sum()) or clear[np.argmax(clear != 0)]
    return np.where(clear * majority < 0, -1.0, 1.0)


def orient_responses(correlations: FloatArray) -> FloatArray:
    """±1 for each of (envelopes, centres, lags): −1 where the mean lag curve is clearly a trough."""
    curves = correlations.mean(axis=1)
    return np.where(-curves.min(axis=1) > _DEEPER * curves.max(axis=1), -1.0, 1.0)
