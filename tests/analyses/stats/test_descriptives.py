import numpy as np
import pandas as pd
import pytest
from scipy import stats

from entrainlab.analyses.stats import describe


def one_each(values):
    return pd.DataFrame({"participant": range(len(values)), "value": values})


def test_cells_are_described_over_participants_means():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "participant": rng.integers(0, 14, 150),
            "side": rng.choice(["right", "left"], 150),
            "rate": rng.choice([4, 20], 150),
            "value": np.where(rng.random(150) < 0.1, np.nan, rng.gamma(2, size=150)),
        }
    )
    result = describe(table, by=["side", "rate"])
    assert len(result) == 4
    for row in result.itertuples():
        cell = table[(table.side == row.side) & (table.rate == row.rate)].dropna()
        x = cell.groupby("participant").value.mean()
        interval = stats.t.interval(0.95, len(x) - 1, x.mean(), x.sem())
        expected = (
            len(x),
            x.mean(),
            x.std(),
            x.sem(),
            *interval,
            *x.quantile([0.5, 0.25, 0.75]),
            stats.iqr(x),
        )
        assert row[3:] == pytest.approx(expected)


@pytest.mark.parametrize("circular", [False, True])
def test_one_participant_has_no_spread_and_none_gives_no_row(circular):
    row = describe(one_each([3.0]), circular=circular).iloc[0]
    assert (row["mean"], row["median"]) == pytest.approx((3, 3))
    assert row[["sd", "se", "ci_low", "ci_high"]].isna().all()
    empty = describe(one_each([np.nan]).assign(group="a"), by="group", circular=circular)
    assert empty.empty
    assert list(empty.columns) == ["group", *row.index]


def test_angles_are_averaged_across_the_wrap():
    angles = [150, 170, 175, -175, -160]
    row = describe(one_each(angles), circular=True).iloc[0]
    assert row["mean"] == pytest.approx(stats.circmean(angles, 180, -180))
    assert row["sd"] == pytest.approx(stats.circstd(angles, 180, -180))
    assert row[["q1", "median", "q3"]].tolist() == pytest.approx([170, 175, 185])


def test_opposite_angles_have_no_mean():
    assert describe(one_each([0, 180]), circular=True)[["mean", "ci_low"]].isna().all(axis=None)


def test_the_circular_interval_covers_the_true_direction():
    angles = np.degrees(np.random.default_rng(1).vonmises(np.radians(100), 4, 2000 * 20))
    result = describe(one_each(angles).assign(cell=np.repeat(range(2000), 20)), by="cell", circular=True)
    assert ((result.ci_low < 100) & (result.ci_high > 100)).mean() == pytest.approx(0.95, abs=0.016)
