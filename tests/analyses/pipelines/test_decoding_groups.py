import numpy as np
import pandas as pd
import pytest
from scipy import ndimage, stats

from entrainlab.analyses.pipelines.decoding.groups import (
    compare_matched,
    compare_models,
    match_scores,
    summarise_models,
)
from entrainlab.analyses.pipelines.decoding.lags import find_lag_clusters
from entrainlab.analyses.pipelines.decoding.settings import DecodingSettings

GROUPS, SETTINGS = ["TD", "DLD"], DecodingSettings(cluster_permutations=199)
PEOPLE = pd.DataFrame({"participant": [f"p{each:02d}" for each in range(20)], "group": np.repeat(GROUPS, 10)})
KEYS = {"session": "", "condition": "words", "region": "both"}


def make_curves(values):
    rows = PEOPLE.merge(pd.DataFrame({"x": np.arange(30, 420, 20)}), how="cross")
    return rows.assign(value=values.ravel(), measure="accuracy_by_lag", band="envelope", **KEYS)


def make_accuracy(decoding):
    """``decoding`` holds, for each band, how many of the first group are significant."""
    rng = np.random.default_rng(0)
    return pd.concat(
        PEOPLE.assign(band=band, value=rng.normal(0.7, 0.05, 20), p=np.where(np.arange(20) < count, 0.01, 0.5), **KEYS)
        for band, count in decoding.items()
    ).reset_index(drop=True)


def test_a_cluster_spans_the_planted_lags():
    values = np.tile(0.6 + 0.01 * (np.arange(20) % 10)[:, None], 20)
    values[:10, 7:16] += 0.1
    (row,) = find_lag_clusters(make_curves(values), GROUPS, SETTINGS, 0).to_dict("records")
    assert (row["start (ms)"], row["end (ms)"], row["difference"]) == (160, 340, "TD − DLD")
    assert row["p"] < 0.05
    assert row["mass"] == pytest.approx(stats.ttest_ind(values[:10], values[10:]).statistic.sum())


def test_clusters_in_noise_are_significant_in_about_five_percent():
    rng, runs = np.random.default_rng(0), 300
    noise = ndimage.gaussian_filter1d(rng.normal(0.5, 0.2, (runs, 20, 20)), 1.5)
    curves = pd.concat(make_curves(each).assign(session=str(run)) for run, each in enumerate(noise))
    least = find_lag_clusters(curves, GROUPS, SETTINGS, 0).groupby("session")["p"].min()
    low, high = stats.binom.interval(0.995, runs, 0.05)
    assert len(least) == runs
    assert low <= (least <= 0.05).sum() <= high


def test_groups_are_compared_only_where_more_than_half_decode():
    bands = {"envelope": 6, "envelope 160–340 ms": 0, "spectrogram": 5, "spectrogram 160–340 ms": 9, "semantics": 10}
    accuracy = make_accuracy(bands)
    table = compare_models(accuracy, GROUPS, SETTINGS).set_index("feature")
    assert list(table.index) == ["envelope", "envelope 160–340 ms", "semantics"]
    first, second = accuracy.query("band == 'envelope'")["value"].to_numpy().reshape(2, 10)
    assert table.loc["envelope", ["t", "p"]].tolist() == pytest.approx(stats.ttest_ind(first, second))
    bound = 0.5 * np.sqrt((first.var(ddof=1) + second.var(ddof=1)) / 2)
    sides = [stats.ttest_ind(a + bound, b, alternative="greater").pvalue for a, b in ((first, second), (second, first))]
    assert table.loc["envelope", "p (equivalence)"] == pytest.approx(max(sides))
    models = table.loc[["envelope", "semantics"]]
    assert models["p (FDR)"].to_numpy() == pytest.approx(stats.false_discovery_control(models["p"]))
    summary = summarise_models(accuracy, GROUPS, 0.05)
    assert summary["feature"].tolist() == ["envelope*", "spectrogram", "semantics*"]
    assert summary["Group TD (n = 10)"][0] == f"{100 * first.mean():.0f}% (6)"


def test_matching_finds_the_most_pairs_and_not_the_nearest_first():
    first, second = pd.Series({"a": 0, "b": 1, "c": 20, "d": np.nan}), pd.Series({"x": 0.9, "y": 2, "z": -20})
    assert match_scores(first, second, 0.1) == [("a", "x"), ("b", "y")]


def test_matching_removes_a_difference_that_the_score_explains():
    scores = pd.Series(np.r_[5:15, 0:10], PEOPLE["participant"], dtype=float)
    accuracy = make_accuracy({"envelope": 10}).assign(value=0.5 + scores.to_numpy() / 50)
    assert compare_models(accuracy, GROUPS, SETTINGS)["p"][0] < 0.01
    tests, pairs = compare_matched(accuracy, scores, GROUPS, SETTINGS)
    assert pairs["first score"].tolist() == pairs["second score"].tolist() == [5, 6, 7, 8, 9]
    assert (tests["n"][0], tests["t"][0]) == ("5 and 5", pytest.approx(0))
