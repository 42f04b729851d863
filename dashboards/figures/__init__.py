"""Figures as plain geometry, and the backends that draw them."""
