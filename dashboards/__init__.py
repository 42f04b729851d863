"""Figures, pages and reports, drawn from result tables alone."""
