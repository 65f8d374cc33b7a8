"""What a problem's boundary fluxes carry into the domain, in mol/s (in 2D, per metre of depth)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sosm._exceptions import InputError
from sosm._model._mixture import Array
from sosm._model._problem import Field, Problem, by_marker, evaluate
from sosm._si._simplices import Indices, quadrature
from sosm._si._triangulation import Surface, Triangulation

BALANCE_TOLERANCE = 1e-6
"""A share of a species' inflow. A steady state exists only if as much leaves as enters."""


@dataclass(frozen=True)
class Prescribed:
    """The flux on one boundary."""

    surface: Surface
    flux: Field
    species: int

    @cached_property
    def entering(self) -> Array:
        """Each species' rate through each facet."""
        return self.entering_through(np.arange(len(self.surface.facets)), self.surface.corners)

    def entering_through(self, facets: Indices, pieces: Array) -> Array:
        """The same through one simplex within each of these facets."""
        points, weights = quadrature(pieces)
        dimension = points.shape[2]
        shape = (self.species, dimension)
        flux = evaluate("molar_flux", self.flux, points.reshape(-1, dimension), shape)
        flux = flux.reshape(weights.shape + shape)
        return -np.einsum("kq,kqia,ka->ki", weights, flux, self.surface.normals[facets])


def prescribed(problem: Problem) -> dict[str | None, Prescribed]:
    """The prescribed flux on each boundary, by its name."""
    if not isinstance(problem.mesh, Triangulation):
        raise InputError(f"a problem in SI units needs a Triangulation, not a {type(problem.mesh).__name__}")
    fluxes = by_marker(problem.molar_flux) or {None: 0.0}
    species = problem.mixture.species
    return {name: Prescribed(problem.mesh.surface(name), flux, species) for name, flux in fluxes.items()}
