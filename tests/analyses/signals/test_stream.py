import mne
import numpy as np
import pytest
from scipy import signal
from support.studies import CHANNELS, write_raw

from entrainlab.analyses.signals.filters import design_filter
from entrainlab.analyses.signals.readers import open_reader
from entrainlab.analyses.signals.regions import mix_channels
from entrainlab.analyses.signals.stream import Stream
from entrainlab.analyses.study.model import Preprocessing, Recordings
from entrainlab.analyses.study.recording import Recording

DATA = np.random.default_rng(0).normal(0, 10, (5, 10_000))


def stream_of(folder, data=DATA, **settings):
    write_raw(folder / "a_raw.fif", data, 250.0)
    reader = open_reader(Recording("01", folder / "a_raw.fif"), Recordings(pattern="{participant}"))
    mixture = mix_channels(reader.header, CHANNELS[:4], ["Cz"], False)
    return Stream(reader, {"all": mixture}, design_filter(Preprocessing(**settings), 250.0))


def test_stretches_equal_mne_filtering_the_whole_recording(tmp_path):
    stream = stream_of(tmp_path, highpass=2.0, lowpass=70.0)
    expected = mne.filter.filter_data(DATA[:4] - DATA[4], 250.0, 2.0, 70.0, verbose="error")
    pieces = [stream.read(start, stop) for start, stop in ((0, 3), (3, 4000), (4000, 9990), (9990, 10_000))]
    np.testing.assert_allclose(np.hstack(pieces), expected, atol=1e-4)


def test_butterworth_equals_scipy_run_forwards_and_backwards(tmp_path):
    stream = stream_of(tmp_path, highpass=2.0, filter="butterworth")
    expected = signal.sosfiltfilt(signal.butter(2, 2.0, "highpass", fs=250.0, output="sos"), DATA[:4] - DATA[4])
    np.testing.assert_allclose(stream.read(2000, 8000), expected[:, 2000:8000], atol=1e-4)


def test_a_notch_removes_the_mains_and_spares_its_neighbours():
    band = design_filter(Preprocessing(notch=[50, 100]), 250.0)
    assert max(band.gain(50), band.gain(100)) < 0.01
    assert band.gain(45) == pytest.approx(1, abs=0.005)


def test_an_electrode_offset_does_not_pass_the_high_pass(tmp_path):
    stream = stream_of(tmp_path, DATA + np.array([[25_000], [0], [0], [0], [0]]), highpass=2.0)
    assert abs(stream.read(0, 10_000)[0].mean()) < 0.1


def test_epochs_come_in_order_whatever_their_spacing(tmp_path):
    stream, starts = stream_of(tmp_path), [0, 100, 150, 7000, 20, 9900]
    expected = [(DATA[:4] - DATA[4])[:, start : start + 100] for start in starts]
    np.testing.assert_allclose(np.concatenate(list(stream.epochs(starts, 100))), expected, atol=1e-4)
