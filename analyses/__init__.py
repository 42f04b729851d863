"""The library: from a study file and recordings to tidy tables."""
