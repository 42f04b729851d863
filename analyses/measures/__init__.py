"""Arrays in, numbers out: one file per method, and no I/O."""
