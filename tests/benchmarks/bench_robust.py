"""One robust mixed model, from table to coefficients, beside one statsmodels MixedLM fit of the same table.

The table is R's lmm_missing case where the reference data are at hand, and otherwise a simulated cohort.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.formula.api import mixedlm
from support.mixed import simulate_cohort
from threadpoolctl import threadpool_limits

from entrainlab.analyses.stats.mixed import mixed_model


def load():
    folder = os.environ.get("ENTRAINLAB_TEST_DATA", Path(__file__).resolve().parents[3] / "shared" / "data")
    path = Path(folder) / "r-reference/lmm_missing/data.csv"
    if path.exists():
        return "lmm_missing", pd.read_csv(path), ["stimulus", "hemisphere", "session"]
    return "simulated cohort", simulate_cohort(np.random.default_rng(0), (50, 50), skewed=True), ["group", "session"]


def clock(work, repeats=15):
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        answer = work()
        seconds.append(time.process_time() - began)
    return np.median(seconds), answer


def main():
    name, table, factors = load()
    formula = f"value ~ {'*'.join(factors)} + (1|participant)"
    peer_formula = "value ~ " + "*".join(f"C({factor}, Sum)" for factor in factors)
    peer, peer_fit = clock(lambda: mixedlm(peer_formula, table, groups=table.participant).fit())
    classical, classical_fit = clock(lambda: mixed_model(table, formula))
    robust, robust_fit = clock(lambda: mixed_model(table, formula, robust=True))
    bootstrap, _ = clock(robust_fit.bootstrap, repeats=1)
    np.testing.assert_allclose(classical_fit.fitted, peer_fit.fittedvalues, rtol=1e-4)
    print(f"{name}, {len(table)} rows")
    print(f"statsmodels: {1e3 * peer:.0f} ms")
    print(f"classical: {1e3 * classical:.0f} ms, with equal fitted values")
    print(f"robust: {1e3 * robust:.0f} ms, {robust / peer:.2f} of statsmodels' time (target: at most 1)")
    print(f"1,000 robust refits: {bootstrap:.1f} s")
    sys.exit(int(robust > peer))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
