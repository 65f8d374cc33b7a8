"""A solution in SI units, which can be evaluated anywhere without Firedrake."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.spatial import KDTree
from scipy.special import xlogy

from verification._cases._scaling import Scales, potential_offset
from verification._cases._simplices import Array, barycentric
from verification._meshes._triangulation import Indices, Triangulation


@dataclass(frozen=True)
class Values:
    """The fields at some points. After the points' axes come the species, and then the directions."""

    chemical_potential: Array
    pressure: Array
    """Less its mean."""
    stress: Array
    velocity: Array
    species_velocity: Array
    concentration: Array
    density: Array

    @property
    def mole_fractions(self) -> Array:
        return self.concentration / self.concentration.sum(axis=-1, keepdims=True)

    @property
    def molar_flux(self) -> Array:
        return self.concentration[..., None] * self.species_velocity


@dataclass(frozen=True)
class Flow:
    """The unknowns as a polynomial on each cell, and the quadrature rule of the solve."""

    mesh: Triangulation
    scales: Scales
    degree: int
    coefficients: Mapping[str, Array]
    points: Array
    weights: Array

    def at(self, cells: Indices, points: Array) -> Values:
        """The fields at points of shape (k, q, d) in k cells. Concentrations follow the material law."""
        basis = _basis(self.mesh.points[self.mesh.cells[cells]], points, self.degree)
        fields = {
            name: np.einsum("kqb,kb...->kq...", basis, c[cells]) for name, c in self.coefficients.items()
        }
        c = self.scales.concentrations(fields["chemical_potential"], fields["pressure"])
        return Values(**fields, concentration=c, density=c @ np.array(self.scales.mixture.molar_masses))

    def everywhere(self) -> Values:
        """The fields at the quadrature points."""
        return self.at(np.arange(len(self.points)), self.points)

    def on_refinement(self) -> tuple[Triangulation, Values]:
        """The mesh with its edges halved, and the fields at the corners of its cells."""
        fine = self.mesh.refined()
        return fine, self.at(np.arange(len(fine.cells)) >> fine.dimension, fine.points[fine.cells])

    def norm(self, values: Array) -> float:
        """The root mean square of a field at the quadrature points, summed over its components."""
        squares = (values**2).reshape(*self.weights.shape, -1).sum(axis=2)
        return float(np.sqrt(np.average(squares, weights=self.weights)))


def flow_from(samples: Mapping[str, Array], mesh: Triangulation, scales: Scales, degree: int) -> Flow:
    """Project the solver's samples on each cell. That is exact for every field but the stress."""
    count, d = len(mesh.cells), mesh.dimension
    corners = mesh.points[mesh.cells]

    def by_cell(name: str) -> Array:
        return samples[name].reshape(count, -1, *samples[name].shape[1:])

    points, weights = by_cell("points") * scales.length, by_cell("weights") * scales.length**d
    centres = np.einsum("kq,kqa->ka", weights, points) / weights.sum(axis=1, keepdims=True)
    # Firedrake numbers the cells in an order of its own.
    order = KDTree(centres).query(corners.mean(axis=1))[1]
    points, weights = points[order], weights[order]
    basis = _basis(corners, points, degree)
    weighted = basis.mT * weights[:, None, :]
    projection = np.linalg.solve(weighted @ basis, weighted)
    units = {
        "chemical_potential": scales.mixture.thermal_energy,
        **dict.fromkeys(("pressure", "stress"), scales.stress),
        **dict.fromkeys(("velocity", "species_velocity"), scales.speed),
    }
    fields = {name: unit * by_cell(name)[order] for name, unit in units.items()}
    fields["chemical_potential"] += potential_offset(scales)
    if not scales.mixture.gas:
        fields["chemical_potential"] -= np.average(_common_potential(fields, scales), weights=weights)
    coefficients = {name: np.einsum("kbq,kq...->kb...", projection, field) for name, field in fields.items()}
    return Flow(mesh, scales, degree, coefficients, points, weights)


def at_vertices(mesh: Triangulation, values: Array) -> Array:
    """The mean over the cells around each vertex, of values at the corners of the cells."""
    total = np.zeros((len(mesh.points), *values.shape[2:]))
    np.add.at(total, mesh.cells, values)
    return (total.T / np.bincount(mesh.cells.ravel())).T


def _common_potential(fields: Mapping[str, Array], scales: Scales) -> Array:
    """Σ x_i μ_i less the Gibbs energy: a constant in all potentials, which a liquid's law ignores."""
    mu, p, mixture = fields["chemical_potential"], fields["pressure"], scales.mixture
    c = scales.concentrations(mu, p)
    x = c / c.sum(axis=-1, keepdims=True)
    interactions = np.where(np.eye(x.shape[-1]), 0, mixture.interactions or 0)
    mixing = (xlogy(x, x) + x * (x**2 @ interactions.T)).sum(axis=-1)
    return (x * mu).sum(axis=-1) - mixture.thermal_energy * mixing - p / c.sum(axis=-1)


def _basis(corners: Array, points: Array, degree: int) -> Array:
    within = barycentric(corners, points)
    products = combinations_with_replacement(range(corners.shape[1]), degree)
    return np.stack([within[..., factors].prod(axis=-1) for factors in products], axis=-1)
