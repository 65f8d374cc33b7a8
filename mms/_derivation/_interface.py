"""What every manufactured solution offers, whatever its equations."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from mms._symbolic._document import Document
from mms._symbolic._program import COORDINATES
from mms._symbolic._space import TIME, Tensor, entrywise
from mms._validation import Array, InputError, integer, number, point_array

Shapes = dict[str, tuple[int, ...]]


@dataclass(frozen=True)
class Term:
    """A part of the equations that a solver can have wrong by a factor."""

    name: str
    """The summand as it was typed, the parameter's name, "source", or for a boundary "datum"."""
    equation: str
    """The name of the equation or boundary that has it. Several are joined by commas."""
    kind: Literal["summand", "parameter", "source"] = "summand"
    within: str = ""
    """The definition or the bracket in which a summand stands, unless it stands in the equation itself."""
    index: tuple[int, ...] = ()
    """The place of an entry, if the term is one entry of a list of constants, or a symmetric pair of them."""
    directions: tuple[str, ...] = ()
    """The coordinates along each of which a summand with grad, div, curl or laplacian has a part."""
    fluxes: tuple[str, ...] = ()
    """The fields that the term's summand differentiates twice, so that a wall's flux may hold the term."""


def indexed_name(name: str, index: tuple[int, ...]) -> str:
    """The name of one entry of a list of constants, as in D[0][1]."""
    return name + "".join(f"[{k}]" for k in index)


