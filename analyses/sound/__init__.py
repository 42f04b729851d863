"""Sounds: reading and making them, and their envelopes."""
