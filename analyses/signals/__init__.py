"""From recording files to the time courses of regions."""