@dataclass(frozen=True, eq=False, repr=False)
class ExactSolution(ABC):
    """Named fields, and the sources that make them solve some equations.

    Points have the shape (..., d), or (m,) in 1D. A result has their axes first, and then its own.
    `time` is one number, or one for each point, or an array for a single point. A steady solution ignores it.
    The solution of an ODE, in which nothing varies in space, needs no points. Nothing is converted between
    units: every value is in those of the formulas and properties that were given.
    """

    _factors: tuple[tuple[int, float, str], ...] = field(default=(), kw_only=True, repr=False)
    """The place in `terms`, the factor and the direction of each term that `with_factor` has changed."""
    _multipliers: tuple[tuple[str, sp.Expr], ...] = field(default=(), kw_only=True, repr=False)
    """The key of an output, and what multiplies that output alone."""

    @property
    @abstractmethod
    def terms(self) -> tuple[Term, ...]:
        """The summands, sources and parameters of the equations."""

    def with_factor(self, index: int, factor: float, direction: str = "") -> Self:
        """Return the solution of equations in which one term has a factor in front.

        - `index`: the term's place in `terms`.
        - `factor`: a pure number.
        - `direction`: one of the term's `directions`, if only its part along that coordinate has the factor.

        The sources and all that is derived change. The fields and the stated parameters stay.
        """
        index = integer("index", index, 0, len(self.terms) - 1)
        known = self.terms[index].directions
        if direction and direction not in known:
            raise InputError(f"direction must be one of the term's, {list(known)}, not {direction!r}")
        return self._changed(_factors=(*self._factors, (index, number("factor", factor), direction)))

    def with_gradient_factor(self, name: str, factor: float) -> Self:
        """Return the solution in which one gradient has a factor, and nothing else changes.

        - `name`: a key of `gradient_shapes`.
        - `factor`: a pure number.
        """
        multiplier = self._key("gradients", name), sp.Float(number("factor", factor))
        return self._changed(_multipliers=(*self._multipliers, multiplier))

    def with_bump(self, names: Iterable[str], end: float = 0.0) -> Self:
        """Return the solution in which some values, and their gradients, are up to 10% off inside the domain.

        - `names`: keys of `shapes`.
        - `end`: a time. Unless it is 0, the change grows from nothing at time 0 to its full size then.

        The values stay as they are on the sides of the domain's box. The sources stay too, so a solver that
        solves its equations gives the same answer as before.
        """
        bump = sp.Float(0.1)
        if number("end", end):
            bump *= (TIME / end) ** 2
        for coordinate, (low, high) in zip(self._coordinates, self.domain.tolist(), strict=True):
            angle = np.pi * (coordinate - low) / (high - low)
            bump *= sp.sin(angle) * sp.sin(3 * angle)
        keys = []
        for name in names:
            keys.append(self._key("values", name))
            if name in self.gradient_shapes:
                keys.append(self._key("gradients", name))
        multipliers = [(key, 1 + bump) for key in keys]
        return self._changed(_multipliers=(*self._multipliers, *multipliers))

    def _changed(self, **changes: Any) -> Self:
        return replace(self, **changes)

    def _multiplied(self, key: str, output: Tensor) -> Tensor:
        for changed, multiplier in self._multipliers:
            if changed == key:
                output = entrywise(sp.Mul, multiplier, output)
        return output

    @property
    def _coordinates(self) -> tuple[sp.Symbol, ...]:
        return tuple(COORDINATES[: self.dimension])

    @property
    @abstractmethod
    def domain(self) -> Array:
        """The least and the greatest value of each coordinate, of shape (d, 2)."""

    @property
    def dimension(self) -> int:
        """The number d of coordinates."""
        return len(self.domain)

    @property
    def coordinates(self) -> str:
        """The coordinate system: "cartesian", "axisymmetric" or "spherical"."""
        return "cartesian"

    @property
    def axisymmetric(self) -> bool:
        """Whether the coordinates are r and z."""
        return self.coordinates == "axisymmetric"

    @property
    def shapes(self) -> Shapes:
        """The shape at one point of everything that `value` gives."""
        return self._shapes("values")

    @property
    def gradient_shapes(self) -> Shapes:
        """The shape at one point of everything that `gradient` gives."""
        return self._shapes("gradients")

    @property
    def source_shapes(self) -> Shapes:
        """The shape at one point of everything that `source` gives."""
        return self._shapes("sources")

    def value(self, name: str, points: ArrayLike | None = None, time: ArrayLike = 0.0) -> Array:
        """Return a field or a definition at points, also for initial values, boundary values and fluxes.

        - `name`: a key of `shapes`, which gives the last axes of the result.
        - `points`: coordinates, of shape (..., d).
        - `time`: one number, or one for each point.
        """
        return self._output_at("values", name, points, time)

    def gradient(self, name: str, points: ArrayLike | None = None, time: ArrayLike = 0.0) -> Array:
        """Return the gradient of a field at points, with the direction of the derivative last.

        - `name`: a key of `gradient_shapes`, which gives the last axes of the result.
        - `points`: coordinates, of shape (..., d).
        - `time`: one number, or one for each point.
        """
        return self._output_at("gradients", name, points, time)

    def source(self, name: str, points: ArrayLike | None = None, time: ArrayLike = 0.0) -> Array:
        """Return the source of an equation at points.

        - `name`: a key of `source_shapes`, which gives the last axes of the result.
        - `points`: coordinates, of shape (..., d).
        - `time`: one number, or one for each point.
        """
        return self._output_at("sources", name, points, time)

    @abstractmethod
    def _outputs(self, group: str) -> Mapping[str, tuple[str, tuple[int, ...]]]:
        """The key and the shape of each of the "values", "gradients" or "sources", by name."""

    @abstractmethod
    def _compute(self, keys: tuple[str, ...], events: Array) -> dict[str, Array]:
        """The outputs with these keys, at rows of the coordinates and the time."""

    @abstractmethod
    def _document(self) -> Document:
        """All that an exporter needs."""

    def _output_keys(self) -> tuple[str, ...]:
        """The names of the document's outputs."""
        return tuple(self._document().outputs)

    def __getstate__(self) -> dict[str, Any]:
        # Compiled functions cannot be pickled; the copy makes its own.
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def _shapes(self, group: str) -> Shapes:
        return {name: shape for name, (_, shape) in self._outputs(group).items()}

    def _key(self, group: str, name: str) -> str:
        outputs = self._outputs(group)
        if name not in outputs:
            among = "fields and definitions" if group == "values" else group
            raise InputError(f"{name!r} is not among the {among}: {', '.join(outputs)}")
        return outputs[name][0]

    def _output_at(self, group: str, name: str, points: ArrayLike | None, time: ArrayLike) -> Array:
        key = self._key(group, name)
        if points is not None:
            return self._outputs_at((key,), points, time)[key]
        if self._varies_in_space:
            raise InputError(f"{name!r} needs points, as the solution varies in space")
        anywhere = np.broadcast_to(self.domain.mean(axis=1), (*np.shape(time), self.dimension))
        value: Array = self._outputs_at((key,), anywhere[None], time)[key][0]
        return value

    @property
    def _varies_in_space(self) -> bool:
        return True

    def _outputs_at(self, keys: tuple[str, ...], points: Any, time: Any) -> dict[str, Array]:
        """The outputs with these keys, laid out like the points."""
        try:
            array = np.asarray(points)
            if self.dimension == 1 and array.ndim < 2:
                array = array[..., None]
            is_one_point_at_many_times = array.size == self.dimension and np.ndim(time) >= array.ndim
            if is_one_point_at_many_times:
                array = np.broadcast_to(array, (*np.shape(time), self.dimension))
            times = np.broadcast_to(time, array.shape[:-1])
        except ValueError as error:
            raise InputError(
                f"points must be an array, and time one number or one for each: {error}"
            ) from None
        if array.shape[-1:] != (self.dimension,):
            raise InputError(f"points must have shape (..., {self.dimension}), not {array.shape}")
        rows = np.column_stack([array.reshape(-1, self.dimension), times.reshape(-1)])
        values = self._compute(keys, point_array(rows, self.dimension + 1))
        return {key: value.reshape(times.shape + value.shape[1:]) for key, value in values.items()}
