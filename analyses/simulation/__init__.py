"""Cohorts with known answers."""
