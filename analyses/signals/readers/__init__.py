"""Open a recording of any format, to read a few channels at a time."""

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.signals.readers.base import Reader
from entrainlab.analyses.signals.readers.bdf import BdfReader, suits_fast_path
from entrainlab.analyses.signals.readers.delimited import TextReader
from entrainlab.analyses.signals.readers.edf_layout import read_layout
from entrainlab.analyses.signals.readers.mne_formats import MneReader
from entrainlab.analyses.study.layout import TEXT_SUFFIXES
from entrainlab.analyses.study.model import Recordings
from entrainlab.analyses.study.recording import Recording


def open_reader(recording: Recording, settings: Recordings) -> Reader:
    """The reader for a recording's format. Raises ``InputError`` if the file is unreadable or cut short."""
    path = recording.path
    suffix = path.suffix.lower()
    if not path.exists():
        raise InputError(f"{path} does not exist. Restore it, or exclude the participant.")
    try:
        if suffix in TEXT_SUFFIXES:
            return TextReader(recording, settings)
        layout = read_layout(path) if suffix in (".bdf", ".edf") else None
        if layout and not settings.reader and suits_fast_path(layout):
            return BdfReader(recording, settings, layout)
        return MneReader(recording, settings, layout)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}. Check the file.") from error
