import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.reference_tables import assert_agrees, assert_holds_level, read_r, stack_levels

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.anova import anova


def cohort(sizes=(5, 9, 14), rates=4):
    groups = np.repeat(list("abc")[: len(sizes)], sizes)
    rows = [(f"p{i:02}", g, "fm"[i % 2], rate) for i, g in enumerate(groups) for rate in range(rates)]
    table = pd.DataFrame(rows, columns=["participant", "group", "sex", "rate"])
    return table.assign(value=np.random.default_rng(0).normal(size=len(table)))


@pytest.mark.parametrize("case", ["mixed_anova_3way", "mixed_anova_4way"])
def test_mixed_designs_agree_with_r(data, case):
    table, expected = read_r(data, case, "data"), read_r(data, case, "expected_anova")
    within = [name for name in ["condition", "band", "hemisphere"] if name in table]
    result = anova(table.sample(frac=1, random_state=0), within=within, between=["group"])
    assert list(result.columns) == [*expected.columns, "n"]
    for (_, row), (_, wanted) in zip(result.iterrows(), expected.iterrows(), strict=True):
        assert_agrees(row, wanted)


def test_three_unequal_groups_by_sex_agree_with_dropping_terms_from_a_regression():
    table = cohort()
    wide = table.pivot(index=["participant", "group", "sex"], columns="rate", values="value")
    group, sex = (pd.get_dummies(wide.index.get_level_values(f)).to_numpy(float) for f in ("group", "sex"))
    group, sex = group[:, :-1] - group[:, -1:], sex[:, :-1] - sex[:, -1:]
    terms = {"": np.ones((28, 1)), "group": group, "sex": sex, "group:sex": group * sex}
    y = wide.to_numpy()
    strata = {"": y.mean(axis=1, keepdims=True) * np.ones(4), "rate": y - y.mean(axis=1, keepdims=True)}
    result = anova(table, within="rate", between=["group", "sex"]).set_index("effect")

    def residual(part, without):
        return np.linalg.lstsq(np.hstack([x for name, x in terms.items() if name != without]), part)[1].sum()

    for stratum, term in list(itertools.product(strata, terms))[1:]:
        row, error = result.loc[f"{term}:{stratum}".strip(":")], residual(strata[stratum], None)
        assert (row.ss, row.ss_error) == pytest.approx((residual(strata[stratum], term) - error, error))
        assert (row.df_num, row.df_den) == tuple(np.array([terms[term].shape[1], 22]) * (3 if stratum else 1))


@pytest.mark.parametrize("scale", [1, 1e-15])
def test_one_factor_agrees_with_the_simple_tests(scale):
    x, y, z = np.random.default_rng(1).normal(size=(3, 9))
    row = anova(stack_levels(x * scale, y[:4] * scale, z * scale), between="level").iloc[0]
    assert (row.F, row.p) == pytest.approx(tuple(stats.f_oneway(x, y[:4], z)))
    row = anova(stack_levels(x * scale, y * scale, paired=True), within="level").iloc[0]
    assert row.p == pytest.approx(stats.ttest_rel(x, y).pvalue)


def test_incomplete_participants_are_dropped_and_repeats_are_averaged():
    table = cohort()
    whole = table[table.participant > "p02"]
    table.loc[table.participant == "p01", "value"] = np.nan
    table.loc[table.participant == "p02", "group"] = ""
    twice = pd.concat([table.assign(value=table.value + shift) for shift in (-1, 1)]).drop(index=0)
    result = anova(twice, within="rate", between="group")
    assert result.attrs["dropped"] == ["p00", "p01", "p02"]
    pd.testing.assert_frame_equal(result, anova(whole, within="rate", between="group"))


def test_more_levels_than_participants_leave_out_only_mauchly():
    row = anova(cohort([3], rates=6), within="rate").iloc[0]
    assert row[["mauchly_w", "mauchly_p"]].isna().all()
    assert 0 < row.p_gg < 1


def test_corrected_tests_hold_their_level_on_non_spherical_noise():
    rng, table = np.random.default_rng(2), cohort()
    walks = rng.normal(size=(400, 28, 4)).cumsum(axis=2) * [1, 1, 1, 3]
    results = [anova(table.assign(value=walk.ravel()), within="rate", between="group") for walk in walks]
    assert_holds_level([result.p_gg.to_numpy() for result in results])
    assert np.mean([result.mauchly_p[1] < 0.05 for result in results]) > 0.9


@pytest.mark.parametrize(
    ("change", "options", "reason"),
    [
        (lambda t: t[t.index % 4 != t.index // 4 % 4], {}, "No participant has a value.*mixed model"),
        (lambda t: t[(t.group != "b") | (t.rate > 0)], {}, 'group "b".*mixed model'),
        (lambda t: t[(t.rate > 0) | t.participant.isin(["p00", "p05", "p20"])], {}, "only 3 of 28.*mixed model"),
        (lambda t: t[(t.group != "a") | (t.sex == "f")], {"between": ["group", "sex"]}, "empty cell"),
        (lambda t: t.assign(value=0.1), {}, "do not vary"),
        (lambda t: t.assign(value=t.rate * 0.1 + t.index // 4), {}, '"rate" cannot be tested'),
        (lambda t: t.assign(value=np.nan), {}, "No participant has a value"),
        (lambda t: t[t.group == "a"], {}, "two levels"),
        (lambda t: t, {"within": [], "between": "rate"}, "varies for p00"),
        (lambda t: t, {"within": [], "between": []}, "at least one factor"),
    ],
)
def test_an_impossible_design_is_refused_with_the_reason(change, options, reason):
    with pytest.raises(InputError, match=reason):
        anova(change(cohort()), **({"within": "rate", "between": "group"} | options))
