"""Correlations on the Brain–behaviour page: over participants, or Mantel's where values come from pairs."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from entrainlab.analyses.stats.correlation import correlate
from entrainlab.analyses.stats.design.permutations import correlate_matrix
from entrainlab.dashboards.views.view import Progress

#: More Mantel tests than this, by `weigh_permutations`, are run in the background.
QUICK_MANTELS = 8
_COLUMNS = ["x", "y", "n", "r", "ci_low", "ci_high", "t", "df", "p", "note"]


@dataclass(frozen=True, eq=False)
class Correlator:
    """``matrices`` has the pair matrix of each column whose measure is dependent."""

    method: str
    matrices: Mapping[str, pd.DataFrame]
    pair_score: str
    seed: int

    def run(
        self,
        data: pd.DataFrame,
        brains: Sequence[str],
        scores: Sequence[str],
        covariates: Sequence[str],
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """As `correlate`, on a row for each participant. A Mantel test has no interval, t or df."""
        plain = [each for each in brains if each not in self.matrices]
        parts = [correlate(data, plain, list(scores), method=self.method, covariates=covariates)] if plain else []
        people, rows = data.set_index("participant"), []
        wanted = [(brain, score) for brain in brains if brain in self.matrices for score in scores]
        for brain, score in wanted:
            row = correlate_matrix(
                self.matrices[brain], people, score, covariates, self.seed, method=self.method, model=self.pair_score
            )
            rows.append({"x": brain, "y": score} | row)
            if progress:
                progress(len(rows), len(wanted))
        parts += [pd.DataFrame(rows).reindex(columns=_COLUMNS)] if rows else []
        return pd.concat(parts).sort_values(
            "x", key=lambda x: x.map(list(brains).index), kind="stable", ignore_index=True
        )

    def identify(self, *others: object) -> str:
        """A key for background work on these matrices."""
        values = [
            (name, list(each.index), hashlib.sha256(each.to_numpy().tobytes()).digest())
            for name, each in self.matrices.items()
        ]
        return hashlib.sha256(repr((self.method, values, others)).encode()).hexdigest()

    def describe(self) -> str:
        """A sentence on the Mantel tests, if there are any."""
        score = "the difference between its scores" if self.pair_score == "distance" else "its mean score"
        return (
            f"Values that come from pairs get a Mantel test, which correlates each pair's value with {score}, permutes "
            "participants and gives no interval. Allowing for group changes its p, and not its r."
        ) * bool(self.matrices)
