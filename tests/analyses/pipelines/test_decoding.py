import shutil

import numpy as np
import pandas as pd
import pytest
from support.items import CHANNELS, LAG, analyse, rows_of, write_items, write_listener, write_study

from entrainlab.analyses.pipelines.core.check import check_study
from entrainlab.analyses.pipelines.decoding import features, reading
from entrainlab.analyses.pipelines.decoding.settings import FEATURES

EVERYTHING = {"features": None, "semantics": "semantics.csv", "min_phoneme_count": 3}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("items")
    envelopes = write_items(folder, np.linspace(0.4, 0.7, 10))
    for participant in ("01", "02"):
        write_listener(folder, participant, envelopes)
    return folder, envelopes


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original[0], tmp_path / "study")


def edit(path, change):
    change(pd.read_csv(path, dtype=str)).to_csv(path, index=False)


def problems(study, level="error"):
    return " ".join(each.message for each in check_study(study) if each.level == level)


def test_accuracy_peaks_at_the_planted_lag_and_on_the_planted_side(folder, original):
    write_listener(folder, "02", original[1], sfreq=600.615, run=2)
    regions = {"left": {"channels": CHANNELS[:2]}, "right": {"channels": CHANNELS[2:]}}
    settings = {"sweep": "envelope", "windows": [[0.08, 0.14]], "sweep_permutations": 39}
    work = analyse(write_study(folder, {"regions": regions}, **settings))
    curves = rows_of(work, "accuracy_by_lag", "curves").query("region == 'left'")
    mean = curves.groupby("x")["value"].mean()
    assert mean.index[mean == mean.max()].to_numpy().mean() == pytest.approx(1000 * LAG, abs=10)
    accuracy = rows_of(work, "accuracy").set_index(["region", "band"]).sort_index()
    assert (accuracy.loc["left", "value"] > 0.95).all()
    assert (accuracy.loc["left", "p"] < 0.05).all()
    assert accuracy.loc["right", "value"].mean() < 0.75
    assert accuracy.loc[("left", "envelope 80–140 ms"), "value"].mean() == pytest.approx(mean[[90, 110, 130]].mean())
    assert set(rows_of(work, "trials_per_item", "quality")["value"]) == {2, 4}
    shown = rows_of(work, "envelope", "curves").pivot_table("value", ["axis", "x"], "band")
    assert shown.corr().iloc[0, 1] > 0.8


@pytest.mark.parametrize("sfreq", [100.0, 250.0, 600.615])
def test_averages_keep_their_timing_at_any_rate(folder, sfreq):
    bump = [lambda time: np.exp(-0.5 * ((time - 0.1) / 0.03) ** 2)] * 10
    write_listener(folder, "01", bump, gain=1000, sfreq=sfreq)
    study = write_study(folder)
    study.write_text(study.read_text().replace("[recordings]", "[recordings]\ndelay = 0.02"))
    work = analyse(study)
    layout = reading.Epochs(items=[{"name": "1"}], sfreq=100, before=30, after=60)
    (cell,) = reading.read_responses(work.jobs[0], {"words": layout}).cells
    mean = cell.sums[0, 0] / cell.counts[0]
    expected = 1000 * bump[0](np.arange(-30, 60) / 100 + 0.02 - LAG)
    assert mean - mean[:30].mean() == pytest.approx(expected, abs=20)


def test_noise_gives_half_for_every_model_when_items_differ_widely_in_length(tmp_path):
    envelopes, count = write_items(tmp_path, np.geomspace(0.1, 1.5, 10)), 24
    for number in range(count):
        write_listener(tmp_path, f"{number + 1:02d}", envelopes, gain=0, sfreq=100.0)
    accuracy = rows_of(analyse(write_study(tmp_path, **EVERYTHING, lags=[0.02, 0.06], sfreq=50)), "accuracy")
    by_model = accuracy.groupby("band")["value"]
    assert by_model.size().to_dict() == dict.fromkeys(FEATURES, count)
    assert (abs(by_model.mean() - 0.5) < 3 * by_model.sem()).all()
    assert (accuracy["p"] <= 0.05).mean() < 0.11


def test_stim_files_alone_give_the_acoustic_models(folder):
    tabled = rows_of(analyse(write_study(folder)), "accuracy")
    found = rows_of(analyse(write_study(folder, items=None, features=None)), "reconstruction_r")
    assert set(found["band"]) == {"envelope", "spectrogram", "spectrum", "modulation"}
    edit(folder / "items.csv", lambda table: table[["item"]])
    named = analyse(write_study(folder))
    assert rows_of(named, "accuracy")["value"].tolist() == tabled["value"].tolist()
    assert found.query("band == 'envelope'")["value"].to_numpy() == pytest.approx(
        rows_of(named, "reconstruction_r")["value"]
    )


