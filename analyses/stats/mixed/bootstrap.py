"""The parametric bootstrap: simulate from a fit, and fit again."""

from collections.abc import Callable

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.mixed.layout import Estimates, Layout
from entrainlab.analyses.stats.mixed.reml import fit_reml
from entrainlab.analyses.stats.mixed.robust import fit_robust

Progress = Callable[[int, int], object]
FEWEST_DRAWS = 100
_BATCH = 25
# A refit's error is then far below the Monte Carlo error of any practical number of draws.
_TOLERANCE = 1e-4


def draw_coefficients(
    layout: Layout, fit: Estimates, robust: bool, draws: int, seed: int, progress: Progress | None
) -> FloatArray:
    """The coefficients of refits to normal data simulated from ``fit``, (refits that converged, coefficients)."""
    fewest = max(FEWEST_DRAWS, 2 * len(fit.beta))
    if draws < fewest:
        raise InputError(f"A bootstrap of this model needs at least {fewest} draws, not {draws}. 1,000 is usual.")
    rng = np.random.default_rng(seed)
    rows = len(layout.units)
    kept = []
    for done in range(0, draws, _BATCH):
        noise = rng.standard_normal((min(_BATCH, draws - done), rows + len(layout.counts)))
        y = layout.x @ fit.beta + fit.sigma * (noise[:, :rows] + fit.theta * noise[:, rows + layout.units])
        refits = fit_robust(layout, y, fit, _TOLERANCE) if robust else [fit_reml(layout, each).estimates for each in y]
        kept += [refit.beta for refit in refits if refit is not None]
        if progress is not None:
            progress(done + len(y), draws)
    if len(kept) < 0.95 * draws:
        raise InputError(f"Only {len(kept)} of {draws} bootstrap fits converged. Use a simpler or a classical model.")
    return np.array(kept)
