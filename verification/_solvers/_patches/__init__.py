"""Fit a solver's fields on patches, and put the fits into its equations. See docs/method/residuals.md."""
