"""A lab's own anatomy and ready files."""

import mne
import numpy as np
import pytest
from support.sources import (
    LEFT,
    TRANS,
    coarse_bem,
    make_info,
    make_raw,
    open_first,
    planted_field,
    save,
    write_study,
    write_subject,
)

from entrainlab.analyses.cortex import load_cortex
from entrainlab.analyses.pipelines.core.check import check_study
from entrainlab.analyses.pipelines.core.sources import cortex_operator, load_operator

OWN = {"subjects_dir": "anat", "trans": "anat/sub-{participant}/head-trans.fif", "noise": "diagonal"}


def test_meg_sample_peaks_in_both_auditory_cortices(tmp_path, data):
    folder = data / "meg-sample"
    evoked = mne.read_evokeds(folder / "test-ave.fif.gz", "Right Auditory", baseline=(None, 0), verbose="error")
    evoked.pick(["meg", "eeg"])
    save(mne.io.RawArray(evoked.data, evoked.info, verbose="error"), tmp_path / "sample" / "run1_raw.fif")
    settings = {
        "method": "dspm",
        "grid": 10,
        "subjects_dir": str(folder / "subjects"),
        "trans": str(folder / "sample_audvis_trunc-trans.fif"),
        "covariance": str(folder / "test-cov.fif"),
    }
    job, (opened,), _ = open_first(write_study(tmp_path, settings, conditions={"all": {}}))
    cortex, space = cortex_operator(job, opened), load_operator(job, opened.session[0], opened.session)[0].space
    first, last = evoked.time_as_index([0.05, 0.15])
    strength = np.linalg.norm(cortex.kernel @ cortex.stream.read(first, last), axis=1)
    peaks = []
    for side, expected in ((-1, [-40, -20, 20]), (1, [40, -10, 20])):
        own = strength * (side * space.points[:, :1] > 0)
        source, sample = np.unravel_index(own.argmax(), own.shape)
        np.testing.assert_allclose(1000 * space.points[source], expected, atol=0.1)
        assert evoked.times[first + sample] == pytest.approx(0.09, abs=0.012)
        peaks.append(own.max())
    assert peaks[0] > peaks[1]
    # The N100m's current flows down through the supratemporal plane, on both sides.
    for name in ("left", "right"):
        signal = opened.region(opened.stream.read(first, last), name)[0]
        assert signal[np.abs(signal).argmax()] < 0
        assert evoked.times[first + signal.argmin()] == pytest.approx(0.09, abs=0.015)


def test_own_surface_gives_labels_and_morphs_to_the_template(tmp_path):
    order = write_subject(tmp_path / "anat" / "sub-01", scale=1.0)
    save(make_raw(), tmp_path / "01" / "run1_raw.fif")
    cortex = load_cortex(3)
    near = np.flatnonzero(np.linalg.norm(cortex.positions - LEFT, axis=1) < 20)
    own = np.flatnonzero(np.isin(order, near))
    mne.Label(own, hemi="lh").save(tmp_path / "anat" / "sub-01" / "label" / "a1-lh.label")
    mne.Label(near, hemi="lh", comment="!ascii label, from subject fsaverage").save(tmp_path / "a1-lh.label")
    regions = {
        "suffix": {"label": "Heschl-lh"},
        "side": {"label": "heschl", "hemisphere": "left"},
        "file": {"label": "a1-lh.label"},
        "template": {"label": str(tmp_path / "a1-lh.label")},
        "vertices": {"vertices": near.tolist()},
        "sphere": {"sphere": {"centre": LEFT, "radius": 20}},
    }
    study = write_study(tmp_path, OWN | {"level": 3, "loose": 1}, regions=regions)
    assert not check_study(study)
    job, (opened,), _ = open_first(study)
    assert [each.names for each in opened.stream.mixtures.values()] == [tuple(map(str, near))] * len(regions)
    assert {"anat/sub-01/surf/rh.sphere.reg", "anat/sub-01/label/lh.aparc.annot"} <= set(job.inputs)
    # With free orientations the coarser mesh's normals do not matter, so the template must give the same map.
    template_job, (template,), _ = open_first(write_study(tmp_path, {"level": 3, "loose": 1, "noise": "diagonal"}))
    operators = cortex_operator(job, opened), cortex_operator(template_job, template)
    maps = [each.morph @ np.linalg.norm(each.kernel @ planted_field(), axis=1) for each in operators]
    np.testing.assert_allclose(*maps, rtol=1e-3)
    assert (opened.stream.mixtures["side"].weights @ planted_field()).mean() > 0


@pytest.mark.parametrize("key", ["forward", "inverse"])
def test_ready_files_give_mnes_normal_currents(tmp_path, key):
    order = write_subject(tmp_path / "anat" / "sub-01")
    raw, info = make_raw(), make_info()
    save(raw, tmp_path / "01" / "run1_raw.fif")
    src = mne.setup_source_space("sub-01", "all", subjects_dir=tmp_path / "anat", add_dist=False, verbose="error")
    forward = mne.make_forward_solution(info, TRANS, src, coarse_bem(), mindist=5, verbose="error")
    covariance = mne.make_ad_hoc_cov(info, verbose="error")
    inverse = mne.minimum_norm.make_inverse_operator(info, forward, covariance, 0.2, 0.8, verbose="error")
    mne.write_forward_solution(tmp_path / "01-fwd.fif", forward, verbose="error")
    mne.minimum_norm.write_inverse_operator(tmp_path / "01-inv.fif", inverse, verbose="error")
    settings = {"subjects_dir": "anat", "noise": "diagonal", "level": 3}
    study = write_study(tmp_path, settings | {key: "{participant}-" + ("fwd.fif" if key == "forward" else "inv.fif")})
    job, (opened,), _ = open_first(study)
    operator = cortex_operator(job, opened)
    evoked = mne.EvokedArray(raw.get_data(start=400, stop=420), info, verbose="error")
    theirs = mne.minimum_norm.apply_inverse(evoked, inverse, 1 / 9, "MNE", "normal", verbose="error")
    ours = 1e-9 * operator.kernel[:, -1] @ operator.stream.read(400, 420)
    np.testing.assert_allclose(ours, theirs.data, atol=1e-4 * np.abs(theirs.data).max())
    numbers = np.r_[order[theirs.vertices[0]], 642 + order[theirs.vertices[1]]]
    np.testing.assert_allclose((operator.morph @ np.arange(len(numbers)))[numbers], np.arange(len(numbers)))

    save(make_raw(shift=0.01), tmp_path / "01" / "run2_raw.fif")
    assert any(f"10 mm from where sources.{key}" in each.message for each in check_study(study))
    _, opened, rows = open_first(study)
    assert [each.regions for each in opened] == [("left", "right"), ()]
    assert "{run}" in rows.rows["exclusions"][0]["reason"]
