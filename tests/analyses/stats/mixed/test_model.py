"""Mixed models against literal matrix algebra, and their handling of awkward tables."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support.mixed import FORMULA, simulate_cohort

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.mixed import mixed_model, quote_name
from entrainlab.analyses.stats.mixed.tukey import tukey_limit, tukey_p


@pytest.fixture
def cohort():
    rng = np.random.default_rng(0)
    table = simulate_cohort(rng, sizes=(7, 9, 6))
    ages = {name: rng.uniform(6, 12) for name in table.participant.unique()}
    return table.assign(age=table.participant.map(ages), noise=rng.normal(size=len(table)))


def code(column):
    dummies = pd.get_dummies(column).to_numpy(float)
    return dummies[:, :-1] - dummies[:, -1:]


def test_three_groups_and_covariates_agree_with_literal_reml(cohort):
    group, session, y = code(cohort.group), code(cohort.session), cohort.value.to_numpy()
    both = [group[:, one] * session[:, other] for other in range(2) for one in range(2)]
    x = np.column_stack([np.ones(len(y)), group, session, cohort.age, cohort.noise, *both])
    same = np.equal.outer(cohort.participant.to_numpy(), cohort.participant.to_numpy())

    def gls(logs):
        precision = np.linalg.inv(np.exp(logs[0]) * same + np.exp(logs[1]) * np.eye(len(y)))
        covariance = np.linalg.inv(x.T @ precision @ x)
        beta = covariance @ x.T @ precision @ y
        left = y - x @ beta
        logdets = np.linalg.slogdet(precision)[1] + np.linalg.slogdet(covariance)[1]
        return left @ precision @ left - logdets + (len(y) - len(beta)) * np.log(2 * np.pi), beta, covariance

    best = optimize.minimize(lambda logs: gls(logs)[0], [0, 0], method="Nelder-Mead", tol=1e-9).x
    criterion, beta, covariance = gls(best)
    steps = 1e-3 * np.eye(2)
    hessian = [
        [sum(i * j * gls(best + i * a + j * b)[0] for i in (-1, 1) for j in (-1, 1)) / 4e-6 for a in steps]
        for b in steps
    ]
    slopes = np.array([np.diag(gls(best + a)[2] - gls(best - a)[2]) / 2e-3 for a in steps])
    df = np.diag(covariance) ** 2 / (np.linalg.solve(hessian, slopes) * slopes).sum(axis=0)

    model = mixed_model(cohort, "value ~ group*session + age + noise + (1|participant)")
    np.testing.assert_allclose(model.variance.variance, np.exp(best), rtol=1e-5)
    np.testing.assert_allclose(model.fixed[["estimate", "se", "df"]].T, [beta, np.diag(covariance) ** 0.5, df], 1e-5)
    assert model.fit.reml_criterion[0] == pytest.approx(criterion)
    assert model.anova().F[0] == pytest.approx(beta[1:3] @ np.linalg.solve(covariance[1:3, 1:3], beta[1:3]) / 2, 1e-5)
    centre = beta[0] + beta[5] * cohort.age.mean() + beta[6] * cohort.noise.mean()
    np.testing.assert_allclose(model.emmeans("group").emmean, centre + np.r_[beta[1:3], -beta[1:3].sum()], rtol=1e-6)


def test_a_singular_fit_is_flagged_and_equals_least_squares(cohort):
    cohort["value"] -= 0.95 * cohort.groupby("participant").value.transform("mean")
    x = np.column_stack([np.ones(len(cohort)), code(cohort.group), code(cohort.session)])
    beta, squares = np.linalg.lstsq(x, cohort.value)[:2]
    df = len(x) - 5
    formula = "value ~ group + session + (1|participant)"
    model = mixed_model(cohort, formula)
    assert model.fit.singular[0] and model.variance.sd[0] == 0
    np.testing.assert_allclose(model.fixed.estimate, beta)
    np.testing.assert_allclose(model.fixed.se**2, squares / df * np.diag(np.linalg.inv(x.T @ x)))
    np.testing.assert_allclose([*model.fixed.df, *model.anova().df_den], df)
    assert mixed_model(cohort, formula, robust=True).fit.singular[0]


@pytest.mark.parametrize("robust", [False, True])
def test_units_row_order_and_odd_names_change_nothing(cohort, robust):
    plain = mixed_model(cohort, "value ~ group*session + age + (1|participant)", robust)
    odd = "a`b \\ (1|x) ~ µ*"
    other = cohort.assign(value=cohort.value * 1e-14, age=cohort.age * 1e6).rename(columns={"group": odd})
    formula = f"value ~ {quote_name(odd)}*session + age + (1 | `participant`)"
    model = mixed_model(other.sample(frac=1, random_state=0), formula, robust)
    np.testing.assert_allclose(model.anova().p, plain.anova().p, rtol=1e-6)
    np.testing.assert_allclose(model.residuals.sort_index() * 1e14, plain.residuals, atol=1e-6)
    assert model.contrasts("session", by=odd).columns[1] == odd


def test_rows_with_gaps_are_left_out(cohort):
    formula = "value ~ group + age + (1|participant)"
    gaps = cohort.copy()
    for row, (name, gap) in enumerate({"value": np.inf, "age": np.nan, "group": None}.items()):
        gaps.loc[gaps.index[row], name] = gap
    pd.testing.assert_series_equal(mixed_model(gaps, formula).fitted, mixed_model(cohort[3:], formula).fitted)


def test_a_categorical_keeps_its_order_in_a_trend(cohort):
    rising = mixed_model(cohort, FORMULA)
    cohort["session"] = pd.Categorical(cohort.session, ["t3", "unused", "t2", "t1"])
    falling = mixed_model(cohort, FORMULA)
    means = falling.emmeans("session")
    assert means.session.tolist() == ["t3", "t2", "t1"]
    assert falling.trend("session").estimate[0] == pytest.approx(means.emmean[2] - means.emmean[0])
    assert falling.trend("session").t[0] == pytest.approx(-rising.trend("session").t[0])


def test_log_means_return_to_the_scale_of_the_data(cohort):
    back = mixed_model(cohort, "log(value) ~ group + (1|participant)").emmeans("group", response=True)
    logs = mixed_model(cohort.assign(value=np.log(cohort.value)), "value ~ group + (1|participant)").emmeans("group")
    np.testing.assert_allclose(back[["response", "ci_low"]], np.exp(logs[["emmean", "ci_low"]]))
    np.testing.assert_allclose(back.se, logs.se * back.response)


@pytest.mark.parametrize("adjust", ["tukey", "bonferroni", "none"])
@pytest.mark.parametrize("across", [False, True])
def test_an_interval_touches_zero_when_p_is_five_percent(cohort, adjust, across):
    def compare(table):
        return mixed_model(table, FORMULA).contrasts("session", "group", adjust, across).iloc[0]

    cohort["value"] -= compare(cohort).ci_low * (cohort.session == "t1")
    assert compare(cohort).p_adjusted == pytest.approx(0.05, rel=1e-5)


@pytest.mark.parametrize("means", [2, 3, 10, 40])
def test_tukey_agrees_with_scipy(means):
    t, df = np.array([0, 0.5, 9, 2.5, 4, 5]), np.array([10, 1, 2.5, 7.3, 60, 3000])
    np.testing.assert_allclose(tukey_p(t, means, df), stats.studentized_range.sf(t * 2**0.5, means, df), 1e-6, 1e-10)
    limits = tukey_limit(0.05, means, df) * 2**0.5
    np.testing.assert_allclose(stats.studentized_range.sf(limits, means, df), 0.05, rtol=1e-5)


def test_outliers_barely_move_a_robust_fit(cohort):
    clean = mixed_model(cohort, FORMULA, robust=True).fixed
    cohort.loc[cohort.index[[3, 40]], "value"] += 1000
    model = mixed_model(cohort, FORMULA, robust=True)
    assert (model.weights.iloc[[3, 40]] < 0.01).all()
    assert ((model.fixed.estimate - clean.estimate).abs() < clean.se).all()


def test_a_robust_fit_that_loses_the_intercepts_stays_cautious_between_participants(cohort):
    means = cohort.groupby("participant").value.transform("mean")
    fits = (
        [mixed_model(cohort.assign(value=cohort.value - share * means), FORMULA, robust) for robust in (False, True)]
        for share in np.arange(0.3, 0.9, 0.02)
    )
    classical, robust = next(pair for pair in fits if pair[1].fit.singular[0])
    assert not classical.fit.singular[0]
    for model in (robust, robust.bootstrap(400)):
        assert model.fixed.se[1] / model.fixed.se[3] == pytest.approx(
            classical.fixed.se[1] / classical.fixed.se[3], rel=0.1
        )


@pytest.mark.parametrize("robust", [False, True])
def test_the_bootstrap_recovers_the_standard_errors_of_normal_data(cohort, robust):
    model, calls = mixed_model(cohort, FORMULA, robust), []
    drawn = model.bootstrap(400, progress=lambda *call: calls.append(call))
    assert calls == sorted(calls) and len(calls) > 10 and calls[-1] == (400, 400)
    assert drawn.fixed.estimate.equals(model.fixed.estimate) and not drawn.anova().p.equals(model.anova().p)
    np.testing.assert_allclose(drawn.fixed.se, model.fixed.se, rtol=4 / np.sqrt(2 * 400))
    assert drawn.contrasts("group").columns.equals(model.contrasts("group").columns)


def test_the_bootstrap_follows_its_seed_and_can_be_cancelled(cohort):
    def cancel(done, total):
        raise InterruptedError

    model = mixed_model(cohort, FORMULA, robust=True)
    first, again, other = (model.bootstrap(100, seed).fixed for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)
    with pytest.raises(InterruptedError):
        model.bootstrap(progress=cancel)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("value ~ group", "exactly one random intercept"),
        ("value ~ group + (session|participant)", "only random effect"),
        ("value ~ group + (1 + session|participant)", "cannot be used"),
        ("value ~ group - 1 + (1|participant)", "not understood"),
        ("value ~ group:session + (1|participant)", "needs"),
        ("exp(value) ~ group + (1|participant)", "sqrt and log"),
        ("value ~ print('x') + (1|participant)", "not understood"),
        ("value ~ grop + (1|participant)", 'Did you mean "group"'),
        ("value ~ value + (1|participant)", "different columns"),
        ("group ~ session + (1|participant)", "must hold numbers"),
        ("log(noise) ~ group + (1|participant)", "above 0"),
        ("age ~ session + (1|participant)", "do not vary within"),
        ("", "ends without"),
    ],
)
def test_a_bad_formula_is_explained(cohort, formula, message):
    with pytest.raises(InputError, match=message):
        mixed_model(cohort, formula)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t[(t.group != "g1") | (t.session != "t3")], 'No row has group "g1" and session "t3"'),
        (lambda t: t[t.group == "g1"], "Take it out"),
        (lambda t: t.assign(age=(t.group == "g1") * 2.0), '"age" cannot be told apart'),
        (lambda t: t.assign(value=3.0), "do not vary"),
        (lambda t: t.assign(value=np.nan), "nothing to fit"),
        (lambda t: t.assign(participant=range(len(t))), "repeated measurements"),
        (lambda t: t.assign(participant=t.group), "too few participants"),
        (lambda t: t.assign(value=(t.noise > 1.5) * 1.0), "did not converge"),
    ],
)
def test_an_unusable_table_is_explained(cohort, spoil, message):
    with pytest.raises(InputError, match=message):
        mixed_model(spoil(cohort), "value ~ group*session + age + (1|participant)", robust=True)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda m: m.emmeans("age"), "not a factor"),
        (lambda m: m.contrasts("group", by="group"), "leave it out"),
        (lambda m: m.contrasts("group", adjust="tuky"), 'Did you mean "tukey"'),
        (lambda m: m.trend_difference("session", "group"), "Add the interactions"),
        (lambda m: m.bootstrap(10), "at least 100"),
    ],
)
def test_a_bad_request_is_explained(cohort, ask, message):
    with pytest.raises(InputError, match=message):
        ask(mixed_model(cohort, "value ~ group + session + age + (1|participant)"))
