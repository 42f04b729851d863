"""False positives on simulated cohorts with no effects, unequal groups, dropout and skewed noise."""

import numpy as np
import pytest
from scipy import stats
from support.mixed import FORMULA, simulate_cohort

from entrainlab.analyses.stats.mixed import mixed_model


@pytest.mark.parametrize(("robust", "draws", "cohorts"), [(False, 0, 400), (True, 0, 200), (True, 100, 70)])
def test_between_and_within_effects_hold_their_level(robust, draws, cohorts):
    rng = np.random.default_rng(0)
    p = []
    for seed in range(cohorts):
        model = mixed_model(simulate_cohort(rng, skewed=True), FORMULA, robust)
        p.append((model.bootstrap(draws, seed) if draws else model).anova().p)
    low, high = stats.binom.interval(0.998, cohorts, 0.05)
    for effect in np.transpose(p):
        assert low <= (effect < 0.05).sum() <= high
        assert stats.kstest(effect, "uniform").pvalue > 0.001
