"""Wald tests and intervals for combinations of coefficients."""

from dataclasses import dataclass

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.stats.cells import CONFIDENCE
from entrainlab.analyses.stats.mixed.layout import Estimates
from entrainlab.analyses.stats.mixed.reml import Reml
from entrainlab.analyses.stats.mixed.tukey import tukey_limit, tukey_p
from entrainlab.analyses.stats.significance import METHODS, adjust_p

ADJUSTMENTS = ("tukey", *METHODS)
ALPHA = 1 - CONFIDENCE


@dataclass(frozen=True)
class Wald:
    """Tests of ``estimates``, on the degrees of freedom of ``reml``. All ``rows`` are (contrasts, coefficients)."""

    estimates: Estimates
    reml: Reml

    def test_each(self, rows: FloatArray) -> dict[str, np.ndarray]:
        """The estimate, se, df, ci_low, ci_high, t and p of each row."""
        from scipy.special import stdtr, stdtrit

        estimate = rows @ self.estimates.beta
        se = np.sqrt((rows @ self.estimates.covariance * rows).sum(axis=1))
        df = self.reml.find_df(rows)
        margin, t = -stdtrit(df, ALPHA / 2) * se, estimate / se
        interval = {"ci_low": estimate - margin, "ci_high": estimate + margin}
        return {"estimate": estimate, "se": se, "df": df, **interval, "t": t, "p": 2 * stdtr(df, -np.abs(t))}

    def test_jointly(self, rows: FloatArray) -> tuple[float, ...]:
        """The ss, ms, df_num, df_den, F, p and partial eta squared of the hypothesis that every row is zero."""
        from scipy.special import fdtrc

        effect, df_num, df_den = rows @ self.estimates.beta, len(rows), self.reml.find_joint_df(rows)
        f = float(effect @ np.linalg.solve(rows @ self.estimates.covariance @ rows.T, effect)) / df_num
        ms = f * self.estimates.sigma**2
        return ms * df_num, ms, df_num, df_den, f, fdtrc(df_num, df_den, f), f * df_num / (f * df_num + df_den)

    def test_pairs(self, rows: FloatArray, means: int, adjust: str, across: bool) -> dict[str, np.ndarray]:
        """Adjusted tests of all pairs of ``means`` means, in consecutive sets that ``across`` makes one family."""
        from scipy.special import stdtrit

        method = adjust.strip().lower()
        if method not in ADJUSTMENTS:
            raise InputError(f'There is no correction "{adjust}". {suggestion(adjust, ADJUSTMENTS)}')
        tests = self.test_each(rows)
        p, df, pairs = tests.pop("p"), tests["df"], means * (means - 1) // 2
        size = len(rows) if across else pairs
        if method == "tukey":
            sets = size // pairs
            adjusted = np.clip(sets * tukey_p(tests["t"], means, df), p, 1)
            limit = tukey_limit(ALPHA / sets, means, df)
            method = "tukey+bonferroni" if sets > 1 else method
        else:
            adjusted = np.concatenate([adjust_p(family, method) for family in p.reshape(-1, size)])
            limit = -stdtrit(df, ALPHA / 2 / (1 if method == "none" else size))
        tests["ci_low"], tests["ci_high"] = (tests["estimate"] + sign * limit * tests["se"] for sign in (-1, 1))
        return {**tests, "p_adjusted": adjusted, "p_unadjusted": p, "adjust": np.full(len(rows), method)}


def weigh_linear_trend(levels: int) -> FloatArray:
    """The smallest whole, evenly spaced weights that sum to zero: -1, 0, 1 or -3, -1, 1, 3."""
    return (np.arange(levels) - (levels - 1) / 2) * (1 if levels % 2 else 2)


def undo_transform(means: dict[str, np.ndarray], transform: str | None) -> dict[str, np.ndarray]:
    """Means and their intervals on the scale of the data, with standard errors by the delta method."""
    if transform is None:
        return means
    names = ("estimate", "ci_low", "ci_high")
    if transform == "log":
        back = {name: np.exp(means[name]) for name in names}
        return {**means, **back, "se": means["se"] * back["estimate"]}
    back = {name: np.maximum(means[name], 0) ** 2 for name in names}
    return {**means, **back, "se": 2 * means["se"] * np.abs(means["estimate"])}
