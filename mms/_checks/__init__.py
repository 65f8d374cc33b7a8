"""Checks that a solution is exact, and that it exercises every term."""
