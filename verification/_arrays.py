"""The arrays that pass between the solver and the checks, and a few operations that many of those need."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Samples = Mapping[str, Array]
"""Fields by name, with the point axis first."""


def box_around(points: Array) -> Array:
    """The least and the greatest value of each coordinate, with a row for each coordinate."""
    return np.column_stack([points.min(axis=0), points.max(axis=0)])


def in_unit_cube(points: Array, box: Array) -> Array:
    """The points in coordinates that run from −1 to 1 across the box."""
    return (2 * points - box.sum(axis=1)) / np.ptp(box, axis=1)


def nan_as_infinite(values: Array | float) -> Array:
    """Doubts or sizes, with infinity where one is unknown, so that it is never the least."""
    return np.where(np.isnan(values), np.inf, values)


def to_next_or_from_last(changes: Array) -> Array:
    """From the changes between entries along the first axis, one for each entry.

    That is the change to the next entry, or the change from the one before if the next is unknown.
    """
    unknown = np.full_like(changes[:1], np.nan)
    to_next = np.concatenate([changes, unknown])
    from_last = np.concatenate([unknown, changes])
    return np.where(np.isnan(to_next), from_last, to_next)
