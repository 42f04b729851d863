"""How well does the brain follow a sound? From MEG and EEG recordings to dashboards and reports."""

__version__ = "1.0.0"
