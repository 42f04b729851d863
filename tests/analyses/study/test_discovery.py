import subprocess
import sys

import pytest

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.study.discovery import find_recordings
from entrainlab.analyses.study.model import Study


def find(folder, names, conditions=(), **settings):
    for name in names.split():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    conditions = {name: {} for name in conditions}
    return find_recordings(Study(recordings=settings, conditions=conditions, file=folder / "study.toml"))


@pytest.mark.parametrize(
    ("pattern", "names", "expected"),
    [
        ("{participant}.bdf", "s10.bdf s2.BDF ._s2.bdf sub-007.bdf", ["007", "s2", "s10"]),
        ("{participant}/{participant}_[{run}].bdf", "a/a_[1].bdf a/b_[2].bdf", ["a 1"]),
        ("raw\\{participant}*.bdf", "raw/s01_tones.bdf", ["s01"]),
        ("{participant}/*.bdf", "a/x1.bdf a/x2.bdf b/x1.bdf", ["a x1", "a x2", "b"]),
        ("{participant}.*", "a.vhdr a.eeg a.vmrk", ["a"]),
        ("{participant}.fif", "a.fif a-1.fif", ["a"]),
        ("{participant}.ds", "a.ds/a.meg4", ["a"]),
        ("{participant}_{condition}.bdf", "dys_01_sam_4.bdf", ["dys_01 sam_4"]),
    ],
)
def test_patterns_name_each_recording(tmp_path, pattern, names, expected):
    found = find(tmp_path, names, ["sam_4"], pattern=pattern)
    assert [" ".join(filter(None, each.key)) for each in found] == expected


def test_event_files_belong_to_one_recording_even_if_missing(tmp_path):
    found = find(tmp_path, "1.csv 1_ev.CSV 10.csv", pattern="{participant}.csv", events="{participant}_ev.csv")
    assert [each.events_path.name.lower() for each in found] == ["1_ev.csv", "10_ev.csv"]


def test_a_run_does_not_borrow_the_events_of_another(tmp_path):
    found = find(tmp_path, "a/1.bdf a/2.bdf a/1.tsv", pattern="{participant}/*.bdf", events="{participant}/*.tsv")
    assert [each.events_path.exists() for each in found] == [True, False]


@pytest.mark.parametrize(
    ("names", "settings", "message"),
    [
        ("raw/a.edf", {"pattern": "raw/{participant}.bdf"}, r"raw/\{participant\}.bdf.*a\.edf"),
        ("a.edf a.bdf", {"pattern": "{participant}.*"}, "are both sub-a"),
        ("a.bdf", {"pattern": "{participants}.bdf"}, 'Did you mean "participant"'),
        ("a.bdf", {"pattern": "*.bdf"}, "needs {participant}"),
        ("a.bdf", {"pattern": "{participant}.bdf", "events": "{run}.tsv"}, "uses {run}"),
        ("a.bdf", {"bids": "."}, "no BIDS recording"),
        ("sub-1/eeg/sub-1_task-tones_eeg.bdf", {"bids": ".", "task": "tone"}, 'Did you mean "tones"'),
    ],
)
def test_mistakes_are_explained(tmp_path, names, settings, message):
    with pytest.raises(InputError, match=message):
        find(tmp_path, names, **settings)


def test_bids_with_splits_folders_acquisitions_and_inheritance(tmp_path):
    names = """task-a_events.tsv task-b_channels.tsv
        sub-1/ses-x/meg/sub-1_ses-x_task-a_split-01_meg.fif
        sub-1/ses-x/meg/sub-1_ses-x_task-a_split-02_meg.fif
        sub-1/ses-x/meg/sub-1_ses-x_task-a_events.tsv sub-1/ses-x/meg/sub-1_ses-x_task-noise_meg.fif
        sub-1/ses-x/meg/sub-1_ses-x_acq-crosstalk_meg.fif sub-2/meg/sub-2_task-a_run-1_meg.ds/x.meg4
        sub-10/eeg/sub-10_task-b_acq-p_eeg.bdf sub-10/eeg/sub-10_task-b_acq-q_eeg.bdf
        sub-emptyroom/meg/sub-emptyroom_task-a_meg.fif derivatives/sub-3/eeg/sub-3_task-a_eeg.bdf"""
    found = find(tmp_path, names, bids=".")
    keys = [("1", "x", "", "a"), ("2", "", "1", "a"), ("10", "", "p", "b"), ("10", "", "q", "b")]
    assert [each.key for each in found] == keys
    assert [[path.name for path in each.files[1:]] for each in found[:3]] == [
        ["sub-1_ses-x_task-a_events.tsv", "sub-1_ses-x_task-a_split-02_meg.fif"],
        ["task-a_events.tsv", "x.meg4"],
        ["task-b_channels.tsv"],
    ]


def test_discovery_does_not_import_mne():
    code = "import sys, entrainlab.analyses.study.discovery; print('mne' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
