"""Writing simulated MEG as 16-bit FIF files in a BIDS data set. `bids.write_description` adds the top files."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from entrainlab.analyses.simulation.bids import write_json, write_tsv

#: For each type of channel: its name and unit in BIDS, and one step of a 16-bit sample in that unit.
_CHANNELS = {
    "mag": ("MEGMAG", "T", 1e-15),
    "grad": ("MEGGRADPLANAR", "T/m", 4e-14),
    "eog": ("EOG", "V", 1e-7),
    "ecg": ("ECG", "V", 1e-7),
}
_DATE = datetime(2000, 1, 1, tzinfo=UTC)


class Event(NamedTuple):
    """A row of ``events.tsv``. Times are in seconds, and ``stim_file`` is relative to ``stimuli/``."""

    onset: float
    duration: float
    trial_type: str
    value: int
    stim_file: str = "n/a"


def write_meg(
    root: Path,
    raw: mne.io.RawArray,
    participant: str,
    task: str,
    events: Iterable[Event] = (),
    run: str = "",
    empty_room: Path | None = None,
) -> Path:
    """Write one recording with its sidecars, and return the FIF file. ``empty_room`` is from `write_empty_room`."""
    stem = "_".join([f"sub-{participant}", f"task-{task}", *([f"run-{run}"] if run else [])])
    folder = root / f"sub-{participant}" / "meg"
    link = {"AssociatedEmptyRoom": empty_room.relative_to(root).as_posix()} if empty_room else {}
    path = _write_recording(folder / f"{stem}_meg.fif", raw, {"TaskName": task, **link})
    if rows := [(*event, round(event.onset * raw.info["sfreq"])) for event in events]:
        write_tsv(folder / f"{stem}_events.tsv", [*Event._fields, "sample"], rows)
    system = {"MEGCoordinateSystem": "ElektaNeuromag", "MEGCoordinateUnits": "m"}
    write_json(folder / f"sub-{participant}_coordsystem.json", system)
    return path


def write_empty_room(root: Path, raw: mne.io.RawArray) -> Path:
    """Write the data set's one empty-room recording, and return its FIF file."""
    session = f"ses-{_DATE:%Y%m%d}"
    path = root / "sub-emptyroom" / session / "meg" / f"sub-emptyroom_{session}_task-noise_meg.fif"
    return _write_recording(path, raw, {"TaskName": "noise"})


def _write_recording(path: Path, raw: mne.io.RawArray, sidecar: dict[str, str]) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    kinds = [_CHANNELS[kind] for kind in raw.get_channel_types()]
    _round_to_steps(raw, np.array([step for _, _, step in kinds])).save(
        path, fmt="short", buffer_size_sec=10, verbose="error"
    )
    facts = {
        "SamplingFrequency": raw.info["sfreq"],
        "PowerLineFrequency": raw.info["line_freq"],
        "Manufacturer": "Elekta",
        "DewarPosition": "upright",
        "SoftwareFilters": "n/a",
        "DigitizedLandmarks": bool(raw.info["dig"]),
        "DigitizedHeadPoints": bool(raw.info["dig"]),
        "RecordingType": "continuous",
    }
    write_json(path.with_suffix(".json"), sidecar | facts)
    write_tsv(
        path.with_name(path.name.replace("_meg.fif", "_channels.tsv")),
        ["name", "type", "units", "status"],
        (
            [name, kind, unit, "bad" if name in raw.info["bads"] else "good"]
            for name, (kind, unit, _) in zip(raw.ch_names, kinds, strict=True)
        ),
    )
    return path


def _round_to_steps(raw: mne.io.RawArray, steps: np.ndarray) -> mne.io.RawArray:
    """A copy that is calibrated for 16 bits. Beyond their range a signal saturates."""
    info = raw.info.copy()
    for channel, step in zip(info["chs"], steps, strict=True):
        channel.update(cal=step, range=1.0)
    info.set_meas_date(_DATE)
    counts = raw.get_data()
    counts /= steps[:, None]
    np.rint(counts.clip(-32766, 32766, out=counts), out=counts)
    # MNE truncates towards zero, so each sample is put just beyond its whole number.
    counts *= steps[:, None] * (1 + 1e-6)
    return mne.io.RawArray(counts, info, verbose="error")
