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

_QUOTIENT_STEP = 1e-7
"""The step of the material law's difference quotients, in μ/RT and in p/(c_T RT)."""


class Coefficients:
    """c_i and 1/ρ as fields, set from one array of concentrations.

    That array has a row for each cell node, and then one for each boundary node. With `quadrature` these
    are the quadrature points of the cells and of the boundary. With `dg0` they are the cell centres and all
    the vertices, and the 1/ρ at the vertices serves inside the domain too.
    """

    def __init__(self, problem: Problem, spaces: Spaces, treatment: Treatment, sources: Sources) -> None:
        self._problem = problem
        self._molar_masses = np.asarray(problem.mixture.molar_masses)
        self.law = problem._law
        self.constants = Constants(problem, spaces, sources)
        if treatment == "dg0":
            cell = spaces.mesh.ufl_cell()
            self._cell_nodes = Points(spaces.mesh, fd.FiniteElement("DG", cell, 0))
            self._facet_nodes = Points(spaces.mesh, fd.FiniteElement("CG", cell, 1))
            self._used = slice(None)
        else:
            self._cell_nodes = spaces.cells
            self._facet_nodes = spaces.facets
            self._used, _ = spaces.facets.boundary()
        self.concentration = self._cell_nodes.function((spaces.species,))
        self.boundary_concentration = self._facet_nodes.function((spaces.species,))
        self.boundary_inverse_density = self._facet_nodes.function()
        if treatment == "dg0":
            self.inverse_density = self.boundary_inverse_density
        else:
            self.inverse_density = spaces.cells.function()
        self._cell_rows = len(self.concentration.dat.data_ro)
        rows = self._cell_rows + len(self.boundary_inverse_density.dat.data_ro[self._used])
        self.set(np.tile(np.asarray(problem.initial_concentrations, dtype=float), (rows, 1)))

    def nodes(self) -> Array:
        """The points at which `set` takes the concentrations."""
        return np.concatenate([self._cell_nodes.coordinates, self._facet_nodes.coordinates[self._used]])

    def sample(self, field: Expr) -> Array:
        """A field's values at the nodes."""
        return np.concatenate([self._cell_nodes.sample(field), self._facet_nodes.sample(field)[self._used]])

    def induced_by(self, mu: Expr, p: Expr) -> Array:
        """The concentrations that the material law gives at the nodes."""
        return self.law(self.sample(mu), self.sample(p))

    def compressibility(self) -> float:
        """κ = ∂ ln ρ/∂p of the uniform mixture that meets the closure, where c_i dμ_i = ω_i dp."""
        problem = self._problem
        masses = self._molar_masses
        mu = self.constants.uniform[None]
        p = np.full(1, problem.mean_pressure)
        (c,) = self.law(mu, p)
        step = 1e-4 * problem.mixture.RT * c.sum()
        (denser,) = self.law(mu + step * masses / (c @ masses), p + step / problem.pressure_scale)
        kappa = np.log(denser @ masses / (c @ masses)) / step * problem.pressure_scale
        return float(kappa) if 0 < kappa < np.inf else 0.0

    def usable(self, values: Array) -> bool:
        """Whether these concentrations are positive and finite, on all ranks."""
        usable_here = bool(np.all(np.isfinite(values) & (values > 0)))
        return self._cell_nodes.mesh.comm.allreduce(usable_here, MPI.LAND)

    def set(self, values: Array) -> None:
        """Take these concentrations, of shape (nodes, species)."""
        self.values = values
        inverse_density = 1 / (values @ self._molar_masses)
        self.concentration.dat.data_wo[:] = values[: self._cell_rows]
        self.boundary_concentration.dat.data[self._used] = values[self._cell_rows :]
        self.boundary_inverse_density.dat.data[self._used] = inverse_density[self._cell_rows :]
        if self.inverse_density is not self.boundary_inverse_density:
            self.inverse_density.dat.data_wo[:] = inverse_density[: self._cell_rows]

    def derivatives(self, mu: Expr, p: Expr) -> Iterator[tuple[Expr, Points, Array]]:
        """Each field, its nodes, and there its derivatives by (μ_1, …, μ_n, p) along a last axis.

        They are difference quotients, so a material need give nothing but its concentrations.
        """
        masses = self._molar_masses
        d_concentration = self._law_derivatives(self.sample(mu), self.sample(p))
        d_inverse_density = -(masses @ d_concentration) / (self.values @ masses)[:, None] ** 2
        yield self.concentration, self._cell_nodes, d_concentration[: self._cell_rows]
        yield self.boundary_concentration, self._facet_nodes, self._on_facets(d_concentration)
        yield self.boundary_inverse_density, self._facet_nodes, self._on_facets(d_inverse_density)
        if self.inverse_density is not self.boundary_inverse_density:
            yield self.inverse_density, self._cell_nodes, d_inverse_density[: self._cell_rows]

    def _law_derivatives(self, mu: Array, p: Array) -> Array:
        """∂c_i/∂(μ_1, …, μ_n, p), of shape (nodes, n, n + 1)."""
        c = self.values
        mu_step = _QUOTIENT_STEP * self._problem.mixture.RT
        p_step = mu_step * c.sum(axis=1) / self._problem.pressure_scale
        by_mu = [(self.law(mu + mu_step * unit, p) - c) / mu_step for unit in np.eye(c.shape[1])]
        by_p = (self.law(mu, p + p_step) - c) / p_step[:, None]
        return np.stack([*by_mu, by_p], axis=2)

    def _on_facets(self, values: Array) -> Array:
        """The boundary's rows of an array, at all facet nodes, with zero at those that are not used."""
        padded = np.zeros((len(self.boundary_inverse_density.dat.data_ro), *values.shape[1:]))
        padded[self._used] = values[self._cell_rows :]
        return padded
