"""Tests on values of pairs of participants, which permute participants and never pairs. See docs/pair-statistics.md."""

from entrainlab.analyses.stats.pairs.engine import PairClusters as PairClusters
from entrainlab.analyses.stats.pairs.maps import contrast_pairs, mantel_pairs, pairs_above_zero
from entrainlab.analyses.stats.pairs.single import mantel, permute_contrast, permute_mantel, permute_mean

__all__ = [
    "contrast_pairs",
    "mantel",
    "mantel_pairs",
    "pairs_above_zero",
    "permute_contrast",
    "permute_mantel",
    "permute_mean",
]
