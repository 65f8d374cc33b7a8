"""What the exact solution of a PDE and its equations in unknowns have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from mms._derivation._system import System
from mms._derivation._terms import unused_parameters
from mms._language._boundaries import Boundary
from mms._language._tables import Entry, read_entries
from mms._symbolic._space import Space
from mms._validation import Array


@dataclass(frozen=True, eq=False, repr=False)
class StatedPde(ABC):
    """The tables of a PDE, with its domain and its boundaries."""

    _space: Space
    _tables: Mapping[str, Mapping[str, Any]]
    _box: Array
    """The least and the greatest value of each coordinate, and then of the time."""
    boundaries: tuple[Boundary, ...] = ()
    periodic_axes: tuple[int, ...] = ()
    """The places of the periodic coordinates."""

    @property
    def domain(self) -> Array:
        """The least and the greatest value of each coordinate, of shape (d, 2). The default is 0 and 1."""
        return self._box[:-1].copy()

    @property
    def dimension(self) -> int:
        """The number d of coordinates."""
        return len(self._space.coordinates)

    @property
    def coordinates(self) -> str:
        """The coordinate system: "cartesian", "axisymmetric" or "spherical"."""
        return self._space.system

    @cached_property
    def parameters(self) -> Mapping[str, Any]:
        """A number for each name, or a read-only array for a vector or a matrix."""
        return self._system.parameters

    @property
    def unused_parameters(self) -> tuple[str, ...]:
        """The parameters on which no field, no equation and no stated boundary depends."""
        return unused_parameters(self._entries)

    def __getstate__(self) -> dict[str, Any]:
        # Compiled functions cannot be pickled; the copy makes its own.
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @cached_property
    def _entries(self) -> tuple[Entry, ...]:
        return read_entries(self._space, self._tables, self.boundaries)

    @property
    @abstractmethod
    def _system(self) -> System:
        """The symbolic value of each entry."""