def test_a_rejected_item_is_left_out_with_the_reason(folder, original):
    write_listener(folder, "02", original[1], spike=3)
    work = analyse(write_study(folder, {"preprocessing": {"reject": 100}}))
    assert rows_of(work, "accuracy")["n"].tolist() == [10, 9]
    assert (rows_of(work, "accuracy")["value"] > 0.95).all()
    (reason,) = work.tables["exclusions"]["reason"]
    assert "w4" in reason
    assert "reject is 100" in reason


def test_only_what_a_change_touches_is_done_again(folder, monkeypatch):
    calls, spectrogram = [], features.acoustic.auditory_spectrogram
    monkeypatch.setattr(features.acoustic, "auditory_spectrogram", lambda *args: calls.append(1) or spectrogram(*args))
    study = write_study(folder, **EVERYTHING)
    first = analyse(study)
    assert len(calls) == 10
    assert {"items.csv", "semantics.csv", "w1.wav", "w1.TextGrid"} <= set(first.record().inputs)
    monkeypatch.setattr(reading, "open_session", None)
    assert analyse(study, alpha=0.1, equivalence_bound=1).record().work["computed"] == 0
    edit(folder / "semantics.csv", lambda table: table.assign(item=table["item"][::-1].to_numpy()))
    before, after = (rows_of(each, "reconstruction_r") for each in (first, analyse(study, permutations=49)))
    assert set(before["band"][~np.isclose(before["value"], after["value"])]) == {"semantics"}


def test_items_that_lack_a_file_are_named_and_left_out_of_its_models(folder):
    edit(folder / "semantics.csv", lambda table: table.iloc[2:])
    edit(folder / "items.csv", lambda table: table.assign(textgrid=["", *table["textgrid"][1:]]))
    regions = {"left": {"channels": CHANNELS[:2]}, "all": {"channels": "eeg"}}
    study = write_study(folder, {"regions": regions}, **EVERYTHING, feature_regions={"semantics": "ALL"})
    assert "no semantic vector for w1 and w2" in problems(study, "warning")
    counts = rows_of(analyse(study), "accuracy").groupby(["region", "band"])["n"].max()
    assert counts["all"].to_dict() == {"semantics": 8}
    assert counts["left"].to_dict() == dict.fromkeys(FEATURES[:5], 10) | {"phonemes": 9}


@pytest.mark.parametrize(
    ("file", "change", "words"),
    [
        ("items", lambda table: table.iloc[:4], "has 4 items"),
        ("items", lambda table: table.replace("w3.wav", "gone.wav"), 'Item "w3": There is no sound file'),
        ("items", lambda table: table.replace("w1.TextGrid", "w10.TextGrid"), "belong together"),
        ("items", lambda table: table.replace("2", "1"), 'fits both "w1" and "w2"'),
        ("items", lambda table: table.replace("w2.wav", "w1.wav"), "w1 and w2 share sounds"),
        ("items", lambda table: table.replace("w2", "W1"), "lines 2 and 3"),
        ("items", lambda table: table.assign(category="word"), 'Did you mean "word"?'),
        ("items", lambda table: table.assign(event=list("abcdefghij")), "No event of condition"),
        ("items", lambda table: table.rename(columns={"category": "catgory"}), 'Did you mean "catgory"?'),
        ("semantics", lambda table: table.assign(item=list("abcdefghij")), "enough items with a semantic vector"),
        ("semantics", lambda table: table.assign(c=["", *table["c"][1:]]), '"w1" has no number in column "c"'),
    ],
)
def test_check_refuses_faulty_tables(folder, file, change, words):
    edit(folder / f"{file}.csv", change)
    assert words in problems(write_study(folder, **EVERYTHING))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sweep": "envelope", "windows": [[0.05, 0.1]]}, "must start and end where"),
        ({"lags": [0.025, 0.2]}, "whole samples"),
        ({"match_on": "score"}, 'no column "score"'),
        ({"feature_regions": {"semantics": "left"}}, "no region for envelope"),
        ({"permutations": 19}, "too few"),
    ],
)
def test_check_refuses_faulty_settings(folder, settings, words):
    assert words in problems(write_study(folder, **settings))


def test_items_without_audio_have_only_semantics(folder):
    edit(folder / "items.csv", lambda table: table[["item", "event"]])
    for events in folder.glob("*/run1.tsv"):
        pd.read_csv(events, sep="\t").drop(columns="stim_file").to_csv(events, sep="\t", index=False)
    assert "fewer than 5 items have a sound" in problems(write_study(folder))
    assert set(rows_of(analyse(write_study(folder, **EVERYTHING)), "accuracy")["band"]) == {"semantics"}


def test_a_table_that_disagrees_with_the_events_is_remarked_on(folder):
    edit(folder / "items.csv", lambda table: table.assign(event=table["event"][::-1].to_numpy()))
    assert "decoded as w1.wav, but its events name w10.wav" in problems(write_study(folder), "warning")


def test_a_mistyped_category_is_remarked_on(folder):
    edit(folder / "items.csv", lambda table: table.assign(category=["wrods", *table["category"][1:]]))
    assert '"wrods" are not used' in problems(write_study(folder), "warning")
