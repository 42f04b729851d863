"""Cleaning the runs of a session alike, with one run in memory at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import mne
import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.signals.channels import select_channels
from entrainlab.analyses.signals.cleaning import maxwell
from entrainlab.analyses.signals.cleaning.artefacts import FEWEST_CHANNELS, Removal, fit_removals
from entrainlab.analyses.signals.cleaning.bad_channels import FEWEST_TO_COMPARE, MEG, find_broken, list_good
from entrainlab.analyses.signals.cleaning.files import find_positions
from entrainlab.analyses.signals.cleaning.runs import Recipe, detect_bad, mark_bad, quietly, rebuild, uses_maxwell
from entrainlab.analyses.signals.cleaning.sampling import take_sample
from entrainlab.analyses.signals.cleaning.stored import Stored, StoredReader, sum_file, write_samples
from entrainlab.analyses.signals.readers import open_reader
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.recording import Event, Events, Recording

_BLOCK = 8192
#: Runs whose head positions differ by more than this, in mm, are worth aligning.
_FAR = 5.0


@dataclass
class Run:
    """What became of one recording: ``stored``, or else the ``failure``."""

    stored: Stored | None = None
    failure: str = ""
    #: Channels found bad in this run, with the cause.
    found: dict[str, str] = field(default_factory=dict)
    #: Step, what was removed, and detail.
    steps: list[tuple[str, str, str]] = field(default_factory=list)
    #: The device-to-head transform as recorded, and the head positions (times, 10) that followed.
    pose: FloatArray | None = None
    positions: FloatArray | None = None


@dataclass
class Cleaned:
    """A cleaned session, but for its samples."""

    runs: list[Run]
    recipe: Recipe = field(default_factory=Recipe)
    steps: list[tuple[str, str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: False once a file could not be read, which may pass.
    cacheable: bool = True


def clean_session(study: Study, recordings: Mapping[Recording, Events], targets: Sequence[Path]) -> Cleaned:
    """Clean recordings into the ``.npy`` files ``targets``. ``study`` lists this participant's bad channels."""
    work = _Work(study, recordings, targets)
    work.take_each(work.inspect)
    work.align()
    work.take_each(work.rebuild)
    if study.cleaning.artefacts and work.kept():
        with _failing(work.cleaned.runs):
            work.remove_artefacts()
    for index, stored in work.kept().items():
        stored.checksum = sum_file(targets[index])
    return work.cleaned


@contextmanager
def _failing(runs: Sequence[Run]) -> Iterator[None]:
    try:
        with quietly():
            yield
    except InputError as error:
        for run in runs:
            run.stored, run.failure = None, run.failure or str(error)


