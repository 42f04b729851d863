import mne
import numpy as np
import pytest
from support.biosemi import write_bdf

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.signals.events import read_events
from entrainlab.analyses.signals.readers import open_reader
from entrainlab.analyses.study.events import describe_events, match_events
from entrainlab.analyses.study.model import Recordings
from entrainlab.analyses.study.recording import Event, Events, Recording

pytestmark = pytest.mark.filterwarnings("error")


def read(path, events_path=None, **settings):
    recording, settings = Recording("1", path, events_path=events_path), Recordings(pattern="x", **settings)
    return read_events(recording, settings, open_reader(recording, settings))


def read_status(folder, pulses, idle=0, **settings):
    record = np.zeros((2, 1000), int)
    for start, codes in pulses.items():
        record[1, start : start + len(codes)] = codes
    record[1] |= idle
    return read(write_bdf(folder / "a.bdf", ["Cz", "Status"], [record], 1000), **settings)


@pytest.fixture
def fif(tmp_path):
    raw = mne.io.RawArray(np.zeros((1, 1000)), mne.create_info(1, 100, "eeg"), 500, verbose="error")
    raw.set_annotations(mne.Annotations([1, 2, 4], [0, 0.5, 0], ["12", "BAD_blink", "badger"]))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    return tmp_path / "a_raw.fif"


@pytest.mark.parametrize(
    ("pulses", "idle", "expected", "note"),
    [
        ({10: [1] * 3, 50: [300] * 3, 90: [2**16] * 5}, 2**20, [(10, 1), (50, 300)], ""),
        ({10: [1] * 3}, 2**16 - 2**23, [(10, 1)], ""),
        ({10: [1] * 3}, 0xFF00, [(10, 1)], "high throughout"),
        ({10: [16, 17, 17], 50: [17, 17, 1]}, 0, [(10, 17), (50, 17)], ""),
        ({10: [1, 0, 1], 30: [1]}, 0, [(10, 1), (30, 1)], "repeated within 20 ms"),
        ({10: [1] * 5 + [2] * 5, 50: [1, 2]}, 0, [(10, 1), (15, 2), (50, 1), (51, 2)], ""),
        ({10: [1] * 30 + [3] * 30 + [1] * 30}, 0, [(10, 1), (40, 3)], "overlap"),
        ({0: [1] * 5, 50: [1] * 5}, 0, [(0, 1), (50, 1)], "kept"),
        ({0: [1] * 2, 50: [1] * 5}, 0, [(50, 1)], "left out"),
        ({10: [3] * 490 + [1] * 500}, 0, [(10, 3), (500, 1)], ""),
        ({}, 2**20, [], ""),
    ],
)
def test_trigger_faults(tmp_path, pulses, idle, expected, note):
    events = read_status(tmp_path, pulses, idle)
    assert [(round(each.onset * 1000), each.code) for each in events.items] == expected
    assert note in "".join(events.notes) if note else not events.notes


def test_trigger_settings(tmp_path):
    assert read_status(tmp_path, {10: [257] * 3}, trigger_mask=255).items == (Event(0.01, 1),)
    with pytest.raises(InputError, match='Did you mean "Status"'):
        read_status(tmp_path, {}, marker="Statos")


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("test_raw.set", {"square": 80, " RT": 74}),
        ("test_bdf_stim_channel.bdf", {1: 7, "2": 1, 4: 1}),
        ("test_edf_overlapping_annotations.edf", {"T0": 19, "T1": 10, "t2": 9}),
        ("test.vhdr", {"Stimulus/S255": 5, "S255": 5, 255: 5, "R255": 1}),
    ],
)
def test_device_events(data, name, counts):
    events = read(data / "formats" / name)
    assert {wanted: len(match_events(events, [wanted])) for wanted in counts} == counts


def test_annotations_count_from_the_first_stored_sample(fif):
    events = read(fif)
    assert events.items == (Event(1, 12, "12"), Event(4, None, "badger"))
    assert events.bad_spans == ((2, 0.5),)


@pytest.mark.parametrize("name", ["a-eve.fif", "a.eve"])
def test_mne_event_files_count_from_the_acquisition(fif, name):
    mne.write_events(fif.with_name(name), np.array([[650, 0, 3]]), verbose="error")
    events = read(fif, fif.with_name(name))
    assert (events.items, events.bad_spans, events.source) == ((Event(1.5, 3),), ((2, 0.5),), name)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "onset\tduration\ttrial_type\tvalue\tsample\tstim_file\n1.0042\tn/a\ttone\t7\t100\ta.wav\n",
            [Event(1.0042, 7, "tone", 0, "a.wav")],
        ),
        ("Onset;Duration;Code\n1,25;0,5;7\n3;1;BAD_x\n", [Event(1.25, 7, "7", 0.5)]),
        ("sample,label\n250,tone\n", [Event(2.5, None, "tone")]),
        ("onset\tduration\n", []),
    ],
)
def test_event_tables(fif, text, expected):
    fif.with_name("events.tsv").write_text(text, "utf-16")
    assert list(read(fif, fif.with_name("events.tsv"), events="events.tsv").items) == expected


def test_a_missing_event_file_is_named(fif):
    with pytest.raises(InputError, match=r"gone\.tsv"):
        read(fif, fif.with_name("gone.tsv"))


def test_a_marker_column_may_hold_words(tmp_path):
    (tmp_path / "a.csv").write_text("Cz,Cue\n1.5,\n2.5,tone\n0.5,\n1.5,4\n")
    events = read(tmp_path / "a.csv", sfreq=10, unit="uV", marker="cue")
    assert events.items == (Event(0.1, None, "tone"), Event(0.3, 4, "4"))


def test_events_are_described_by_count():
    events = Events((Event(0, 10), Event(1, 2), Event(2, 2)), "a.bdf")
    assert describe_events(events) == "2 (2 times) and 10 (once)"
