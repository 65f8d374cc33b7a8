"""Read error tables, fit rates, judge them, draw and tabulate."""
