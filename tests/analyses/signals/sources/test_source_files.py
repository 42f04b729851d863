"""Finding a source model's files, and what `check` says where they are missing."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
from support.sources import make_info, make_raw, open_first, save, write_study, write_subject

from entrainlab.analyses.pipelines.core.check import check_study
from entrainlab.analyses.pipelines.core.plan import load_study
from entrainlab.analyses.signals.sources.empty_room import find_empty_room
from entrainlab.analyses.study.recording import Recording

DIAGONAL = {"noise": "diagonal"}
OWN = DIAGONAL | {"subjects_dir": "anat", "trans": "anat/01/head-trans.fif"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    save(make_raw(active=False), folder / "01" / "mag_raw.fif")
    save(make_raw("eeg", active=False).set_montage(None), folder / "01" / "eeg_raw.fif")
    write_subject(folder / "anat" / "01")
    (folder / "text-cov.fif").write_text("not a covariance")
    return folder


@pytest.mark.parametrize(
    ("kind", "sources", "region", "words"),
    [
        ("mag", {}, None, ["no empty-room recording", "sources.empty_room"]),
        ("mag", {"empty_room": "{participant}_er.fif"}, None, ["01_er.fif", "sources.empty_room"]),
        ("mag", {"covariance": "{participant}-cov.fif"}, None, ["01-cov.fif", "sources.covariance"]),
        ("mag", {"covariance": "text-cov.fif"}, None, ["text-cov.fif cannot be used", "sources.covariance"]),
        ("mag", {"baseline": [-0.2, 0]}, None, ["sources.baseline gives 19 samples"]),
        ("mag", {"noise": "baseline"}, None, ["needs its window"]),
        ("mag", DIAGONAL | {"sensors": "grad"}, None, ["no good grad", "sources.sensors"]),
        ("mag", DIAGONAL | {"subjects_dir": "anat"}, None, ["no coregistration", "sources.trans"]),
        ("mag", OWN | {"trans": "{participant}-trans.fif"}, None, ["01-trans.fif", "sources.trans"]),
        ("mag", OWN | {"subject": "fs{participant}"}, None, ["no anatomy", "fs01", "sources.subject"]),
        ("mag", OWN | {"head_model": "bem"}, None, ["no boundary-element model", "sources.bem"]),
        ("mag", {"inverse": "{participant}-inv.fif"}, None, ["01-inv.fif", "sources.inverse"]),
        ("mag", OWN, {"label": "heschel-lh"}, ["regions.a.label", 'Did you mean "heschl"']),
        ("mag", OWN | {"atlas": "hcp"}, {"label": "A1"}, ["lh.hcp.annot", "sources.atlas"]),
        ("mag", DIAGONAL, {"label": "heschl-lh"}, ["template has no atlas"]),
        ("mag", DIAGONAL, {"label": "lh.a1.label"}, ["lh.a1.label", "regions.a.label"]),
        ("mag", DIAGONAL, {"sphere": {"centre": [0, 0, 150]}}, ["regions.a.sphere holds no source"]),
        ("mag", DIAGONAL, {"vertices": [324]}, ["regions.a.vertices", "0 to 323"]),
        ("mag", {}, {"dipole": [37, -18, 17]}, ["no good EEG channels"]),
        ("eeg", DIAGONAL, None, ["no electrode positions", "sources.montage"]),
        ("eeg", {}, {"dipole": [37, -18, 17]}, ["no electrode positions", "sources.montage"]),
        ("eeg", DIAGONAL | {"montage": "biosemi65"}, None, ["biosemi65", "sources.montage"]),
        ("eeg", {"montage": "standard_1005"}, None, ["EEG has no empty room", "sources.noise"]),
        ("eeg", DIAGONAL | {"montage": "biosemi64", "head_model": "bem"}, None, ["three layers"]),
    ],
)
def test_check_names_the_fault_and_the_setting(folder, kind, sources, region, words):
    tables = {"regions": {"a": region}} if region else {}
    study = write_study(folder, sources, recordings={"pattern": f"{{participant}}/{kind}_raw.fif"}, **tables)
    (error,) = [each.message for each in check_study(study) if each.level == "error"]
    assert all(word in error for word in words), error


def test_bids_empty_room_is_the_associated_one_or_the_nearest_in_date(tmp_path):
    path = tmp_path / "bids" / "sub-01" / "meg" / "sub-01_task-a_meg.fif"
    save(make_raw(active=False, seconds=5).set_meas_date(datetime(2020, 3, 9, tzinfo=UTC)), path)
    rooms = [
        f"sub-emptyroom/ses-{day}/meg/sub-emptyroom_ses-{day}_task-noise_meg.fif"
        for day in ("20200101", "20200311", "20200401")
    ]
    for room in rooms:
        save(make_raw(active=False, seconds=5), tmp_path / "bids" / room)
    study = load_study(write_study(tmp_path, {}, recordings={"bids": "bids"}))
    assert find_empty_room(study, Recording("01", path)).path == tmp_path / "bids" / rooms[1]
    path.with_suffix(".json").write_text(json.dumps({"AssociatedEmptyRoom": f"bids::{rooms[0]}"}), "utf-8-sig")
    assert find_empty_room(study, Recording("01", path)).path == tmp_path / "bids" / rooms[0]


def test_bids_electrodes_in_another_frame_and_unit_give_the_files_own_operator(tmp_path):
    path = tmp_path / "bids" / "sub-01" / "eeg" / "sub-01_task-a_eeg.fif"
    study = write_study(tmp_path, recordings={"bids": "bids"})
    save(make_raw("eeg"), path)
    expected = open_first(study)[1][0].stream.mixtures["left"].weights
    save(make_raw("eeg").set_montage(None), path)
    known = make_info("eeg").get_montage().get_positions()

    def turn(point):
        return [1000 * point[1], -1000 * point[0], 1000 * point[2] + 7]

    lines = ["\t".join(map(str, [name.upper(), *turn(point)])) for name, point in known["ch_pos"].items()]
    (path.parent / "sub-01_electrodes.tsv").write_text("\n".join(["name\tx\ty\tz", *lines]))
    landmarks = {"NAS": turn(known["nasion"]), "LPA": turn(known["lpa"]), "RPA": turn(known["rpa"])}
    system = {"EEGCoordinateSystem": "Other", "EEGCoordinateUnits": "mm", "AnatomicalLandmarkCoordinates": landmarks}
    (path.parent / "sub-01_coordsystem.json").write_text(json.dumps(system, default=float))
    found = open_first(study)[1][0].stream.mixtures["left"].weights
    np.testing.assert_allclose(found, expected, atol=1e-3 * np.abs(expected).max())
