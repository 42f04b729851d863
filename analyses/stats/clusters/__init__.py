"""Cluster-permutation tests over vertices, channels and lags. See docs/clusters.md."""

from entrainlab.analyses.stats.clusters.adjacency import connect_channels, connect_lags
from entrainlab.analyses.stats.clusters.engine import Clusters as Clusters
from entrainlab.analyses.stats.clusters.engine import ClusterSearch as ClusterSearch
from entrainlab.analyses.stats.clusters.participants import cluster_one_sample, cluster_two_groups

__all__ = [
    "cluster_one_sample",
    "cluster_two_groups",
    "connect_channels",
    "connect_lags",
]
