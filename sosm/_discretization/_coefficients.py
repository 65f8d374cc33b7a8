"""The concentrations and density at which the equations are linearized."""

from collections.abc import Iterator

import numpy as np

from sosm._discretization._constants import Constants
from sosm._discretization._points import Points
from sosm._discretization._sources import Sources
from sosm._discretization._spaces import Spaces
from sosm._firedrake import MPI, Expr, fd
from sosm._model._families import Treatment
from sosm._model._mixture import Array
from sosm._model._problem import Problem

_NUDGE = 1e-7
"""The step of the law's difference quotients, in μ/RT and in p/(c_T RT)."""


class Coefficients:
    """c_i and 1/ρ as fields, set from one array of concentrations at the nodes of both.

    With `dg0` those nodes are the cell centres and the vertices. With `quadrature` they are the
    quadrature points of the cells and of the boundary.
    """

    def __init__(self, problem: Problem, spaces: Spaces, treatment: Treatment, sources: Sources) -> None:
        self._problem, self.law, self.constants = problem, problem._law, Constants(problem, spaces, sources)
        mesh, cell = spaces.mesh, spaces.mesh.ufl_cell()
        self._first: Points
        self._second: Points
        if treatment == "dg0":
            self._first = Points(mesh, fd.FiniteElement("DG", cell, 0))
            self._second = Points(mesh, fd.FiniteElement("CG", cell, 1))
            self._used = slice(None)
        else:
            self._first, self._second = spaces.cells, spaces.facets
            self._used = spaces.facets.boundary()[0]
        self.concentration = self._first.function((spaces.species,))
        self.boundary_concentration = self._second.function((spaces.species,))
        self.boundary_inverse_density = self._second.function()
        self.inverse_density = (
            self.boundary_inverse_density if treatment == "dg0" else spaces.cells.function()
        )
        self._split = len(self.concentration.dat.data_ro)
        count = self._split + len(self.boundary_inverse_density.dat.data_ro[self._used])
        self.set(np.tile(np.asarray(problem.initial_concentrations, dtype=float), (count, 1)))

    def nodes(self) -> Array:
        """The points at which `set` takes the concentrations."""
        return np.concatenate([self._first.coordinates, self._second.coordinates[self._used]])

    def sample(self, field: Expr) -> Array:
        """A field's values at the nodes."""
        return np.concatenate([self._first.sample(field), self._second.sample(field)[self._used]])

    def induced_by(self, mu: Expr, p: Expr) -> Array:
        """The concentrations that the material law gives at the nodes."""
        return self.law(self.sample(mu), self.sample(p))

    def compressibility(self) -> float:
        """κ = ∂ ln ρ/∂p of the uniform mixture that meets the closure, where c_i dμ_i = ω_i dp."""
        problem, masses = self._problem, np.asarray(self._problem.mixture.molar_masses)
        mu, p = self.constants.uniform[None], np.full(1, problem.mean_pressure)
        (c,) = self.law(mu, p)
        step = 1e-4 * problem.mixture.RT * c.sum()
        (denser,) = self.law(mu + step * masses / (c @ masses), p + step / problem.pressure_scale)
        kappa = np.log(denser @ masses / (c @ masses)) / step * problem.pressure_scale
        return float(kappa) if 0 < kappa < np.inf else 0.0

    def usable(self, values: Array) -> bool:
        """Whether these concentrations are positive and finite, on all ranks."""
        return self._first.mesh.comm.allreduce(bool(np.all(np.isfinite(values) & (values > 0))), MPI.LAND)

    def set(self, values: Array) -> None:
        self.values = values
        inverse_density = 1 / (values @ np.asarray(self._problem.mixture.molar_masses))
        self.concentration.dat.data_wo[:] = values[: self._split]
        self.boundary_concentration.dat.data[self._used] = values[self._split :]
        self.boundary_inverse_density.dat.data[self._used] = inverse_density[self._split :]
        if self.inverse_density is not self.boundary_inverse_density:
            self.inverse_density.dat.data_wo[:] = inverse_density[: self._split]

    def derivatives(self, mu: Expr, p: Expr) -> Iterator[tuple[Expr, Points, Array]]:
        """Each field, its nodes, and there its derivatives by (μ_1, …, μ_n, p) along a last axis.

        They are difference quotients, so a material need give nothing but its concentrations.
        """
        problem, potentials, pressure = self._problem, self.sample(mu), self.sample(p)
        masses, c, RT = np.asarray(problem.mixture.molar_masses), self.values, problem.mixture.RT
        in_p = _NUDGE * RT * c.sum(axis=1) / problem.pressure_scale
        slopes = [
            (self.law(potentials + e, pressure) - c) / e.max() for e in _NUDGE * RT * np.eye(len(masses))
        ]
        of_c = np.stack([*slopes, (self.law(potentials, pressure + in_p) - c) / in_p[:, None]], axis=2)
        of_inverse = -(masses @ of_c) / (c @ masses)[:, None] ** 2
        yield self.concentration, self._first, of_c[: self._split]
        for field, values in (
            (self.boundary_concentration, of_c),
            (self.boundary_inverse_density, of_inverse),
        ):
            on_boundary = np.zeros((len(field.dat.data_ro), *values.shape[1:]))
            on_boundary[self._used] = values[self._split :]
            yield field, self._second, on_boundary
        if self.inverse_density is not self.boundary_inverse_density:
            yield self.inverse_density, self._first, of_inverse[: self._split]
