"""Mix 19 of 64 channels of a 16,384 Hz BDF into two signals and read its triggers, beside MNE."""

import sys
import tempfile
import time
from pathlib import Path

import mne
import numpy as np
import psutil

from entrainlab.analyses.signals.events import read_events
from entrainlab.analyses.signals.readers import open_reader
from entrainlab.analyses.study.model import Recordings
from entrainlab.analyses.study.recording import Recording

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.biosemi import write_bdf

SFREQ, SECONDS, BLOCK = 16384, 540, 30 * 16384


def main():
    rng = np.random.default_rng(0)
    record = rng.integers(-(2**20), 2**20, (65, SFREQ))
    record[64] = 2**20
    record[64, 100:200] += 1
    picks, weights = list(range(0, 57, 3)), rng.normal(size=(2, 19))
    blocks = [(start, start + BLOCK) for start in range(0, SECONDS * SFREQ, BLOCK)]
    with tempfile.TemporaryDirectory() as folder:
        names = [*(f"A{number}" for number in range(64)), "Status"]
        path = write_bdf(Path(folder, "long.bdf"), names, [record] * SECONDS, SFREQ)
        recording, settings = Recording("1", path), Recordings(pattern="{participant}.bdf")
        memory, began = psutil.Process().memory_info().rss, time.process_time()
        reader = open_reader(recording, settings)
        ours = [reader.read_mixed(picks, weights, *block)[:, ::997].copy() for block in blocks]
        events = read_events(recording, settings, reader)
        own, growth = time.process_time() - began, psutil.Process().memory_info().rss - memory
        raw = mne.io.read_raw_bdf(path, verbose="error")
        began = time.process_time()
        theirs = [(weights @ raw.get_data(picks, *block))[:, ::997].copy() for block in blocks]
        found = mne.find_events(raw, mask=0xFFFF, verbose="error")
        peer = time.process_time() - began
    np.testing.assert_allclose(ours, theirs, atol=1e-12)
    assert [round(event.onset * SFREQ) for event in events.items] == found[:, 0].tolist()
    print(f"BDF, processor time: {own:.2f} s against {peer:.2f} s for MNE in blocks ({peer / own:.1f} times)")
    print(f"Resident memory grew by {growth / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
