import shutil
import warnings

import edfio
import mne
import numpy as np
import pybv
import pytest
from support.biosemi import write_bdf

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.signals.channels import select_channels
from entrainlab.analyses.signals.readers import open_reader
from entrainlab.analyses.study.model import Recordings
from entrainlab.analyses.study.recording import Recording

pytestmark = pytest.mark.filterwarnings("error")
NAMES = ["Cz", "Pz", "EXG1", "GSR1", "Status"]
RECORDS = np.random.default_rng(0).integers(-(2**23), 2**23, (4, 5, 64))


def read(path, channels_path=None, **settings):
    return open_reader(Recording("1", path, channels_path=channels_path), Recordings(pattern="x", **settings))


def write(folder, suffix):
    path = folder / f"a_raw{suffix}"
    samples = np.random.default_rng(0).normal(0, 1e-5, (2, 1000))
    if suffix == ".bdf":
        write_bdf(path, NAMES, RECORDS, 64)
    elif suffix == ".edf":
        edfio.Edf([edfio.EdfSignal(samples[0] * 1e6, 100, label="Cz", physical_dimension="uV")]).write(path)
    elif suffix == ".vhdr":
        options = {"fname_base": "a_raw", "folder_out": folder, "events": np.array([[900, 1]])}
        pybv.write_brainvision(data=samples, sfreq=100, ch_names=["Cz", "Pz"], **options)
    else:
        info = mne.create_info(["Cz", "Pz"], 100, "eeg")
        mne.io.RawArray(samples, info, verbose="error").save(path, verbose="error")
    return path


@pytest.mark.parametrize("options", [{}, {"stim_channel": "auto"}], ids=["fast", "through MNE"])
@pytest.mark.parametrize(("start", "stop"), [(0, 256), (63, 65), (70, 201), (9, 9)])
def test_bdf_equals_mne(tmp_path, options, start, stop):
    path = write_bdf(tmp_path / "a.bdf", NAMES, RECORDS, 64, declared=-1)
    reader, picks, weights = read(path, reader=options), [4, 1, 0, 1], np.arange(8.0).reshape(2, 4)
    reader._chunk_values = 50
    expected = mne.io.read_raw_bdf(path, verbose="error").get_data()[picks, start:stop]
    np.testing.assert_allclose(reader.read(picks, start, stop), expected, rtol=1e-12)
    np.testing.assert_allclose(reader.read_mixed(picks, weights, start, stop), weights @ expected, atol=1e-9)
    assert reader.header.types == ("eeg", "eeg", "misc", "misc", "stim")


@pytest.mark.parametrize(
    ("name", "n_channels", "duration"),
    [
        ("Newtest17-256.bdf", 17, 60),
        ("scan41_short.cnt", 128, 7.7),
        ("test_CNT_events_mne_JWoess_clipped.cnt", 2, 90),
        ("test.vhdr", 32, 7.9),
        ("test_raw.set", 32, 238.3),
        ("test_bdf_stim_channel.bdf", 4, 10),
        ("MQKIT_125_2sec.con", 193, 2),
        ("test_ctf_comp_raw.fif", 340, 0.5),
    ],
)
def test_device_files_are_read_quietly(data, capfd, name, n_channels, duration):
    reader = read(data / "formats" / name)
    assert len(reader.header.channels) == n_channels
    assert reader.header.duration == pytest.approx(duration, abs=0.05)
    assert "grad" not in reader.header.types
    assert not reader.raw().preload
    np.testing.assert_allclose(reader.read([1], 5, 200), reader.raw().get_data([1], 5, 200), rtol=1e-12)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("Newtest17-256.bdf", {}),
        ("test_bdf_stim_channel.bdf", {}),
        ("test_edf_overlapping_annotations.edf", {}),
        ("test_raw.set", {}),
        ("test.vhdr", {}),
        ("MQKIT_125_2sec.con", {}),
        ("test_ctf_comp_raw.fif", {}),
        ("scan41_short.cnt", {"data_format": "int16"}),
        ("test_CNT_events_mne_JWoess_clipped.cnt", {"data_format": "int32"}),
    ],
)
def test_device_files_give_the_samples_of_mne_when_it_is_told_the_format(data, name, options):
    path = data / "formats" / name
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        raw = mne.io.read_raw(path, verbose="error", **options)
        picks = list(mne.pick_types(raw.info, meg=True, eeg=True, ref_meg=False)[:2])
        expected = raw.get_data(picks, 5, 200)
    assert np.ptp(expected, axis=1).all()
    np.testing.assert_allclose(read(path).read(picks, 5, 200), expected, rtol=1e-9)


@pytest.mark.parametrize(("stored", "typed"), [("MEG 0111", "MEG0111"), ("MEG0111", "meg 0111"), ("Fp1.", "FP1")])
def test_channel_names_match_in_any_spelling(tmp_path, stored, typed):
    (tmp_path / "channels.tsv").write_text(f"name\tstatus\n{typed}\tbad\n")
    path = write_bdf(tmp_path / "a.bdf", [stored, "MEG 0112", "Fp10", "F1", "Status"], RECORDS, 64)
    header = read(path, tmp_path / "channels.tsv").header
    assert select_channels(header, [typed, "MEG011"]) == ([stored], ["MEG011"])
    assert header.bads == (stored,)


