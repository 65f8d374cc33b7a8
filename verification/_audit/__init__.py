"""Seed mistakes into the real solver, and see whether the real gate catches them."""
