"""Sets of points on a mesh, through which arrays enter and leave the forms.

Data that is passed as an array is no part of a kernel, so new data compiles nothing.
"""

from functools import cache, cached_property
from typing import Any

import numpy as np
from FIAT.macro import AlfeldSplit
from FIAT.reference_element import ufc_simplex
from finat.quadrature import make_quadrature

from sosm._discretization._kernels import RuleWithCachedRepr, assembler, interpolator
from sosm._exceptions import InputError
from sosm._firedrake import Expr, fd
from sosm._model._mixture import Array


class Points:
    """The nodes of one scalar element that this MPI rank owns."""

    def __init__(self, mesh: Any, element: Any) -> None:
        self.mesh = mesh
        self._element = element
        self._spaces: dict[tuple[int, ...], Any] = {}
        self._samplers: dict[Expr, Any] = {}

    def space(self, shape: tuple[int, ...] = ()) -> Any:
        """The space of fields with this value shape."""
        if shape not in self._spaces:
            element = fd.TensorElement(self._element, shape=shape) if shape else self._element
            self._spaces[shape] = fd.FunctionSpace(self.mesh, element)
        return self._spaces[shape]

    def function(self, shape: tuple[int, ...] = ()) -> Expr:
        """A new field, zero at every point."""
        return fd.Function(self.space(shape))

    def interpolate(self, expression: Expr) -> Expr:
        """The current values of an expression, in a field that the next call with it overwrites."""
        if expression in self._samplers:
            return self._samplers[expression]()
        target = self.function(expression.ufl_shape)
        self._samplers[expression] = interpolator(expression, target)
        return target

    def sample(self, expression: Expr) -> Array:
        """The current values of an expression, point axis first."""
        return self.interpolate(expression).dat.data_ro.reshape(-1, *expression.ufl_shape).copy()

    def by_cell(self, values: Array) -> Array:
        """Values at these points, as a row for each of this rank's cells."""
        field = self.function(values.shape[1:])
        field.dat.data_wo[:] = values
        return field.dat.data_ro_with_halos[self.space().cell_node_list[: self.mesh.cell_set.size]]

    @cached_property
    def coordinates(self) -> Array:
        return self.sample(self.mesh.coordinates)


class CellQuadrature(Points):
    """The quadrature points of the cells."""

    def __init__(self, mesh: Any, degree: int, *, split: bool = False) -> None:
        """With `split`, the rule is a composite one, on the pieces that join each facet to the centre."""
        scheme = _composite_rule(mesh.topological_dimension, degree) if split else "default"
        element = fd.FiniteElement("Quadrature", mesh.ufl_cell(), degree, quad_scheme=scheme)
        super().__init__(mesh, element)
        self.degree = degree
        self.dx = fd.dx(domain=mesh, degree=degree, scheme=scheme)

    @cached_property
    def weights(self) -> Array:
        return assembler(fd.TestFunction(self.space()) * self.dx)().dat.data_ro.copy()

    def integrate(self, values: Array) -> Array:
        """The integral over the whole domain, on every rank."""
        return self.mesh.comm.allreduce(self.weights @ values)


@cache
def _composite_rule(dimension: int, degree: int) -> Any:
    return RuleWithCachedRepr(make_quadrature(AlfeldSplit(ufc_simplex(dimension)), degree))


class FacetQuadrature(Points):
    """The quadrature points of the facets. Only those on the boundary are used."""

    def __init__(self, mesh: Any, degree: int) -> None:
        element = fd.FiniteElement("Boundary Quadrature", mesh.ufl_cell(), degree, quad_scheme="default")
        super().__init__(mesh, element)
        self.ds = fd.ds(domain=mesh, degree=degree)
        self._boundaries: dict[int | str | None, tuple[Any, Array]] = {}

    def boundary(self, marker: int | str | None = None) -> tuple[Any, Array]:
        """The indices of the points on a boundary, and their outward normals times their weights."""
        if marker not in self._boundaries:
            known = self.mesh.exterior_facets.unique_markers
            if marker is not None and marker not in known:
                raise InputError(
                    f"the mesh has no boundary with the marker {marker}, only {list(map(int, known))}"
                )
            test = fd.TestFunction(self.space((self.mesh.geometric_dimension,)))
            ds = self.ds if marker is None else self.ds(marker)
            normals = assembler(fd.dot(test, fd.FacetNormal(self.mesh)) * ds)().dat.data_ro
            indices = np.flatnonzero(normals.any(axis=1))
            if not self.mesh.comm.allreduce(len(indices)):
                raise InputError(f"the facets with the marker {marker} are not on the boundary")
            self._boundaries[marker] = indices, normals[indices]
        return self._boundaries[marker]
