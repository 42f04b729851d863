"""Simulated behaviour: listeners in an adaptive staircase, and tables of scores."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.special import expit, logit

from entrainlab.analyses.simulation.bids import write_tsv

#: The psychometric function's scale in dB.
_WIDTH = 1.5


def run_staircase(
    rng: np.random.Generator, threshold: float, reversals: int = 16, most_trials: int = 150
) -> Iterator[tuple[int, int]]:
    """The level in dB and the answer (1: right) of each trial of a two-interval, 1-up-2-down staircase.

    The listener is right 70.7% of the time at ``threshold``. The level starts at its ceiling of 0 dB, and moves
    by 4 dB until the second reversal and by 2 dB from then on.
    """
    level = streak = direction = turns = 0
    for _ in range(most_trials):
        heard = expit((level - threshold) / _WIDTH + logit(np.sqrt(2) - 1))
        correct = int(rng.random() < (1 + heard) / 2)
        yield level, correct
        streak = (streak + 1) * correct
        if streak == 1:
            continue
        move = -1 if correct else 1
        turns += move == -direction
        if turns == reversals:
            return
        level, streak, direction = min(0, level + move * (4 if turns < 2 else 2)), 0, move


def write_rows(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Write rows that share their keys as a tab-separated table."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_tsv(path, list(rows[0]), (list(row.values()) for row in rows))
