"""Physical cases: read one in SI units, scale it, solve it, check it and draw it."""
