"""Fit rates to errors, hold them against what is expected, and extrapolate values.

Start at `_series.judge`, which calls the rest. docs/method/verdicts.md gives the rules in words.
"""
