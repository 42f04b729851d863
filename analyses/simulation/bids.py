"""Writing a BIDS data set directly, since building an MNE object for each of hundreds of files is slow."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from entrainlab.analyses.arrays import FloatArray

#: µV per step of a 16-bit sample. The range is ±3.3 mV; beyond it a signal saturates, as in an amplifier.
RESOLUTION = 0.1


@dataclass(frozen=True)
class EegRecording:
    """``signals`` is (channels, samples) in µV. Each event is a sample, a code and a label."""

    signals: FloatArray
    sfreq: float
    channels: Sequence[str]
    events: Sequence[tuple[int, int, str]]


def write_description(
    root: Path, name: str, participants: Sequence[Mapping[str, object]], columns: dict[str, str]
) -> None:
    """Write the files at the top of the data set. ``columns`` describes those after ``participant``."""
    root.mkdir(parents=True, exist_ok=True)
    write_json(root / "dataset_description.json", {"Name": name, "BIDSVersion": "1.9.0", "DatasetType": "raw"})
    (root / "README").write_text(f"{name}.\nNo value in this data set comes from a person.\n", encoding="utf-8")
    write_json(root / "participants.json", {key: {"Description": text} for key, text in columns.items()})
    write_tsv(
        root / "participants.tsv",
        ["participant_id", *columns],
        ([f"sub-{row['participant']}", *(row[key] for key in columns)] for row in participants),
    )


def write_eeg(root: Path, recording: EegRecording, participant: str, task: str, session: str = "") -> None:
    """Write one recording in the BrainVision format, with its sidecars."""
    entities = [f"sub-{participant}", *([f"ses-{session}"] if session else [])]
    folder, stem = root.joinpath(*entities, "eeg"), "_".join([*entities, f"task-{task}"])
    folder.mkdir(parents=True, exist_ok=True)
    _write_brainvision(folder / f"{stem}_eeg.vhdr", recording)
    sidecar = {
        "TaskName": task,
        "SamplingFrequency": recording.sfreq,
        "EEGChannelCount": len(recording.channels),
        "EEGReference": "none (simulated)",
        "PowerLineFrequency": "n/a",
        "SoftwareFilters": "n/a",
        "RecordingType": "continuous",
    }
    write_json(folder / f"{stem}_eeg.json", sidecar)
    write_tsv(
        folder / f"{stem}_channels.tsv",
        ["name", "type", "units", "status"],
        ([name, "EEG", "µV", "good"] for name in recording.channels),
    )
    write_tsv(
        folder / f"{stem}_events.tsv",
        ["onset", "duration", "trial_type", "value", "sample"],
        ([sample / recording.sfreq, 0, label, code, sample] for sample, code, label in recording.events),
    )


def _write_brainvision(header: Path, recording: EegRecording) -> None:
    data, markers = header.with_suffix(".eeg"), header.with_suffix(".vmrk")
    steps = np.clip(np.rint(recording.signals / RESOLUTION), -32767, 32767)
    data.write_bytes(steps.astype("<i2").tobytes(order="F"))
    common = ["", "[Common Infos]", "Codepage=UTF-8", f"DataFile={data.name}"]
    header_lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        *common,
        f"MarkerFile={markers.name}",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(recording.channels)}",
        f"SamplingInterval={1e6 / recording.sfreq}",
        "\n[Binary Infos]",
        "BinaryFormat=INT_16",
        "\n[Channel Infos]",
        *(f"Ch{i}={name},,{RESOLUTION},µV" for i, name in enumerate(recording.channels, 1)),
    ]
    marker_lines = [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        *common,
        "\n[Marker Infos]",
        # The format counts samples from one.
        *(f"Mk{i}=Stimulus,S{code:3d},{at + 1},1,0" for i, (at, code, _) in enumerate(recording.events, 1)),
    ]
    header.write_text("\n".join(header_lines) + "\n", encoding="utf-8")
    markers.write_text("\n".join(marker_lines) + "\n", encoding="utf-8")


def write_json(path: Path, content: Mapping[str, object]) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def write_tsv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter="\t", lineterminator="\n").writerows([header, *rows])
