"""A problem's sources and boundary fluxes, as fields at quadrature points."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from sosm._discretization._spaces import Spaces
from sosm._exceptions import InputError
from sosm._firedrake import Expr
from sosm._model._closures import FreeOutflow
from sosm._model._mixture import Array
from sosm._model._problem import Problem, by_marker, evaluate

_IMBALANCE_TOLERANCE = 0.01
"""A share of a species' total turnover. A smaller imbalance is taken for quadrature error."""


@dataclass(frozen=True)
class Sources:
    """The data of a problem, each as a function on the quadrature points of the cells or of the facets."""

    body_force: Expr
    reaction_rate: Expr
    molar_flux: Expr
    inflow_density: Expr
    """Zero except where mass enters and its density is given."""
    free: Expr
    """1 where mass leaves through a free outflow, and 0 elsewhere."""
    inflow_speed: float = 0.0
    """The largest speed at the points that have an `inflow_density`."""

    @contextmanager
    def without_inflow_density(self) -> Iterator[None]:
        """Ignore the inflow's density for a step from the uniform start, with which it would not agree."""
        given = self.inflow_density.dat.data_ro.copy()
        self.inflow_density.dat.data[:] = 0
        try:
            yield
        finally:
            self.inflow_density.dat.data[:] = given


def sample_sources(problem: Problem, spaces: Spaces) -> Sources:
    """Evaluate the data, and make each species' production balance its outflow to round-off."""
    cells, facets = spaces.cells, spaces.facets
    n = spaces.species
    d = spaces.dimension
    sources = Sources(
        body_force=cells.function((d,)),
        reaction_rate=cells.function((n,)),
        molar_flux=facets.function((n, d)),
        inflow_density=facets.function(),
        free=facets.function(),
    )
    sources.body_force.dat.data[:] = evaluate("body_force", problem.body_force, cells.coordinates, (d,))
    rate = evaluate("reaction_rate", problem.reaction_rate, cells.coordinates, (n,))

    flux = sources.molar_flux.dat.data
    for marker, field in by_marker(problem.molar_flux).items():
        indices, _ = facets.boundary(marker)
        flux[indices] = evaluate("molar_flux", field, facets.coordinates[indices], (n, d))

    sources.reaction_rate.dat.data[:] = _balanced(rate, flux, spaces)
    if isinstance(problem.closure, FreeOutflow):
        indices, normals = facets.boundary(problem.closure.boundary)
        mass_flux = np.asarray(problem.mixture.molar_masses) @ flux[indices]
        sources.free.dat.data[indices] = (mass_flux * normals).sum(axis=1) > 0
    if problem.inflow_density is None:
        return sources
    return _with_inflow_density(problem, spaces, sources)


def _balanced(rate: Array, flux: Array, spaces: Spaces) -> Array:
    """The reaction rates, less the constants that make each species' production equal its outflow.

    A remainder would act as a point source at the pinned unknown.
    """
    cells = spaces.cells
    total = spaces.mesh.comm.allreduce
    indices, normals = spaces.facets.boundary()
    outflow = total(np.einsum("kia,ka->i", flux[indices], normals))
    through_boundary = total(np.linalg.norm(normals, axis=1) @ np.linalg.norm(flux[indices], axis=2))
    production = cells.integrate(rate)
    tolerance = _IMBALANCE_TOLERANCE * (through_boundary + cells.integrate(np.abs(rate)))
    unbalanced = np.abs(production - outflow) > tolerance + 1e-12 * tolerance.max()
    if unbalanced.any():
        i = unbalanced.argmax()
        raise InputError(
            f"molar_flux does not balance for species {i + 1}: its net outflow is {outflow[i]:.6g}, "
            f"but reactions produce {production[i]:.6g}"
        )
    return rate - (production - outflow) / cells.integrate(np.ones(len(rate)))


def _with_inflow_density(problem: Problem, spaces: Spaces, sources: Sources) -> Sources:
    mass_flux = np.asarray(problem.mixture.molar_masses) @ sources.molar_flux.dat.data_ro
    density = sources.inflow_density.dat.data
    for marker, field in by_marker(problem.inflow_density).items():
        indices, normals = spaces.facets.boundary(marker)
        g = mass_flux[indices]
        # Along a wall with slip, round-off is no inflow.
        round_off = 1e-10 * np.linalg.norm(g, axis=1) * np.linalg.norm(normals, axis=1)
        entering = indices[(g * normals).sum(axis=1) < -round_off]
        density[entering] = evaluate("inflow_density", field, spaces.facets.coordinates[entering], ())
        if any(spaces.mesh.comm.allgather(np.any(density[entering] <= 0))):
            raise InputError("inflow_density must be positive wherever mass enters")
    speeds = np.linalg.norm(mass_flux[density > 0], axis=1) / density[density > 0]
    return replace(sources, inflow_speed=max(spaces.mesh.comm.allgather(speeds.max(initial=0))))
