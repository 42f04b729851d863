"""Table schemas, the run store and the cache."""
