"""The files, besides the recordings, that cleaning reads."""

import re
from collections.abc import Iterator
from pathlib import Path

from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.patterns import FIELDS, fill_pattern, match_pattern
from entrainlab.analyses.study.recording import Recording


def is_empty_room(recording: Recording) -> bool:
    """Whether its task or condition names a recording without a head, which is no run of the session."""
    return bool(re.fullmatch(r"noise|empty[ _-]?room|erm", recording.condition, re.IGNORECASE))


def find_positions(study: Study, recording: Recording) -> Path | None:
    """Where a recording's head-position file should be, if the study names such files."""
    pattern = study.cleaning.movement
    if not isinstance(pattern, str) or not pattern:
        return None
    fields = {name: getattr(recording, name) for name in FIELDS}
    for participant in (recording.participant, f"sub-{recording.participant}"):
        found = match_pattern(study.file.parent, pattern, fields | {"participant": participant})
        if len(found) == 1:
            return found[0].path
    return study.path(fill_pattern(pattern, fields))


def list_cleaning_files(study: Study, recording: Recording) -> Iterator[Path]:
    """All files that determine how a recording is cleaned."""
    yield from recording.files
    yield from (study.path(name) for name in (study.cleaning.calibration, study.cleaning.cross_talk) if name)
    if positions := find_positions(study, recording):
        yield positions
