"""The findings to replicate."""

from entrainlab.analyses.study.settings import Settings


class Replication(Settings):
    """``[replication]``."""
