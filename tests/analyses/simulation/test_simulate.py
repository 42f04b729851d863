import tomllib

import mne_bids
import numpy as np
import pandas as pd
import pytest
from scipy import signal

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.simulation import PAPERS, simulate
from entrainlab.analyses.simulation.noise import make_background
from entrainlab.analyses.simulation.papers import van_herck
from entrainlab.analyses.simulation.starter import read_starter
from entrainlab.analyses.study.model import Study


def read_study(file):
    return Study.model_validate(tomllib.loads(file.read_text(encoding="utf-8")))


def read_files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def measure_plainly(file):
    """Each planted response, and what MNE-BIDS and a Fourier sum find."""
    study = read_study(file)
    truth = pd.read_csv(file.parent / "truth.csv", dtype={"participant": str})
    truth = truth.pivot(index=["participant", "session", "condition", "region"], columns="measure", values="value")
    for (participant, session, condition), rows in truth.groupby(level=[0, 1, 2]):
        path = mne_bids.BIDSPath(participant, session, condition, root=file.parent / "bids", datatype="eeg")
        raw = mne_bids.read_raw_bids(path, verbose="error")
        starts = np.rint(raw.annotations.onset * 250).astype(int)
        starts = starts[np.diff(starts, prepend=-99) > 5]
        wave = np.exp(-2j * np.pi * study.conditions[condition].rate * np.arange(256) / 250)
        for (*_, region), row in rows.iterrows():
            side = raw.get_data(study.regions[region].channels).mean(axis=0) - raw.get_data("Cz")[0]
            epochs = 1e6 * side[starts[:, None] + np.arange(256)]
            yield row.amplitude, row.phase, (epochs @ wave / 128).mean()


@pytest.fixture
def quiet(monkeypatch):
    """No artefacts, and just enough noise to smooth the 16-bit steps."""
    monkeypatch.setattr(van_herck, "_make_noise", lambda rng, *_: rng.normal(0, 0.05, (19, van_herck.SAMPLES)))


@pytest.mark.parametrize("paper", PAPERS)
def test_the_starter_file_is_valid_and_its_simulation_is_marked(paper, tmp_path):
    assert not Study.model_validate(read_starter(paper).unwrap()).simulated
    calls = []
    study = read_study(simulate(paper, tmp_path / "new" / "cohort", 2, progress=lambda *call: calls.append(call)))
    assert study.simulated
    assert "simulated with the paper's design" in study.name
    assert calls == [(0, 2), (1, 2), (2, 2)]


def test_the_recordings_hold_the_true_values(tmp_path, quiet):
    amplitude, phase, found = map(np.array, zip(*measure_plainly(simulate("van-herck", tmp_path, 1)), strict=True))
    np.testing.assert_allclose(abs(found), amplitude, rtol=0.02)
    assert abs(np.angle(found * np.exp(-1j * np.radians(phase)), deg=True)).max() < 1


def test_a_null_cohort_has_no_response(tmp_path, quiet):
    file = simulate("van-herck", tmp_path, 1, null=True)
    amplitude, phase, found = map(np.array, zip(*measure_plainly(file), strict=True))
    assert not amplitude.any()
    assert np.isnan(phase).all()
    assert abs(found).max() < 0.005


def test_a_participant_depends_on_the_seed_and_not_on_the_cohort(tmp_path):
    alone, among_others, reseeded = (
        read_files(simulate("van-herck", tmp_path / f"{n}-{seed}", n, seed).parent / "bids" / "sub-01")
        for n, seed in [(1, 0), (2, 0), (1, 1)]
    )
    assert alone == among_others
    assert alone != reseeded


def test_the_background_has_the_spectrum_asked_for():
    signals = make_background(np.random.default_rng(0), (40, 16384), 250, density=3, exponent=1.4)
    frequencies, power = signal.welch(signals, 250, nperseg=1000)
    bins = np.isin(frequencies, [4, 20, 80])
    np.testing.assert_allclose(power.mean(axis=0)[bins], 9 * frequencies[bins] ** -1.4, rtol=0.1)


def test_a_folder_in_use_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="not empty"):
        simulate("van-herck", tmp_path, 1)
    with pytest.raises(InputError, match="is a file"):
        simulate("van-herck", tmp_path / "notes.txt", 1)
    assert list(read_files(tmp_path).values()) == [b"mine"]


@pytest.mark.parametrize("name", ["new", "."])
def test_an_interrupted_simulation_leaves_nothing(tmp_path, name):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate("van-herck", tmp_path / name, 2, progress=interrupt)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "reason"),
    [({"paper": "vanherk"}, '"van-herck"'), ({"participants": 0}, "at least one"), ({"seed": -1}, "seed")],
)
def test_bad_options_are_refused(tmp_path, options, reason):
    with pytest.raises(InputError, match=reason):
        simulate(**{"paper": "van-herck", "folder": tmp_path, **options})
