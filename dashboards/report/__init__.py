"""One offline HTML file with a run's figures, tables, methods and provenance."""

from entrainlab.dashboards.report.document import write_report

__all__ = ["write_report"]
