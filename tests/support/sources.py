"""Small MEG and EEG studies with a dipole planted in the template, made with MNE alone."""

import tempfile
from functools import cache
from pathlib import Path

import mne
import nibabel
import numpy as np
import tomlkit

from entrainlab.analyses.cortex import SIDES, VERTICES, load_cortex, read_template
from entrainlab.analyses.pipelines.core.job import make_jobs
from entrainlab.analyses.pipelines.core.plan import load_study, make_plan
from entrainlab.analyses.pipelines.core.session import open_session
from entrainlab.analyses.results.cache import Cache
from entrainlab.analyses.results.rows import Rows

FSAVERAGE = Path(mne.__file__).parent / "data" / "fsaverage"
TRANS = mne.read_trans(FSAVERAGE / "fsaverage-trans.fif", verbose="error")
SFREQ, RATE, PHASE = 100.0, 10.0, 40.0
LEFT, RIGHT = [-48.0, -22.0, 6.0], [48.0, -22.0, 6.0]


def make_info(kind="mag", shift=0.0):
    """102 magnetometers, with the head moved ``shift`` metres to the side, or a cap of 64 electrodes."""
    if kind == "eeg":
        montage = mne.channels.make_standard_montage("biosemi64")
        return mne.create_info(montage.ch_names, SFREQ, "eeg").set_montage(montage)
    whole = mne.channels.read_meg_canonical_info("neuromag", verbose="error")
    chosen = [whole["chs"][index] for index in mne.pick_types(whole, meg="mag")]
    info = mne.create_info([each["ch_name"] for each in chosen], SFREQ, "mag")
    for channel, real in zip(info["chs"], chosen, strict=True):
        channel.update(loc=real["loc"].copy(), coil_type=real["coil_type"])
    info["dev_head_t"] = mne.transforms.Transform("meg", "head", mne.transforms.translation(shift, 0.005, 0.05))
    return info


@cache
def planted_vertex():
    """The level-3 vertex near the left auditory cortex whose normal points most nearly up."""
    cortex = load_cortex(3)
    near = np.flatnonzero(np.linalg.norm(cortex.positions - LEFT, axis=1) < 12)
    return int(near[cortex.normals[near, 2].argmax()])


@cache
def planted_field(kind="mag", shift=0.0):
    """The sensors' response to 20 nAm at `planted_vertex`, in a sphere that is not the product's."""
    cortex, index = load_cortex(3), [planted_vertex()]
    src = mne.setup_volume_source_space(
        pos={"rr": cortex.positions[index] / 1000, "nn": cortex.normals[index]}, verbose="error"
    )
    sphere = mne.make_sphere_model((0, 0.005, 0.042), 0.095 if kind == "eeg" else None, verbose="error")
    forward = mne.make_forward_solution(make_info(kind, shift), TRANS, src, sphere, verbose="error")
    return 20e-9 * mne.convert_forward_solution(forward, force_fixed=True, verbose="error")["sol"]["data"][:, 0]


def make_raw(kind="mag", shift=0.0, seed=0, active=True, seconds=20):
    """Sensor noise, and from 4 s on a cosine at the planted dipole."""
    info, time = make_info(kind, shift), np.arange(round(seconds * SFREQ)) / SFREQ - 4
    data = np.random.default_rng(seed).normal(0, 2e-7 if kind == "eeg" else 2e-14, (info["nchan"], len(time)))
    if active:
        data += np.outer(planted_field(kind, shift), np.cos(2 * np.pi * RATE * time + np.radians(PHASE)) * (time >= 0))
    raw = mne.io.RawArray(data, info, verbose="error")
    return raw.set_annotations(mne.Annotations([4.0], 0.0, "1"))


def save(raw, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    raw.save(path, overwrite=True, verbose="error")


def write_study(folder, sources=None, **tables):
    regions = {
        side: {"sphere": {"centre": centre, "radius": 20}, "hemisphere": side, "combine": "signals"}
        for side, centre in zip(SIDES, (LEFT, RIGHT), strict=True)
    }
    study = {
        "recordings": {"pattern": "{participant}/run{run}_raw.fif"},
        "sources": {"level": 2} | ({"noise": "diagonal"} if sources is None else sources),
        "regions": regions,
        "conditions": {"tone": {"event": 1, "duration": 16.0, "rate": RATE}},
        "analyses": {"assr": {"epoch": 1.0, "permutations": 99}},
    } | tables
    (folder / "study.toml").write_text(tomlkit.dumps(study), encoding="utf-8")
    return folder / "study.toml"


def open_first(study, cache=None):
    """The first participant's job, opened recordings and rows."""
    cache, rows = Cache(cache), Rows()
    job = make_jobs(make_plan(load_study(study), cache)[0], cache)[0]
    return job, open_session(job, job.entries, rows, keep_empty=True), rows


def write_subject(folder, scale=0.95):
    """A FreeSurfer folder: the template at level 3, shrunk, with its vertices shuffled, and a coregistration.

    Returns each own vertex's template number, which is the same in both hemispheres.
    """
    from scipy.spatial import ConvexHull

    order = np.random.default_rng(0).permutation(VERTICES[3])
    (folder / "surf").mkdir(parents=True)
    (folder / "label").mkdir()
    for side, prefix, centre in zip(SIDES, ("lh", "rh"), (LEFT, RIGHT), strict=True):
        white, sphere = (read_template(name, side)[0][order].astype(float) for name in ("white", "sphere"))
        faces = ConvexHull(sphere).simplices
        inward = np.linalg.det(sphere[faces]) < 0
        faces[inward] = faces[inward, ::-1]
        mne.write_surface(folder / "surf" / f"{prefix}.white", scale * white, faces)
        mne.write_surface(folder / "surf" / f"{prefix}.sphere.reg", sphere, faces)
        parcels = (np.linalg.norm(white - centre, axis=1) < 20).astype(int)
        colours = np.array([[9, 9, 9, 0], [200, 0, 0, 0]])
        nibabel.freesurfer.write_annot(folder / "label" / f"{prefix}.aparc.annot", parcels, colours, ["rest", "heschl"])
    mne.write_trans(folder / "head-trans.fif", TRANS)
    return order


@cache
def coarse_bem():
    """The template's inner skull with 320 triangles, solved."""
    skull = mne.read_bem_surfaces(FSAVERAGE / "fsaverage-inner_skull-bem.fif", verbose="error")[0]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "s", "bem").mkdir(parents=True)
        mne.write_surface(Path(folder, "s", "bem", "inner_skull.surf"), 1000 * skull["rr"], skull["tris"])
        return mne.make_bem_solution(mne.make_bem_model("s", 2, (0.3,), folder, verbose="error"), verbose="error")
