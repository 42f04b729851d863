"""Tests of pair maps, corrected over points, maps and scores by the same permutations of participants.

A map is (pairs, points), with pairs in the order of ``np.triu_indices(participants, 1)``. ``maps`` has one for each
band, and is read one at a time. With an ``adjacency``, neighbours whose permutation p is about ``threshold_p`` or less
form clusters. Without one, every point is a cluster of its own and is judged against the largest z.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.clusters.engine import Statistic
from entrainlab.analyses.stats.pairs import arrangements, statistics
from entrainlab.analyses.stats.pairs.engine import Clustering, PairClusters, Progress, Question, ask_maps
from entrainlab.analyses.stats.pairs.sums import ProductSums, TableSums


def pairs_above_zero(
    maps: Sequence[FloatArray],
    members: ArrayLike,
    *,
    rng: np.random.Generator,
    adjacency: Any = None,
    permutations: int = 5000,
    threshold_p: float = 0.05,
    statistic: Statistic = "mass",
    progress: Progress | None = None,
) -> PairClusters:
    """Test whether the mean of the pairs within ``members``, (participants,), is above zero.

    Flipping a participant's sign flips all their correlations. The least p is 1 / 2^(members - 1).
    """
    kept = statistics.as_mask("members", members)
    statistics.require_people("A test of pairs against zero", kept, 2)
    flipped = arrangements.flip_signs(int(kept.sum()), permutations, rng) < 0
    question = Question(kept, partial(TableSums, flipped, (1, -1, 1)), np.asarray, lambda pairs: pairs.mean(axis=0))
    return _drop_scores(ask_maps(maps, [question], Clustering(adjacency, threshold_p, statistic, "greater"), progress))


def contrast_pairs(
    maps: Sequence[FloatArray],
    first: ArrayLike,
    second: ArrayLike,
    *,
    rng: np.random.Generator,
    adjacency: Any = None,
    permutations: int = 5000,
    threshold_p: float = 0.05,
    statistic: Statistic = "mass",
    progress: Progress | None = None,
) -> PairClusters:
    """Test the pairs within ``first`` minus those within ``second``, each (participants,), in both directions.

    ``observed`` is Student's t on the pairs, which is not t-distributed; the difference of means is what is permuted.
    """
    one, other = statistics.as_mask("first", first), statistics.as_mask("second", second)
    if one.shape != other.shape:
        raise InputError(f"first and second must cover the same participants, but have {len(one)} and {len(other)}.")
    statistics.require_groups(one, other)
    kept = one | other
    groups = arrangements.shuffle_groups(one[kept], permutations, rng)
    plus, minus = (statistics.pairs_within(side).sum() for side in (groups[0], ~groups[0]))
    weigh = partial(TableSums, groups, (-1 / minus, 0, 1 / plus))
    question = Question(kept, weigh, _centre, partial(statistics.compute_t, first=groups[0]))
    clustering = Clustering(adjacency, threshold_p, statistic, "two-sided")
    return _drop_scores(ask_maps(maps, [question], clustering, progress))


def mantel_pairs(
    maps: Sequence[FloatArray],
    scores: ArrayLike,
    *,
    rng: np.random.Generator,
    model: str = "mean",
    method: str = "spearman",
    strata: ArrayLike | None = None,
    adjacency: Any = None,
    permutations: int = 5000,
    threshold_p: float = 0.05,
    statistic: Statistic = "mass",
    progress: Progress | None = None,
) -> PairClusters:
    """Correlate pair values with each pair's ``mean`` score or its scores' ``distance``, in both directions.

    ``scores`` is (participants, scores); NaN leaves a participant out for that score. With ``strata``, a label for each
    participant, scores move only within a stratum: ``observed`` is still r over all pairs, while ``z`` and the sign of
    ``mass`` say whether it is higher or lower than the strata alone would make it.
    """
    statistics.require_choice("model", model, statistics.MODELS)
    statistics.require_choice("method", method, statistics.METHODS)
    table = np.asarray(scores, dtype=float)
    if table.ndim not in (1, 2) or not table.size:
        raise InputError(f"scores must be (participants, scores), but has shape {table.shape}.")
    table = table.reshape(len(table), -1)
    blocks = arrangements.number_strata(strata, np.isfinite(table).any(axis=1))
    orders = arrangements.shuffle_within(blocks, permutations, rng)
    questions = [
        _ask_score(score, f"Score {number + 1} of {table.shape[1]}", model, method, blocks, orders)
        for number, score in enumerate(table.T)
    ]
    return ask_maps(maps, questions, Clustering(adjacency, threshold_p, statistic, "two-sided"), progress)


def _ask_score(score: FloatArray, name: str, model: str, method: str, strata: IntArray, orders: IntArray) -> Question:
    kept = np.isfinite(score)
    statistics.require_people(name, kept, 4)
    expected = statistics.standardise(statistics.model_pairs(score[kept], model), method)
    centred = statistics.centre_model(expected, strata[kept], name).astype(np.float32)
    own = arrangements.restrict_orders(orders, kept)

    def weigh() -> ProductSums:
        return ProductSums(statistics.permute_model(centred, own))

    return Question(kept, weigh, partial(statistics.standardise, method=method), partial(np.matmul, expected))


def _centre(values: FloatArray) -> FloatArray:
    # Taking one pair away first leaves exact zeros at a point where all are equal.
    values = values - values[0]
    values -= values.mean(axis=0)
    return values


def _drop_scores(found: PairClusters) -> PairClusters:
    arrays = {name: getattr(found, name)[:, 0] for name in ("observed", "z", "labels", "p", "threshold")}
    return replace(found, n=int(np.sum(found.n)), **arrays)
