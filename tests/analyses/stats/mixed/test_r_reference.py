"""Agreement with lmerTest, emmeans and robustlmm."""

import numpy as np
import pandas as pd
import pytest

from entrainlab.analyses.stats.mixed import mixed_model

MODELS = {
    ("lmm_rate", ""): "sqrt(value) ~ rate*stimulus + (1|participant)",
    ("lmm_rate", "full_"): "sqrt(value) ~ rate*stimulus*hemisphere + (1|participant)",
    ("lmm_missing", ""): "value ~ stimulus*hemisphere*session + (1|participant)",
    ("lmm_missing", "group_"): "value ~ group*stimulus*hemisphere*session + (1|participant)",
}
ROBUST = {"robust_lmm": MODELS["lmm_missing", ""], "robust_lmm_sleepstudy": "value ~ days + (1|participant)"}


def stimulus_by_rate(model):
    table = model.contrasts("stimulus", by="rate").rename(columns={"p_adjusted": "p"})
    return table.assign(p_holm_across_rates=model.contrasts("stimulus", by="rate", across=True).p_adjusted)


SHARED = {
    "anova": lambda m: m.anova(),
    "fixed": lambda m: m.fixed,
    "variance": lambda m: m.variance,
    "fit": lambda m: m.fit,
}
TABLES = {
    "lmm_rate": {
        **SHARED,
        "emmeans": lambda m: m.emmeans("rate", "stimulus"),
        "emmeans_rate": lambda m: m.emmeans("rate"),
        "emmeans_response": lambda m: m.emmeans(["rate", "stimulus"], response=True),
        "tukey_rate": lambda m: m.contrasts("rate", adjust="tukey"),
        "tukey_rate_by_stimulus": lambda m: m.contrasts("rate", by="stimulus", adjust="tukey"),
        "tukey_cells": lambda m: m.contrasts(["rate", "stimulus"], adjust="tukey"),
        "stimulus_by_rate": stimulus_by_rate,
        "trend": lambda m: m.trend("rate", by="stimulus"),
        "trend_difference": lambda m: m.trend_difference("rate", "stimulus"),
    },
    "lmm_missing": {
        **SHARED,
        "emmeans": lambda m: m.emmeans(["stimulus", "hemisphere", "session"]),
        "emmeans_session": lambda m: m.emmeans("session"),
        "holm_session": lambda m: m.contrasts("session"),
        "holm_session_by_stimulus": lambda m: m.contrasts("session", by="stimulus"),
        "holm_stimulus_by_session": lambda m: m.contrasts("stimulus", by="session", across=True),
    },
}
CASES = [(case, prefix, name) for case, prefix in MODELS for name in TABLES[case]]


def read(data, case, name):
    return pd.read_csv(data / "r-reference" / case / f"{name}.csv")


def assert_agrees(table, expected, loose=()):
    for name, column in expected.items():
        if column.dtype.kind == "f":
            tolerance = 1e-4 if name in loose else 1e-5
            np.testing.assert_allclose(table[name], column, rtol=tolerance, atol=1e-7, err_msg=name)
        else:
            assert table[name].tolist() == column.tolist()


@pytest.mark.parametrize(("case", "prefix", "name"), CASES)
def test_classical_tables_agree_with_r(data, case, prefix, name):
    table = TABLES[case][name](mixed_model(read(data, case, "data"), MODELS[case, prefix]))
    loose = ("ss", "ms", "F", "p") if name == "anova" else ()
    assert_agrees(table, read(data, case, f"expected_{prefix}{name}"), loose)


def test_groups_within_sessions_agree_with_r(data):
    model = mixed_model(read(data, "lmm_missing", "data"), MODELS["lmm_missing", "group_"])
    expected = read(data, "lmm_missing", "expected_group_holm_group_by_session")
    assert_agrees(model.contrasts("group", by="session", across=True), expected)


@pytest.mark.parametrize("case", ROBUST)
def test_robust_tables_agree_with_r(data, case):
    model = mixed_model(read(data, case, "data"), ROBUST[case], robust=True)
    for name in ("fixed", "variance", "random"):
        assert_agrees(getattr(model, name), read(data, case, f"expected_{name}"))
    rows = pd.concat([model.fitted, model.weights], axis=1)
    assert_agrees(rows, read(data, case, "expected_weights")[rows.columns])
    # A residual is as accurate as its fitted value, so near zero it has no relative accuracy of its own.
    np.testing.assert_allclose(model.fitted + model.residuals, read(data, case, "data").value, rtol=1e-12)
