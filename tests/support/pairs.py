"""Simulated pair correlations of people who differ in signal-to-noise ratio."""

import numpy as np


def smooth(values):
    """Neighbouring points, on the second axis, share their noise."""
    return (values + np.roll(values, 1, axis=1) + np.roll(values, -1, axis=1)) / np.sqrt(3)


def correlate(signals):
    """(pairs, points) from (people, points, times)."""
    signals = signals - signals.mean(axis=2, keepdims=True)
    signals = (signals / np.linalg.norm(signals, axis=2, keepdims=True)).transpose(1, 0, 2)
    return (signals @ signals.transpose(0, 2, 1))[:, *np.triu_indices(signals.shape[1], 1)].T.astype(np.float32)


def simulate_pairs(rng, gains, times=40):
    """``gains``, (people, points), is the size of a shared signal in unit noise."""
    noise = smooth(rng.standard_normal((*gains.shape, times), dtype=np.float32))
    return correlate(noise + gains[:, :, None] * rng.normal(size=times))


def simulate_null_cohort(rng, people=16, points=16, bands=3):
    """Maps, unequal groups, and correlated scores with gaps. Half of the points have a shared signal."""
    own = rng.lognormal(-0.7, 0.5, (people, 1))
    responds = np.arange(points) < points // 2
    maps = [simulate_pairs(rng, own * responds * rng.lognormal(0, 0.3, (people, points))) for _ in range(bands)]
    scores = rng.normal(size=(people, 1)) + 0.5 * rng.normal(size=(people, 3))
    scores[rng.choice(people, 3, replace=False), [1, 1, 2]] = np.nan
    return maps, np.arange(people) < people // 3 + 1, scores


def to_square(pairs):
    from scipy.spatial.distance import squareform

    return squareform(np.asarray(pairs, dtype=float))
