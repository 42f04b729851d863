"""A run made from a lab's own table of measures, with no recordings. See docs/import.md."""

from entrainlab.analyses.results.importing.run import import_table

__all__ = ["import_table"]
