"""Simulated cohorts with no effects, for the mixed models' tests."""

import numpy as np
import pandas as pd

FORMULA = "value ~ group*session + (1|participant)"


def simulate_cohort(rng, sizes=(14, 10), spread=1.0, skewed=False):
    """Three sessions of two rows each. A fifth drop out before each later session; other rows go missing at 5%."""
    groups = np.repeat([f"g{number}" for number in range(len(sizes))], sizes)
    unit, session, _ = np.indices((len(groups), 3, 2)).reshape(3, -1)
    noise = (rng.gamma(2, size=len(unit)) - 2) / np.sqrt(2) if skewed else rng.normal(size=len(unit))
    table = pd.DataFrame(
        {
            "participant": [f"p{number:02}" for number in unit],
            "group": groups[unit],
            "session": [f"t{number + 1}" for number in session],
            "value": 10 + spread * rng.normal(size=len(groups))[unit] + noise,
        }
    )
    return table[(session < rng.geometric(0.2, len(groups))[unit]) & (rng.random(len(unit)) > 0.05)]
