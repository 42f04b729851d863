"""A simulated run of a dependent measure, with a cluster of each kind in the second band."""

import pandas as pd
from support.maps import cortex_map, with_clusters
from support.results import simulate_pairs, write_pairs

KINDS = {
    "mean, control": ("mean", ""),
    "control − dyslexia": ("contrast", ""),
    "Mantel, reading": ("mantel", "reading"),
}


def write_pair_maps(folder, size=10):
    tables = simulate_pairs(size, effect=0.2, slope=0.1)
    planted = tables["pairs"].query("band == 'delta' and region == 'left'")
    maps, clusters, pairs = [cortex_map((-58, -20, 5), contrast="mean, control", band="delta")], [], []
    for contrast, (test, score) in KINDS.items():
        rows = cortex_map((-58, -20, 5), contrast=contrast)
        rows, peaks = with_clusters(rows.assign(value=rows["value"] - 0.6 * cortex_map((40, 40, 20))["value"]))
        maps.append(rows)
        clusters.append(peaks.assign(test=test, score=score, alpha=0.05))
        pairs.append(planted.assign(band="theta", region="whole", contrast=contrast, cluster=1))
    parts = {"maps": maps, "clusters": clusters, "cluster_pairs": pairs}
    return write_pairs(folder, tables | {name: pd.concat(each) for name, each in parts.items()}, sources={"level": 3})
