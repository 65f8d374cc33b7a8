"""Exact fields and sources, of any PDE or of a mixture."""
