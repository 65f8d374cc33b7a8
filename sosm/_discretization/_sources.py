"""A problem's sources and boundary fluxes, as fields at quadrature points."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from sosm._discretization._spaces import Spaces
from sosm._exceptions import InputError
from sosm._firedrake import Expr
from sosm._model._closures import FreeOutflow
from sosm._model._problem import Problem, by_marker, evaluate

_IMBALANCE_LIMIT = 0.01
"""Of a species' total turnover. Less than this is taken for quadrature error."""


@dataclass(frozen=True)
class Sources:
    body_force: Expr
    reaction_rate: Expr
    molar_flux: Expr
    inflow_density: Expr
    """Zero except where mass enters and its density is given."""
    free: Expr
    """1 where mass leaves through a free outflow, and 0 elsewhere."""
    inflow_speed: float = 0.0
    """The largest speed at those points."""

    @contextmanager
    def without_inflow_density(self) -> Iterator[None]:
        """Ignore the inflow's density, which beside uniform concentrations makes the velocity jump."""
        given, self.inflow_density.dat.data[:] = self.inflow_density.dat.data_ro.copy(), 0
        try:
            yield
        finally:
            self.inflow_density.dat.data[:] = given


def sample_sources(problem: Problem, spaces: Spaces) -> Sources:
    """Evaluate the data, and make each species' production balance its outflow to round-off."""
    cells, facets, n, d = spaces.cells, spaces.facets, spaces.species, spaces.dimension
    sources = Sources(
        cells.function((d,)),
        cells.function((n,)),
        facets.function((n, d)),
        facets.function(),
        facets.function(),
    )
    sources.body_force.dat.data[:] = evaluate("body_force", problem.body_force, cells.coordinates, (d,))
    rate = evaluate("reaction_rate", problem.reaction_rate, cells.coordinates, (n,))

    flux, masses = sources.molar_flux.dat.data, np.asarray(problem.mixture.molar_masses)
    for marker, field in by_marker(problem.molar_flux).items():
        indices, _ = facets.boundary(marker)
        flux[indices] = evaluate("molar_flux", field, facets.coordinates[indices], (n, d))

    indices, normals = facets.boundary()
    total = spaces.mesh.comm.allreduce
    outflow = total(np.einsum("kia,ka->i", flux[indices], normals))
    passing = total(np.linalg.norm(normals, axis=1) @ np.linalg.norm(flux[indices], axis=2))
    production = cells.integrate(rate)
    limit = _IMBALANCE_LIMIT * (passing + cells.integrate(np.abs(rate)))
    for i in np.flatnonzero(np.abs(production - outflow) > limit + 1e-12 * limit.max()):
        raise InputError(
            f"molar_flux does not balance for species {i + 1}: its net outflow is {outflow[i]:.6g}, "
            f"but reactions produce {production[i]:.6g}"
        )
    # A remainder would act as a point source at the pinned unknown.
    sources.reaction_rate.dat.data[:] = rate - (production - outflow) / cells.integrate(np.ones(len(rate)))
    if isinstance(problem.closure, FreeOutflow):
        indices, normals = facets.boundary(problem.closure.boundary)
        sources.free.dat.data[indices] = (masses @ flux[indices] * normals).sum(axis=1) > 0
    return sources if problem.inflow_density is None else _with_inflow(problem, spaces, sources)


def _with_inflow(problem: Problem, spaces: Spaces, sources: Sources) -> Sources:
    mass_flux = np.asarray(problem.mixture.molar_masses) @ sources.molar_flux.dat.data_ro
    density = sources.inflow_density.dat.data
    for marker, field in by_marker(problem.inflow_density).items():
        indices, normals = spaces.facets.boundary(marker)
        g = mass_flux[indices]
        # Along a wall with slip, round-off is no inflow.
        least = 1e-10 * np.linalg.norm(g, axis=1) * np.linalg.norm(normals, axis=1)
        entering = indices[(g * normals).sum(axis=1) < -least]
        density[entering] = evaluate("inflow_density", field, spaces.facets.coordinates[entering], ())
        if any(spaces.mesh.comm.allgather(np.any(density[entering] <= 0))):
            raise InputError("inflow_density must be positive wherever mass enters")
    speeds = np.linalg.norm(mass_flux[density > 0], axis=1) / density[density > 0]
    return replace(sources, inflow_speed=max(spaces.mesh.comm.allgather(speeds.max(initial=0))))
