"""Scores that are computed from behavioural data."""

from entrainlab.analyses.study.settings import Settings


class Composite(Settings):
    """The mean of several z scores."""


class Staircase(Settings):
    """A threshold from trial logs."""
