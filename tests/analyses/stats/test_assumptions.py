import numpy as np
import pytest
from scipy import stats
from support.reference_tables import assert_holds_level

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.assumptions import check_assumptions

CELLS = np.repeat(["a", "b", "c"], [14, 20, 30])


@pytest.mark.parametrize("scale", [1, 1e-26])
def test_the_checks_agree_with_scipy(scale):
    values = np.random.default_rng(0).gamma(2, size=64)
    result = check_assumptions([*values * scale, np.nan], [*CELLS, "d"])
    expected = [stats.shapiro(values), stats.levene(*np.split(values, [14, 34]))]
    np.testing.assert_allclose(result[["statistic", "p"]], expected, rtol=1e-6)


def test_normal_noise_fails_one_time_in_twenty():
    noise = np.random.default_rng(1).normal(size=(300, 64))
    assert_holds_level([check_assumptions(values, CELLS).p.to_numpy() for values in noise])


def test_one_cell_has_no_levene_test_and_constants_have_neither():
    result = check_assumptions([1, 2, 4, 9], ["a"] * 4)
    assert result.p.isna().tolist() == [False, True]
    assert "two cells" in result.note[1]
    with pytest.raises(InputError, match="do not vary"):
        check_assumptions(np.zeros(64), CELLS)
