"""Figures, a page and a table, from plain results."""
