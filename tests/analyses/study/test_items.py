import pytest

from entrainlab.analyses.study.items import Item, find_item_events, read_items, read_semantics
from entrainlab.analyses.study.model import Condition
from entrainlab.analyses.study.recording import Event, Events


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tables_are_read_as_a_spreadsheet_saves_them(tmp_path, encoding):
    path = tmp_path / "table.csv"
    path.write_text("Item;Category;Event\nPöllö;words;007\npöllö;sounds;\n", encoding=encoding)
    assert read_items(path) == [
        Item(name="Pöllö", category="words", event="007"),
        Item(name="pöllö", category="sounds"),
    ]
    path.write_text("word;a;b;c;remark\nPöllö;0,5;-1;2;checked\ncat;;;;\n", encoding=encoding)
    assert {name: each.tolist() for name, each in read_semantics(path).items()} == {"pöllö": [0.5, -1, 2]}


def test_items_are_found_at_the_times_of_their_conditions_events():
    events = Events(
        (Event(1, label="word"), Event(1, 5), Event(2, 5), Event(3, label="word"), Event(3, label="Dog")), ""
    )
    items = [Item(name="cat", event="5"), Item(name="dog")]
    for condition, expected in ((Condition(event="word"), [(1, 0), (3, 1)]), (Condition(), [(1, 0), (2, 0), (3, 1)])):
        assert [(event.onset, index) for event, index in find_item_events(events, condition, items)] == expected


def test_a_stim_file_outweighs_a_name_that_looks_like_a_code():
    events = Events((Event(1, 1, stimulus="2.wav"),), "")
    items = [Item(name=name, stim_files=(f"{name}.wav",)) for name in "12"]
    assert [index for _, index in find_item_events(events, Condition(), items)] == [1]
