"""Named SymPy values: their derivatives, their bounds on a domain, and their evaluation with NumPy."""
