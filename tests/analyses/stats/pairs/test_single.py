from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr
from support.pairs import simulate_pairs, to_square

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.pairs import mantel, mantel_pairs, permute_contrast, permute_mantel, permute_mean

IDS = list("abcdefghij")


@pytest.fixture
def matrix():
    pairs = simulate_pairs(np.random.default_rng(0), np.linspace(0.3, 1.5, 10)[:, None], times=500)
    return pd.DataFrame(to_square(pairs[:, 0]) + np.eye(10), IDS, IDS)


def test_mantel_agrees_with_vegan(data):
    cells = pd.read_csv(data / "r-reference/mantel/data.csv").set_index(["participant_i", "participant_j"])
    for row in pd.read_csv(data / "r-reference/mantel/expected_mantel.csv").itertuples():
        a, b = cells[row.x].unstack(), cells[row.y].unstack()
        found = mantel(a, b.iloc[::-1], row.method, 9999, alternative="greater").iloc[0]
        assert found["estimate"] == pytest.approx(row.r, rel=1e-8) and found["n"] == row.n
        expected = row.p_greater_monte_carlo
        assert found["p"] == pytest.approx(expected, abs=3 * np.sqrt(2 * expected / 9999))


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_contrast_is_that_of_trying_every_split(matrix, alternative):
    def differ(first):
        means = [np.mean([matrix.at[pair] for pair in combinations(g, 2)]) for g in (first, set(IDS) - set(first))]
        return means[0] - means[1]

    onward = {"two-sided": abs, "greater": float, "less": np.negative}[alternative]
    first = list("bgij")
    p = np.mean([onward(differ(split)) >= onward(differ(first)) - 1e-12 for split in combinations(IDS, 4)])
    found = permute_contrast(matrix, first, list("acdefh"), alternative=alternative).iloc[0]
    assert found[["estimate", "p", "n", "permutations"]].tolist() == pytest.approx([differ(first), p, 10, 209])


def test_mean_ignores_the_diagonal_and_is_exact(matrix):
    found = permute_mean(matrix).iloc[0]
    assert found["estimate"] == pytest.approx((matrix.to_numpy().sum() - 10) / 90) and found["p"] == 1 / 512


def test_scores_are_matched_by_id_and_gaps_are_left_out(matrix):
    score = pd.Series(np.arange(10.0), IDS)
    expected = permute_mantel(matrix.iloc[2:, 2:], score.to_numpy()[2:])
    matrix.loc["a"] = matrix["a"] = np.nan
    matrix.loc["a", "a"] = 1
    pd.testing.assert_frame_equal(permute_mantel(matrix, score.drop("b").iloc[::-1]), expected)
    one, other = np.triu_indices(8, 1)
    assert expected["estimate"].item() == pytest.approx(spearmanr(matrix.values[one + 2, other + 2], one + other)[0])
    assert expected["p"].item() < 0.01 and expected["n"].item() == 8
    maps = [matrix.to_numpy()[np.triu_indices(10, 1)][:, None]]
    found = mantel_pairs(maps, score.where(score > 1), permutations=9, rng=np.random.default_rng(0))
    assert found.observed.item() == pytest.approx(expected["estimate"].item(), rel=1e-12)


def test_groups_may_be_ids_masks_or_labelled_masks(matrix):
    mask = np.arange(10) < 6
    for members in mask, pd.Series(mask, IDS).iloc[::-1], dict.fromkeys(IDS[:6], True):
        pd.testing.assert_frame_equal(permute_mean(matrix, members), permute_mean(matrix, IDS[:6]))


def test_bad_input_is_explained(matrix):
    holed = matrix.copy()
    holed.loc["a", "c"] = holed.loc["c", "a"] = np.nan
    for message, test, arguments in [
        ("pair of a and c", permute_mean, (holed,)),
        ("symmetric", permute_mean, (np.triu(matrix),)),
        ("shape", permute_mean, (matrix.iloc[1:],)),
        ("names", permute_mean, (matrix, ["a", "z"])),
        ("True or False", permute_mean, (matrix.to_numpy(), [1, 0] * 5)),
        ("second group", permute_contrast, (matrix, IDS[1:], IDS[:1])),
        ("matrix's ids", permute_mantel, (matrix, pd.Series(np.arange(10)))),
        ("same value", permute_mantel, (np.ones((5, 5)), np.arange(5))),
    ]:
        with pytest.raises(InputError, match=message):
            test(*arguments)
