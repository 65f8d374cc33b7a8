"""A long list in a message."""

from collections.abc import Sequence


def first_few(items: Sequence[str], most: int, separator: str = ", ") -> str:
    """The first items, and the number of any others, as in "a, b and 3 more"."""
    listed = separator.join(items[:most])
    if len(items) <= most:
        return listed
    joint = " " if separator == ", " else separator
    return f"{listed}{joint}and {len(items) - most} more"
