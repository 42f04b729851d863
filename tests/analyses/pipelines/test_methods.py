import pytest
from support import isc, items, tracking, trf
from support.studies import analyse, tone, tone_study, write_study

from entrainlab.analyses import Analysis
from entrainlab.analyses.pipelines import ANALYSES

#: A setting of each pipeline, a new value, and the words that then appear.
OWN = {
    "assr": ("permutations", 299, "299 random sign flips"),
    "tracking": ("surrogates", 39, "39 surrogates"),
    "phase_locking": ("surrogates", 39, "39 surrogates"),
    "trf": ("folds", 3, "3 folds"),
    "isc": ("permutations", 299, "299 circular shifts"),
    "decoding": ("permutations", 59, "59 permutations"),
}
STEPS = {
    "high-pass filtered at 0.7 Hz": {"preprocessing.highpass": 0.7},
    "notch filter removed 27 Hz": {"preprocessing.notch": [27]},
    "EEG was referred to": {"preprocessing.reference": "average"},
    "An epoch was rejected": {"preprocessing.reject": 9000},
    "was marked bad if": {"cleaning.detect_bad": True},
}
NEVER = ("Sources were", "Dipole", "localizer", "FastICA", "signal-space", "interpolated", "planned test")


def write(name, folder):
    if name == "assr":
        return tone_study(folder)
    if name in ("tracking", "phase_locking"):
        return tracking.write_study(folder)
    if name == "trf":
        return trf.write_study(folder)
    if name == "isc":
        for number in range(4):
            isc.write_person(folder, number, tone(seconds=70, sfreq=isc.SFREQ, seed=number), [1.0])
        return isc.write_study(folder, {"bands": {"theta": [4, 8]}})
    envelopes = items.write_items(folder, [0.5] * 10)
    items.write_listener(folder, "01", envelopes)
    return items.write_study(folder)


def text_of(work):
    return " ".join(work.record().methods)


@pytest.mark.parametrize("name", ANALYSES)
def test_the_text_follows_the_settings_and_leaves_out_steps_that_did_not_run(name, tmp_path):
    study, (key, value, words) = write(name, tmp_path), OWN[name]
    base = {"analyses.phase_locking.duration": 10} if name == "phase_locking" else {}
    plain = text_of(Analysis(name, study, overrides=base))
    assert [each for each in (*STEPS, *NEVER, words) if each in plain] == []
    for words_now, change in (STEPS | {words: {f"analyses.{name}.{key}": value}}).items():
        changed = text_of(Analysis(name, study, overrides=base | change))
        assert [each for each in (*STEPS, words) if each in changed] == [words_now]
    assert ("each measured before averaging" in plain) <= (name in ("assr", "phase_locking"))


def test_participants_and_the_tests_that_ran_are_described(tmp_path):
    (tmp_path / "people.csv").write_text("participant,group\n" + "".join(f"0{n},{'ab'[n % 2]}\n" for n in range(1, 8)))
    tests = {
        "sides": {"measure": "amplitude", "model": "t", "by": "region", "adjust": "fdr"},
        "single": {"measure": "snr", "model": "welch", "adjust": "holm"},
        "broken": {"measure": "amplitude", "model": "robust", "within": ["session"]},
    }
    people = {"table": "people.csv", "exclude": {"07": "moved"}}
    tone_study(tmp_path, [f"0{n}" for n in range(1, 8)])
    study = write_study(tmp_path, tests=tests, participants=people)
    work = analyse(study)
    work.run_tests()
    text, references = text_of(work), " ".join(work.record().references)
    assert text.startswith("The analysis included 6 participants: 3 in the group")
    assert "The study file excluded a further 1 participant." in text
    assert "with Student's t tests of" in text
    assert "separately for each region. Its p values were corrected by the false discovery rate" in text
    assert "Benjamini" in references
    assert work.tables["tests"].query("test == 'broken'")["kind"].tolist() == ["failed"]
    # One comparison needs no correction, and the robust model failed.
    assert [each for each in ("Holm", "broken", "obust", "bootstrap", "Koller") if each in text + references] == []
