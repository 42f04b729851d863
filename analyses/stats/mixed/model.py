"""A fitted mixed model, and the tables that are read from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.cells import label_cells, list_columns
from entrainlab.analyses.stats.mixed.bootstrap import Progress, draw_coefficients
from entrainlab.analyses.stats.mixed.design import Design, build_design
from entrainlab.analyses.stats.mixed.formula import Formula, parse_formula
from entrainlab.analyses.stats.mixed.huber import weigh
from entrainlab.analyses.stats.mixed.inference import Wald, undo_transform, weigh_linear_trend
from entrainlab.analyses.stats.mixed.layout import Estimates, Layout
from entrainlab.analyses.stats.mixed.reml import Reml, fit_reml, require_both_variances
from entrainlab.analyses.stats.mixed.robust import choose_test_theta, fit_robust

Names = str | Sequence[str]


def mixed_model(data: pd.DataFrame, formula: str, robust: bool = False) -> "MixedModel":
    """Fit a model such as ``"sqrt(value) ~ group*session + age + (1|participant)"`` to the rows as given.

    Numeric columns are covariates. Others are factors, whose levels sort alphabetically unless the column is a
    Categorical. Rows that lack the response or a predictor are left out. The fit is by REML or, if ``robust``,
    by Koller's method, which gives outlying rows and participants less weight.
    """
    parsed = parse_formula(formula)
    design = build_design(data, parsed)
    layout = Layout(design.x, design.units)
    require_both_variances(layout, design.y)
    reml = fit_reml(layout, design.y)
    estimates = fit_robust(layout, design.y[None], reml.estimates)[0] if robust else reml.estimates
    if estimates is None:
        raise InputError(
            f'The robust model of "{parsed.response}" did not converge, as happens when most values are equal '
            "or there are very few. Use the classical model."
        )
    return MixedModel(formula, robust, 0, parsed, design, layout, reml, estimates)


@dataclass(frozen=True, repr=False, eq=False)
class MixedModel:
    """What `mixed_model` returns. Numbers are on the transformed scale; ``draws`` is 0 unless it is bootstrapped."""

    formula: str
    robust: bool
    draws: int
    _parsed: Formula
    _design: Design
    _layout: Layout
    _reml: Reml
    _estimates: Estimates

    def __repr__(self) -> str:
        return f"MixedModel({self.formula!r}, robust={self.robust}, draws={self.draws})"

    @property
    def fixed(self) -> pd.DataFrame:
        """The sum-coded coefficients: term, estimate, se, df, ci_low, ci_high, t, p."""
        names = self._design.coding.names
        return pd.DataFrame({"term": names, **self._wald.test_each(np.eye(len(names)))})

    @property
    def variance(self) -> pd.DataFrame:
        """The variance between participants, then the residual variance: component, variance, sd."""
        sd = self._estimates.sigma * np.array([self._estimates.theta, 1])
        return pd.DataFrame({"component": [self._parsed.unit, "Residual"], "variance": sd**2, "sd": sd})

    @property
    def fit(self) -> pd.DataFrame:
        """One row: n_obs, n_participants, reml_criterion (NaN if robust), singular (no variance of intercepts)."""
        row = {
            "n_obs": len(self._design.y),
            "n_participants": len(self._design.unit_names),
            "reml_criterion": np.nan if self.robust else self._reml.criterion,
            "singular": self._estimates.theta == 0,
        }
        return pd.DataFrame([row])

    @property
    def fitted(self) -> pd.Series:
        """Each fitted row's prediction, with its participant's intercept, under the data's own index."""
        values = self._design.x @ self._estimates.beta + self._estimates.intercepts[self._design.units]
        return pd.Series(values, self._design.index, name="fitted")

    @property
    def residuals(self) -> pd.Series:
        """The response less `fitted`."""
        return (self._design.y - self.fitted).rename("residual")

    @property
    def weights(self) -> pd.Series:
        """Each row's robustness weight, from 1 down towards 0. All are 1 in a classical model."""
        return pd.Series(self._weigh(self.residuals.to_numpy()), self._design.index, name="weight")

    @property
    def random(self) -> pd.DataFrame:
        """Each participant's predicted intercept and its robustness weight: participant, intercept, weight."""
        intercepts = self._estimates.intercepts
        columns = {"intercept": intercepts, "weight": self._weigh(intercepts / (self._estimates.theta or 1))}
        return label_cells(pd.DataFrame({self._parsed.unit: self._design.unit_names}), columns)

    def anova(self) -> pd.DataFrame:
        """Type III tests: effect, ss, ms, df_num, df_den, F, p, eta2_partial."""
        coding = self._design.coding
        rows = [(":".join(term), *self._wald.test_jointly(coding.build_hypothesis(term))) for term in coding.terms]
        return pd.DataFrame(rows, columns=["effect", "ss", "ms", "df_num", "df_den", "F", "p", "eta2_partial"])

    def emmeans(self, factors: Names, *more: str, response: bool = False) -> pd.DataFrame:
        """Marginal means: the factors, emmean, se, df, ci_low, ci_high.

        Other factors' levels count equally, and covariates are at their mean. With ``response`` the transform is
        undone, and the column emmean is called response.
        """
        labels, rows = self._design.coding.build_grid(list_columns([*list_columns(factors), *more]))
        means = undo_transform(self._wald.test_each(rows), self._parsed.transform if response else None)
        spread = {name: means[name] for name in ("se", "df", "ci_low", "ci_high")}
        return label_cells(labels, {"response" if response else "emmean": means["estimate"], **spread})

    def contrasts(self, factors: Names, by: Names = (), adjust: str = "holm", across: bool = False) -> pd.DataFrame:
        """All pairwise differences between the cells of ``factors``, within each cell of ``by``.

        ``adjust`` is tukey, holm, bonferroni, fdr or none. Each cell of ``by`` is a family, unless ``across`` makes
        them one. The columns are contrast, ``by``, estimate, se, df, ci_low, ci_high, t, p_adjusted, p_unadjusted
        and adjust.
        """
        cells, sets, rows = self._split_grid(factors, by)
        names, differences = _subtract_pairs(cells, rows)
        tests = self._wald.test_pairs(differences.reshape(-1, rows.shape[-1]), len(cells), adjust, across)
        keys = sets.loc[sets.index.repeat(len(names))]
        return _label_contrasts({"contrast": np.tile(names, len(sets))}, keys, tests)

    def trend(self, factor: str, by: Names = ()) -> pd.DataFrame:
        """The linear trend over a factor's levels, taken as evenly spaced, with weights such as -2, -1, 0, 1, 2.

        The columns are contrast, ``by``, estimate, se, df, ci_low, ci_high, t and p (unadjusted).
        """
        sets, rows = self._build_trends(factor, by)
        return _label_contrasts({"contrast": np.full(len(sets), "linear")}, sets, self._wald.test_each(rows))

    def trend_difference(self, factor: str, by: Names) -> pd.DataFrame:
        """Pairwise differences in `trend` between the cells of ``by``: <factor>_poly, <by>_pairwise, then as there."""
        if not list_columns(by):
            raise InputError("Name the factor between whose levels the trends are compared.")
        sets, rows = self._build_trends(factor, by)
        names, differences = _subtract_pairs(sets, rows)
        if np.abs(differences).max(axis=1).min() < 1e-12:
            raise InputError(f'The model makes these trends equal. Add the interactions with "{factor}".')
        labels = {f"{factor}_poly": "linear", f"{'_'.join(sets.columns)}_pairwise": names}
        return label_cells(pd.DataFrame(labels), self._wald.test_each(differences))

    def bootstrap(self, draws: int = 1000, seed: int = 0, progress: Progress | None = None) -> "MixedModel":
        """This model with the covariance of ``draws`` refits to data simulated from it, in every test and interval.

        ``progress(done, total)`` is called as the work goes on, and may raise to cancel it.
        """
        theta = choose_test_theta(self._layout, self._estimates.theta, self._reml.estimates.theta)
        source = replace(self._estimates, theta=theta)
        betas = draw_coefficients(self._layout, source, self.robust, draws, seed, progress)
        errors = betas - self._estimates.beta
        estimates = replace(self._estimates, covariance=errors.T @ errors / len(errors))
        return replace(self, draws=len(errors), _estimates=estimates)

    @property
    def _wald(self) -> Wald:
        return Wald(self._estimates, self._reml)

    def _weigh(self, values: FloatArray) -> FloatArray:
        return weigh(values / self._estimates.sigma) if self.robust else np.ones(len(values))

    def _split_grid(self, factors: Names, by: Names) -> tuple[pd.DataFrame, pd.DataFrame, FloatArray]:
        """The cells of ``factors``, those of ``by``, and their rows, (cells of by, cells of factors, coefficients)."""
        factors, by = list_columns(factors), list_columns(by)
        if not factors or set(factors) & set(by):
            raise InputError('Name at least one factor to compare, and leave it out of "by".')
        coding = self._design.coding
        cells, sets = coding.build_grid(factors)[0], coding.build_grid(by)[0]
        return cells, sets, coding.build_grid([*factors, *by])[1].reshape(len(sets), len(cells), -1)

    def _build_trends(self, factor: str, by: Names) -> tuple[pd.DataFrame, FloatArray]:
        cells, sets, rows = self._split_grid([factor], by)
        return sets, weigh_linear_trend(len(cells)) @ rows


def _subtract_pairs(cells: pd.DataFrame, rows: FloatArray) -> tuple[list[str], FloatArray]:
    """The names and differences of all pairs of ``rows``: (..., cells, coefficients) to (..., pairs, coefficients)."""
    names = [" ".join(map(str, cell)) for cell in cells.itertuples(index=False, name=None)]
    first, second = np.triu_indices(len(names), 1)
    pairs = [f"{names[one]} - {names[other]}" for one, other in zip(first, second, strict=True)]
    return pairs, rows[..., first, :] - rows[..., second, :]


def _label_contrasts(names: dict[str, np.ndarray], keys: pd.DataFrame, tests: dict[str, np.ndarray]) -> pd.DataFrame:
    return label_cells(keys, {**names, **tests})[[*names, *keys.columns, *tests]]
