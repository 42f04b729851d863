import re

import numpy as np
import pytest

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.sound.textgrid import Interval, phoneme_features, read_textgrid

LONG = """File type = "ooTextFile"
Object class = "TextGrid"

xmin = 0
xmax = 0.5
tiers? <exists>
size = 3
item []:
    item [1]:
        class = "IntervalTier"
        name = "words"
        xmin = 0
        xmax = 0.5
        intervals: size = 1
        intervals [1]:
            xmin = 0
            xmax = 0.5
            text = "say ""sä"" 2 times!"
    item [2]:
        class = "TextTier"
        name = "tones"
        xmin = 0
        xmax = 0.5
        points: size = 1
        points [1]:
            number = 0.3
            mark = "H*"
    item [3]:
        class = "IntervalTier"
        name = "Phones"
        xmin = 0
        xmax = 0.5
        intervals: size = 3
        intervals [1]:
            xmin = 0
            xmax = 7e-02
            text = ""
        intervals [2]:
            xmin = 7e-02
            xmax = 0.2
            text = "s "
        intervals [3]:
            xmin = 0.2
            xmax = 0.5
            text = "ä"
"""
SHORT = LONG[: LONG.index("xmin")] + "\n".join(re.findall(r"(?:= |\? )(.*)", LONG)[2:])


def write(folder, text, encoding="utf-8"):
    path = folder / "word.TextGrid"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("text", [LONG, SHORT, LONG.replace("\n", "\r\n")], ids=["long", "short", "windows"])
def test_every_form_and_encoding_gives_the_same_intervals(tmp_path, text, encoding):
    path = write(tmp_path, text, encoding)
    assert read_textgrid(path) == [(0.07, 0.2, "s"), (0.2, 0.5, "ä")]
    assert read_textgrid(path, "Words") == [(0, 0.5, 'say "sä" 2 times!')]


def test_a_combining_accent_is_the_same_phoneme(tmp_path):
    assert read_textgrid(write(tmp_path, LONG.replace("ä", "a\u0308")))[-1].label == "ä"


@pytest.mark.parametrize(
    ("text", "tier", "message"),
    [
        ("", None, "not a TextGrid"),
        ("ooBinaryFile\x08TextGrid\0", None, "binary"),
        (LONG[:-30], None, "cut short"),
        (LONG.replace("intervals: size = 3", "intervals: size = 2"), None, "damaged"),
        (LONG.replace("0.2", "0,2"), None, "damaged"),
        (LONG.replace("xmin = 0.2", "xmin = 0.1"), None, "overlap"),
        (LONG.replace("Phones", "Mary"), None, "words, Mary"),
        (LONG, "phone", "Phones"),
        (LONG.replace('"s "', '""').replace('= "ä"', '= " "'), None, "no labels"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_bad_file_is_refused_by_name(tmp_path, text, tier, message):
    with pytest.raises(InputError, match=rf"word\.TextGrid.*{message}"):
        read_textgrid(write(tmp_path, text), tier)


def test_common_phonemes_are_marked_in_their_frames():
    first = [Interval(0, 0.07, "sil"), Interval(0.07, 0.095, "a"), Interval(0.095, 0.2, "S")]
    second = [Interval(0, 0.02, "a"), Interval(0.02, 0.03, "s"), Interval(0.03, 0.05, "sil")]
    found, names = phoneme_features([first, second], [12, 5], 100, 2)
    assert names == ["a"]
    np.testing.assert_array_equal(found[0][:, 0], [-1] * 7 + [1] * 3 + [-1] * 2)
    np.testing.assert_array_equal(found[1][:, 0], [1, 1, -1, -1, -1])
    assert phoneme_features([first, second], [12, 5], 100, 1)[1] == ["S", "a", "s"]
    with pytest.raises(InputError, match="commonest occurs 2 times"):
        phoneme_features([first, second], [12, 5], 100, 3)


def test_phonemes_are_counted_over_the_whole_stimulus_set():
    item = [(0.0, 0.1, "a"), (0.1, 0.2, "t")]
    assert phoneme_features([item, item], [20, 20], 100, 10, {"a": 8, "k": 30})[1] == ["a"]
