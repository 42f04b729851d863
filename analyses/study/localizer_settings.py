"""``[localizers.NAME]``: finding regions from the cohort's response to a sound."""

from entrainlab.analyses.study.settings import Settings


class Localizer(Settings):
    """A cluster test, across participants, of source power after a sound against before it."""
