"""Equations whose fields have no formula, so that computed fields can be put into them."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from mms._derivation._interface import Shapes, Term
from mms._derivation._stated import StatedPde
from mms._derivation._surfaces import level_function, surface_points
from mms._derivation._system import System, max_terms_of
from mms._derivation._terms import LocatedTerm, factors_by_node, find_terms, whole_exponents
from mms._derivation._unknowns import read_shapes, unknown_fields
from mms._language._boundaries import Boundary
from mms._language._domain import read_boundary_table, read_box, read_periodic, read_space
from mms._language._tables import has_imaginary_numbers, read_entries, read_tables
from mms._symbolic._kernel import Kernel
from mms._symbolic._listing import make_listing
from mms._symbolic._space import TIME
from mms._symbolic._surfaces import normals_of
from mms._validation import Array, InputError, integer

_MANY_TERMS = 200
"""Beyond this many, the single entries of vectors and matrices of constants are no terms."""


@dataclass(frozen=True)
class Derivative:
    """A derivative of one component of an unknown."""

    name: str
    index: tuple[int, ...]
    """The component, or () for a scalar. In complex equations, a last 0 or 1 picks one of its two parts."""
    orders: tuple[int, ...]
    """The order along each coordinate, and then in time. All are 0 for the value itself."""
    interface: str = field(default="", repr=False)
    """The name of the boundary, if it is wanted within a jump."""
    side: int = field(default=0, repr=False)
    """Within a jump, 1 for the side that the normal points to, and −1 for the other."""


def pde_equations(
    *,
    unknowns: Mapping[str, Any],
    equations: Mapping[str, Any],
    parameters: Mapping[str, Any] | None = None,
    definitions: Mapping[str, Any] | None = None,
    dimension: int = 2,
    coordinates: str = "cartesian",
    domain: Sequence[Sequence[float | str]] | None = None,
    boundaries: Mapping[str, Any] | None = None,
    periodic: Sequence[str] = (),
) -> "PdeEquations":
    """Return equations that each equal 0, ready to be evaluated at any values of their unknowns.

    - `unknowns`: the shape of each field, by name: "scalar", "vector", "tensor", a length, or a pair of
      lengths.
    - `equations`, `parameters`, `definitions`: tables of formulas by name, in any consistent units.
    - `dimension`, `coordinates`, `domain`, `boundaries`, `periodic`: as for `pde_solution`.

    If a formula has an imaginary number, each unknown and each equation gets a last axis, for its real and
    its imaginary part.

    >>> heat = pde_equations(dimension=1, unknowns={"T": "scalar"}, equations={"heat": "3*laplacian(T) + x"})
    >>> heat.derivatives
    (Derivative(name='T', index=(), orders=(2, 0)),)
    >>> heat.residuals([[0.5]], [[2.0]])["heat"].tolist()
    [6.5]
    """
    shapes = read_shapes(unknowns, integer("dimension", dimension, 1, 3), coordinates)
    table = unknown_fields(shapes, coordinates)
    given = {"parameters": parameters, "fields": table, "definitions": definitions, "equations": equations}
    try:
        tables = read_tables(given)
        space = read_space(dimension, coordinates, tables)
        box = read_box(space, domain, 0, tables["parameters"])
        walls = read_boundary_table(boundaries, space, box, tables)
        is_complex = has_imaginary_numbers(read_entries(space, tables, walls))
        tables = copy.deepcopy(tables) | {"fields": unknown_fields(shapes, coordinates, is_complex)}
        stated = PdeEquations(space, tables, box, walls, read_periodic(periodic, space, walls))
        stated._check_unknowns_are_used()
    except InputError as error:
        # The unknowns stand in the table of fields, but the user has written no such table.
        raise InputError(str(error).replace("fields.", "unknowns.")) from None
    return stated


@dataclass(frozen=True, eq=False, repr=False)
class PdeEquations(StatedPde):
    """Equations in unknown fields, as made by `pde_equations`."""

    _shifting: int | None = None
    """The variable along which a factor moves its summand, in the equations that `shifting` returns."""

    @property
    def is_complex(self) -> bool:
        """Whether the unknowns are complex. The last axis of each of their `shapes` then holds the parts."""
        return any(key.startswith("fields.") for key in self._system.complex)

    @property
    def shapes(self) -> Shapes:
        """The shape of each unknown at one point."""
        return {name: self._system.outputs[f"fields.{name}"].shape for name in self._tables["fields"]}

    @property
    def residual_shapes(self) -> Shapes:
        """The shape of each equation at one point, and then of each boundary's condition."""
        return {name: value.shape for name, value in self._sources(self._system).items()}

    @property
    def terms(self) -> tuple[Term, ...]:
        """The summands and parameters of the equations."""
        return tuple(located.term for located in self._terms)

    @cached_property
    def derivatives(self) -> tuple[Derivative, ...]:
        """The values and derivatives of the unknowns that the equations need."""
        return tuple(dict.fromkeys([*self._inputs(self._system), *self._inputs(self._weighted)]))

    def residuals(
        self,
        points: ArrayLike,
        derivatives: ArrayLike,
        time: ArrayLike = 0.0,
        factors: Mapping[tuple[int, str], float] | None = None,
    ) -> dict[str, Array]:
        """Return the value of each equation and condition, of shape (m, ...), or NaN where it has none.

        - `points`: coordinates, of shape (m, d).
        - `derivatives`: the unknowns at the points, of shape (m, k), with a column for each of the k entries
          of `self.derivatives`.
        - `time`: one number, or one for each point.
        - `factors`: a factor for some terms. A key is a place in `terms`, and one of that term's `directions`
          or "" for the whole term.
        """
        points = np.asarray(points, dtype=float)
        derivatives = np.asarray(derivatives, dtype=float)
        wanted = (len(points), self.dimension), (len(points), len(self.derivatives))
        if (points.shape, derivatives.shape) != wanted:
            raise InputError(f"points and derivatives need the shapes {wanted[0]} and {wanted[1]}")
        columns = [*points.T, time, *derivatives.T]
        if not factors:
            return self._kernel.by_columns(columns)
        for part in factors:
            if part not in self._weights:
                raise InputError(f"factors: {part} is no place in terms with one of that term's directions")
        weights = [factors.get(part, 1.0) for part in self._weights]
        return self._weighted_kernel.by_columns(columns + weights)

    def shifting(self, variable: int) -> "PdeEquations":
        """Return equations in which a factor f on a summand adds f − 1 times its derivative along a variable.

        - `variable`: the place of a coordinate, or `dimension` for the time.

        To first order, that is the summand at a distance f − 1 further along the variable. A factor on a
        term's part in one direction keeps its meaning.
        """
        shifting = replace(self, _shifting=integer("variable", variable, 0, self.dimension))
        vars(shifting).update(_entries=self._entries, _system=self._system, _terms=self._terms)
        return shifting

    def surface(self, name: str, box: ArrayLike | None = None) -> tuple[Array, Array]:
        """Return seeded points on a boundary and its unit normals there, each of shape (m, d).

        - `name`: the boundary's name.
        - `box`: the least and the greatest value of each coordinate of the points, of shape (d, 2). The
          default is the domain.
        """
        box = self.domain if box is None else np.asarray(box, dtype=float)
        boundary = self._boundary(name)
        level = level_function(self._system, name)
        points = surface_points(boundary, level, box)
        return points, normals_of(level, points, box)

    def level(self, name: str, points: ArrayLike) -> Array:
        """Return a number for each point, of shape (m,), which is 0 on a boundary and rises along its normal.

        - `name`: the boundary's name.
        - `points`: coordinates, of shape (m, d).
        """
        return level_function(self._system, self._boundary(name).name)(np.asarray(points, dtype=float))

    def _boundary(self, name: str) -> Boundary:
        boundaries = {boundary.name: boundary for boundary in self.boundaries}
        if name not in boundaries:
            raise InputError(f"{name!r} is not among the boundaries: {', '.join(boundaries)}")
        return boundaries[name]

    def __repr__(self) -> str:
        return f"<PdeEquations {', '.join(self._tables['equations'])} in {', '.join(self._tables['fields'])}>"

    def _check_unknowns_are_used(self) -> None:
        for name, value in self._sources(self._system).items():
            if not self._system.program.unknowns_behind(value.flat):
                table = "equations" if name in self._tables["equations"] else "boundaries"
                raise InputError(f"{table}.{name} holds no unknown, so no output can bear on it")

    @cached_property
    def _system(self) -> System:
        return System(
            self._space, self._entries, rough=self._tables["fields"], max_terms=max_terms_of(self._tables)
        )

    @cached_property
    def _terms(self) -> list[LocatedTerm]:
        values = self._system.interpreter.values
        found = find_terms(self._entries, values, self._space, sourceless=(), constraints=())
        found = [located for located in found if located.term.kind != "source"]
        if len(found) > _MANY_TERMS:
            found = [located for located in found if not located.term.index]
        # With a variable exponent, a negative base would make every equation NaN.
        fixed = whole_exponents(self._entries, values)
        return [located.without(fixed) for located in found]

    @cached_property
    def _weights(self) -> dict[tuple[int, str], sp.Symbol]:
        weights = {}
        for index, term in enumerate(self.terms):
            for direction in ("", *term.directions):
                weights[index, direction] = sp.Symbol(f"weight_{index}_{direction}")
        return weights

    @cached_property
    def _weighted(self) -> System:
        """The equations with a variable factor on each term, and on each of its parts."""
        changes = []
        for (index, direction), weight in self._weights.items():
            located = self._terms[index]
            if self._shifting is None or located.term.kind == "summand":
                changes.append((located, weight, direction))
        factors, stretches = factors_by_node(changes, self._space)
        rough = self._tables["fields"]
        return System(
            self._space, self._entries, factors, rough, stretches=stretches, shifting=self._shifting
        )

    @cached_property
    def _kernel(self) -> Kernel:
        return self._compiled(self._system, [])

    @cached_property
    def _weighted_kernel(self) -> Kernel:
        return self._compiled(self._weighted, list(self._weights.values()))

    def _compiled(self, system: System, weights: list[sp.Symbol]) -> Kernel:
        inputs = self._inputs(system)
        columns = [inputs.get(wanted, sp.Symbol(f"unused_{k}")) for k, wanted in enumerate(self.derivatives)]
        listing = make_listing(system.program, self._sources(system))
        return Kernel(listing, [*self._space.coordinates, TIME, *columns, *weights])

    def _sources(self, system: System) -> dict[str, Any]:
        sources = {name: system.outputs[f"sources.{name}"] for name in self._tables["equations"]}
        return sources | {wall.name: system.outputs[f"boundaries.{wall.name}"] for wall in self.boundaries}

    def _inputs(self, system: System) -> dict[Derivative, sp.Symbol]:
        """The symbol for each derivative that the system's equations need."""
        entries = [entry for value in self._sources(system).values() for entry in value.flat]
        inputs = {}
        for (unknown, orders), symbol in system.program.unknowns_behind(entries).items():
            inputs[Derivative(unknown.name, unknown.index, orders, unknown.interface, unknown.side)] = symbol
        return inputs
