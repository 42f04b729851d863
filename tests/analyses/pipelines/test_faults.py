"""One participant's bad data become an exclusion with a reason, and the rest run."""

import numpy as np
import pytest
from support.studies import CHANNELS, analyse, tone, tone_study, values, write_raw


def reasons(work):
    return " ".join(work.tables["exclusions"]["reason"])


def measured(work):
    table = work.tables["measures"]
    assert table["value"].notna().all()
    return set(table["participant"])


def test_a_participant_who_lacks_the_condition(tmp_path):
    study = tone_study(tmp_path)
    write_raw(tmp_path / "02/run1_raw.fif", tone(), 250.0, [1.0], label="2")
    work = analyse(study)
    assert measured(work) == {"01"}
    assert work.tables["exclusions"][["participant", "condition"]].to_numpy().tolist() == [["02", "tone"]]
    assert "expects event 1" in reasons(work)


def test_codes_are_not_renumbered_for_a_participant_who_lacks_one_of_two_conditions(tmp_path):
    conditions = {name: {"event": code, "duration": 8.0, "rate": 10.0} for name, code in (("soft", 1), ("loud", 2))}
    study, data = tone_study(tmp_path, [], conditions=conditions), tone()
    data[:, 2500:] *= 3
    write_raw(tmp_path / "01/run1_raw.fif", data, 250.0, [1.0, 11.0], label=["1", "2"])
    write_raw(tmp_path / "02/run1_raw.fif", data, 250.0, [11.0], label="2")
    work = analyse(study)
    rows = work.tables["measures"].query("measure == 'amplitude'")
    means = rows.groupby(["participant", "condition"])["value"].mean().to_dict()
    assert means == pytest.approx({("01", "soft"): 2, ("01", "loud"): 6, ("02", "loud"): 6}, rel=0.02)
    assert work.tables["exclusions"][["participant", "condition"]].to_numpy().tolist() == [["02", "soft"]]


@pytest.mark.parametrize("kept", [0, 40_000])
def test_a_truncated_recording(tmp_path, kept):
    study, path = tone_study(tmp_path), tmp_path / "02/run1_raw.fif"
    path.write_bytes(path.read_bytes()[:kept])
    work = analyse(study)
    assert measured(work) == {"01"}
    assert "run1_raw.fif" in reasons(work)


def test_every_epoch_rejected_names_the_threshold_and_the_typical_amplitude(tmp_path):
    study = tone_study(tmp_path)
    write_raw(tmp_path / "02/run1_raw.fif", tone(amplitude=100, phase=0, noise=0.001), 250.0, [1.0])
    work = analyse(study, {"preprocessing.reject": 50})
    assert measured(work) == {"01"}
    assert "reject is 50 µV and the typical peak-to-peak amplitude is 199" in reasons(work)


@pytest.mark.parametrize(("fault", "cause"), [(slice(None), "is flat"), (slice(4000, 4001), "holds NaN")])
def test_a_flat_or_incomplete_channel_is_left_out_and_reported(tmp_path, fault, cause):
    study, data = tone_study(tmp_path), tone()
    data[2, fault] = 0.0 if cause == "is flat" else np.nan
    write_raw(tmp_path / "02/run1_raw.fif", data, 250.0, [1.0])
    work = analyse(study)
    np.testing.assert_allclose(values(work, "amplitude"), 2, rtol=0.02)
    assert f"T8 {cause}" in reasons(work)


def test_runs_with_other_rates_spellings_and_bad_channels_are_reconciled(tmp_path):
    study, data = tone_study(tmp_path, ["01"]), tone(sfreq=512.0)
    data[0] *= 50
    write_raw(tmp_path / "01/run2_raw.fif", data, 512.0, [1.0], [each.lower() for each in CHANNELS], bads=["t7"])
    work = analyse(study)
    np.testing.assert_allclose(values(work, "amplitude"), 2, rtol=0.02)
    assert set(values(work, "amplitude", "n")) == {32}
    assert "t7 is marked bad in run2_raw.fif" in reasons(work)


def test_a_run_whose_reference_is_bad_is_left_out(tmp_path):
    study = tone_study(tmp_path, ["01"], preprocessing={"reference": "Cz"})
    write_raw(tmp_path / "01/run2_raw.fif", tone(), 250.0, [1.0], bads=["Cz"])
    work = analyse(study)
    assert set(values(work, "amplitude", "n")) == {16}
    assert "run2_raw.fif: its reference channel Cz is marked bad" in reasons(work)


def test_the_average_reference_leaves_out_a_participants_listed_channels(tmp_path):
    study = tone_study(tmp_path, preprocessing={"reference": "average", "bad_channels": {"sub-2": ["P7"]}})
    np.testing.assert_allclose(values(analyse(study), "amplitude"), [2 / 5, 2 / 5, 2 / 4, 2 / 4], rtol=0.02)
