"""Running notebooks and spreading participants over workers."""