def test_wrong_cnt_width_is_refused(data):
    with pytest.raises(InputError, match="holds int16"):
        read(data / "formats/scan41_short.cnt", reader={"data_format": "int32"})


@pytest.mark.parametrize("suffix", [".bdf", ".edf", ".fif", ".vhdr"])
@pytest.mark.parametrize("share", [0, 0.02, 0.5, 0.8333])
def test_truncated_files_are_refused(tmp_path, suffix, share):
    path = write(tmp_path, suffix)
    cut = path.with_suffix(".eeg") if suffix == ".vhdr" else path
    cut.write_bytes(cut.read_bytes()[: int(cut.stat().st_size * share)])
    with pytest.raises(InputError, match=r"a_raw.*truncated"):
        read(path)


@pytest.mark.parametrize("name", ["scan41_short.cnt", "test_raw.fdt", "MQKIT_125_2sec.con"])
def test_truncated_device_files_are_refused(data, tmp_path, name):
    shutil.copy(data / "formats/test_raw.set", tmp_path)
    (tmp_path / name).write_bytes((data / "formats" / name).read_bytes()[:500_000])
    with pytest.raises(InputError, match="truncated"):
        read(tmp_path / name.replace(".fdt", ".set"))


@pytest.mark.parametrize("suffix", [".bdf", ".edf", ".fif", ".vhdr"])
def test_extensions_may_be_capitals(tmp_path, suffix):
    path = write(tmp_path, suffix)
    expected = read(path).read([0], 0, 100)
    reader = read(path.rename(path.with_suffix(suffix.upper())))
    np.testing.assert_array_equal(reader.read([0], 0, 100), expected)
    np.testing.assert_allclose(reader.raw().get_data([0], 0, 100), expected)


def test_slower_edf_channels_are_not_resampled_in_pieces(tmp_path):
    signals = [edfio.EdfSignal(np.arange(2.0 * rate), rate, label=name) for name, rate in (("Cz", 50), ("X", 100))]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    with pytest.raises(InputError, match="exclude"):
        read(tmp_path / "a.edf").read([0], 0, 10)
    assert read(tmp_path / "a.edf", reader={"exclude": ["X"]}).header.sfreq == 50


def test_bids_types_and_bad_channels_apply(tmp_path):
    sidecar = tmp_path / "channels.tsv"
    sidecar.write_text("name\ttype\tstatus\nCZ\tEEG\tBad\nPz\tVEOG\tn/a\nEXG1\tEEG\tgood\n", "utf-16")
    reader = read(write(tmp_path, ".bdf"), sidecar)
    assert list(reader.header.types) == reader.raw().get_channel_types() == ["eeg", "eog", "eeg", "misc", "stim"]
    assert list(reader.header.bads) == reader.raw().info["bads"] == ["Cz"]


@pytest.mark.parametrize(
    ("separator", "decimal", "encoding"),
    [(",", ".", "utf-8-sig"), (";", ",", "cp1252"), ("\t", ",", "utf-16"), (" ", ".", "utf-8")],
)
def test_text_dialects_agree(tmp_path, separator, decimal, encoding):
    text = "Time|Cz|Marker\n0.00|1.5|0\n0.01|-2.25|3\n0.02|NaN|0\n".replace(".", decimal).replace("|", separator)
    (tmp_path / "a.csv").write_text(text, encoding)
    reader = read(tmp_path / "a.csv", sfreq=100, unit="µV")
    assert (reader.header.types, reader.header.notes, reader.can_hold_nan) == (("eeg", "stim"), (), True)
    np.testing.assert_allclose(reader.read([0, 1], 0, 3), [[1.5e-6, -2.25e-6, np.nan], [0, 3, 0]])
    np.testing.assert_array_equal(reader.raw().get_data(), reader.read([0, 1], 0, 3))


def test_text_mistakes_are_named(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("timestamp,Cz\n0,1\n4,5\n8,2\n")
    assert "implies 250 Hz" in read(path, sfreq=256, unit="uV").header.notes[0]
    with pytest.raises(InputError, match=r"recordings\.unit"):
        read(path, sfreq=256)
    path.write_text("Cz,Pz\n1,1\n2,oops\n8,2\n")
    with pytest.raises(InputError, match='line 3: "oops"'):
        read(path, sfreq=256, unit="uV")


def test_a_row_of_units_and_empty_last_rows_are_not_samples(tmp_path):
    (tmp_path / "a.csv").write_text("Time,Cz,Pz\ns,uV,uV\n0.0,1.5,2\n0.1,2.5,4\n0.2,0.5,3\n,,\n")
    reader = read(tmp_path / "a.csv", sfreq=10, unit="V")
    assert reader.read([0], 0, reader.header.n_samples).tolist() == [[1.5, 2.5, 0.5]]
    assert "Cz and Pz another unit" in reader.header.notes[0]


@pytest.mark.parametrize("text", ["Time,Cz\n0,5\n0.1,2\n,\n0.3,7\n0.4,1\n", "Pz,Cz\n5,5\n2,2\n,\n7,7\n1,1\n"])
def test_an_empty_row_that_may_be_a_lost_sample_keeps_its_place(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    reader = read(tmp_path / "a.csv", sfreq=10, unit="V")
    np.testing.assert_array_equal(reader.read([0], 0, 5), [[5, 2, np.nan, 7, 1]])
    assert "lost samples (1 in all, the first near line 4)" in reader.header.notes[0]
