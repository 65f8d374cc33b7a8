"""A solution as source text in other languages."""
