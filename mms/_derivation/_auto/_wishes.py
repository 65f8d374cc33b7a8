"""What is asked of the fields that we choose."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

from mms._derivation._system import System
from mms._derivation._unknowns import read_shape, unknown_fields
from mms._language._boundaries import Boundary
from mms._language._domain import read_space
from mms._language._tables import Entry, read_entries
from mms._symbolic._space import Space
from mms._validation import Array, InputError, entries, known_keys, number

WAVENUMBER = 2.5
"""In radians across the domain. Four cells to a side resolve it."""
_MAX_GUESSED = 6
"""The most fields among which vectors are looked for."""


@dataclass(frozen=True)
class Wish:
    """What is asked of one field."""

    name: str
    shape: tuple[int, ...] | None = None
    divergence_free: bool = False
    range: tuple[float, float] | None = None


@dataclass(frozen=True)
class OpenPde:
    """The statement of a PDE, in whose tables some fields are still "auto"."""

    space: Space
    tables: Mapping[str, Mapping[str, Any]]
    box: Array
    """The least and the greatest value of each coordinate, and then of the time."""
    boundaries: tuple[Boundary, ...]
    periodic_axes: tuple[int, ...]
    seed: int
    wavenumber: float

    @property
    def reaches_axis(self) -> bool:
        return bool(self.space.curved and self.box[0, 0] == 0)

    def read(
        self, fields: Mapping[str, Any], ahead: Mapping[str, Any] | None = None
    ) -> tuple[Space, tuple[Entry, ...]]:
        """The space and the entries, with these fields for the "auto" ones, and with some more `ahead`."""
        tables = {**self.tables, "fields": {**(ahead or {}), **self.tables["fields"], **fields}}
        space = read_space(len(self.space.coordinates), self.space.system, tables)
        return space, read_entries(space, tables, self.boundaries)


def wishes_of(pde: OpenPde) -> list[Wish]:
    """A wish for each field that is a table or "auto", unless the user has a value named auto."""
    is_a_name = any("auto" in pde.tables[table] for table in ("parameters", "fields", "definitions"))
    wishes = []
    for name, given in pde.tables["fields"].items():
        if isinstance(given, Mapping):
            wishes.append(_wish(name, given, pde.space))
        elif isinstance(given, str) and given.strip().lower() == "auto" and not is_a_name:
            wishes.append(Wish(name))
    return wishes


def with_shapes(pde: OpenPde, wishes: list[Wish]) -> tuple[list[Wish], System, tuple[Entry, ...]]:
    """The wishes with a shape each, and the system and the entries in which their fields are unknowns.

    A field without a shape is a scalar, unless the equations make sense only if it is a vector.
    """
    open_names = [wish.name for wish in wishes if wish.shape is None][:_MAX_GUESSED]
    vector = (len(pde.space.coordinates),)
    errors = []
    for count in range(len(open_names) + 1):
        for vectors in combinations(open_names, count):
            shapes = {wish.name: wish.shape or (vector if wish.name in vectors else ()) for wish in wishes}
            space, read = pde.read(unknown_fields(shapes, pde.space.system, swirl=pde.space.swirl))
            try:
                system = System(space, read, rough=pde.tables["fields"])
            except InputError as error:
                errors.append(error)
                continue
            shaped = [replace(wish, shape=system.shape_of(f"fields.{wish.name}")) for wish in wishes]
            return shaped, system, read
    if open_names and "shape" in str(errors[0]):
        example = f'{open_names[0]} = {{ shape = "tensor" }}'
        raise InputError(f"{errors[0]}. Give a field its shape or its length, as in {example}")
    raise errors[0]


def _wish(name: str, table: Mapping[str, Any], space: Space) -> Wish:
    key = f"fields.{name}"
    keys = known_keys(key, table, ("shape", "divergence_free", "range"))
    dimension = len(space.coordinates)
    divergence_free = keys.get("divergence_free", False)
    if not isinstance(divergence_free, bool):
        raise InputError(f"{key}.divergence_free must be true or false, not {reprlib.repr(divergence_free)}")
    shape: tuple[int, ...] | None = (dimension,) if divergence_free else None
    if "shape" in keys:
        shape = read_shape(f"{key}.shape", keys["shape"], dimension, space.system)
    if divergence_free and (dimension == 1 or shape not in ((dimension,), (len(space.directions),))):
        raise InputError(f"{key}.divergence_free needs a vector in two or three dimensions")
    if space.curved and shape is not None and len(shape) > 1:
        raise InputError(f"{key}.shape: in {space.system} coordinates, write a tensor's formulas yourself")
    if "range" not in keys:
        return Wish(name, shape, divergence_free)
    ends = [number(f"{key}.range", end) for end in entries(f"{key}.range", keys["range"])]
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError(f"{key}.range must be a pair [least, greatest] that rises, not {ends}")
    return Wish(name, shape, divergence_free, (ends[0], ends[1]))
