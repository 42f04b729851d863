"""What is known of one recording without its samples."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Recording:
    """One file of one participant. Parts of the name that the study does not use are empty."""

    participant: str
    path: Path
    session: str = ""
    run: str = ""
    #: The pattern's ``{condition}``, or the BIDS task.
    condition: str = ""
    events_path: Path | None = None
    #: BIDS' table of channel types and bad channels.
    channels_path: Path | None = None
    #: Every other file that determines what is read: sample files, markers, split parts, sidecars.
    companions: tuple[Path, ...] = ()

    @property
    def key(self) -> tuple[str, str, str, str]:
        """Participant, session, run and condition: no two recordings of a study share them."""
        return self.participant, self.session, self.run, self.condition

    @property
    def files(self) -> tuple[Path, ...]:
        """All files whose change must invalidate cached work."""
        optional = (self.events_path, self.channels_path)
        return (self.path, *(path for path in optional if path), *self.companions)

    @property
    def label(self) -> str:
        """``sub-07, session 1, run 2``, for messages."""
        parts = {"sub-": self.participant, "session ": self.session, "run ": self.run}
        return ", ".join(prefix + value for prefix, value in parts.items() if value)


@dataclass(frozen=True)
class Header:
    """The layout of a recording's samples."""

    sfreq: float
    n_samples: int
    channels: tuple[str, ...]
    #: MNE's type of each channel: ``eeg``, ``mag``, ``grad``, ``stim``, ``misc`` …
    types: tuple[str, ...]
    #: Channels marked bad in the file or its sidecar.
    bads: tuple[str, ...] = ()
    #: Sentences about oddities that did not stop the reading.
    notes: tuple[str, ...] = ()

    @property
    def duration(self) -> float:
        return self.n_samples / self.sfreq


@dataclass(frozen=True)
class Event:
    """A marker. ``onset`` is in seconds from the first stored sample, before ``recordings.delay``."""

    onset: float
    code: int | None = None
    label: str = ""
    #: Zero where the file gives none.
    duration: float = 0.0
    #: BIDS' ``stim_file``, as written.
    stimulus: str = ""


@dataclass(frozen=True)
class Events:
    """A recording's markers in time order, without doubled triggers."""

    items: tuple[Event, ...]
    #: Name of the file that they came from.
    source: str
    #: (onset, duration) of the stretches annotated as bad.
    bad_spans: tuple[tuple[float, float], ...] = ()
    notes: tuple[str, ...] = ()
