"""A simulated cohort through the whole analysis, against what was planted."""

import numpy as np
import pandas as pd
import pytest
from support.reports import check_report

from entrainlab.analyses import run_study
from entrainlab.analyses.simulation import simulate
from entrainlab.analyses.simulation.papers import van_herck

RECORDING = ["participant", "session", "condition"]


def spread_measures(table):
    sides = table[table["region"].isin(["left", "right"])]
    wide = sides.pivot(index=[*RECORDING, "region"], columns="measure", values="value")
    return wide.assign(response=wide["amplitude"] * np.exp(1j * np.radians(wide["phase"])))


def list_recordings(table):
    return set(table[RECORDING].itertuples(index=False, name=None))


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """The planted values, the planted faults and the results. Faults are frequent, so that some occur."""
    folder = tmp_path_factory.mktemp("recovery")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(van_herck, "NOISY", 0.12)
        patch.setattr(van_herck, "MISSING", 0.12)
        study = simulate("van-herck", folder / "cohort", participants=4)
    truth, faults = (
        pd.read_csv(study.parent / f"{name}.csv", dtype={"participant": str}) for name in ("truth", "faults")
    )
    return truth, faults, run_study(study, results=folder / "results", jobs=1).analyses["assr"]


def test_planted_responses_come_back_within_their_noise(cohort):
    truth, _, results = cohort
    found = spread_measures(results.table("measures"))
    planted = spread_measures(truth).loc[found.index, "response"].to_numpy()
    error, noise = found["response"].to_numpy() - planted, found["noise"].to_numpy()
    # In units of the reported noise, the error's root mean square is 1, give or take 0.07 in this cohort.
    assert np.sqrt(np.mean(abs(error / noise) ** 2)) == pytest.approx(1, abs=0.25)
    # The cohort's common gain and phase shift, which are known far better than any one response.
    bias = np.vdot(planted / noise, error / noise) / np.sum(abs(planted / noise) ** 2)
    assert abs(bias) < 0.06


def test_only_the_faulty_recordings_are_left_out(cohort):
    truth, faults, results = cohort
    assert set(faults["fault"]) == {"missing", "noisy"}
    assert list_recordings(results.table("measures")) == list_recordings(truth) - list_recordings(faults)
    assert list_recordings(faults) <= list_recordings(results.table("exclusions"))


def test_the_report_opens_offline_with_the_stored_numbers(cohort, page):
    check_report(page, cohort[2].folder.parent)
