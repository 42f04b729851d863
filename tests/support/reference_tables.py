"""Long tables for the statistics' tests, and comparisons with reference results."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats


def read_r(data, case, name):
    table = pd.read_csv(data / "r-reference" / case / f"{name}.csv")
    return table.replace({"two.sided": "two-sided"})


def assert_agrees(row, expected, skip=()):
    for name, value in expected.drop(list(skip)).items():
        wanted = value if isinstance(value, str) else pytest.approx(value, rel=1e-8, abs=0, nan_ok=True)
        assert row[name] == wanted, name


def stack_levels(*samples, paired=False):
    """Samples as the levels a, b, c… of the column ``level``."""
    ids = np.concatenate([np.arange(len(s)) + (0 if paired else 1000 * i) for i, s in enumerate(samples)])
    levels = np.repeat(list("abcdef")[: len(samples)], [len(s) for s in samples])
    return pd.DataFrame({"participant": ids, "level": levels, "value": np.concatenate(samples)})


def assert_holds_level(p):
    """Each column of null p values, (cohorts, tests), is below .05 as often as chance allows."""
    low, high = stats.binom.interval(0.999, len(p), 0.05)
    hits = (np.asarray(p) < 0.05).sum(axis=0)
    assert np.all((low <= hits) & (hits <= high)), (hits, low, high)
