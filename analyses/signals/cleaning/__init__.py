"""Cleaning whole recordings: bad channels, signal-space separation, and eye and heart artefacts."""
