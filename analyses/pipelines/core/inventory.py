"""The header and events of every recording, which is all that `check` reads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.cache import Cache, fingerprints, make_key
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.recording import Events, Header, Recording

#: Told a task's name, how many steps are done and how many there are.
Progress = Callable[[str, int, int], None]

#: Standard deviations in volts between which EEG is believable.
_PLAUSIBLE_EEG = (5e-8, 1e-3)


@dataclass(frozen=True)
class Entry:
    """A readable recording."""

    recording: Recording
    header: Header
    events: Events

    @property
    def keys(self) -> dict[str, str]:
        """Its columns in ``exclusions`` and ``notes``."""
        return {"session": self.recording.session, "run": self.recording.run}


def take_inventory(
    study: Study, recordings: Sequence[Recording], cache: Cache, progress: Progress | None = None
) -> tuple[list[Entry], dict[Recording, str]]:
    """The readable recordings, and the others with the reason. Unchanged files are not opened again."""
    entries, unreadable = [], {}
    for done, recording in enumerate(recordings, start=1):
        key = make_key(study.recordings, fingerprints(recording.files, study.file.parent))
        try:
            header, events = cache.get("inventory", key, lambda: _inspect(study, recording))  # noqa: B023
            entries.append(Entry(recording, header, events))
        except InputError as error:
            unreadable[recording] = str(error)
        if progress:
            progress("Checking recordings", done, len(recordings))
    return entries, unreadable


def _inspect(study: Study, recording: Recording) -> tuple[Header, Events]:
    from entrainlab.analyses.signals.events import read_events
    from entrainlab.analyses.signals.readers import open_reader

    reader = open_reader(recording, study.recordings)
    header = reader.header
    eeg = [index for index, kind in enumerate(header.types) if kind == "eeg"]
    if eeg:
        middle = header.n_samples // 2
        sample = reader.read(eeg, middle, min(header.n_samples, middle + round(header.sfreq)))
        header = replace(header, notes=(*header.notes, *_scale_notes(sample)))
    return header, read_events(recording, study.recordings, reader)


def _scale_notes(sample: np.ndarray) -> list[str]:
    spreads = sample[np.isfinite(sample).all(axis=1)].std(axis=1)
    spreads = spreads[spreads > 0]
    if not len(spreads) or _PLAUSIBLE_EEG[0] <= np.median(spreads) <= _PLAUSIBLE_EEG[1]:
        return []
    size = "large" if np.median(spreads) > _PLAUSIBLE_EEG[1] else "small"
    return [
        f"The EEG is far too {size} for scalp potentials, so the file's scale or unit is probably wrong. "
        "Amplitudes are affected; ratios, phases and tests are not."
    ]
