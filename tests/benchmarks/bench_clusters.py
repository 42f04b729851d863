"""A one-sample cluster test of 44 people on the 20,484-vertex cortex, beside MNE's.

Both run 500 permutations, and CPU times leave out imports and compiling. Ours then runs 5,000 alone.
"""

import sys
import time
import tracemalloc

import mne
import numpy as np
from scipy import sparse, stats

from entrainlab.analyses.cortex import load_cortex
from entrainlab.analyses.stats.clusters import cluster_one_sample

PEOPLE, PERMUTATIONS = 44, 500


def timed(action, permutations):
    began = time.process_time()
    return action(permutations), time.process_time() - began


def main():
    rng, cortex = np.random.default_rng(0), load_cortex(5)
    adjacency = cortex.adjacency()
    data = rng.normal(size=(PEOPLE, len(cortex.positions)))
    for _ in range(5):
        data = data + data @ adjacency
    data = data / data.std() + 0.6 * (np.linalg.norm(cortex.positions - (-50, -20, 5), axis=1) < 15)
    options = {"adjacency": sparse.coo_matrix(adjacency), "rng": 0, "verbose": "error"}

    def ours(permutations):
        return cluster_one_sample(data, adjacency, rng=rng, permutations=permutations)

    def usual(permutations):
        return mne.stats.permutation_cluster_1samp_test(data, stats.t.isf(0.025, PEOPLE - 1), permutations, **options)

    ours(2), usual(2)
    (found, own), ((_, clusters, p, _), peer) = timed(ours, PERMUTATIONS), timed(usual, PERMUTATIONS)
    assert {frozenset(points) for (points,) in clusters} == {
        frozenset(np.flatnonzero(found.labels[0] == number)) for number in found.table["cluster"]
    }
    error = 4 * np.sqrt(0.5 / PERMUTATIONS)
    np.testing.assert_allclose([found.p[0, points[0]] for (points,) in clusters], p, atol=error)
    print(f"{PERMUTATIONS} permutations: entrainlab {own:.2f} s, MNE {peer:.2f} s")
    print(f"{peer / own:.1f} times faster (target: 5), with the same {len(clusters)} clusters")
    tracemalloc.start()
    seconds = timed(ours, 5000)[1]
    print(f"5,000 permutations: {seconds:.1f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB of arrays")
    sys.exit(peer / own < 5)


if __name__ == "__main__":
    main()
