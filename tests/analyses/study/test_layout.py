import pytest

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.study.discovery import find_recordings
from entrainlab.analyses.study.layout import infer_layout
from entrainlab.analyses.study.model import Study


@pytest.mark.parametrize(
    ("names", "pattern", "people"),
    [
        ("C01_sam4.bdf C01_puls4.bdf D02_sam4.bdf", "{participant}_{condition}.bdf", "C01 D02"),
        ("p1/pre/p1.edf p1/post/p1.edf p2/pre/p2.edf", "{participant}/{session}/*.edf", "p1 p2"),
        ("ctl/01.set ctl/02.set dys/03.set", "*/{participant}.set", "01 02 03"),
        ("raw/sub_1_run2.fif raw/sub_10_run1.fif", "raw/sub_{participant}_run{run}.fif", "1 10"),
        ("01_1.bdf 01_2.bdf 02_1.bdf", "{participant}_{run}.bdf", "01 02"),
        ("assr_01.bdf assr_02.bdf", "assr_{participant}.bdf", "01 02"),
        ("anna.vhdr ben.vhdr", "{participant}.vhdr", "anna ben"),
    ],
)
def test_inferred_pattern_finds_every_file_and_participant(tmp_path, names, pattern, people):
    for name in names.split():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert infer_layout(tmp_path).pattern == pattern
    found = find_recordings(Study(recordings={"pattern": pattern}, file=tmp_path / "study.toml"))
    assert len(found) == len(names.split())
    assert {each.participant for each in found} == set(people.split())


def test_a_table_of_participants_is_no_recording(tmp_path):
    (tmp_path / "participants.csv").write_text("id,age\n1,9\n")
    with pytest.raises(InputError, match="holds no recordings"):
        infer_layout(tmp_path)
