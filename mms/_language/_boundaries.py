"""Read the boundaries of a PDE: where each lies, and its condition."""

import re
import reprlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mms._symbolic._space import Space
from mms._validation import Array, InputError, known_keys

_RELATION = re.compile(r"([^<>=≤≥]+)(<=?|>=?|==?|≤|≥)([^<>=≤≥]+)")


@dataclass(frozen=True)
class Boundary:
    """A surface, and a condition that holds on it."""

    name: str
    where: str
    """The side or the inequality, as it was typed."""
    condition: Any
    """A formula, or a list of them."""
    level: str
    """A formula that is 0 on the surface, and rises along its normal."""
    zero: bool = False
    """Whether the solver takes no datum, so that the condition must be 0 at the exact fields."""
    axis: int | None = None
    """For a side of the box, the place of the coordinate that is constant on it."""
    position: float = 0.0
    """The value of that coordinate."""
    outward: int = 0
    """For a side, 1 if its normal points along the coordinate, and −1 if against it."""
    _box: Any = field(default=None, repr=False, compare=False)
    """The domain's box, in which points are sought that tell the two sides of an interface apart."""

    @property
    def is_interface(self) -> bool:
        """Whether its condition has a jump, so that it lies between two parts of the domain."""
        return bool(re.search(r"\bjump\s*\(", str(self.condition), re.IGNORECASE))


def read_boundaries(
    given: object, space: Space, box: Array, equations: Sequence[str], constant: Callable[[str, str], float]
) -> tuple[Boundary, ...]:
    """The boundaries of a user's table. `constant(key, formula)` evaluates the position of a side."""
    named = {} if given is None else given
    if not isinstance(named, Mapping):
        raise InputError(f"boundaries must be a table of names, not {reprlib.repr(given)}")
    boundaries = []
    for name, table in named.items():
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w -]{0,39}", name):
            raise InputError(
                f"boundaries: name {reprlib.repr(name)} with up to 40 letters, digits, _, - and spaces"
            )
        if name in (*equations, "initial"):
            raise InputError(
                f"boundaries.{name}: a report could not tell it from the {name} equation or values"
            )
        keys = _keys(f"boundaries.{name}", table)
        place = _place(f"boundaries.{name}.where", keys["where"], space, box, constant)
        boundary = Boundary(name, **keys, **place, _box=box[:-1])
        if boundary.is_interface and boundary.axis is not None:
            raise InputError(
                f"boundaries.{name}: jump needs a surface inside the domain, and {boundary.where!r} is a side"
            )
        boundaries.append(boundary)
    return tuple(boundaries)


def boundary_tables(boundaries: Sequence[Boundary]) -> dict[str, dict[str, Any]]:
    """The formulas of the boundaries, to be read after those of the PDE."""
    normals = {}
    for boundary in boundaries:
        slope = f"grad({boundary.level})"
        # The tiny number keeps the normal finite where the level has no slope, far from its surface.
        length = "" if boundary.axis is not None else f"/sqrt(dot({slope}, {slope}) + 1e-90)"
        normals[normal_of(boundary.name)] = slope + length
    return {
        "levels": {level_of(boundary.name): boundary.level for boundary in boundaries},
        "normals": normals,
        "boundaries": {boundary.name: boundary.condition for boundary in boundaries},
    }


def normal_of(boundary: str) -> str:
    """The name of a boundary's normal, which no formula can spell."""
    return f"n of {boundary}"


def level_of(boundary: str) -> str:
    """The name of the function that is 0 on a boundary, which no formula can spell."""
    return f"level of {boundary}"


def _keys(key: str, table: object) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f'{key} must be a table, as in {{ where = "x = 0", condition = "T" }}')
    keys = known_keys(key, table, ("where", "condition", "zero"))
    for name in ("where", "condition"):
        if name not in keys:
            raise InputError(f"{key}.{name} is missing")
    if not isinstance(keys.get("zero", False), bool):
        raise InputError(f"{key}.zero must be true or false, not {reprlib.repr(keys['zero'])}")
    return keys


def _place(
    key: str, where: object, space: Space, box: Array, constant: Callable[[str, str], float]
) -> dict[str, Any]:
    """The attributes of a `Boundary` that say where it lies."""
    names = [coordinate.name for coordinate in space.coordinates]
    match = _RELATION.fullmatch(where) if isinstance(where, str) else None
    if match is None or (match[2].startswith("=") and match[1].strip() not in names):
        raise InputError(
            f'{key} must be a side, as in "{names[0]} = 0", or one inequality, as in "{names[0]}^2 < 1", '
            f"for the surface of the region where that holds; it is {reprlib.repr(where)}"
        )
    left, relation, right = (part.strip() for part in match.groups())
    if not relation.startswith("="):
        smaller, larger = (left, right) if relation[0] in "<≤" else (right, left)
        return {"level": f"({smaller}) - ({larger})"}
    axis = names.index(left)
    position = constant(key, right)
    low, high = box[axis]
    round_off = 1e-9 * (high - low)
    if low + round_off < position < high - round_off:
        raise InputError(
            f"{key}: {where!r} is no side of the domain, in which {left} goes from {low:g} to {high:g}. "
            "Give domain, or write an inequality"
        )
    outward = 1 if position > (low + high) / 2 else -1
    level = f"{outward}*({left} - ({position!r}))"
    return {"level": level, "axis": axis, "position": position, "outward": outward}
