"""The analysis notebooks, shipped as package data."""
