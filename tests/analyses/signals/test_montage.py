import mne
import numpy as np
import pytest

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.signals.sources.montage import dipole_fields, dipole_weights

LEFT, RIGHT = (-37, -18, 17), (37, -18, 17)


def cap(name="biosemi64", count=None):
    montage = mne.channels.make_standard_montage(name, head_size=0.085)
    return mne.create_info(montage.ch_names[:count], 250.0, "eeg").set_montage(montage)


def series_potential(electrodes, position, moment):
    """Volts from a tangential dipole in nAm, by the Legendre series of the four shells."""
    from scipy.special import lpmv

    radii, sigmas = np.array([71, 72, 79, 85]) / 85, (0.33, 1.0, 0.0042, 0.33)
    cosine, total = electrodes @ position / np.linalg.norm(position), 0
    for n in range(1, 40):
        potential, current = 1.0, 0.0
        for outer, inner, sigma in zip(radii[:0:-1], radii[-2::-1], sigmas[:0:-1], strict=True):
            falling = (n * potential - current / sigma) / (2 * n + 1)
            rising, falling = (potential - falling) * (inner / outer) ** n, falling * (outer / inner) ** (n + 1)
            potential, current = rising + falling, sigma * (n * rising - (n + 1) * falling)
        source = (n * potential - current / sigmas[0]) / (2 * n + 1) * radii[0] ** (n + 1)
        total -= (np.linalg.norm(position) / 85) ** (n - 1) * lpmv(1, n, cosine) / np.sqrt(1 - cosine**2) / source
    return total * (electrodes @ moment) * 1e-9 / (4 * np.pi * sigmas[0] * 0.085**2)


def test_planted_moments_come_back_whatever_the_reference():
    from entrainlab.analyses.signals.sources.montage import _place_dipoles, _place_electrodes

    info = cap()
    electrodes = _place_electrodes([1000 * each["loc"][:3] for each in info["chs"]]) / 85
    volts = 0
    for position, moment in zip(_place_dipoles((LEFT, RIGHT)), (20, -5), strict=True):
        upward = np.cross(position, np.cross([0, 0, 1], position))
        volts += series_potential(electrodes, position, moment * upward / np.linalg.norm(upward))
    assert dipole_weights(info, [LEFT, RIGHT]) @ (volts - volts[3]) == pytest.approx([20, -5], abs=0.2)


def test_other_sources_hardly_leak_in():
    info = cap()
    weights = dipole_weights(info, [LEFT, RIGHT])
    nearby = dipole_fields(info, [(-42, -22, 12)])[0, 0] @ weights.T
    assert nearby[0] == pytest.approx(1, abs=0.2)
    assert abs(nearby[1]) < 0.1
    assert np.abs(dipole_fields(info, [(5, -75, 10), (0, 45, 10), (30, 30, 25)]) @ weights.T).max() < 0.2


def test_a_lone_source_is_filtered_as_in_a_pair():
    pair = dipole_weights(cap(), [LEFT, RIGHT])
    np.testing.assert_allclose(dipole_weights(cap(), [RIGHT, RIGHT]), pair[[1, 1]], rtol=1e-6)


@pytest.mark.parametrize(
    ("count", "dipoles", "message"),
    [(5, [LEFT], "at least 8"), (64, [(-137, 0, 0)], "outside the brain"), (64, [LEFT, (-37, -18, 17.1)], "apart")],
)
def test_impossible_montages_are_refused(count, dipoles, message):
    with pytest.raises(InputError, match=message):
        dipole_weights(cap(count=count), dipoles)
