"""Cohorts with known answers, simulated with the designs of published studies."""

from entrainlab.analyses.simulation.cohort import PAPERS, simulate

__all__ = ["PAPERS", "simulate"]
