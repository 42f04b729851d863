import pandas as pd
import pytest
from support.studies import analyse, tone, tone_study, values, write_raw

from entrainlab.analyses.signals import readers


@pytest.fixture
def opened(monkeypatch):
    """The participants whose recordings are opened."""
    seen, real = set(), readers.open_reader

    def spy(recording, settings):
        seen.add(recording.participant)
        return real(recording, settings)

    monkeypatch.setattr(readers, "open_reader", spy)
    monkeypatch.setattr("entrainlab.analyses.pipelines.core.cleaning.open_reader", spy)
    return seen


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"analyses.assr.permutations": 499},
        {"analyses.assr.keep_epochs": 8, "analyses.assr.test": "t2circ", "seed": 3},
        {"participants.table": "people.csv", "conditions.tone.factors": {"kind": "pure"}, "name": "Other"},
    ],
)
def test_a_rerun_with_other_groups_or_statistics_reads_no_recording(tmp_path, opened, overrides):
    study = tone_study(tmp_path)
    (tmp_path / "people.csv").write_text("participant,group\n01,a\n02,b\n")
    analyse(study)
    opened.clear()
    again = analyse(study, overrides)
    assert not opened
    fresh = analyse(study, overrides, cache=tmp_path / "empty")
    pd.testing.assert_frame_equal(again.tables["measures"], fresh.tables["measures"])


def test_a_new_or_changed_participant_costs_one_participant(tmp_path, opened):
    study = tone_study(tmp_path)
    first = analyse(study).tables["measures"]
    for participant in ("02", "00"):
        opened.clear()
        write_raw(tmp_path / participant / "run1_raw.fif", tone(amplitude=5), 250.0, [1.0])
        work = analyse(study)
        assert opened == {participant}
    assert list(values(work, "amplitude").round()) == [5, 5, 2, 2, 5, 5]
    same = [each.query("participant == '01'").reset_index(drop=True) for each in (first, work.tables["measures"])]
    pd.testing.assert_frame_equal(*same)


def test_editing_a_labs_own_step_or_what_it_calls_computes_again(tmp_path):
    work = analyse(tone_study(tmp_path, ["01"]))
    source = "def scale(): return {}\nOFFSET = {}\ndef step(job): return scale() + OFFSET"
    for scale, offset in ((1, 0), (2, 0), (2, 5)):
        cell = {"__name__": "__main__"}
        exec(source.format(scale, offset), cell)
        assert work.map(cell["step"]) == {"01": scale + offset}


def test_damaged_entries_are_computed_again(tmp_path):
    study = tone_study(tmp_path)
    first = analyse(study)
    for path in first.cache.folder.glob("*/*"):
        path.write_bytes(path.read_bytes()[:-9] + b"damaged..")
    second = analyse(study)
    assert second.record().work == {"computed": 2, "cached": 0}
    pd.testing.assert_frame_equal(first.tables["measures"], second.tables["measures"])


def test_results_do_not_depend_on_the_number_of_workers(tmp_path):
    study = tone_study(tmp_path)
    one, two = (analyse(study, jobs=jobs, cache=tmp_path / f"cache{jobs}") for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.tables["measures"], two.tables["measures"])
