"""Read the shapes of fields that have no formula."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from mms._language._interpreter import Unknown
from mms._language._matrices import MAX_LENGTH
from mms._validation import InputError, integer


def read_shapes(unknowns: object, dimension: int, coordinates: str) -> dict[str, tuple[int, ...]]:
    if not isinstance(unknowns, Mapping) or not unknowns:
        raise InputError('unknowns needs at least one field by name, as in { T = "scalar" }')
    return {
        name: read_shape(f"unknowns.{name}", given, dimension, coordinates)
        for name, given in unknowns.items()
    }


def unknown_fields(
    shapes: Mapping[str, tuple[int, ...]], coordinates: str, is_complex: bool = False, swirl: bool = False
) -> dict[str, Any]:
    """A table of fields, in which an `Unknown` stands for each component that symmetry leaves free."""
    swirl = swirl or (coordinates == "axisymmetric" and (3,) in shapes.values())
    fields = {}
    for name, shape in shapes.items():
        if swirl and shape == (2,):
            shape = (3,)
        entries = np.zeros(shape, dtype=object)
        for index in np.ndindex(shape):
            entries[index] = Unknown(name, index, is_complex)
        if shape == (3, 3) and coordinates == "spherical":
            # Only the diagonal is left, and its two angular entries are one unknown.
            entries = np.diag(entries[[0, 1, 1], [0, 1, 1]])
        elif shape == (3, 3) and coordinates != "cartesian" and not swirl:
            # Without swirl, an entry with one index along θ is zero.
            entries[1, ::2] = entries[::2, 1] = 0
        fields[name] = entries.tolist()
    return fields


def read_shape(key: str, given: object, dimension: int, coordinates: str) -> tuple[int, ...]:
    size = dimension if coordinates == "cartesian" else 3
    named = {"scalar": (), "vector": (dimension,), "tensor": (size, size)}
    if isinstance(given, str) and given.strip().lower() in named:
        return named[given.strip().lower()]
    lengths = given if isinstance(given, list | tuple) else [given]
    if isinstance(given, str) or len(lengths) not in (1, 2):
        raise InputError(
            f'{key} must be "scalar", "vector", "tensor", a length or a pair of lengths, '
            f"not {reprlib.repr(given)}"
        )
    return tuple(integer(key, length, 1, MAX_LENGTH) for length in lengths)
