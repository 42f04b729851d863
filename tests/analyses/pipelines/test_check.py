import pytest
from support.studies import tone_study

from entrainlab.analyses import InputError, check_study, load_study
from entrainlab.analyses.study.hemispheres import pair_names
from entrainlab.analyses.study.load import parse_override


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return tone_study(tmp_path_factory.mktemp("study"))


def errors(study, overrides):
    return "\n".join(each.message for each in check_study(study, overrides) if each.level == "error")


def test_a_sound_study_has_no_problem_and_checking_writes_nothing(study):
    assert check_study(study) == []
    assert not (study.parent / "results").exists()


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("analyses.assr.epoh", 2, 'analyses.assr.epoh: unknown key. Did you mean "epoch"?'),
        ("preprocesing.highpass", 2, 'Did you mean "preprocessing"?'),
        ("regions.left.chanels", ["T7"], 'Did you mean "channels"?'),
        ("analyses.asr.epoch", 2, 'Did you mean "assr"?'),
        ("conditions.tones.rate", 2, 'Did you mean "tone"?'),
        ("analyses.assr.epoch", -1, "analyses.assr.epoch: should be greater than 0, but is -1"),
        ("analyses.assr.epoch", 20, "longer than conditions.tone.duration"),
        ("analyses.assr.regions", ["lefft"], 'Did you mean "left"?'),
        ("recordings.pattern", "{participant}/nothing.bdf", "nothing.bdf"),
        ("recordings.events", "{participant}/gone.tsv", "gone.tsv"),
        ("participants.table", "people.tsv", "people.tsv"),
        ("conditions.tone.stimulus", "tone.wav", "tone.wav"),
        ("regions.left.channels", ["T7", "TP9"], 'no recording has a channel "TP9"'),
        ("regions.left.channels", ["A1", "A2", "A3"], "no recording has the channels A1, A2 and A3"),
        ("preprocessing.reference", "M1", 'no recording has a channel "M1"'),
        ("conditions.tone.event", 11, "expects event 11, but run1_raw.fif has only 1"),
        ("conditions.tone.rate", 130, "Nyquist frequency, which is 125 Hz"),
        ("conditions.tone.rate", None, "assr needs a `rate`"),
        ("preprocessing.lowpass", 130, "Nyquist"),
        ("preprocessing.notch", 10, "The filters pass 0%"),
    ],
)
def test_a_mistake_is_named(study, key, value, message):
    assert message in errors(study, {key: value})


def test_all_problems_are_listed_at_once(study):
    text = errors(study, {"conditions.tone.event": 11, "conditions.tone.rate": 130, "regions.left.channels": "X1"})
    assert all(cause in text for cause in ("event 11", "Nyquist", "X1"))
    text = errors(study, {"analyses.assr.epoh": 1, "nme": "x", "seed": -1})
    assert all(cause in text for cause in ("epoh", "nme", "seed"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encoding_and_letter_case_of_the_study_file_do_not_matter(study, encoding):
    text = 'Name = "Écoute"\n' + study.read_text().replace("[analyses.assr]", "[Analyses.ASSR]")
    other = study.with_name(f"{encoding}.toml")
    other.write_bytes(text.replace('= "left"', '= "Left "').replace("\n", "\r\n").encode(encoding))
    assert load_study(other).model_dump() == load_study(study, {"name": "Écoute"}).model_dump()


def test_broken_toml_names_the_file_and_line(tmp_path):
    (tmp_path / "study.toml").write_text("name = 'x'\nseed = 1,5\n")
    with pytest.raises(InputError, match=r"study\.toml is not valid TOML.*line 2"):
        load_study(tmp_path)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("[4, 8]", [4, 8]),
        ("007", "007"),
        ('"007"', "007"),
        ("2", 2),
        ("Cz", "Cz"),
        ("True", True),
        ("none", None),
    ],
)
def test_parameters_arrive_as_given(text, value):
    assert parse_override(f"a.b={text}") == ("a.b", value)


def test_none_removes_a_key_unless_it_is_one_of_its_choices(study):
    planned = {"tests.a": {"measure": "snr"}, "tests.a.adjust": None}
    loaded = load_study(study, planned | {"analyses.assr.epoch": None, "analyses.assr.alpha": None})
    assert (loaded.tests["a"].adjust, loaded.analyses["assr"]["epoch"], loaded.analyses["assr"]["alpha"]) == (
        "none",
        None,
        0.05,
    )


def test_regions_pair_by_name_or_as_the_only_two():
    sides = {"lh_temporal": "left", "front_left": "left", "rh_temporal": "right", "front_right": "right"}
    assert list(pair_names(sides).values()) == ["temporal", "temporal", "front", "front"]
    assert set(pair_names({"T8": "right", "T7": "left"}).values()) == {"T7/T8"}
    assert pair_names({"a": "left", "b": "left"}) == {}
