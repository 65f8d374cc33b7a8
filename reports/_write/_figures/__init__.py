"""Decide which figures a report has, draw them, and keep their folder up to date."""
