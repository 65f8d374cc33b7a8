"""A solution in SI units, which can be evaluated anywhere."""

import os
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from sosm._exceptions import InputError
from sosm._model._materials import common_potential
from sosm._model._mixture import Array
from sosm._model._problem import Discretization, Iteration, Problem
from sosm._si._fluxes import prescribed
from sosm._si._paraview import write_fields
from sosm._si._scaling import Scales
from sosm._si._sections import Plane
from sosm._si._simplices import Indices, barycentric, locate, quadrature
from sosm._si._streams import Streams, streams_of
from sosm._si._triangulation import Triangulation
from sosm._si._values import Values

if TYPE_CHECKING:
    from sosm._solvers._solution import Solution

_UNKNOWNS = ("chemical_potential", "pressure", "stress", "velocity", "species_velocity")


def simulate(
    problem: Problem,
    discretization: Discretization | None = None,
    iteration: Iteration | None = None,
    *,
    scales: Scales | None = None,
    monitor: Callable[[int, float], None] | None = None,
) -> "Flow":
    """The `Flow` that solves a problem in SI units. It is scaled, solved on one MPI rank, and scaled back.

    - `problem`: in SI units, on a `Triangulation` in metres, with its boundaries given by name.
    - `discretization`: the elements, and the augmentation γ of the scaled problem. By default
      `Discretization(gamma=1)`, as the scaled drag is near 1.
    - `iteration`: the method, and the tolerance of the scaled problem. By default `Iteration()`.
    - `scales`: the units of the scaled problem. By default `Scales.of(problem)`.
    - `monitor`: called after each linear solve, with its number and the size of its update.

    A uniform liquid moves through a square of 1 mm at 1 µm/s:

    >>> import numpy as np
    >>> import sosm
    >>> corners = 1e-3 * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    >>> mesh = sosm.Triangulation(corners, np.array([[0, 1, 2], [0, 2, 3]]), {"outlet": np.array([[1, 2]])})
    >>> problem = sosm.Problem(
    ...     mesh=mesh.refined(),
    ...     mixture=sosm.Mixture([0.078, 0.084], [[0, 2e-9], [2e-9, 0]], 2479.0, 6e-4, 2e-4),
    ...     material=sosm.IdealLiquid([9e-5, 11e-5]),
    ...     molar_flux=[[5e-3, 0], [5e-3, 0]],
    ...     closure=sosm.BoundaryComposition("outlet", [0.5, 0.5]),
    ...     initial_concentrations=[5e3, 5e3],
    ... )
    >>> velocity = sosm.simulate(problem).at([[5e-4, 2e-4]]).velocity
    >>> print(f"{velocity[0, 0]:.2e} m/s")
    1.00e-06 m/s
    """
    from sosm._solvers._iteration import solve

    scales = scales or Scales.of(problem)
    scaled = scales.scaled(problem)
    if scaled.mesh.comm.size > 1:
        raise InputError("simulate runs on one MPI rank; on more, call solve on Scales.scaled(problem)")
    solution = solve(scaled, discretization or Discretization(gamma=1), iteration, monitor=monitor)
    return Flow(problem, scales, solution)


