"""Read the shapes of fields that have no formula."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from mms._language._matrices import MAX_LENGTH
from mms._language._tables import Unknown
from mms._validation import InputError, integer


def unknown_fields(unknowns: object, dimension: int, coordinates: str) -> dict[str, Any]:
    """A table of fields, in which an `Unknown` stands for each component that symmetry leaves free."""
    if not isinstance(unknowns, Mapping) or not unknowns:
        raise InputError('unknowns needs at least one field by name, as in { T = "scalar" }')
    curved = coordinates != "cartesian"
    named = {"scalar": (), "vector": (dimension,), "tensor": (3, 3) if curved else (dimension, dimension)}
    shapes = {name: _shape(name, given, named) for name, given in unknowns.items()}
    swirl = coordinates == "axisymmetric" and (3,) in shapes.values()
    return with_shapes(shapes, coordinates, swirl)


def with_shapes(shapes: Mapping[str, tuple[int, ...]], coordinates: str, swirl: bool) -> dict[str, Any]:
    fields, curved = {}, coordinates != "cartesian"
    for name, shape in shapes.items():
        if swirl and shape == (2,):
            shape = (3,)
        entries = np.zeros(shape, dtype=object)
        for index in np.ndindex(shape):
            entries[index] = Unknown(name, index)
        if shape == (3, 3) and coordinates == "spherical":
            entries = np.diag(entries[[0, 1, 1], [0, 1, 1]])
        elif shape == (3, 3) and curved and not swirl:
            entries[1, ::2] = entries[::2, 1] = 0
        fields[name] = entries.tolist()
    return fields


def _shape(name: str, given: object, named: Mapping[str, tuple[int, ...]]) -> tuple[int, ...]:
    if isinstance(given, str) and given.strip().lower() in named:
        return named[given.strip().lower()]
    lengths = given if isinstance(given, list | tuple) else [given]
    if isinstance(given, str) or len(lengths) not in (1, 2):
        raise InputError(
            f'unknowns.{name} must be "scalar", "vector", "tensor", a length or a pair of lengths, '
            f"not {reprlib.repr(given)}"
        )
    return tuple(integer(f"unknowns.{name}", length, 1, MAX_LENGTH) for length in lengths)
