"""A 64-channel, 16,384 Hz, nine-minute BDF from file to measures, beside the usual MNE script.

Each side runs in a fresh process, whose peak memory is reported. Times leave out imports.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mne
import numpy as np
from support.biosemi import write_bdf
from support.studies import analyse, values, write_study

SFREQ, SECONDS, RATE, EPOCH, KEEP = 16384, 540, 4.0, 1.0, 448
SIDES = {
    "left": ["TP7", "P1", "P3", "P5", "P7", "P9", "PO3", "PO7", "O1"],
    "right": ["TP8", "P2", "P4", "P6", "P8", "P10", "PO4", "PO8", "O2"],
}


def write(folder):
    rng = np.random.default_rng(0)
    names = [*mne.channels.make_standard_montage("biosemi64").ch_names, "Status"]
    response = 64 * np.cos(2 * np.pi * RATE * np.arange(SFREQ) / SFREQ + 0.5)
    records = []
    for size in rng.uniform(200, 600, 37):
        record = rng.normal(0, size, (65, SFREQ))
        record[[names.index(name) for side in SIDES.values() for name in side]] += response
        record[64] = 2**20
        record[64, 4096:4200] += 1
        records.append(record.round().astype(np.int32))
    write_bdf(folder / "01.bdf", names, [records[index] for index in rng.integers(0, 37, SECONDS)], SFREQ)
    write_study(
        folder,
        recordings={"pattern": "{participant}.bdf"},
        preprocessing={"highpass": 2.0, "reference": "Cz"},
        regions={side: {"channels": each, "hemisphere": side, "combine": "signals"} for side, each in SIDES.items()},
        conditions={"sam": {"event": 1, "duration": 539.0, "rate": RATE}},
        analyses={"assr": {"epoch": EPOCH, "keep_epochs": KEEP}},
    )


def ours(folder):
    return values(analyse(folder / "study.toml"), "amplitude").tolist()


def usual(folder):
    raw = mne.io.read_raw_bdf(folder / "01.bdf", preload=True, verbose="error")
    onsets = mne.find_events(raw, mask=0xFFFF, verbose="error")[:539, 0]
    raw.pick([*SIDES["left"], *SIDES["right"], "Cz"]).filter(2.0, None, verbose="error")
    amplitudes = []
    for channels in SIDES.values():
        side = raw.get_data(channels).mean(axis=0) - raw.get_data("Cz")[0]
        epochs = np.array([side[onset : onset + SFREQ] for onset in onsets])
        kept = epochs[np.argsort(np.ptp(epochs, axis=1))[:KEEP]]
        amplitudes.append(2e6 * abs(np.fft.rfft(kept)[:, round(RATE * EPOCH)].mean()) / SFREQ)
    return amplitudes


def main():
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, __file__, "write", folder], check=True, capture_output=True)
        own, peer = (
            json.loads(subprocess.check_output([sys.executable, __file__, side, folder]).splitlines()[-1])
            for side in ("ours", "usual")
        )
    np.testing.assert_allclose(own["answer"], peer["answer"], rtol=1e-4)
    ratio = peer["seconds"] / own["seconds"]
    print(f"entrainlab: {own['seconds']:.1f} s, {own['megabytes']:.0f} MB (target: under 700)")
    print(f"MNE script: {peer['seconds']:.1f} s, {peer['megabytes']:.0f} MB")
    print(f"{ratio:.1f} times faster (target: 5), with equal amplitudes")
    sys.exit(ratio < 5 or own["megabytes"] >= 700)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    began = time.perf_counter()
    answer = {"write": write, "ours": ours, "usual": usual}[sys.argv[1]](Path(sys.argv[2]))
    seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print("\n" + json.dumps({"answer": answer, "seconds": seconds, "megabytes": peak}))
