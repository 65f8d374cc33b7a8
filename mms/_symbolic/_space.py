"""Coordinate systems, and derivatives in them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

Tensor = NDArray[Any]
"""An array of SymPy expressions; a scalar has no axes."""

TIME = sp.Symbol("t")
CYLINDRICAL = sp.symbols("r z")
SPHERICAL = CYLINDRICAL[:1]


def entrywise(function: Callable[..., sp.Expr], *tensors: Any) -> Tensor:
    """Apply a function entry by entry, with NumPy's broadcasting."""
    arrays = np.broadcast_arrays(*(np.asarray(tensor, dtype=object) for tensor in tensors))
    result = np.empty(arrays[0].shape, dtype=object)
    for at in np.ndindex(result.shape):
        result[at] = function(*(array[at] for array in arrays))
    return result


def zeros(*shape: int) -> Tensor:
    return np.full(shape, sp.S.Zero, dtype=object)


@dataclass(frozen=True)
class Space:
    """Curved values are held in the basis (r, θ, z) or (r, θ, φ), even if the user's vectors are shorter."""

    coordinates: tuple[sp.Symbol, ...]
    swirl: bool = False

    @property
    def system(self) -> str:
        return {CYLINDRICAL: "axisymmetric", SPHERICAL: "spherical"}.get(self.coordinates, "cartesian")

    @property
    def curved(self) -> bool:
        return self.system != "cartesian"

    @property
    def directions(self) -> tuple[str, ...]:
        curved = {CYLINDRICAL: ("r", "theta", "z"), SPHERICAL: ("r", "theta", "phi")}
        return curved.get(self.coordinates, tuple(q.name for q in self.coordinates))

    @property
    def axes(self) -> list[int | None]:
        """The coordinate along each direction, or None for an angle."""
        names = [q.name for q in self.coordinates]
        return [names.index(name) if name in names else None for name in self.directions]

    @property
    def components(self) -> slice:
        """The components of a vector that the user sees. The others are zero."""
        if self.system == "spherical":
            return slice(0, 1)
        if self.system == "axisymmetric" and not self.swirl:
            return slice(0, 3, 2)
        return slice(None)

    @property
    def normal(self) -> int | None:
        """The direction out of the plane, if vectors lie in one. A scalar stands for a vector along it."""
        if len(self.coordinates) != 2 or self.swirl:
            return None
        return 1 if self.curved else 2

    def shown(self, value: Tensor, rank: int | None = None) -> Tensor:
        """A view of the entries that the user sees. Axes beyond `rank` are not the tensor's own."""
        rank = value.ndim if rank is None else rank
        is_vector = rank == 1 and len(value) == len(self.directions)
        return value[self.components] if is_vector else value

    def slope(self, derivative: Callable[[sp.Expr, int], sp.Expr], value: Tensor, direction: int) -> Tensor:
        """The derivative per unit length in one direction, given that along each coordinate."""
        along = self.axes[direction]
        if along is not None:
            return entrywise(lambda entry: derivative(entry, along), value)
        # Nothing varies with θ but the basis: ∂e_r/∂θ = e_θ and ∂e_θ/∂θ = −e_r, in each index. The same
        # holds for φ at the equator of a sphere, and every point of a sphere is like those.
        turned = zeros(*value.shape)
        for axis in range(value.ndim):
            into = np.moveaxis(turned, axis, 0)
            out_of = np.moveaxis(value, axis, 0)
            into[0] -= out_of[direction]
            into[direction] += out_of[0]
        return entrywise(lambda entry: entry / self.coordinates[0], turned)