class Flow:
    """The unknowns as a polynomial on each cell. `simulate` makes one."""

    def __init__(self, problem: Problem, scales: Scales, solution: "Solution") -> None:
        self.problem = problem
        """The problem as it was given, in SI units."""
        self.scales = scales
        """The units of the scaled problem."""
        self.solution = solution
        """That of the scaled problem, with its `history` and `dofs`."""
        self.mesh: Triangulation = problem.mesh
        """The problem's `Triangulation`, in metres."""
        family = solution.forms.spaces.family
        self._degree = max(family.potential, family.velocity)
        corners = self.mesh.points[self.mesh.cells]
        by_cell = {}
        for name, values in self.samples().items():
            by_cell[name] = values.reshape(len(corners), -1, *values.shape[1:])
        points, weights = by_cell["points"], by_cell["weights"]
        centres = np.einsum("kq,kqa->ka", weights, points) / weights.sum(axis=1, keepdims=True)
        # Firedrake numbers the cells in an order of its own.
        _, order = KDTree(centres).query(corners.mean(axis=1))
        self.points = points[order]
        """The quadrature points of the solve, in m, of shape (cells, q, d)."""
        self.weights = weights[order]
        """Their weights, of shape (cells, q)."""
        # The projection is exact for every field but the stress.
        basis = _basis(corners, self.points, self._degree)
        weighted = basis.mT * self.weights[:, None, :]
        projection = np.linalg.solve(weighted @ basis, weighted)
        self._coefficients = {
            name: np.einsum("kbq,kq...->kb...", projection, by_cell[name][order]) for name in _UNKNOWNS
        }

    def samples(self) -> dict[str, Array]:
        """`Solution.samples` in SI units. A liquid's potentials get the constant that its law ignores."""
        problem = self.problem
        fields = self.scales._unscaled(self.solution.samples())
        fields["pressure"] += problem.mean_pressure
        common = common_potential(
            problem.material, fields["chemical_potential"], fields["pressure"], problem.mixture.RT
        )
        fields["chemical_potential"] -= np.average(common, weights=fields["weights"])
        return fields

    def at(self, points: ArrayLike) -> Values:
        """The fields at points of shape (m, d), in metres."""
        where = np.asarray(points, dtype=float)
        if where.shape[1:] != (self.mesh.dimension,) or not np.isfinite(where).all():
            raise InputError(f"points must be finite, and of shape (m, {self.mesh.dimension})")
        values = self._within(locate(self.mesh.points[self.mesh.cells], where), where[:, None])
        return Values(**{name: field[:, 0] for name, field in vars(values).items()})

    def everywhere(self) -> Values:
        """The fields at the quadrature `points`."""
        return self._within(np.arange(len(self.points)), self.points)

    def on_boundary(self, name: str | None = None) -> tuple[Values, Array]:
        """The fields at quadrature points of each facet of a boundary, and the points' weights."""
        surface = self.mesh.surface(name)
        points, weights = quadrature(surface.corners)
        return self._within(surface.cells, points), weights

    def on_refinement(self) -> tuple[Triangulation, Values]:
        """The mesh with its edges halved, and the fields at the corners of its cells."""
        fine = self.mesh.refined()
        parents = np.arange(len(fine.cells)) // 2**fine.dimension
        return fine, self._within(parents, fine.points[fine.cells])

    def on_plane(self, plane: Plane) -> tuple[Array, Values]:
        """The pieces in which a plane cuts the once refined mesh, and the fields at their corners."""
        fine = self.mesh.refined()
        cells, corners = plane._cross_section(fine)
        parents = cells // 2**fine.dimension
        return corners, self._within(parents, corners)

    def crossing(self, plane: Plane) -> Array:
        """Each species' computed rate through a plane, in mol/s (in 2D, per metre of depth)."""
        cells, pieces = plane._cross_section(self.mesh)
        points, weights = quadrature(pieces)
        return np.einsum("kq,kqia,a->i", weights, self._within(cells, points).molar_flux, plane.normal)

    def entering_behind(self, plane: Plane) -> Array:
        """Each species' prescribed net rate into the domain, through the boundary behind a plane."""
        return np.sum([plane._entering_behind(part) for part in prescribed(self.problem).values()], axis=0)

    @cached_property
    def throughput(self) -> Array:
        """The rate at which each species enters. A stagnant one has the sum of the others, as a scale."""
        entering = sum(part.entering.clip(min=0).sum(axis=0) for part in prescribed(self.problem).values())
        return np.where(entering > 1e-12 * np.sum(entering), entering, np.sum(entering))

    @cached_property
    def streams(self) -> Streams | None:
        """The stream functions of each c_i v_i and of ρv. None in 3D, or where there are sources."""
        return streams_of(self.problem, *self.on_refinement(), self.throughput)

    def write_vtu(self, path: str | os.PathLike[str], species: Sequence[str] = ()) -> None:
        """Write the fields for ParaView, averaged at vertices and edge midpoints, under these names."""
        write_fields(*self.on_refinement(), species, Path(path))

    def _within(self, cells: Indices, points: Array) -> Values:
        """The fields at points of shape (k, q, d) in k cells. Concentrations follow the material law."""
        basis = _basis(self.mesh.points[self.mesh.cells[cells]], points, self._degree)
        fields = {}
        for name, coefficients in self._coefficients.items():
            fields[name] = np.einsum("kqb,kb...->kq...", basis, coefficients[cells])
        mixture = self.problem.mixture
        mu = fields["chemical_potential"]
        p = fields["pressure"]
        c = self.problem.material.concentrations(mu.reshape(-1, mixture.species), p.ravel(), mixture.RT)
        c = c.reshape(mu.shape)
        return Values(**fields, concentration=c, density=c @ np.asarray(mixture.molar_masses))


def _basis(corners: Array, points: Array, degree: int) -> Array:
    """The products of `degree` barycentric coordinates, which span the polynomials of that degree."""
    within = barycentric(corners, points)
    products = combinations_with_replacement(range(corners.shape[1]), degree)
    return np.stack([within[..., factors].prod(axis=-1) for factors in products], axis=-1)
