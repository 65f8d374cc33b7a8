"""Read where a PDE is posed: its coordinates, its box, its boundaries and its periodic sides."""

import copy
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mms._language._algebra import CONSTANTS, FUNCTIONS
from mms._language._boundaries import Boundary, read_boundaries
from mms._language._interpreter import Interpreter
from mms._language._parser import parse
from mms._language._tables import MAX_NAMES, is_list, lists_in, read_entries
from mms._language._tokens import Vocabulary
from mms._symbolic._complex import is_complex
from mms._symbolic._program import COORDINATES, Program
from mms._symbolic._space import CYLINDRICAL, SPHERICAL, TIME, Space
from mms._validation import Array, InputError, entries, integer, number


def read_space(dimension: object, coordinates: object, tables: Mapping[str, Mapping[str, Any]]) -> Space:
    dimension = integer("dimension", dimension, 1, 3)
    if coordinates == "cartesian":
        return Space(COORDINATES[:dimension])
    if coordinates == "spherical":
        if dimension != 1:
            raise InputError("dimension must be 1 with spherical coordinates, of which only r varies")
        return Space(SPHERICAL)
    if coordinates != "axisymmetric":
        raise InputError(
            f"coordinates must be 'cartesian', 'axisymmetric' or 'spherical', not {reprlib.repr(coordinates)}"
        )
    if dimension != 2:
        raise InputError(
            "dimension must be 2 with axisymmetric coordinates, which are r and z, even with swirl"
        )
    has_three_components = any(len(items) == 3 and not is_list(items[0]) for items in lists_in(tables))
    return Space(CYLINDRICAL, swirl=has_three_components)


def read_box(space: Space, domain: object, end: object, parameters: Mapping[str, Any]) -> Array:
    """The least and the greatest value of each coordinate, and then of the time."""
    rows = [[0, 1]] * len(space.coordinates) if domain is None else entries("domain", domain)
    if len(rows) != len(space.coordinates) or not all(is_list(row) and len(row) == 2 for row in rows):
        names = ", ".join(q.name for q in space.coordinates)
        raise InputError(f"domain needs a pair [least, greatest] for each of {names}")
    box = np.empty((len(rows), 2))
    for k, row in enumerate(rows):
        box[k] = [_constant(f"domain[{k}]", value, space, parameters) for value in row]
    if not (box[:, 0] < box[:, 1]).all() or (space.curved and box[0, 0] < 0):
        raise InputError(f"domain: each pair must rise, and r cannot be negative, but it is {box.tolist()}")
    if number("end", end) < 0:
        raise InputError(f"end must be zero or positive, not {end}")
    return np.vstack([box, [0, number("end", end)]])


def read_boundary_table(
    given: object, space: Space, box: Array, tables: Mapping[str, Mapping[str, Any]]
) -> tuple[Boundary, ...]:
    """The boundaries, which share no list with the caller's table."""

    def constant(key: str, text: str) -> float:
        return _constant(key, text, space, tables["parameters"])

    boundaries = read_boundaries(copy.deepcopy(given), space, box, list(tables["equations"]), constant)
    if len(boundaries) > MAX_NAMES:
        raise InputError(f"boundaries: there are {len(boundaries)}, and the maximum is {MAX_NAMES}")
    return boundaries


def read_periodic(given: object, space: Space, boundaries: Sequence[Boundary]) -> tuple[int, ...]:
    """The places of the periodic coordinates."""
    names = [coordinate.name for coordinate in space.coordinates]
    allowed = names[1:] if space.curved else names
    if isinstance(given, str):
        given = [given]
    listed = [] if given is None else entries("periodic", given)
    axes = set()
    for name in listed:
        if str(name).strip().lower() not in allowed:
            known = ", ".join(allowed) or "there are none"
            raise InputError(f"periodic: {reprlib.repr(name)} is no coordinate that can be periodic: {known}")
        axes.add(names.index(name.strip().lower()))
    for boundary in boundaries:
        if boundary.axis in axes:
            raise InputError(
                f"boundaries.{boundary.name}: {boundary.where!r} is a periodic side, and no wall"
            )
    return tuple(sorted(axes))


def _constant(key: str, value: object, space: Space, parameters: Mapping[str, Any]) -> float:
    """A number, or an expression of constants and parameters."""
    if not isinstance(value, str):
        return number(key, value)
    interpreter = Interpreter(Program(variables=(*space.coordinates, TIME)), space)
    for entry in read_entries(space, {"parameters": parameters, "definitions": {}}):
        interpreter.bind(entry.name, entry.root, interpreter.run(entry.nodes))
    vocabulary = Vocabulary(values=(*CONSTANTS, *parameters), functions=FUNCTIONS, any_case=("pi",))
    result = interpreter.run(parse(key, value, vocabulary))
    if result.ndim or not result.item().is_number or is_complex(result):
        raise InputError(f"{key}: {value!r} must be one constant")
    return float(result.item())