class _Work:
    def __init__(self, study: Study, recordings: Mapping[Recording, Events], targets: Sequence[Path]) -> None:
        self.study, self.settings, self.targets = study, study.cleaning, targets
        self.recordings, self.events = list(recordings), list(recordings.values())
        self.cleaned = Cleaned([Run() for _ in recordings])
        self.recipe = self.cleaned.recipe
        self.poses: dict[int, tuple[FloatArray, FloatArray]] = {}
        self.constant: set[str] = set()

    def kept(self) -> dict[int, Stored]:
        return {index: run.stored for index, run in enumerate(self.cleaned.runs) if run.stored}

    def take_each(self, step: Callable[[int], None]) -> None:
        for index, run in enumerate(self.cleaned.runs):
            if not run.failure:
                with _failing([run]):
                    step(index)

    def load(self, index: int) -> tuple[mne.io.BaseRaw, list[Event]]:
        try:
            reader = open_reader(self.recordings[index], self.study.recordings)
            raw = reader.raw().load_data()
        except (InputError, OSError) as error:
            self.cleaned.cacheable = False
            raise InputError(str(error)) from error
        mark_bad(raw, select_channels(reader.header, list(self.study.preprocessing.bad_channels))[0])
        if uses_maxwell(self.study, raw.info) and raw.compensation_grade:
            raw.apply_gradient_compensation(0)
        return raw, reader.read_annotations()

    def inspect(self, index: int) -> None:
        """Find a run's bad channels and head positions."""
        run, (raw, _) = self.cleaned.runs[index], self.load(index)
        broken, constant = find_broken(raw)
        run.found = {name: cause for name, cause in broken.items() if name not in raw.info["bads"]}
        mark_bad(raw, list(broken))
        origin = self.recipe.origin or maxwell.choose_origin(self.study, raw.info)
        if raw.info["dev_head_t"] is not None and set(MEG) & set(raw.get_channel_types()):
            run.pose = raw.info["dev_head_t"]["trans"]
        if uses_maxwell(self.study, raw.info):
            maxwell.require_unfiltered(raw.info)
            maxwell.require_head(raw.info)
            if path := find_positions(self.study, self.recordings[index]):
                run.positions = maxwell.read_positions(path, raw)
            elif self.settings.movement:
                run.positions = maxwell.follow_coils(raw)
        if self.settings.detect_bad:
            run.found |= detect_bad(raw, self.study, origin, run.positions, constant)
        if self.settings.detect_bad or run.found:
            causes = "; ".join(f"{name} {cause}" for name, cause in run.found.items())
            few = max(len(list_good(raw.info, (kind,))) for kind in (*MEG, "eeg")) < FEWEST_TO_COMPARE
            otherwise = "There are too few channels to compare." if few else "None was found."
            run.steps.append(("bad channels", _count(len(run.found), "channel"), causes or otherwise))
        if run.pose is not None:
            self.poses[index] = maxwell.list_poses(raw, run.positions)
        self.constant.update(constant)
        self.recipe.origin = origin
        self.recipe.bads = list(dict.fromkeys([*self.recipe.bads, *raw.info["bads"], *run.found]))

    def align(self) -> None:
        if not self.poses:
            return
        mean = maxwell.average_poses(*map(np.concatenate, zip(*self.poses.values(), strict=True)))
        starts = np.array([poses[0] for poses, _ in self.poses.values()])
        apart = max(maxwell.measure_shifts(starts, each, self.recipe.origin).max() for each in starts)
        if self.settings.align_runs:
            self.recipe.destination = mean
        elif apart > _FAR:
            message = f"The head's position differs by up to {apart:.0f} mm between runs. Consider cleaning.align_runs."
            self.cleaned.warnings.append(message)

    def rebuild(self, index: int) -> None:
        """Take a run through SSS, interpolation and resampling, and store it."""
        run, (raw, annotations) = self.cleaned.runs[index], self.load(index)
        sfreq, bads = raw.info["sfreq"], [name for name in raw.ch_names if name in self.recipe.bads]
        raw = rebuild(raw, self.study, self.recipe, run.positions)
        if uses_maxwell(self.study, raw.info):
            self._report_maxwell(index, raw.info)
        if rebuilt := [name for name in bads if name not in raw.info["bads"]]:
            run.steps.append(("rebuilt channels", _count(len(rebuilt), "channel"), listed(rebuilt, most=400)))
        if raw.info["sfreq"] != sfreq:
            rate = raw.info["sfreq"]
            run.steps.append(("resampling", f"all above {rate / 2:g} Hz", f"From {sfreq:g} to {rate:g} Hz."))
        run.stored = write_samples(self.targets[index], raw, annotations)

    def _report_maxwell(self, index: int, info: mne.Info) -> None:
        run, (poses, seconds), origin = self.cleaned.runs[index], self.poses[index], self.recipe.origin
        rank = info["proc_history"][0]["max_info"]["sss_info"]["nfree"]
        detail = f"{rank} inner components kept, about ({', '.join(f'{1000 * each:.0f}' for each in origin)}) mm."
        run.steps.append(("tSSS" if self.settings.maxwell == "tsss" else "SSS", "external fields", detail))
        if run.positions is not None:
            shifts = maxwell.measure_shifts(poses, poses[0], origin)
            detail = f"{np.average(shifts, weights=seconds):.1f} mm from the starting position on average."
            run.steps.append(("head movement", f"up to {shifts.max():.1f} mm", detail))
        if self.recipe.destination is not None:
            shift = maxwell.measure_shifts(maxwell.average_poses(poses, seconds), self.recipe.destination, origin)
            run.steps.append(("alignment", f"{shift:.1f} mm", "Distance to the session's mean head position."))

    def remove_artefacts(self) -> None:
        """Learn the artefacts from all stored runs, and take them out of each."""
        kept, method = self.kept(), str(self.settings.artefacts).upper()
        good = [
            [each for each in list_good(run.info, (*MEG, "eeg")) if each not in self.constant] for run in kept.values()
        ]
        shared = [name for name in good[0] if all(name in each for each in good)]
        if len(shared) < FEWEST_CHANNELS:
            raise InputError(f"its session's runs share under {FEWEST_CHANNELS} good channels, too few for {method}")
        runs = [
            (StoredReader(self.targets[index], stored, self.recordings[index].path), self.events[index])
            for index, stored in kept.items()
        ]
        unusable = [name for stored in kept.values() for name in stored.info["bads"]]
        sample = take_sample(runs, shared, self.settings, unusable)
        if "eye" in self.settings.remove and not sample.eog:
            self.cleaned.warnings.append("There is no good EOG channel, so eye artefacts were not removed.")
        separated = any(each.get("max_info", {}).get("sss_info") for each in kept[min(kept)].info["proc_history"])
        self.recipe.removals, findings = fit_removals(sample, self.settings, separated)
        unit = "component" if method == "ICA" else "vector"
        for each in findings:
            step = f"{method}, {each.artefact} ({each.sensors})"
            self.cleaned.steps.append((step, _count(each.removed, unit), each.detail))
        for (index, stored), own in zip(kept.items(), good, strict=True):
            # A channel that another run lacks has kept its artefacts.
            stored.info["bads"] = [*stored.info["bads"], *(name for name in own if name not in shared)]
            for removal in self.recipe.removals:
                _subtract(self.targets[index], stored, removal)


def _subtract(path: Path, stored: Stored, removal: Removal) -> None:
    samples, picks = np.load(path, mmap_mode="r+"), [stored.info.ch_names.index(name) for name in removal.channels]
    for start in range(0, stored.n_samples, _BLOCK):
        samples[picks, start : start + _BLOCK] = removal.apply(samples[picks, start : start + _BLOCK].astype(float))
    samples.flush()
    stored.info["projs"].extend(removal.projectors)


def _count(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}" if number else "nothing"
