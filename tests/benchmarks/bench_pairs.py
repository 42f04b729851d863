"""Pair statistics for 44 people, 20,484 vertices and 5,000 permutations, beside the usual loops.

The slow sides are timed on a slice, scaled up, and form no clusters. Times are CPU times without imports or compiling.
BrainIAK is used if it can be imported; docs/pair-statistics.md says how to install it.
With --all, six bands and four scores are then tested together.
"""

import resource
import sys
import time

import numpy as np
from scipy import stats

from entrainlab.analyses.cortex import load_cortex
from entrainlab.analyses.stats.pairs import (
    contrast_pairs,
    mantel_pairs,
    pairs_above_zero,
    permute_contrast,
    permute_mantel,
    permute_mean,
)

PEOPLE, PERMUTATIONS = 44, 5000
ONE, OTHER = np.triu_indices(PEOPLE, 1)
FIRST = np.arange(PEOPLE) < 23


def timed(action, *arguments, **options):
    began = time.process_time()
    return action(*arguments, **options), time.process_time() - began


def simulate(rng, adjacency):
    """Smooth pair values in which each person has a level of their own."""
    noise = rng.standard_normal((adjacency.shape[0], PEOPLE + len(ONE)), dtype=np.float32)
    for _ in range(3):
        noise += adjacency @ noise
    noise = noise.T / noise.std()
    return np.ascontiguousarray(0.1 + 0.02 * (noise[ONE] + noise[OTHER] + noise[PEOPLE:]))


def to_square(pairs):
    square = np.zeros((PEOPLE, PEOPLE, *pairs.shape[1:]), dtype=pairs.dtype)
    square[ONE, OTHER] = square[OTHER, ONE] = pairs
    return square


def loop_spearman(pairs, score, rng, permutations):
    scores = [score, *(rng.permutation(score) for _ in range(permutations))]
    return np.array([[stats.spearmanr(column, (s[ONE] + s[OTHER]) / 2)[0] for column in pairs.T] for s in scores])


def loop_contrast(pairs, rng, permutations):
    def differ(first):
        return pairs[first[ONE] & first[OTHER]].mean(axis=0) - pairs[~first[ONE] & ~first[OTHER]].mean(axis=0)

    return differ(FIRST), np.array([differ(rng.permutation(FIRST)) for _ in range(permutations)])


def choose_contrast():
    try:
        from brainiak.isc import permutation_isc
    except ImportError:
        return "a literal loop (BrainIAK is not installed)", loop_contrast

    def brainiak(pairs, _rng, permutations):
        observed, _, null = permutation_isc(pairs, 1 + ~FIRST, True, "mean", permutations, random_state=0)
        return observed, null

    return "BrainIAK's permutation_isc", brainiak


def report(name, own, peer_name, peer, piece, target):
    print(f"{name}: entrainlab {own:.2f} s; {peer_name} {peer:,.0f} s, scaled from {piece}")
    print(f"  {peer / own:,.0f} times faster (target: {target:,})")
    return peer / own >= target


def race_mantel(pairs, score, options):
    found, own = timed(mantel_pairs, [pairs], score, **options)
    r, peer = timed(loop_spearman, pairs[:, :20], score, options["rng"], 199)
    np.testing.assert_allclose(found.observed[0, 0, :20], r[0], atol=1e-10)
    np.testing.assert_allclose(found.z[0, 0, :20], r[0] / r[1:].std(axis=0), rtol=0.25)
    peer *= PERMUTATIONS * pairs.shape[1] / r.size
    return report("Mantel", own, "spearmanr", peer, "20 vertices and 200 arrangements", 1000)


def race_contrast(pairs, options):
    name, slow = choose_contrast()
    found, own = timed(contrast_pairs, [pairs], FIRST, ~FIRST, **options)
    pointwise, bare = timed(contrast_pairs, [pairs], FIRST, ~FIRST, **options | {"adjacency": None})
    piece = pairs[:, :512]
    difference, null = slow(piece, options["rng"], 300)
    # BrainIAK averages Fisher's z and turns each group's mean back into r.
    there, back = (np.asarray, np.asarray) if slow is loop_contrast else (np.arctanh, np.tanh)
    means = [pairs_above_zero([there(piece)], group, permutations=1, rng=options["rng"]) for group in (FIRST, ~FIRST)]
    np.testing.assert_allclose(back(means[0].observed[0]) - back(means[1].observed[0]), difference, atol=1e-6)
    for z in found.z, pointwise.z:
        np.testing.assert_allclose(z[0, :512], difference / null.std(axis=0), rtol=0.25, atol=0.02)
    one, more = (timed(slow, pairs, options["rng"], count)[1] for count in (1, 31))
    peer = (name, (more - one) / 30 * PERMUTATIONS, "30 permutations of the whole map", 100)
    met = [report("Contrast with clusters", own, *peer), report("Contrast without clusters", bare, *peer)]
    return all(met) or slow is loop_contrast


def main():
    rng, adjacency = np.random.default_rng(0), load_cortex(5).adjacency()
    pairs, scores = simulate(rng, adjacency), rng.normal(size=(PEOPLE, 4))
    options = {"adjacency": adjacency, "permutations": PERMUTATIONS, "rng": rng}
    for edges in None, np.ones((2, 2)):
        contrast_pairs([pairs[:, :2]], FIRST, ~FIRST, adjacency=edges, permutations=2, rng=rng)
    met = [race_mantel(pairs, scores[:, 0], options), race_contrast(pairs, options)]
    square = to_square(pairs[:, 0])
    for test, arguments in (permute_mean, ()), (permute_contrast, (FIRST, ~FIRST)), (permute_mantel, (scores[:, 0],)):
        print(f"{test.__name__}: {1000 * timed(test, square, *arguments)[1]:.0f} ms")
    if "--all" in sys.argv:
        scores[0, 3] = np.nan
        seconds = timed(mantel_pairs, [pairs, *(simulate(rng, adjacency) for _ in range(5))], scores, **options)[1]
        print(f"Six bands and four scores: {seconds:.0f} s")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    print(f"Peak memory: {peak:.2f} GB (target: 4)")
    sys.exit(not all(met) or peak > 4)


if __name__ == "__main__":
    main()
