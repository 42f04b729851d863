"""``[cleaning]``: the steps that need a whole recording, and whose result is cached."""

from entrainlab.analyses.study.settings import Settings


class Cleaning(Settings):
    """Nothing is cleaned unless it is asked for here."""
