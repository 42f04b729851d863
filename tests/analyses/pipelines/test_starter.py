import errno
from pathlib import Path

import mne
import numpy as np
import pytest

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.pipelines.starter import write_starter
from entrainlab.analyses.pipelines.starter_survey import split_sides
from entrainlab.analyses.simulation import PAPERS
from entrainlab.analyses.study.discovery import find_recordings
from entrainlab.analyses.study.load import read_study

LABEL = 'tone "ä"\\1'


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "Zoë's data"
    folder.mkdir()
    raw = mne.io.RawArray(np.zeros((3, 500)), mne.create_info(["P3", "P4", "Cz"], 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([1, 2], 0, LABEL))
    for name in ("01_sam4", "01_puls4", "02_sam4", "02_puls4"):
        raw.save(folder / f"{name}_raw.fif", verbose="error")
    (folder / "Participants.csv").write_text("id;Group\n1;dyslexic\n2;Control\n")
    return folder


def start(folder, output, **options):
    notes = write_starter(folder, output, **options)
    return read_study(output), " ".join(notes)


def test_files_events_sides_and_groups_are_found(folder, tmp_path):
    study, _ = start(folder, tmp_path / "new" / "study.toml")
    assert study.name == "Zoë's data"
    assert len(find_recordings(study)) == 4
    assert study.participants.control == "Control"
    assert study.path(study.participants.table).is_file()
    assert {name: each.channels for name, each in study.regions.items()} == {"left": ["P3"], "right": ["P4"]}
    conditions = {name: (each.event, each.file, each.rate, each.duration) for name, each in study.conditions.items()}
    assert conditions == {name: ([LABEL], [name], None, None) for name in ("sam4", "puls4")}


def test_nothing_is_overwritten(folder):
    (folder / "study.toml").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        write_starter(folder, folder / "study.toml")
    assert (folder / "study.toml").read_text() == "mine"


def test_an_unreadable_recording_is_reported(folder):
    (folder / "02_sam4_raw.fif").write_bytes(b"cut")
    study, notes = start(folder, folder / "study.toml", pattern="{participant}_sam4_raw.fif")
    assert "02_sam4_raw.fif" in notes
    assert [each.event for each in study.conditions.values()] == [[LABEL]]


def test_like_takes_the_design_and_says_what_does_not_fit(folder):
    study, notes = start(folder, folder / "study.toml", like="Van Herck")
    assert study.conditions["sam4"].rate == 3.90625
    assert len(find_recordings(study)) == 4
    assert "# The nine electrodes" in study.file.read_text(encoding="utf-8")
    assert "the recordings lack TP7" in notes
    assert "Change the event of sam4" in notes
    with pytest.raises(InputError, match='Did you mean "van-herck"'):
        write_starter(folder, folder / "other.toml", like="vanherk")


@pytest.mark.parametrize("paper", PAPERS)
def test_every_paper_gives_a_study_of_the_labs_own_recordings(folder, paper):
    study, notes = start(folder, folder / "study.toml", like=paper)
    assert len(find_recordings(study)) == 4
    assert study.analyses
    assert not study.simulated
    assert ("to your own sound files" in notes) == (paper == "momtaz")


def test_a_read_only_folder_gets_the_way_out(folder, monkeypatch):
    # Permissions would not stop root, as whom CI may run.
    def refuse(*args, **options):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "mkdir", refuse)
    with pytest.raises(InputError, match=r"Permission denied.*--output"):
        write_starter(folder, folder / "study.toml")


def test_text_without_times_leaves_the_sampling_rate_open(tmp_path):
    rows = [f"{at % 50},5;{at % 70},25;{3 * (at % 100 == 50)}" for at in range(600)]
    (tmp_path / "01.csv").write_text("\n".join(["C3;C4;Trigger", *rows]))
    study, notes = start(tmp_path, tmp_path / "study.toml")
    assert study.recordings.sfreq is None
    assert "Fill in recordings.sfreq" in notes
    assert "256" not in notes
    assert [each.event for each in study.conditions.values()] == [[3]]


def test_numbered_caps_are_not_taken_for_ten_twenty_names():
    assert split_sides({f"{bank}{n}": "eeg" for bank in "ABCD" for n in range(1, 33)}) == {}


@pytest.mark.parametrize("name", ["ssvep-exo", "muse-assr", "dtu-speech"])
def test_real_data_give_the_recordings_and_events_of_the_handwritten_study(data, tmp_path, name):
    study, _ = start(data / name, tmp_path / "study.toml")
    known = read_study(data / name)

    def summarise(study):
        files = [(each.participant, [path.resolve() for path in each.files]) for each in find_recordings(study)]
        settings = study.recordings
        events = {event for each in study.conditions.values() for event in each.event}
        return files, events, settings.sfreq, settings.unit, settings.marker

    assert summarise(study) == summarise(known)
