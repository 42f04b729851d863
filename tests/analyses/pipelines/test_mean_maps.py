import mne
import numpy as np
import pytest
from support.studies import analyse, tone, tone_study, values, write_raw, write_study

from entrainlab.analyses import Analysis
from entrainlab.analyses.cortex import load_cortex
from entrainlab.analyses.pipelines.core.maps import Place, add_signal_values
from entrainlab.analyses.results.rows import Rows

KEYS = {"measure": "amplitude", "unit": "µV", "session": "", "condition": "tone", "region": "left"}
POSITIONS = np.array([[-80.0, 0, 40], [0, 0, 130], [80, 0, 40]])


def rows_of(names, positions, found, space="scalp", **keys):
    rows = Rows()
    add_signal_values(rows, Place(names, space, positions), np.array(found), **KEYS | keys)
    return rows


def test_means_are_by_name_and_group_and_count_nobody_twice(tmp_path):
    (tmp_path / "people.csv").write_text("participant,group\n01,a\n02,a\n03,b\n")
    tone_study(tmp_path, ("01", "02", "03"))
    study = write_study(tmp_path, participants={"table": "people.csv", "group": "group"})
    work = Analysis("assr", study, jobs=1)
    work.add({"01": rows_of(("T7", "Cz", "T8"), POSITIONS, [1, 2, 3]), "02": rows_of(("T7", "T8"), None, [9, 9])})
    assert not rows_of(("A1", "A2"), np.full((2, 3), np.nan), [9, 9]).tables()
    for _ in range(2):
        work.add({"02": rows_of(("t8", "T7"), POSITIONS[[2, 0]], [5, 3])})
        work.add({"03": rows_of(("T7", "Cz", "T8"), POSITIONS, [8, np.nan, 10])})
    found = {key: each[["value", "n"]].to_numpy().tolist() for key, each in work.tables["maps"].groupby("contrast")}
    assert found == {
        "mean": [[4, 3], [2, 1], [6, 3]],
        "mean, a": [[2, 2], [2, 1], [4, 2]],
        "mean, b": [[8, 1], [10, 1]],
    }
    assert work.tables["maps"]["hemisphere"].tolist()[:3] == ["left", "", "right"]
    assert "signal_values" not in work.tables


def test_vertices_keep_their_hemisphere_and_angles_average_on_the_circle(tmp_path):
    work, cortex = Analysis("assr", tone_study(tmp_path), jobs=1), load_cortex(3)
    names = tuple(map(str, range(1284)))
    angles = {"01": 170.0, "02": -150.0}
    work.add(
        {
            key: rows_of(names, cortex.positions, [angle] * 1284, "cortex", measure="phase")
            for key, angle in angles.items()
        }
    )
    assert work.tables["maps"]["hemisphere"].tolist() == cortex.sides.tolist()
    assert work.tables["maps"]["value"].to_numpy() == pytest.approx(-170)


def test_steady_state_maps_hold_the_planted_amplitudes_and_average_to_the_region(tmp_path):
    data = tone(noise=0.2)
    data[1] *= 3
    write_raw(path := tmp_path / "01" / "run1_raw.fif", data, 250.0, [1.0])
    raw = mne.io.read_raw(path, preload=True, verbose="error")
    raw.set_montage("biosemi64").save(path, overwrite=True, verbose="error")
    work = analyse(write_study(tmp_path, regions={"left": {"channels": ["T7", "P7"]}}))
    maps = work.tables["maps"].set_index(["measure", "location"])["value"]
    assert maps["amplitude"].to_dict() == pytest.approx({"T7": 2, "P7": 6}, rel=0.02)
    for measure in ("amplitude", "snr_induced", "itc"):
        assert maps[measure].mean() == pytest.approx(values(work, measure)[0])
